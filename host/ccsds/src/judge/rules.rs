//! The rules by which a record becomes a good frame. `docs/frames.md` gives the reasons.

use super::check::{BlockCheck, Mended};
use super::shift::{Rotations, ShiftTest};
use super::tally::Tally;
use super::verdict::{Counts, Failure, Report, Verdict};
use crate::code::Strength;
use crate::coding::Coding;
use crate::frame::{Crc, FrameFormat, TransferFrame};
use crate::record::Record;

/// What the place of the next good frame must show, for a doubtful one to be believed.
#[derive(Clone, Copy, Debug)]
enum Proof {
    /// It comes straight after, or the input ends there.
    Adjacent,
    /// It is on the same grid within the flywheel's reach, or the input ends straight after.
    Near,
    /// It is on the same grid.
    OnGrid,
    /// It is not off that grid by as few whole bytes as Reed-Solomon could have hidden.
    NotShifted,
}

struct Doubt {
    record: Record,
    bytes: Vec<u8>,
    proof: Proof,
    /// The failures since, which are counted after it.
    later: Vec<(Record, Failure)>,
}

/// What came after a doubtful frame.
#[derive(Clone, Copy, Debug)]
enum Sequel {
    /// A frame, at this bit.
    Frame(u64),
    /// The end of the input, at this bit.
    End(u64),
    Unknown,
}

/// Passes the frames of one link, and counts the rest.
pub struct FrameJudge {
    block: BlockCheck,
    shift: ShiftTest,
    tally: Tally,
    doubt: Option<Doubt>,
}

impl FrameJudge {
    /// A judge of the records that an engine gives with this coding.
    pub fn new(format: FrameFormat, coding: Coding) -> Self {
        let tally = Tally::new(8 * coding.period() as u64);
        let (block, shift) = (BlockCheck::new(format, coding), ShiftTest::new(format, coding));
        Self { block, shift, tally, doubt: None }
    }

    /// The format that frames must have.
    pub fn format(&self) -> &FrameFormat {
        &self.block.format
    }

    /// Changes the format, when more of the link's layout is known. The counts go on.
    pub fn set_format(&mut self, format: FrameFormat) {
        (self.block, self.shift.format) = (BlockCheck::new(format, self.block.coding), format);
    }

    /// Changes the coding, when the same link arrives in another form. The counts go on.
    pub fn set_coding(&mut self, coding: Coding) {
        self.block = BlockCheck::new(self.block.format, coding);
        self.tally.period = 8 * coding.period() as u64;
        self.shift.set_coding(coding);
    }

    /// Whether these bytes, as they are or mended, have this link's header and CRC.
    #[inline(always)]
    pub fn recognizes(&self, frame: &[u8]) -> bool {
        self.block.check(frame).is_ok() || self.block.mend(frame).is_some()
    }

    /// Takes the next record, with its frame unless a codeword failed, and reports each verdict
    /// that it leads to. Verdicts come in input order, but may wait for a later record.
    #[inline]
    pub fn push(
        &mut self,
        record: &Record,
        frame: Option<&[u8]>,
        mut report: impl FnMut(Verdict<'_>),
    ) {
        let report = &mut report;
        let Some(bytes) = frame else { return self.fail(record, Failure::Uncorrectable, report) };
        let failure = match self.block.check(bytes) {
            Ok(frame) => {
                let starts_well =
                    record.marker_errors.is_some() || self.tally.ends_at(record.bit_offset);
                return self.weigh(frame, record, starts_well && record.followed, report);
            }
            Err(failure) => failure,
        };
        let Some(Mended { bytes, was_inverted }) = self.block.mend(bytes) else {
            return self.fail(record, failure, report);
        };
        // The polarity may have flipped in the marker, or just after it.
        let record = Record { inverted: record.inverted != was_inverted, ..*record };
        if let Some(frame) = TransferFrame::parse(&bytes, &self.block.format) {
            self.weigh(frame, &record, false, report);
        }
    }

    /// Like [`Self::push`], for input without markers, where each frame's bounds are known. Only
    /// the header and the CRC decide, every record gets its verdict at once, and no lock is counted.
    pub fn push_delimited(
        &mut self,
        record: &Record,
        frame: Option<&[u8]>,
        mut report: impl FnMut(Verdict<'_>),
    ) {
        match frame.ok_or(Failure::Uncorrectable).and_then(|bytes| self.block.check(bytes)) {
            Ok(frame) => {
                self.tally.counts.count_good(record);
                report(Verdict::Good { frame, record });
            }
            Err(cause) => self.tally.count(record, cause, &mut report),
        }
    }

    /// Ends an input of `bits` bits, and reports the verdicts that were waiting.
    pub fn finish(&mut self, bits: u64, mut report: impl FnMut(Verdict<'_>)) {
        self.settle(Sequel::End(bits), &mut report);
        self.tally.finish(bits, &mut report);
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        self.tally.counts
    }

    /// Takes a frame with a valid header, which may stand between two markers.
    #[inline(always)]
    fn weigh(
        &mut self,
        frame: TransferFrame<'_>,
        record: &Record,
        flanked: bool,
        report: &mut impl Report,
    ) {
        let marked = record.marker_errors.is_some();
        let (has_parity, has_crc) = (self.block.coding.parity(), self.format().crc() != Crc::None);
        let mut proof = if flanked || has_crc && !has_parity {
            None
        } else if has_parity {
            match self.shift.rotations(frame.bytes(), record.corrections.total().unwrap_or(0)) {
                Rotations::Worse => None,
                Rotations::AsGood if marked => Some(Proof::NotShifted),
                Rotations::AsGood | Rotations::Better => Some(Proof::OnGrid),
            }
        } else {
            // With no parity and no CRC, a slip shows only in where the next frame starts.
            self.settle(Sequel::Frame(record.bit_offset), report);
            if !marked && !self.shift.continues(frame.bytes()) {
                return self.fail(record, Failure::Rejected, report);
            }
            Some(Proof::Adjacent)
        };
        if !has_crc && self.may_be_miscorrected(record) {
            self.settle(Sequel::Frame(record.bit_offset), report);
            let is_vouched_for = flanked && self.tally.has_good_near(record.bit_offset);
            proof = (!is_vouched_for).then_some(proof.map_or(Proof::Near, |_| Proof::OnGrid));
        }
        let Some(proof) = proof else {
            self.settle(Sequel::Frame(record.bit_offset), report);
            return self.accept(frame, record, report);
        };
        self.settle(Sequel::Unknown, report);
        self.doubt = Some(Doubt {
            record: *record,
            bytes: frame.bytes().to_vec(),
            proof,
            later: Vec::new(),
        });
    }

    /// Whether the frame is one (255,239) codeword that took all 8 corrections. One random word in
    /// 48,000 does, so a slip or a fade can give such a frame.
    #[inline]
    fn may_be_miscorrected(&self, record: &Record) -> bool {
        let (code, weak) = (self.block.coding.code(), Strength::Rs239);
        (code.strength(), code.interleave()) == (Some(weak), 1)
            && usize::from(record.corrections.0[0]) >= weak.max_errors()
    }

    fn fail(&mut self, record: &Record, failure: Failure, report: &mut impl Report) {
        match &mut self.doubt {
            Some(doubt)
                if record.bit_offset.abs_diff(doubt.record.bit_offset) <= self.tally.reach() =>
            {
                doubt.later.push((*record, failure));
            }
            _ => {
                self.settle(Sequel::Unknown, report);
                self.tally.bad(record, failure, report);
            }
        }
    }

    /// Decides on the doubtful frame, if there is one.
    fn settle(&mut self, sequel: Sequel, report: &mut impl Report) {
        let Some(Doubt { record, bytes, proof, later }) = self.doubt.take() else { return };
        let period = self.tally.period;
        let after = |bit: u64| bit.saturating_sub(record.bit_offset);
        let proved = match (proof, sequel) {
            (Proof::Adjacent, Sequel::Frame(next)) => after(next) == period,
            (Proof::Adjacent | Proof::Near, Sequel::End(end)) => after(end) < 2 * period,
            (Proof::Near, Sequel::Frame(next)) => {
                after(next).is_multiple_of(period) && after(next) <= self.tally.reach()
            }
            (Proof::OnGrid, Sequel::Frame(next)) => after(next).is_multiple_of(period),
            (Proof::NotShifted, Sequel::Frame(next)) => {
                let off = (after(next) % period).min(period - after(next) % period);
                off == 0 || !off.is_multiple_of(8) || off / 8 > self.shift.longest(&record)
            }
            (Proof::NotShifted, _) => true,
            (Proof::Adjacent | Proof::Near | Proof::OnGrid, _) => false,
        };
        match self.block.check(&bytes).ok().filter(|_| proved) {
            Some(frame) => self.accept(frame, &record, report),
            None => self.tally.bad(&record, Failure::Rejected, report),
        }
        later.iter().for_each(|(record, failure)| self.tally.bad(record, *failure, report));
    }

    #[inline(always)]
    fn accept(&mut self, frame: TransferFrame<'_>, record: &Record, report: &mut impl Report) {
        self.shift.learn(frame.id());
        self.tally.good(record, report);
        report(Verdict::Good { frame, record });
    }
}
