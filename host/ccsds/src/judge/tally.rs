//! Counting frames, and what happened to the lock between them.
//!
//! Most proposals that fail were never frames: the synchronizer tries every doubtful place. One
//! counts as a bad frame only where the markers around it show that a frame stood there.

use super::verdict::{Counts, Failure, Report, Verdict};
use crate::record::Record;
use crate::sync::FLYWHEEL;

/// The latest frame that was counted.
#[derive(Clone, Copy, Debug)]
struct Placed {
    at: u64,
    /// Whether it is known to be whole, so that no frame can start well inside it.
    whole: bool,
}

#[derive(Debug)]
pub(super) struct Tally {
    pub(super) counts: Counts,
    /// Bits from one marker to the next.
    pub(super) period: u64,
    last: Option<Placed>,
    inverted: Option<bool>,
    /// The latest failure, which a record in the other polarity may yet make good.
    undecided: Option<(Record, Failure)>,
    /// Failures without a marker on the grid of `last`. They count if that grid goes on.
    flywheeled: Vec<(Record, Failure)>,
}

impl Tally {
    /// `period` is in bits.
    pub(super) fn new(period: u64) -> Self {
        let counts = Counts::default();
        Self { counts, period, last: None, inverted: None, undecided: None, flywheeled: Vec::new() }
    }

    pub(super) fn good(&mut self, record: &Record, report: &mut impl Report) {
        self.undecided.take_if(|(twin, _)| twin.bit_offset == record.bit_offset);
        self.decide(report);
        self.place(Placed { at: record.bit_offset, whole: true }, report);
        let flipped = self.inverted.replace(record.inverted) == Some(!record.inverted);
        self.counts.count_good(record);
        self.counts.flywheeled += u64::from(record.marker_errors.is_none());
        self.counts.flips += u64::from(flipped);
    }

    pub(super) fn bad(&mut self, record: &Record, failure: Failure, report: &mut impl Report) {
        if self.undecided.is_none_or(|(twin, _)| twin.bit_offset != record.bit_offset) {
            self.decide(report);
            self.undecided = Some((*record, failure));
        }
    }

    /// Ends an input of `bits` bits.
    pub(super) fn finish(&mut self, bits: u64, report: &mut impl Report) {
        self.decide(report);
        let since = self.last.map_or(0, |last| bits.saturating_sub(last.at));
        self.counts.lock_losses += u64::from(since > self.reach());
        self.counts.unlocked_bits += self.last.map_or(bits, |_| since.saturating_sub(self.period));
    }

    /// Whether the period of the latest frame, which was whole, ends at this bit.
    pub(super) fn ends_at(&self, bit: u64) -> bool {
        self.last.is_some_and(|last| last.whole && last.at + self.period == bit)
    }

    /// The furthest that one frame can be from the one before without a loss of lock.
    pub(super) fn reach(&self) -> u64 {
        (u64::from(FLYWHEEL) + 1) * self.period
    }

    fn decide(&mut self, report: &mut impl Report) {
        let Some((record, failure)) = self.undecided.take() else { return };
        let since = self.last.map_or(u64::MAX, |last| record.bit_offset.saturating_sub(last.at));
        // A good frame may lack its last few bytes, so only the first seven eighths are surely its own.
        let inside = self.last.is_some_and(|last| last.whole) && since < self.period / 8 * 7;
        let on_grid = since <= self.reach() && since.is_multiple_of(self.period);
        let stood_here = match record.marker_errors {
            _ if inside || since == 0 => false,
            Some(errors) => record.followed || on_grid || errors == 0 && since <= self.reach(),
            None => {
                self.flywheeled.extend(on_grid.then_some((record, failure)));
                false
            }
        };
        if stood_here {
            self.place(Placed { at: record.bit_offset, whole: record.followed }, report);
            self.count(&record, failure, report);
        }
    }

    pub(super) fn count(&mut self, record: &Record, cause: Failure, report: &mut impl Report) {
        self.counts.count_failure(cause);
        report(Verdict::Failed { record, cause });
    }

    fn place(&mut self, frame: Placed, report: &mut impl Report) {
        let Some(last) = self.last.replace(frame) else {
            self.counts.unlocked_bits += frame.at;
            return;
        };
        let since = frame.at.saturating_sub(last.at);
        let in_reach = since <= self.reach();
        if since == self.period || in_reach && since.is_multiple_of(self.period) {
            for (record, failure) in std::mem::take(&mut self.flywheeled) {
                self.count(&record, failure, report);
            }
        } else {
            self.flywheeled.clear();
            self.counts.slips += u64::from(in_reach);
            self.counts.lock_losses += u64::from(!in_reach);
            self.counts.unlocked_bits += since.saturating_sub(self.period);
        }
    }
}
