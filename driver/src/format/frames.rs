//! The downlink decoder.

use framelock_abi::record::{self, frame};
use framelock_abi::register::mode::{self, Function};
use framelock_abi::register::{self, Register, coding, convolution, options};
use framelock_ccsds::convolution::{Convolution, Rate, Symbols};
use framelock_ccsds::{
    Basis, Batch, Coding, Corrections, MARKER, MAX_INTERLEAVE, Nrzm, Record, Strength,
};

use super::function::{Format, Slot};
use crate::bus::Bus;
use crate::error::Error;
use crate::support::{Capabilities, Feature, Unsupported};

const MAX_MARKER_ERRORS: u8 = 4;

const _: () = assert!(frame::FAILED == Corrections::FAILED);
const _: () = assert!(frame::HEADER_LEN + MAX_INTERLEAVE * 239 <= record::MAX_LEN);

/// Viterbi, frame sync, derandomizer and Reed-Solomon. The output is a [`Batch`] of the same coding.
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
        let most = self.coding.code().max_errors() as u8;
        let possible = used.iter().all(|&count| count <= most || count == frame::FAILED);
        if !possible || unused.iter().any(|&count| count != 0) {
            return Err(Error::Wild(format!("a record with the corrections {counts:?}")));
        }
        Ok(Corrections(counts))
    }
}

/// The `CONVOLUTION` register, if it can describe this code.
fn convolution_word(code: Convolution) -> Option<u64> {
    let rate = match code.rate() {
        Rate::Half => convolution::Rate::Half,
        Rate::TwoThirds => convolution::Rate::TwoThirds,
        Rate::ThreeQuarters => convolution::Rate::ThreeQuarters,
        Rate::FiveSixths => convolution::Rate::FiveSixths,
        Rate::SevenEighths => convolution::Rate::SevenEighths,
        Rate::Metop => convolution::Rate::Metop,
        _ => return None,
    };
    Some(
        convolution::RATE.put(rate as u64)
            | convolution::G2_FIRST.put(code.g2_first().into())
            | convolution::G2_INVERTED.put(code.g2_inverted().into())
            | convolution::ODD_INVERTED.put(code.odd_inverted().into())
            | convolution::HARD.put((code.symbols() == Symbols::Hard).into())
            | convolution::SKEW.put(code.skew().unsigned_abs().into())
            | convolution::SKEW_ODD.put((code.skew() < 0).into())
            | convolution::PHASE.put(code.phase() as u64)
            | convolution::GAIN.put(code.gain().into()),
    )
}

impl Format for Frames {
    type Output = Batch;

    fn check(&self, gateware: Capabilities) -> Result<(), Unsupported> {
        if self.coding.convolution().is_some_and(|code| convolution_word(code).is_none()) {
            return Err(Unsupported { feature: Feature::Convolution });
        }
        gateware.check(self.coding)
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

    fn options(&self) -> Vec<(Register, u64)> {
        let link = self.coding;
        let convolved = link.convolution().and_then(convolution_word);
        let word = options::RAIL_INVERTED.put(link.rail_inverted().into())
            | options::RAILS_SWAPPED.put(link.rails_swapped().into())
            | options::OWN_MARKER.put((link.marker() != MARKER).into())
            | options::CONVENTIONAL.put((link.code().basis() == Basis::Conventional).into())
            | options::RS239.put((link.code().strength() == Some(Strength::Rs239)).into())
            | options::VITERBI.put(convolved.is_some().into());
        if word == 0 {
            return Vec::new();
        }
        vec![
            (register::OPTIONS, word),
            (register::MARKER, u32::from_be_bytes(link.marker()).into()),
            (register::CONVOLUTION, convolved.unwrap_or(0)),
        ]
    }

    fn record_len(&self) -> usize {
        frame::HEADER_LEN + self.coding.code().frame_len()
    }

    fn read(&mut self, mut slot: Slot<impl Bus>, out: &mut Batch) -> Result<(), Error> {
        let header = u64::from_le_bytes(slot.word(0));
        if let Some(code) = self.coding.convolution() {
            // Offsets count decoded bits.
            let symbols = slot.input_bytes.map(|bytes| bytes * code.symbols().per_byte() as u64);
            slot.input_bytes = symbols.map(|symbols| code.decoded_bits(symbols) / 8);
        }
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
