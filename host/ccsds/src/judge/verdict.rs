//! What the judge gives: a verdict on each frame, and counts.

use crate::frame::TransferFrame;
use crate::record::Record;

/// What became of one frame. A proposal that was never a frame gets no verdict.
#[derive(Clone, Copy, Debug)]
pub enum Verdict<'a> {
    /// A good frame.
    Good {
        /// The frame, upright.
        frame: TransferFrame<'a>,
        /// Where and how the engine found it.
        record: &'a Record,
    },
    /// A frame stood here, and is not delivered.
    Failed {
        /// Where and how the engine found it.
        record: &'a Record,
        /// Why it is not delivered.
        cause: Failure,
    },
}

pub(super) trait Report: FnMut(Verdict<'_>) {}
impl<F: FnMut(Verdict<'_>)> Report for F {}

/// Why a frame is not delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// It has more errors than Reed-Solomon can correct.
    Uncorrectable,
    /// Its header is not this link's, or its place in the input shows that it may be wrong.
    Rejected,
    /// It fails its CRC.
    Crc,
}

/// What became of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Frames delivered, with the corrected ones and fill.
    pub good: u64,
    /// Good frames that needed correction.
    pub corrected: u64,
    /// Symbols corrected in good frames.
    pub symbols_corrected: u64,
    /// Frames with too many errors.
    pub uncorrectable: u64,
    /// Frames that passed Reed-Solomon, but whose header or place is not that of this link's.
    pub rejected: u64,
    /// Frames that failed their CRC.
    pub crc_failed: u64,
    /// Times that a frame came off the grid of the one before, within the flywheel's reach.
    pub slips: u64,
    /// Changes of polarity between good frames.
    pub flips: u64,
    /// Good frames whose marker did not match.
    pub flywheeled: u64,
    /// Times that the flywheel ran out between two frames.
    pub lock_losses: u64,
    /// Bits that are in no frame, good or bad.
    pub unlocked_bits: u64,
}

impl Counts {
    #[inline]
    pub(super) fn count_good(&mut self, record: &Record) {
        let corrected = record.corrections.total().unwrap_or(0);
        self.good += 1;
        self.corrected += u64::from(corrected > 0);
        self.symbols_corrected += u64::from(corrected);
    }

    pub(super) fn count_failure(&mut self, cause: Failure) {
        match cause {
            Failure::Uncorrectable => self.uncorrectable += 1,
            Failure::Rejected => self.rejected += 1,
            Failure::Crc => self.crc_failed += 1,
        }
    }
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.good += other.good;
        self.corrected += other.corrected;
        self.symbols_corrected += other.symbols_corrected;
        self.uncorrectable += other.uncorrectable;
        self.rejected += other.rejected;
        self.crc_failed += other.crc_failed;
        self.slips += other.slips;
        self.flips += other.flips;
        self.flywheeled += other.flywheeled;
        self.lock_losses += other.lock_losses;
        self.unlocked_bits += other.unlocked_bits;
    }
}
