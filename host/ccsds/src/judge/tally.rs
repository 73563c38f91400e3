//! Counting frames, and what happened to the lock between them.
//!
//! Most proposals that fail were never frames: the synchronizer tries every doubtful place. One
//! counts as a bad frame only where the markers around it show that a frame stood there.

use super::verdict::{Counts, Failure, Report, Verdict};
use crate::record::Record;
use crate::sync::FLYWHEEL;

/// An input that ends within this many bits of a frame's period ends with that frame.
const END_SLACK_BITS: u64 = 64;

/// The latest frame that was counted.
#[derive(Clone, Copy, Debug)]
struct Placed {
    at: u64,
    /// Whether it is known to be whole, so that no frame can start well inside it.
    whole: bool,
}

#[derive(Debug, Default)]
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
    /// The failure at `last`, if no marker follows it. It does not count if the signal ended in it.
    cut: Option<(Record, Failure)>,
    /// Where the latest good frame starts.
    last_good: Option<u64>,
}

impl Tally {
    /// `period` is in bits.
    pub(super) fn new(period: u64) -> Self {
        Self { period, ..Self::default() }
    }

    pub(super) fn good(&mut self, record: &Record, report: &mut impl Report) {
        self.undecided.take_if(|(twin, _)| twin.bit_offset == record.bit_offset);
        self.decide(report);
        self.place(Placed { at: record.bit_offset, whole: true }, report);
        let flipped = self.inverted.replace(record.inverted) == Some(!record.inverted);
        self.last_good = Some(record.bit_offset);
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

    /// Ends an input of `bits` bits. What follows the last frame is no loss: every pass ends.
    pub(super) fn finish(&mut self, bits: u64, report: &mut impl Report) {
        self.decide(report);
        let since = self.last.map_or(0, |last| bits.saturating_sub(last.at));
        match self.cut.take() {
            Some((record, failure)) if since < self.period + END_SLACK_BITS => {
                self.count(&record, failure, report);
            }
            Some(_) => self.counts.unlocked_bits += self.period,
            None => {}
        }
        self.counts.unlocked_bits += self.last.map_or(bits, |_| since.saturating_sub(self.period));
    }

    /// Whether the period of the latest frame, which was whole, ends at this bit.
    pub(super) fn ends_at(&self, bit: u64) -> bool {
        self.last.is_some_and(|last| last.whole && last.at + self.period == bit)
    }

    /// Whether a good frame starts within the flywheel's reach before this bit.
    pub(super) fn has_good_near(&self, bit: u64) -> bool {
        self.last_good.is_some_and(|good| bit.saturating_sub(good) <= self.reach())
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
            if record.followed {
                self.count(&record, failure, report);
            } else {
                self.cut = Some((record, failure));
            }
        }
    }

    pub(super) fn count(&mut self, record: &Record, cause: Failure, report: &mut impl Report) {
        self.counts.count_failure(cause);
        report(Verdict::Failed { record, cause });
    }

    fn place(&mut self, frame: Placed, report: &mut impl Report) {
        if let Some((record, failure)) = self.cut.take() {
            self.count(&record, failure, report);
        }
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
