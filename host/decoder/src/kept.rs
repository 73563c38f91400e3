//! The input that may be needed again: for detection, for a new start of the engine, and for rescue.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use framelock_ccsds::time::Utc;

/// Spent input is dropped from the front only once there is this much, or nothing else.
const WORTH_MOVING: u64 = 4 << 20;

/// Receipt times and gaps that are closer than this are taken as one, which bounds their number.
const FINEST_MARK: u64 = 16;

/// The input from earlier calls that is still needed, and what the source said about it.
#[derive(Debug, Default)]
pub(crate) struct Kept {
    bytes: Vec<u8>,
    /// The position of the first byte.
    start: u64,
    /// Positions before which input was lost.
    gaps: VecDeque<u64>,
    /// Each holds for the input from its position on.
    receipt_times: VecDeque<(u64, Utc)>,
}

impl Kept {
    pub(crate) fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    /// The kept input followed by `fresh`, which is not copied.
    pub(crate) fn with<'a>(&'a self, fresh: &'a [u8]) -> Input<'a> {
        Input { kept: self, fresh }
    }

    /// Appends `fresh`, and forgets what lies before position `needed`.
    pub(crate) fn append(&mut self, fresh: &[u8], needed: u64) {
        let (end, needed) = (self.end(), needed.clamp(self.start, self.end() + fresh.len() as u64));
        let spent = needed.min(end) - self.start;
        if spent >= WORTH_MOVING.min(self.bytes.len() as u64 / 2) {
            self.bytes.drain(..spent as usize);
            self.start = needed;
        }
        self.bytes.extend_from_slice(&fresh[needed.saturating_sub(end) as usize..]);
        while self.gaps.front().is_some_and(|&gap| gap < needed) {
            self.gaps.pop_front();
        }
        while self.receipt_times.get(1).is_some_and(|&(from, _)| from <= needed) {
            self.receipt_times.pop_front();
        }
    }

    pub(crate) fn mark_gap(&mut self) {
        if self.gaps.back() != Some(&self.end()) {
            self.gaps.push_back(self.end());
        }
    }

    pub(crate) fn mark_receipt_time(&mut self, time: Utc) {
        let end = self.end();
        match self.receipt_times.back_mut() {
            Some((from, latest)) if end - *from < FINEST_MARK => *latest = time,
            _ => self.receipt_times.push_back((end, time)),
        }
    }
}

/// All the input that can be read during one call. Positions count bytes from the input's start.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    kept: &'a Kept,
    fresh: &'a [u8],
}

impl<'a> Input<'a> {
    pub(crate) fn start(self) -> u64 {
        self.kept.start
    }

    pub(crate) fn end(self) -> u64 {
        self.kept.end() + self.fresh.len() as u64
    }

    /// As much of `range` as there is. It is copied only if it spans two calls.
    pub(crate) fn get(self, range: Range<u64>) -> Cow<'a, [u8]> {
        let part = |bytes: &'a [u8], start: u64| {
            let index = |at: u64| at.saturating_sub(start).min(bytes.len() as u64) as usize;
            bytes.get(index(range.start)..index(range.end)).unwrap_or_default()
        };
        match (part(&self.kept.bytes, self.kept.start), part(self.fresh, self.kept.end())) {
            (bytes, []) | ([], bytes) => bytes.into(),
            (older, newer) => [older, newer].concat().into(),
        }
    }

    /// Where the longest piece from `position` on that needs no copy ends.
    pub(crate) fn piece_end(self, position: u64) -> u64 {
        if position < self.kept.end() { self.kept.end() } else { self.end() }
    }

    /// Whether input was lost between two bytes of `range`.
    pub(crate) fn has_gap_in(self, range: Range<u64>) -> bool {
        let gaps = &self.kept.gaps;
        gaps.get(gaps.partition_point(|&gap| gap <= range.start))
            .is_some_and(|&gap| gap < range.end)
    }

    /// When the byte at `position` was received.
    pub(crate) fn receipt_time(self, position: u64) -> Option<Utc> {
        let times = &self.kept.receipt_times;
        let known = times.partition_point(|&(from, _)| from <= position);
        times.get(known.saturating_sub(1)).map(|&(_, time)| time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_still_needed_reads_back_as_it_was_pushed() {
        let mut rng = fastrand::Rng::with_seed(1);
        let all: Vec<u8> = (0..50_000).map(|_| rng.u8(..)).collect();
        let (mut kept, mut needed) = (Kept::default(), 0);
        while (kept.end() as usize) < all.len() {
            let from = kept.end() as usize;
            let fresh = &all[from..all.len().min(from + rng.usize(..300))];
            let input = kept.with(fresh);
            let first = rng.u64(needed..=input.end());
            let last = rng.u64(first..=input.end());
            assert_eq!(*input.get(first..last), all[first as usize..last as usize]);
            needed = if rng.bool() { needed } else { first };
            kept.append(fresh, needed);
        }
    }
}
