//! The downlink decoder.

use framelock_abi::record::{self, frame};
use framelock_abi::register::coding;
use framelock_abi::register::mode::{self, Function};
use framelock_ccsds::{Batch, Coding, Corrections, MAX_INTERLEAVE, Nrzm, Record};

use super::function::{Format, Slot};
use crate::bus::Bus;
use crate::error::Error;
use crate::support::{self, Unsupported};

const MAX_MARKER_ERRORS: u8 = 4;
const MAX_CORRECTED: u8 = 16;

const _: () = assert!(frame::FAILED == Corrections::FAILED);
const _: () = assert!(frame::HEADER_LEN + MAX_INTERLEAVE * 223 <= record::MAX_LEN);

/// Frame sync, derandomizer and Reed-Solomon. The output is a [`Batch`] of the same coding.
#[derive(Clone, Debug)]
pub struct Frames {
    coding: Coding,
    /// The bit offset of the latest record.
    bit_offset: u64,
}

impl Frames {
    /// Decodes an input with this coding.
    pub fn new(coding: Coding) -> Self {
        Self { coding, bit_offset: 0 }
    }

    fn marker_errors(header: u64) -> Result<Option<u8>, Error> {
        let errors = frame::MARKER_ERRORS.get(header) as u8;
        match (frame::TAG.get(header), frame::MATCHED.is_set(header), errors) {
            (frame::TAG_VALUE, true, ..=MAX_MARKER_ERRORS) => Ok(Some(errors)),
            (frame::TAG_VALUE, false, 0) => Ok(None),
            _ => Err(Error::Wild(format!("a record with the header {header:#018x}"))),
        }
    }

    fn corrections(&self, counts: [u8; 8]) -> Result<Corrections, Error> {
        let codewords = if self.coding.parity() { self.coding.code().interleave() } else { 0 };
        let (used, unused) = counts.split_at(codewords);
        let possible = used.iter().all(|&count| count <= MAX_CORRECTED || count == frame::FAILED);
        if !possible || unused.iter().any(|&count| count != 0) {
            return Err(Error::Wild(format!("a record with the corrections {counts:?}")));
        }
        Ok(Corrections(counts))
    }
}

impl Format for Frames {
    type Output = Batch;

    fn check(&self) -> Result<(), Unsupported> {
        support::check(self.coding)
    }

    fn mode(&self) -> u64 {
        mode::FUNCTION.put(Function::Downlink as u64)
    }

    fn coding(&self) -> u64 {
        let link = self.coding;
        let nrzm = match link.nrzm() {
            Nrzm::Off => 0,
            Nrzm::Single => 1,
            Nrzm::Dual => 2,
        };
        coding::INTERLEAVE.put(link.code().interleave() as u64)
            | coding::VIRTUAL_FILL.put(link.code().virtual_fill() as u64)
            | coding::GAP.put(link.gap() as u64)
            | coding::RANDOMIZED.put(link.randomized().into())
            | coding::PARITY.put(link.parity().into())
            | coding::NRZM.put(nrzm)
            | coding::SKEW.put(link.skew().unsigned_abs().into())
            | coding::SKEW_ODD.put((link.skew() < 0).into())
    }

    fn record_len(&self) -> usize {
        frame::HEADER_LEN + self.coding.code().frame_len()
    }

    fn read(&mut self, mut slot: Slot<impl Bus>, out: &mut Batch) -> Result<(), Error> {
        let header = u64::from_le_bytes(slot.word(0));
        let cadu_len = self.coding.cadu_len();
        let record = Record {
            marker_errors: Self::marker_errors(header)?,
            bit_offset: slot.offset(frame::BIT_OFFSET, header, self.bit_offset, cadu_len)?,
            inverted: frame::INVERTED.is_set(header),
            followed: frame::FOLLOWED.is_set(header),
            corrections: self.corrections(slot.word(1))?,
        };
        self.bit_offset = record.bit_offset;
        slot.copy(frame::HEADER_LEN, &mut out.push(record)[..self.coding.code().frame_len()]);
        Ok(())
    }
}
