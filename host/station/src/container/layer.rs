//! One layer of unwrapping: it finds its format, and then takes that off.

use std::time::{Duration, Instant};

use super::format::{Format, Sniffed, Unwrapping};
use super::pieces::Pieces;
use crate::input::{Chunk, Ending, Input};

/// The most bytes that are held while the format is in doubt, and the longest that live ones are.
const MOST_HELD: usize = 256 << 10;
const LONGEST_HELD: Duration = Duration::from_millis(200);

/// Tells a format by an input's first bytes, and by whether those are all that it can wait for.
pub(super) type Sniffer = Box<dyn Fn(&[u8], bool) -> Sniffed + Send>;

enum State {
    Sniffing { held: Pieces, since: Option<Instant> },
    Plain,
    Open { format: Box<dyn Format>, partial: Vec<u8> },
}

pub(super) struct Layer<I> {
    pub(super) inner: I,
    is_live: bool,
    sniffer: Sniffer,
    state: State,
    /// The format from before a restart, which has its losses to report.
    earlier: Option<Box<dyn Format>>,
    out: Pieces,
    /// The pause or the end that comes after `out`.
    after: Option<Chunk<'static>>,
}

impl<I: Input> Layer<I> {
    pub(super) fn new(inner: I, is_live: bool, sniffer: Sniffer) -> Self {
        let state = State::Sniffing { held: Pieces::default(), since: None };
        Self { inner, is_live, sniffer, state, earlier: None, out: Pieces::default(), after: None }
    }

    /// Whether the bytes that it gives next are of another flow than the last.
    pub(super) fn take_restart(&mut self) -> bool {
        self.out.take_restart()
    }

    /// Finds the format anew, for the bytes that come next.
    pub(super) fn restart(&mut self) {
        self.sniff(true, true);
        let sniffing = State::Sniffing { held: Pieces::default(), since: None };
        if let State::Open { format, .. } = std::mem::replace(&mut self.state, sniffing) {
            self.earlier = Some(format);
        }
    }

    pub(super) fn report(&self, report: &mut Unwrapping) {
        self.earlier.iter().for_each(|format| format.report(report));
        if let State::Open { format, .. } = &self.state {
            format.report(report);
        }
    }

    /// Takes one chunk from the layer below.
    fn advance(&mut self) {
        let chunk = self.inner.next();
        let is_idle = matches!(chunk, Chunk::Nothing);
        match chunk {
            Chunk::Nothing => {}
            Chunk::Pause => self.after = Some(Chunk::Pause),
            Chunk::End(ending) => self.after = Some(Chunk::End(ending)),
            chunk => self.state.take(chunk, &mut self.out),
        }
        let has_ended = matches!(self.after, Some(Chunk::End(_)));
        self.sniff(self.after.is_some(), has_ended);
        if let (State::Open { format, partial }, Some(after)) = (&mut self.state, &mut self.after) {
            if has_ended {
                let taken = format.salvage(partial, &mut self.out);
                partial.drain(..taken);
            }
            format.flush(&mut self.out);
            let is_cut = !partial.is_empty() || format.is_inside_record();
            if let (Chunk::End(ending @ Ending::Clean), true) = (after, is_cut) {
                *ending = Ending::Cut;
            }
        }
        if is_idle {
            self.after = Some(Chunk::Nothing);
        }
    }

    /// Decides on the format if it can, or if it `must`, and then takes what was held.
    fn sniff(&mut self, must: bool, has_ended: bool) {
        let State::Sniffing { held, since } = &mut self.state else { return };
        if held.bytes().is_empty() {
            return;
        }
        let is_overdue =
            self.is_live && since.get_or_insert_with(Instant::now).elapsed() >= LONGEST_HELD;
        let is_last_chance = has_ended || held.bytes().len() >= MOST_HELD;
        let must = must || is_overdue || is_last_chance;
        match (self.sniffer)(held.bytes(), must) {
            Sniffed::NoSignalYet if !is_last_chance => *since = None,
            Sniffed::Unsure if !must => {}
            Sniffed::NoSignalYet | Sniffed::Unsure | Sniffed::Plain => {
                self.out = std::mem::take(held);
                self.state = State::Plain;
            }
            Sniffed::Is(format) => {
                let mut held = std::mem::take(held);
                self.state = State::Open { format, partial: Vec::new() };
                while !held.is_empty() {
                    self.state.take(held.pop(), &mut self.out);
                }
            }
        }
    }
}

impl State {
    /// Takes bytes, a gap or a time.
    fn take(&mut self, chunk: Chunk<'_>, out: &mut Pieces) {
        match (self, chunk) {
            (Self::Sniffing { held, .. }, Chunk::Bytes(bytes)) => held.push(bytes),
            (Self::Sniffing { held, .. }, Chunk::Gap) => held.push_gap(),
            (Self::Sniffing { held, .. }, Chunk::Received(time)) => held.push_time(time),
            (Self::Open { format, partial }, Chunk::Bytes(bytes)) if partial.is_empty() => {
                partial.extend_from_slice(&bytes[format.unwrap(bytes, out)..]);
            }
            (Self::Open { format, partial }, Chunk::Bytes(bytes)) => {
                partial.extend_from_slice(bytes);
                let taken = format.unwrap(partial, out);
                partial.drain(..taken);
            }
            (Self::Open { format, partial }, Chunk::Gap) => {
                partial.clear();
                format.gap(out);
            }
            (Self::Open { format, .. }, Chunk::Received(time)) => format.received(time, out),
            _ => {}
        }
    }
}

impl<I: Input> Input for Layer<I> {
    fn next(&mut self) -> Chunk<'_> {
        if self.out.is_empty() && self.after.is_none() {
            if matches!(self.state, State::Plain) {
                return self.inner.next();
            }
            let was_sniffing = matches!(self.state, State::Sniffing { .. });
            self.advance();
            if was_sniffing && matches!(self.state, State::Open { .. }) {
                // The format can then be reported before the first of its bytes is decoded.
                return Chunk::Bytes(&[]);
            }
        }
        if self.out.is_empty() {
            // A chunk may have held nothing for us, as in a capture of other traffic.
            return self.after.take().unwrap_or(Chunk::Bytes(&[]));
        }
        self.out.pop()
    }
}
