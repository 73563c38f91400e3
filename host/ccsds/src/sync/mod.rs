//! Frame synchronization and derandomizing, by the rules in `docs/synchronization.md`.
//!
//! bytes ──► line code ──► marker search ──► tracks ──► align, derandomize ──► records
//!
//! A frame is proposed once the place of the marker after it has arrived, or the input has ended.

mod line;
mod search;
mod tracks;

use std::sync::Arc;

use self::line::LineDecoder;
use self::search::MarkerSearch;
pub(crate) use self::tracks::FLYWHEEL;
use self::tracks::{Match, Tracks};
use crate::coding::{Coding, MARKER};
use crate::kernel::align::align;
use crate::record::{Batch, Record};

const MARKER_BITS: u64 = 8 * MARKER.len() as u64;

/// Zeros kept after the input, so that a read at a bit offset may touch the byte after its last.
const SLACK: usize = 1;

/// Undoes the coding's line code in `bytes`. This is not a supported interface.
#[doc(hidden)]
pub fn undo_line_code(coding: Coding, bytes: &mut [u8]) {
    LineDecoder::new(coding).decode(bytes);
}

/// Undoes the coding's line code in `bytes`, and finds each of its markers with at most 2 wrong bits.
///
/// Gives the bit position of each, in either polarity, and its wrong bits.
pub fn find_markers(coding: Coding, bytes: &mut [u8]) -> Vec<(u64, u8)> {
    undo_line_code(coding, bytes);
    let mut found = Vec::new();
    MarkerSearch::new(coding.marker()).find(bytes, 0, &mut found);
    let with_errors = |at| Some((at, Match::at(coding.marker(), bytes, at)?.errors));
    found.into_iter().filter_map(with_errors).collect()
}

/// Finds frames in a stream of bits, and gives their blocks derandomized but not yet corrected.
///
/// A [`Corrector`](crate::Corrector) finishes them. If the coding has a convolutional code, the
/// input is the bits that come out of the Viterbi decoder.
#[derive(Clone, Debug)]
pub struct Synchronizer {
    coding: Coding,
    line: LineDecoder,
    search: Arc<MarkerSearch>,
    tracks: Tracks,
    /// What to exclusive-or a block with, upright and inverted.
    masks: [Vec<u8>; 2],
    /// The input from bit `start` to bit `end`, and then `SLACK`.
    history: Vec<u8>,
    start: u64,
    end: u64,
    /// The positions, at or after `cursor`, of the markers with at most 2 wrong bits.
    markers: Vec<u64>,
    /// The first position not yet visited.
    cursor: u64,
    /// Proposals before this position were given early, by `release`.
    released: u64,
}

impl Synchronizer {
    /// A synchronizer at the start of its input.
    pub fn new(coding: Coding) -> Self {
        let masks = [0x00, 0xFF].map(|polarity| {
            let mut mask = vec![polarity; coding.block_len()];
            coding.randomize_block(&mut mask);
            mask
        });
        Self {
            coding,
            line: LineDecoder::new(coding),
            search: MarkerSearch::new(coding.marker()),
            tracks: Tracks::new(8 * coding.period() as u64),
            masks,
            history: vec![0; SLACK],
            start: 0,
            end: 0,
            markers: Vec::new(),
            cursor: 0,
            released: 0,
        }
    }

    /// Takes more input, and appends the records that it completes.
    pub fn feed(&mut self, bytes: &[u8], out: &mut Batch) {
        // Small enough to stay in the processor's cache from the search to the alignment.
        for part in bytes.chunks(32 << 10) {
            self.remember(part);
            self.visit(self.period() + MARKER_BITS, out);
        }
    }

    /// Ends the input, and appends the last records.
    pub fn finish(&mut self, out: &mut Batch) {
        self.visit(8 * self.coding.cadu_len() as u64, out);
    }

    /// Appends the frames that only wait for the marker after them, as if none will come.
    ///
    /// This is for a live input that has gone silent. Feeding may go on, and repeats no record.
    pub fn release(&mut self, out: &mut Batch) {
        self.release_after(&[], out);
    }

    /// As [`release`](Self::release), as if `tail` had been fed too. It is not kept, and may differ from what is fed next.
    pub fn release_after(&mut self, tail: &[u8], out: &mut Batch) {
        let (before, mut ended) = (out.records().len(), self.clone());
        ended.feed(tail, out);
        ended.finish(out);
        if let Some(last) = out.records()[before..].last() {
            self.released = last.bit_offset + 1;
        }
    }

    fn period(&self) -> u64 {
        8 * self.coding.period() as u64
    }

    /// Adds input to the history, and searches it.
    fn remember(&mut self, bytes: &[u8]) {
        let spent = (self.cursor - self.start) / 8;
        self.history.truncate(self.history.len() - SLACK);
        self.history.drain(..spent as usize);
        self.start += 8 * spent;

        let old = self.history.len();
        self.history.extend_from_slice(bytes);
        self.line.decode(&mut self.history[old..]);

        // A marker that ends in the new bytes starts in the last four old ones, or later.
        let from = old.saturating_sub(MARKER.len());
        let known = self.markers.len();
        self.search.find(&self.history[from..], self.start + 8 * from as u64, &mut self.markers);
        if self.markers.get(known).is_some_and(|&first| first + MARKER_BITS <= self.end) {
            self.markers.remove(known);
        }
        self.end += 8 * bytes.len() as u64;
        self.history.extend([0; SLACK]);
    }

    /// Visits each position that has a marker, is one period before one, or is due on a track, as
    /// long as `needed` bits of input follow it.
    fn visit(&mut self, needed: u64, out: &mut Batch) {
        let Some(last) = self.end.checked_sub(needed) else { return };
        let period = self.period();
        let (mut own, mut ahead) = (0, 0);
        loop {
            let skip = |index: &mut usize, from: u64| {
                *index += self.markers[*index..].iter().take_while(|&&at| at < from).count();
                self.markers.get(*index).copied()
            };
            let candidates = [
                skip(&mut own, self.cursor),
                skip(&mut ahead, self.cursor + period).map(|at| at - period),
                self.tracks.due(),
            ];
            let Some(at) = candidates.into_iter().flatten().min().filter(|&at| at <= last) else {
                break;
            };
            self.cursor = at + 1;
            let (here, next) = (self.match_at(at), self.match_at(at + period));
            if let Some(inverted) =
                self.tracks.visit(at, here, next).filter(|_| at >= self.released)
            {
                self.propose(at, inverted, here, next, out);
            }
        }
        self.cursor = self.cursor.max(last + 1);
        self.markers.drain(..own);
    }

    fn match_at(&self, at: u64) -> Option<Match> {
        Match::at(self.coding.marker(), &self.history, at - self.start)
            .filter(|_| at + MARKER_BITS <= self.end)
    }

    fn propose(
        &self,
        at: u64,
        inverted: bool,
        here: Option<Match>,
        next: Option<Match>,
        out: &mut Batch,
    ) {
        let first = ((at - self.start) / 8) as usize + MARKER.len();
        let source = &self.history[first..=first + self.coding.block_len()];
        let mut push = |inverted: bool| {
            let marker_errors = here.map(|here| here.errors);
            let followed = next.is_some();
            let record =
                Record { bit_offset: at, inverted, marker_errors, followed, ..Record::default() };
            let mask = &self.masks[usize::from(inverted)];
            align(source, (at % 8) as u32, mask, out.push(record));
        };
        push(inverted);
        let agreed = here.zip(next).is_some_and(|(here, next)| here.inverted == next.inverted);
        if !agreed && self.coding.parity() && self.coding.code().virtual_fill() > 0 {
            push(!inverted);
        }
    }
}
