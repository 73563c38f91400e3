//! The input since the last frame, and the records that failed in it.
//!
//! A failure is not counted at once, because rescue may still mend it, or detection may find that
//! another form or spacecraft stood there.

use std::collections::VecDeque;

use framelock_ccsds::Record;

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
}

/// The failures since the last frame that are not yet counted. Bits are those of the engine's run.
#[derive(Default)]
pub(crate) struct Stretch {
    /// Where the last frame that the current link recognized starts.
    pub(crate) previous: Option<u64>,
    waiting: VecDeque<Failed>,
    bytes: usize,
}

impl Stretch {
    pub(crate) fn push(&mut self, record: &Record, frame: Option<&[u8]>) {
        self.bytes += frame.map_or(0, <[u8]>::len);
        self.waiting.push_back(Failed { record: *record, frame: frame.map(Box::from) });
    }

    /// The oldest failure, if it is `ready` or too many wait.
    #[inline]
    pub(crate) fn pop(&mut self, ready: impl FnOnce(&Failed) -> bool) -> Option<Failed> {
        let too_many = self.waiting.len() > MAX_WAITING || self.bytes > MAX_WAITING_BYTES;
        self.waiting.front().filter(|failed| too_many || ready(failed))?;
        let failed = self.waiting.pop_front()?;
        self.bytes -= failed.frame.as_ref().map_or(0, |frame| frame.len());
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
        for (count, Failed { record, frame }) in marked.enumerate() {
            let is_apart = record.bit_offset.saturating_sub(last) >= period + period / 2;
            if is_apart || frame.is_some() || count >= LONGEST_FADE {
                return true;
            }
            last = record.bit_offset;
        }
        next.saturating_sub(last) >= period + period / 2
    }
}
