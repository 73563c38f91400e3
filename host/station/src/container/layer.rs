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
    Sniffing { sniffer: Sniffer, held: Pieces, since: Option<Instant> },
    Plain,
    Open { format: Box<dyn Format>, partial: Vec<u8> },
}

pub(super) struct Layer<I> {
    pub(super) inner: I,
    is_live: bool,
    state: State,
    out: Pieces,
    /// The pause or the end that comes after `out`.
    after: Option<Chunk<'static>>,
}

impl<I: Input> Layer<I> {
    pub(super) fn new(inner: I, is_live: bool, sniffer: Sniffer) -> Self {
        let state = State::Sniffing { sniffer, held: Pieces::default(), since: None };
        Self { inner, is_live, state, out: Pieces::default(), after: None }
    }

    pub(super) fn report(&self, report: &mut Unwrapping) {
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
        self.state.sniff(self.after.is_some(), self.is_live, &mut self.out);
        if let (State::Open { format, partial }, Some(after)) = (&mut self.state, &mut self.after) {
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

    /// Decides on the format if it can, or if it `must`, and then takes what was held.
    fn sniff(&mut self, must: bool, is_live: bool, out: &mut Pieces) {
        let Self::Sniffing { sniffer, held, since } = self else { return };
        if held.bytes().is_empty() {
            return;
        }
        let is_overdue =
            is_live && since.get_or_insert_with(Instant::now).elapsed() >= LONGEST_HELD;
        let must = must || is_overdue || held.bytes().len() >= MOST_HELD;
        match sniffer(held.bytes(), must) {
            Sniffed::Unsure if !must => {}
            Sniffed::Unsure | Sniffed::Plain => {
                *out = std::mem::take(held);
                *self = Self::Plain;
            }
            Sniffed::Is(format) => {
                let mut held = std::mem::take(held);
                *self = Self::Open { format, partial: Vec::new() };
                while !held.is_empty() {
                    self.take(held.pop(), out);
                }
            }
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
