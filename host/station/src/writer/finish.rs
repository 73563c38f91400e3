//! The end of a pass: its summary, its report, and the removal of `UNFINISHED`.

use std::io;
use std::path::PathBuf;

use framelock_products::output::Output;

use super::folder::Folder;
use crate::error::Error;
use crate::log::Log;
use crate::report;
use crate::verdict::Verdict;
use crate::view::{Stage, View};

/// What the decoding has to say of a pass that is over.
pub(crate) struct Closing {
    pub(crate) view: View,
    /// Why the input or the decoder failed, or why there were no frames.
    pub(crate) failure: Option<Error>,
    /// Whether the input is known to lack its end.
    pub(crate) is_cut: bool,
}

/// A pass whose writer has ended.
pub(crate) struct Written {
    pub(crate) folder: Option<PathBuf>,
    pub(crate) view: View,
    /// The failure that matters most.
    pub(crate) failure: Option<Error>,
    /// Whether the packet files or `raw.bin` could not be written.
    pub(crate) lost_data: bool,
}

impl Written {
    /// A pass of which nothing could be written.
    pub(super) fn nothing(view: View, failure: Error) -> Self {
        let view = View { stage: Stage::Failed(failure.to_string()), ..view };
        Self { folder: None, view, failure: Some(failure), lost_data: true }
    }
}

/// Ends a pass that had no frame, in a folder that has an earlier pass.
pub(super) fn leave(folder: &Folder, closing: Closing, log: &Log) -> Written {
    let Closing { mut view, failure, .. } = closing;
    view.warnings.iter().for_each(|warning| log.warn(warning));
    log.note(format_args!("{} is left as it was", folder.out.path().display()));
    let left = folder.out.finish().err().map(Error::Output);
    let failure = failure.or(left);
    view.stage = Stage::Failed(failure.iter().map(Error::to_string).collect());
    Written { folder: None, view, failure, lost_data: false }
}

pub(super) fn finish(mut folder: Folder, closing: Closing, log: &Log) -> Written {
    let Closing { mut view, failure, is_cut } = closing;
    view.warnings.append(&mut folder.warnings);
    if is_cut || failure.is_some() {
        folder.fail_products();
    }
    let mut pictures = Vec::new();
    for findings in folder.finish_products() {
        view.warnings.extend(findings.warnings);
        pictures.extend(findings.pictures);
        if let Some(summary) = &mut view.summary {
            summary.findings.extend(findings.summary);
        }
    }
    view.warnings.iter().for_each(|warning| log.warn(warning));
    let Folder { out, mut failures, .. } = folder;
    view.embed(pictures, &out);

    // The report comes before the summary, so that the summary can tell of its failure.
    let mut faults: Vec<String> = failure.iter().map(Error::to_string).collect();
    faults.extend(failures.all.iter().map(|(_, error)| error.to_string()));
    view.stage = if faults.is_empty() { Stage::Finished } else { Stage::Failed(faults.join("\n")) };
    let known = failures.all.len();
    // The link may have been wrong, and its folder must not block a second try.
    let gave_no_packets = view.summary.as_ref().is_some_and(|summary| {
        summary.apids.is_empty() && summary.assessment.verdict != Verdict::Good
    });
    let comment = out.retry_comment().filter(|_| gave_no_packets).unwrap_or_default();
    failures.guard(Output::Report, || {
        out.write("report.html", (report::render(&view, None) + &comment).as_bytes())
    });
    faults.extend(failures.all[known..].iter().map(|(_, error)| error.to_string()));
    if let Some(summary) = &mut view.summary {
        summary.warnings = view.warnings.clone();
        faults.into_iter().rev().for_each(|fault| summary.assessment.add(Verdict::Failed, fault));
        failures.guard(Output::Summary, || {
            let json = serde_json::to_string_pretty(summary).map_err(io::Error::from)? + "\n";
            out.write("summary.json", json.as_bytes())
        });
    }

    // A folder of an input without frames is finished: nothing that belongs in it is missing.
    let is_whole = failures.all.is_empty() && matches!(failure, None | Some(Error::NoFrames(_)));
    let synced = if is_whole { out.finish() } else { out.sync() };
    let is_essential = |kind: Output| matches!(kind, Output::Packets | Output::Raw);
    let (essential, other): (Vec<_>, Vec<_>) =
        failures.all.into_iter().partition(|(kind, _)| is_essential(*kind));
    let lost_data = !essential.is_empty() || synced.is_err();
    let first =
        |failures: Vec<(Output, Error)>| failures.into_iter().next().map(|(_, error)| error);
    let failure = first(essential).or(synced.err().map(Error::Output)).or(failure).or(first(other));
    Written { folder: Some(out.path().to_owned()), view, failure, lost_data }
}
