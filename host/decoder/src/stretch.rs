//! The input since the last frame, and the records that failed in it.
//!
//! A failure is not counted at once, because rescue may still mend it, or detection may find that
//! another form or spacecraft stood there.

use std::collections::VecDeque;

use framelock_ccsds::frame::FrameId;
use framelock_ccsds::{Coding, Record};

/// The most failures that wait, and the most bytes of their frames.
const MAX_WAITING: usize = 16 << 10;
const MAX_WAITING_BYTES: usize = 4 << 20;

/// More failed frames in a row than this may be frames of another code.
const LONGEST_FADE: usize = 6;

/// A record that gave no frame of the current link.
pub(crate) struct Failed {
    pub(crate) record: Record,
    /// What it decoded to, if it passed Reed-Solomon or there is none.
    pub(crate) frame: Option<Box<[u8]>>,
    /// Its header, if it is not a failure but an unconfirmed frame. That is one with no marker,
    /// parity or CRC, so that only what comes after it can show that it lost no bytes.
    unconfirmed: Option<FrameId>,
}

/// The failures since the last frame that are not yet counted. Bits are those of the engine's run.
#[derive(Default)]
pub(crate) struct Stretch {
    /// Where the last frame that the current link recognized starts.
    pub(crate) previous: Option<u64>,
    /// The most bytes that it can have lost at its end.
    pub(crate) previous_slack: usize,
    /// Unconfirmed frames that start before this bit have been shown to be whole.
    confirmed: u64,
    waiting: VecDeque<Failed>,
    bytes: usize,
}

impl Stretch {
    pub(crate) fn push(&mut self, record: &Record, frame: Option<&[u8]>) {
        self.bytes += frame.map_or(0, <[u8]>::len);
        let frame = frame.map(Box::from);
        self.waiting.push_back(Failed { record: *record, frame, unconfirmed: None });
    }

    /// Adds an unconfirmed frame, and says whether that confirms those before it: if it goes on
    /// with the counter of one, or is the third in a row. One header alone can be an accident.
    pub(crate) fn push_unconfirmed(&mut self, record: &Record, frame: &[u8], period: u64) -> bool {
        let (at, unconfirmed) = (record.bit_offset, FrameId::read(frame));
        let earlier = self.waiting.iter().rev().take(2);
        let earlier = earlier.filter_map(|held| Some((held.record.bit_offset, held.unconfirmed?)));
        let is_sure = earlier.enumerate().any(|(back, (start, id))| {
            unconfirmed.is_some_and(|own| own.follows(id)) || back == 1 && start + 2 * period == at
        });
        if is_sure {
            self.confirm_before(at);
        }
        self.bytes += frame.len();
        self.waiting.push_back(Failed { record: *record, frame: Some(frame.into()), unconfirmed });
        is_sure
    }

    /// The failure whose frame the marker of `next` ends, if that marker shows a slip: it is early by
    /// no more than the parity, late by up to half a period, or inverted.
    #[inline]
    pub(crate) fn slipped_before(&self, next: &Record, coding: Coding) -> Option<Record> {
        if self.waiting.is_empty() || next.marker_errors.is_none() {
            return None;
        }
        let period = 8 * coding.period() as u64;
        let parity = 8 * (coding.block_len() - coding.code().frame_len()) as u64;
        let distance = |record: &Record| next.bit_offset.saturating_sub(record.bit_offset);
        let first =
            self.waiting.partition_point(|held| distance(&held.record) > period + period / 2);
        // Of two records at one place, the first has the polarity of the marker.
        let head = (self.waiting.range(first..).map(|failed| failed.record))
            .filter(|record| record.marker_errors.is_some() && distance(record) >= period - parity)
            .min_by_key(|record| distance(record).abs_diff(period))?;
        let has_slipped = distance(&head) != period && !head.followed;
        (has_slipped || distance(&head) == period && head.inverted != next.inverted).then_some(head)
    }

    /// Whether `record` has no marker, and starts in the first half of the last frame, or of a failure
    /// with a marker if `may_splice`.
    pub(crate) fn is_late_reading(
        &self,
        record: &Record,
        coding: Coding,
        may_splice: bool,
    ) -> bool {
        let covers = |start: u64| record.bit_offset < start + 4 * coding.period() as u64;
        // A marker that comes earlier than the last frame could have lost bits is part of its data.
        let lost = self.previous_slack.min(coding.code().max_errors() * coding.code().interleave());
        let earliest =
            self.previous.map_or(0, |start| start + 8 * (coding.cadu_len() - lost) as u64);
        let failures = self.waiting.iter().rev().map(|failed| failed.record);
        let mut near = failures.take_while(|held| {
            may_splice && covers(held.bit_offset) && held.bit_offset >= earliest
        });
        let period = 8 * coding.period() as u64;
        let since = self.previous.map_or(0, |start| record.bit_offset.saturating_sub(start));
        let is_on_grid = since > period && since.is_multiple_of(period);
        record.marker_errors.is_none()
            && !is_on_grid
            && (self.previous.is_some_and(covers) || near.any(|held| held.marker_errors.is_some()))
    }

    /// Drops the failures from bit `bit` on, since a frame has been rescued there.
    pub(crate) fn forget_from(&mut self, bit: u64) {
        let first = self.waiting.partition_point(|failed| failed.record.bit_offset < bit);
        for failed in self.waiting.drain(first..) {
            self.bytes -= failed.frame.map_or(0, |frame| frame.len());
        }
    }

    /// The record of the latest unconfirmed frame.
    pub(crate) fn unconfirmed(&self) -> Option<Record> {
        self.waiting.iter().rfind(|held| held.unconfirmed.is_some()).map(|held| held.record)
    }

    pub(crate) fn confirm_before(&mut self, bit: u64) {
        self.confirmed = bit;
    }

    /// The oldest failure, if it is `ready` or too many wait. A confirmed frame comes out as if a
    /// marker followed it, and an unconfirmed one without its bytes.
    #[inline]
    pub(crate) fn pop(&mut self, ready: impl FnOnce(&Failed) -> bool) -> Option<Failed> {
        let too_many = self.waiting.len() > MAX_WAITING || self.bytes > MAX_WAITING_BYTES;
        let is_confirmed = self.waiting.front()?.record.bit_offset < self.confirmed;
        self.waiting.front().filter(|failed| too_many || is_confirmed || ready(failed))?;
        let mut failed = self.waiting.pop_front()?;
        self.bytes -= failed.frame.as_ref().map_or(0, |frame| frame.len());
        if failed.unconfirmed.is_some() {
            failed.record.followed = true;
            failed.frame.take_if(|_| !is_confirmed);
        }
        Some(failed)
    }

    /// Whether something other than the current link may stand before the frame at `next`.
    ///
    /// It may not if markers fill the stretch, with a few blocks behind them that have too many errors.
    #[inline]
    pub(crate) fn is_unexplained(&self, next: u64, period: u64) -> bool {
        let Some(mut last) = self.previous else { return next >= period / 2 };
        if next.saturating_sub(last) < period + period / 2 {
            return false;
        }
        let marked = self.waiting.iter().filter(|failed| failed.record.marker_errors.is_some());
        for (count, Failed { record, frame, .. }) in marked.enumerate() {
            let is_apart = record.bit_offset.saturating_sub(last) >= period + period / 2;
            if is_apart || frame.is_some() || count >= LONGEST_FADE {
                return true;
            }
            last = record.bit_offset;
        }
        next.saturating_sub(last) >= period + period / 2
    }
}
