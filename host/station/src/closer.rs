//! Closing passes, and telling of each once its folder is written.

use std::path::Path;
use std::sync::Arc;

use framelock_decoder::engine::Kind;
use framelock_decoder::{Error as DecoderError, Statistics};

use crate::context::Context;
use crate::counters::Counter;
use crate::disk::DiskWatch;
use crate::error::{Error, Result};
use crate::observer::Observer;
use crate::pass::Pass;
use crate::passes::InputInfo;
use crate::settings::Settings;
use crate::status::Status;
use crate::summary::{OtherPass, Summary};
use crate::verdict::Verdict;
use crate::view::View;
use crate::writer::{Closing, Writer, Written};

/// What the end of an input means for the passes that were open.
#[derive(Default)]
pub(crate) struct InputEnd {
    /// Why they lack the rest of it.
    pub(crate) cut: Option<String>,
    pub(crate) failure: Option<Error>,
}

pub(crate) struct Closer<'a> {
    settings: &'a Settings,
    context: &'a Context,
    pub(crate) status: Option<Status>,
    pub(crate) observer: &'a mut dyn Observer,
    /// The closed passes that are still being written, by their numbers.
    writing: Vec<(u64, Writer)>,
    /// Only a service has one.
    disk: Option<DiskWatch>,
    /// Why the run will fail, and whether it must end now.
    failure: Option<Error>,
    pub(crate) must_end: bool,
}

impl<'a> Closer<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        context: &'a Context,
        status: Option<Status>,
        disk: Option<DiskWatch>,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let (writing, failure, must_end) = Default::default();
        Self { settings, context, status, observer, writing, disk, failure, must_end }
    }

    /// A pass as it is now, with the decoder at `position`.
    pub(crate) fn view(
        &self,
        pass: &Pass,
        statistics: Option<&Statistics>,
        input: &InputInfo,
        position: u64,
    ) -> View {
        let engine: Kind = self.settings.decoder.engine;
        let counts = self.context.counters.counts().since(pass.counts_before);
        let mut summary = statistics.map(|all| Summary::new(all, engine, &input.wrapping));
        let mut warnings = Vec::new();
        if let Some(summary) = &mut summary {
            warnings.append(&mut summary.warnings);
            let has_traffic = input.is_live || !self.settings.live.routes.is_empty();
            summary.live = has_traffic.then_some(counts);
            let dropped = counts.get(Counter::DroppedDatagrams);
            for (count, what) in [(dropped, "dropped datagrams"), (pass.gaps, "gaps in the input")]
            {
                if count > 0 {
                    summary.assessment.add(Verdict::Incomplete, format!("{what}: {count}"));
                }
            }
        }
        warnings.extend(input.wrapping.container.warnings.iter().cloned());
        if self.settings.flow.is_some() && input.wrapping.container.formats.is_empty() {
            warnings.push("--flow has no effect on an input that is no packet capture".into());
        }
        warnings.extend(counts.warnings());
        View {
            input: input.name.clone(),
            input_bytes: position.saturating_sub(pass.start),
            summary,
            timeline: pass.link.as_ref().map(|link| link.timeline.clone()),
            warnings,
            ..View::default()
        }
    }

    /// Has the pass's writer finish its folder. This does not wait.
    pub(crate) fn close(&mut self, mut pass: Pass, mut view: View, end: InputEnd) {
        let is_cut = end.cut.is_some();
        if let Some(reason) = end.cut {
            view.warnings.push(reason.clone());
            view.summary
                .iter_mut()
                .for_each(|all| all.assessment.add(Verdict::Incomplete, reason.clone()));
        }
        pass.writer.close(Closing { view, failure: end.failure, is_cut });
        self.writing.push((pass.number, pass.writer));
    }

    /// Tells of the passes whose folders are written. Between passes, it also watches the disk.
    pub(crate) fn poll(&mut self, is_in_pass: bool) {
        while let Some(index) = self.writing.iter().position(|(_, writer)| writer.has_ended()) {
            let (number, writer) = self.writing.remove(index);
            let written = writer.join();
            self.disk.iter_mut().for_each(|disk| disk.pass_ended(written.view.input_bytes));
            self.announce(number, written);
        }
        // Asking about a disk that has stalled would stall the decoding.
        if let Some(disk) = self.disk.as_mut().filter(|_| !is_in_pass && self.writing.is_empty()) {
            disk.poll(&self.context.log);
        }
    }

    /// Waits for every closed pass, and returns them untold.
    pub(crate) fn wait(&mut self) -> Vec<(u64, Written)> {
        self.writing.drain(..).map(|(number, writer)| (number, writer.join())).collect()
    }

    /// Tells of a pass whose folder is written. A service goes on after all but a loss of data.
    pub(crate) fn announce(&mut self, number: u64, written: Written) {
        let Written { folder, view, failure, lost_data } = written;
        let summary = view.summary.as_ref().filter(|summary| summary.frames.good > 0);
        if let Some((folder, summary)) = folder.zip(summary) {
            self.observer.pass_ended(&folder, summary);
        }
        if let Some(status) = &self.status {
            status.show(number, Arc::new(view));
        }
        match failure {
            Some(error @ (Error::NoFrames(_) | Error::Read { .. }))
                if self.settings.live.service =>
            {
                self.context.log.warn(error);
            }
            Some(error) => {
                let is_broken = |error: &_| !matches!(error, DecoderError::Unsupported(_));
                let ends_run = lost_data || matches!(&error, Error::Decoder(e) if is_broken(e));
                if self.failure.is_none() || ends_run && !self.must_end {
                    self.failure = Some(error);
                }
                self.must_end |= ends_run;
            }
            None => {}
        }
    }

    /// Waits for every closed pass, tells of them, and gives the result of the run.
    pub(crate) fn end(mut self) -> Result<()> {
        self.wait().into_iter().for_each(|(number, written)| self.announce(number, written));
        self.failure.map_or(Ok(()), Err)
    }
}

/// A pass in `also/`, as the summary of the first spacecraft in `root` lists it.
pub(crate) fn other_pass(written: &Written, root: &Path) -> Option<OtherPass> {
    let folder = written.folder.as_ref().and_then(|folder| folder.strip_prefix(root).ok());
    let folder = folder.map(|folder| folder.display().to_string());
    Some(written.view.summary.as_ref()?.as_other(folder))
}
