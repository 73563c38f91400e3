//! The rules by which a record becomes a good frame. `docs/synchronization.md` gives the reasons.

use super::shift::{Rotations, ShiftTest};
use super::tally::Tally;
use super::verdict::{Counts, Failure, Report, Verdict};
use crate::coding::Coding;
use crate::frame::{FrameFormat, TransferFrame};
use crate::record::Record;

/// What the place of the next good frame must show, for a doubtful one to be believed.
#[derive(Clone, Copy, Debug)]
enum Proof {
    /// It comes straight after, or the input ends there.
    Adjacent,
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
    format: FrameFormat,
    coding: Coding,
    shift: ShiftTest,
    tally: Tally,
    doubt: Option<Doubt>,
}

impl FrameJudge {
    /// A judge of the records that an engine gives with this coding.
    pub fn new(format: FrameFormat, coding: Coding) -> Self {
        let tally = Tally::new(8 * coding.period() as u64);
        Self { format, coding, shift: ShiftTest::new(format, coding), tally, doubt: None }
    }

    /// The format that frames must have.
    pub fn format(&self) -> &FrameFormat {
        &self.format
    }

    /// Changes the format, when more of the link's layout is known. The counts go on.
    pub fn set_format(&mut self, format: FrameFormat) {
        (self.format, self.shift.format) = (format, format);
    }

    /// Changes the coding, when the same link arrives in another form. The counts go on.
    pub fn set_coding(&mut self, coding: Coding) {
        self.coding = coding;
        self.tally.period = 8 * coding.period() as u64;
        self.shift.set_coding(coding);
    }

    /// Whether these bytes, upright or inverted, have this link's header and CRC.
    pub fn recognizes(&self, frame: &[u8]) -> bool {
        self.check(frame).is_ok() || self.inverse(frame).is_some()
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
        let failure = match self.check(bytes) {
            Ok(frame) => {
                let starts_well =
                    record.marker_errors.is_some() || self.tally.ends_at(record.bit_offset);
                return self.weigh(frame, record, starts_well && record.followed, report);
            }
            Err(failure) => failure,
        };
        // The polarity may have flipped in the marker, or just after it.
        let upright = self.inverse(bytes).unwrap_or_default();
        let mended = Record { inverted: !record.inverted, ..*record };
        match TransferFrame::parse(&upright, &self.format) {
            Some(frame) => self.weigh(frame, &mended, false, report),
            None => self.fail(record, failure, report),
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
        match frame.ok_or(Failure::Uncorrectable).and_then(|bytes| self.check(bytes)) {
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

    #[inline]
    fn check<'a>(&self, bytes: &'a [u8]) -> Result<TransferFrame<'a>, Failure> {
        let frame = TransferFrame::parse(bytes, &self.format).ok_or(Failure::Rejected)?;
        if self.format.crc().holds(bytes) { Ok(frame) } else { Err(Failure::Crc) }
    }

    /// The inverse of `bytes`, if that is a frame and Reed-Solomon could have passed it inverted.
    fn inverse(&self, bytes: &[u8]) -> Option<Vec<u8>> {
        let can_invert = self.coding.parity() && self.coding.code().virtual_fill() == 0;
        let upright = can_invert.then(|| bytes.iter().map(|byte| !byte).collect::<Vec<u8>>());
        upright.filter(|upright| self.check(upright).is_ok())
    }

    /// Takes a frame with a valid header, which may stand between two markers.
    fn weigh(
        &mut self,
        frame: TransferFrame<'_>,
        record: &Record,
        flanked: bool,
        report: &mut impl Report,
    ) {
        let marked = record.marker_errors.is_some();
        let proof = if flanked {
            None
        } else if self.coding.parity() {
            match self.shift.rotations(frame.bytes(), record.corrections.total().unwrap_or(0)) {
                Rotations::Worse => None,
                Rotations::AsGood if marked => Some(Proof::NotShifted),
                Rotations::AsGood | Rotations::Better => Some(Proof::OnGrid),
            }
        } else {
            // Without parity, a slip shows only in where the next frame starts.
            self.settle(Sequel::Frame(record.bit_offset), report);
            if !marked && !self.shift.continues(frame.bytes()) {
                return self.fail(record, Failure::Rejected, report);
            }
            Some(Proof::Adjacent)
        };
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
        let period = 8 * self.coding.period() as u64;
        let after = |bit: u64| bit.saturating_sub(record.bit_offset);
        let proved = match (proof, sequel) {
            (Proof::Adjacent, Sequel::Frame(next)) => after(next) == period,
            (Proof::Adjacent, Sequel::End(end)) => after(end) < 2 * period,
            (Proof::OnGrid, Sequel::Frame(next)) => after(next).is_multiple_of(period),
            (Proof::NotShifted, Sequel::Frame(next)) => {
                let off = (after(next) % period).min(period - after(next) % period);
                off == 0 || !off.is_multiple_of(8) || off / 8 > self.shift.longest()
            }
            (Proof::NotShifted, _) => true,
            (Proof::Adjacent | Proof::OnGrid, _) => false,
        };
        match TransferFrame::parse(&bytes, &self.format).filter(|_| proved) {
            Some(frame) => self.accept(frame, &record, report),
            None => self.tally.bad(&record, Failure::Rejected, report),
        }
        later.iter().for_each(|(record, failure)| self.tally.bad(record, *failure, report));
    }

    fn accept(&mut self, frame: TransferFrame<'_>, record: &Record, report: &mut impl Report) {
        self.shift.learn(frame.id());
        self.tally.good(record, report);
        report(Verdict::Good { frame, record });
    }
}
