//! The decoding thread: input to the decoder, its events to the passes, and passes to their end.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant, SystemTime};

use framelock_ccsds::time::Utc;
use framelock_decoder::Decoder;

use crate::closer::{Closer, InputEnd, other_pass};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::input::{Chunk, Ending, Input, Source, Tap};
use crate::no_frames;
use crate::observer::RunProgress;
use crate::passes::{Folders, InputInfo, Passes};
use crate::settings::Settings;
use crate::signal::{self, Signal, Wrapping};
use crate::verdict::bad_frames;

/// How often a live run's files are flushed, and the status and the progress are brought up to date.
const UPDATE_EVERY: Duration = Duration::from_millis(200);

/// A short file is decoded in about this many steps, for the report to show where things happened.
const STEPS: u64 = 128;
const SHORTEST_STEP: u64 = 4 << 10;

/// Viterbi fills its vectors from 64 KB of soft symbols, and takes a second core from 460 KB.
const VITERBI_STEP_FACTOR: u64 = 8;

/// Why the decoding of an input ended.
enum End {
    Input(Ending),
    /// A file was not read to its end, as the run was asked to stop.
    Stopped,
    /// No good frame came for the whole silence.
    Faded,
    /// Nothing can be written any more.
    Unwritable,
}

/// An input, and what is known of it.
struct Reading<'a> {
    input: &'a mut dyn Signal,
    tap: Option<&'a Tap>,
    len: Option<u64>,
}

pub(crate) struct Station<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) context: &'a Context,
    pub(crate) decoder: Decoder,
    pub(crate) passes: Passes,
    pub(crate) closer: Closer<'a>,
    pub(crate) last_update: Instant,
    /// Whether a pass of this input has been closed.
    pub(crate) has_closed: bool,
}

impl Station<'_> {
    /// Decodes `source` to its end, and closes its passes. Their failures go to the closer.
    /// Returns whether the source was left unread because the run was asked to stop.
    pub(crate) fn decode(&mut self, source: Source) -> Result<bool> {
        let (name, len, record) = (source.name.clone(), source.len, self.settings.products.record);
        let (source, mut tap) = Tap::on(source, record);
        let info = InputInfo { name, is_live: len.is_none(), wrapping: Wrapping::default() };
        let end = match signal::open(source, self.settings) {
            Ok(mut signal) => {
                self.begin(InputInfo { wrapping: signal.wrapping(), ..info })?;
                self.read(Reading { input: &mut signal, tap: Some(&tap), len })
            }
            Err(error) => self.begin(info).map(|()| End::Input(Ending::Failed(error)))?,
        };
        if let End::Input(Ending::Failed(error)) = &end
            && (record || self.settings.live.service)
        {
            // A pass that cannot be decoded now is worth a second try, and its rest is no new pass.
            let verb = if record { "recording" } else { "skipping" };
            self.context
                .log
                .warn(format_args!("{verb} the rest of the pass after a failure: {error}"));
            while tap.skip() && !self.has_nowhere_to_write() && !self.is_file_stopped() {
                self.passes.record(tap.take(), self.decoder.position());
                self.passes.open.iter_mut().for_each(|pass| pass.writer.flush());
            }
        }
        self.passes.record(tap.take(), self.decoder.position());
        let is_stopped = matches!(end, End::Stopped);
        self.finish(end).map(|()| is_stopped)
    }

    /// Decodes the card's line input until the run is asked to stop.
    pub(crate) fn decode_line(&mut self, name: String) -> Result<()> {
        self.begin(InputInfo { name, is_live: true, wrapping: Wrapping::default() })?;
        let mut line = Line(self.context);
        let end = self.read(Reading { input: &mut line, tap: None, len: None });
        self.finish(end)
    }

    fn begin(&mut self, info: InputInfo) -> Result<()> {
        self.has_closed = false;
        self.passes.begin(info);
        let opens_at_once = !self.settings.live.service || self.settings.products.record;
        if opens_at_once { self.passes.ensure_one() } else { Ok(()) }
    }

    fn read(&mut self, mut reading: Reading<'_>) -> End {
        let end = loop {
            match self.step(&mut reading) {
                Ok(None) => {}
                Ok(Some(end)) => break end,
                Err(error) => break End::Input(Ending::Failed(error)),
            }
        };
        self.passes.input.wrapping = reading.input.wrapping();
        end
    }

    /// Decodes one chunk, and does what is due after it.
    fn step(&mut self, reading: &mut Reading<'_>) -> Result<Option<End>> {
        if self.is_file_stopped() {
            return Ok(Some(End::Stopped));
        }
        if self.decoder.position() == 0 {
            // A link is announced with the containers that it came in.
            self.passes.input.wrapping = reading.input.wrapping();
        }
        reading.input.set_long_chunks(self.passes.is_convolutional);
        let asked = Instant::now();
        let chunk = reading.input.next();
        self.decoder.waited(asked.elapsed());
        let raw = reading.tap.map(Tap::take).unwrap_or_default();
        if !raw.is_empty() {
            self.passes.ensure_one()?;
        }
        let is_pause = matches!(chunk, Chunk::Pause);
        let ending = self.decode_chunk(chunk, reading.len);
        self.passes.record(raw, self.decoder.position());
        if let Some(ending) = ending? {
            return Ok(Some(End::Input(ending)));
        }
        if !self.passes.input.is_live {
            self.passes.outlets.wait_for_room(&self.context.stop);
        }
        if is_pause || self.last_update.elapsed() >= UPDATE_EVERY {
            self.passes.input.wrapping = reading.input.wrapping();
            self.update(reading.input.consumed().load(Ordering::Relaxed), reading.len);
        }
        self.passes.failure.take().map_or(Ok(()), Err)?;
        let is_over = self.end_faded_passes();
        self.closer.poll(self.passes.open.iter().any(|pass| pass.link.is_some()));
        Ok(self.has_nowhere_to_write().then_some(End::Unwritable).or(is_over.then_some(End::Faded)))
    }

    fn decode_chunk(&mut self, chunk: Chunk<'_>, len: Option<u64>) -> Result<Option<Ending>> {
        self.passes.now = Utc::from_system(SystemTime::now()).unwrap_or_default();
        let Self { decoder, passes, .. } = self;
        match chunk {
            Chunk::Bytes(bytes) => {
                let step = (len.unwrap_or(0).max(decoder.position()) / STEPS).max(SHORTEST_STEP);
                let step = if passes.is_convolutional { VITERBI_STEP_FACTOR * step } else { step };
                for piece in bytes.chunks(step as usize) {
                    let pushed = self.decoder.push(piece, |event| self.passes.take(event));
                    self.tick(true);
                    pushed?;
                }
                return Ok(None);
            }
            Chunk::Gap => {
                decoder.gap();
                passes.open.iter_mut().for_each(|pass| pass.gaps += 1);
            }
            Chunk::Received(time) => decoder.set_receipt_time(time),
            Chunk::Nothing => decoder.poll(|event| passes.take(event))?,
            Chunk::Pause => decoder.pause(|event| passes.take(event))?,
            Chunk::End(ending) => return Ok(Some(ending)),
        }
        self.tick(self.settings.decoder.line.is_some());
        Ok(None)
    }

    /// Sends on the live output, and gives each pass its link's counts.
    fn tick(&mut self, had_input: bool) {
        self.passes.outlets.publish();
        let (now, position) = (Instant::now(), self.decoder.position());
        self.passes.position = position;
        for link in self.passes.open.iter_mut().filter_map(|pass| pass.link.as_mut()) {
            if let Some(progress) = self.decoder.progress(link.id) {
                link.tick(now, position, progress, had_input);
            }
        }
    }

    fn update(&mut self, consumed: u64, len: Option<u64>) {
        self.last_update = Instant::now();
        let Self { decoder, passes, closer, .. } = self;
        if passes.input.is_live {
            decoder.release_quiet(|event| passes.take(event));
            passes.outlets.publish();
            passes.open.iter_mut().for_each(|pass| pass.writer.flush());
        }
        let mut progress = RunProgress { consumed, len, ..RunProgress::default() };
        for pass in &passes.open {
            let Some(link) = &pass.link else { continue };
            progress.good_frames += link.progress.frames.good;
            progress.bad_frames += bad_frames(&link.progress.frames);
            if let Some(status) = &closer.status {
                let statistics = decoder.statistics(link.id);
                let view =
                    closer.view(pass, statistics.as_ref(), &passes.input, decoder.position());
                status.show(pass.number, Arc::new(view));
            }
        }
        if progress.good_frames > 0 {
            closer.observer.progress(progress);
        }
    }

    /// Closes a service's passes that have had no good frame for the whole silence. Any other run
    /// keeps its passes open together: for that, this tells whether all have gone silent.
    fn end_faded_passes(&mut self) -> bool {
        let silence = self.settings.live.silence().filter(|_| self.passes.input.is_live);
        let Some(silence) = silence else { return false };
        let has_faded = |pass: &crate::pass::Pass| {
            pass.link.as_ref().is_some_and(|link| link.has_faded(silence))
        };
        if !self.settings.live.service {
            return self.passes.open.iter().all(has_faded);
        }
        while let Some(index) = self.passes.open.iter().position(has_faded) {
            self.close(index, InputEnd::default(), Vec::new());
        }
        false
    }

    /// Ends the decoder's input, and closes every pass.
    fn finish(&mut self, end: End) -> Result<()> {
        let finished = self.decoder.finish(|event| self.passes.take(event));
        self.tick(false);
        self.passes.record(Vec::new(), self.decoder.position());
        // A service goes on to its next pass at once, unless this one shows that it cannot.
        let waits = !self.settings.live.service || self.has_nowhere_to_write();
        let name = &self.passes.input.name;
        let (cut, failure) = match end {
            End::Input(Ending::Clean) | End::Faded | End::Unwritable => (None, None),
            End::Input(Ending::Cut) if self.decoder.position() == 0 => {
                (Some(format!("{name} is cut short")), None)
            }
            End::Input(Ending::Cut) => {
                (Some(format!("{name} is cut short; all before the cut is kept")), None)
            }
            End::Input(Ending::Growing) => {
                (Some(format!("{name} was still growing: --follow waits for the rest")), None)
            }
            End::Input(Ending::Failed(error)) => (None, Some(error)),
            End::Stopped => {
                (Some("a signal stopped the run before the end of the file".into()), None)
            }
        };
        let failure = failure.or(finished.err().map(Error::from)).or(self.passes.failure.take());
        // Input without frames gets a folder that says so, but not the noise after a pass.
        if failure.is_some() || !self.has_closed {
            self.passes.ensure_one()?;
        }
        while self.passes.open.len() > 1 {
            let cut =
                cut.clone().or(failure.as_ref().map(|error| format!("the run failed: {error}")));
            self.close(1, InputEnd { cut, failure: None }, Vec::new());
        }
        if !self.passes.open.is_empty() {
            // The first spacecraft's folder holds the others, so it is finished after them.
            let others = if waits { self.closer.wait() } else { Vec::new() };
            let also = match &self.passes.folders {
                Folders::One(out) => {
                    others.iter().filter_map(|(_, w)| other_pass(w, out.path())).collect()
                }
                Folders::Dated(_) => Vec::new(),
            };
            self.close(0, InputEnd { cut, failure }, also);
            if waits {
                let all = self.closer.wait().into_iter().chain(others);
                all.for_each(|(number, written)| self.closer.announce(number, written));
            }
        }
        self.decoder.reset();
        Ok(())
    }

    fn close(&mut self, index: usize, mut end: InputEnd, also: Vec<crate::summary::OtherPass>) {
        let Self { decoder, passes, closer, .. } = self;
        let link = passes.open[index].link_id();
        let has_frames =
            link.and_then(|id| decoder.progress(id)).is_some_and(|all| all.frames.good > 0);
        let diagnosis = (!has_frames).then(|| no_frames::identify(decoder.diagnosis()));
        let statistics = link.and_then(|id| decoder.end_link(id, |event| passes.take(event)));
        passes.outlets.publish();
        let mut pass = passes.open.remove(index);
        if let Some((link, statistics)) = pass.link.as_mut().zip(statistics.as_ref()) {
            link.tick(Instant::now(), decoder.position(), statistics.progress, false);
        }
        let mut view = closer.view(&pass, statistics.as_ref(), &passes.input, decoder.position());
        if let Some(diagnosis) = diagnosis {
            let frames = view.summary.as_ref().map(|summary| summary.frames);
            end.failure.get_or_insert_with(|| {
                no_frames::error(&view.input, &passes.input.wrapping, &diagnosis, frames, true)
            });
        }
        if let Some(summary) = &mut view.summary {
            summary.also = also;
        }
        passes.last_close = (decoder.position(), self.context.counters.counts());
        self.has_closed = true;
        closer.close(pass, view, end);
    }

    /// A pass that can still be written goes on, whatever has become of the others.
    fn has_nowhere_to_write(&self) -> bool {
        match &self.passes.open[..] {
            [] => self.closer.must_end,
            open => open.iter().all(|pass| pass.writer.keeps_nothing()),
        }
    }

    /// A live input ends by itself when the run is asked to stop, after all that has arrived.
    fn is_file_stopped(&self) -> bool {
        !self.passes.input.is_live && self.context.stop.is_requested()
    }
}

/// The card's line input, whose bits never pass through the host. Polling the decoder waits for it.
struct Line<'a>(&'a Context);

impl Signal for Line<'_> {}

impl Input for Line<'_> {
    fn next(&mut self) -> Chunk<'_> {
        if self.0.stop.is_requested() { Chunk::End(Ending::Clean) } else { Chunk::Nothing }
    }
}
