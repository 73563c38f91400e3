//! One way to get from the input's bytes to bits.

use framelock_ccsds::convolution::Viterbi;
use framelock_ccsds::{Code, Coding, MAX_UNCODED_PERIOD, sync};

use crate::form::Form;
use crate::unpack::Unpacker;

/// The bytes of a trial's sample once they are bits, and the most input that it may take.
const SAMPLE: u64 = 64 << 10;
const LONGEST_SAMPLE: u64 = 2 << 20;

/// The same for a sample that is made longer, to hold five of the longest frames.
const LONG_SAMPLE: u64 = 6 * MAX_UNCODED_PERIOD as u64;
const LONGEST_LONG_SAMPLE: u64 = 6 << 20;

/// A form without its randomizer and block code: the packing, all that is on the line, and the marker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reading(Form);

impl Reading {
    /// Packed NRZ-L.
    pub(super) fn plain() -> Self {
        Self(Form::plain(Coding::new(Self::ANY_CODE)))
    }

    const ANY_CODE: Code = match Code::new(4, 0) {
        Ok(code) => code,
        Err(_) => panic!("interleave 4 is a code"),
    };

    /// The reading that `form` has. For blocks without markers, it says where those are put back.
    pub(super) fn of(form: Form) -> Self {
        let blocks =
            form.unmarked.and_then(|_| Code::uncoded(form.unmarked_period() as usize).ok());
        Self(Self(form).on(Coding::new(blocks.unwrap_or(Self::ANY_CODE))))
    }

    /// Its packing and line, with a block code that means nothing.
    pub(super) fn form(self) -> Form {
        self.0
    }

    /// The form of CADUs of `coding` that are read in this way.
    pub(super) fn on(self, coding: Coding) -> Form {
        let line = self.0.coding;
        let coding = (coding.with_line(line.nrzm(), line.skew()).unwrap_or(coding))
            .with_marker(line.marker())
            .with_rail_inverted(line.rail_inverted())
            .with_rails_swapped(line.rails_swapped())
            .with_convolution(line.convolution());
        Form { coding, ..self.0 }
    }

    /// This reading with another marker.
    pub(super) fn with_marker(self, marker: [u8; 4]) -> Self {
        Self(Form { coding: self.0.coding.with_marker(marker), ..self.0 })
    }

    /// Whether `form` has its markers as far apart as this reading puts them, if it puts any.
    pub(super) fn allows(self, form: Form) -> bool {
        self.0.has_markers() || self.0.coding.period() == form.coding.period()
    }

    /// The bits in `bytes` as a synchronizer takes them, with the line code still on.
    pub(super) fn bits(self, bytes: &[u8]) -> Vec<u8> {
        let symbols = Unpacker::whole(self.0, bytes);
        match self.0.coding.convolution() {
            Some(convolution) => Viterbi::decode(convolution, &symbols),
            None => symbols,
        }
    }

    /// The bit positions of the markers in the result of [`Self::bits`], each with its wrong bits.
    pub(super) fn markers(self, bits: &[u8], scratch: &mut Vec<u8>) -> Vec<(u64, u8)> {
        bits.clone_into(scratch);
        sync::find_markers(self.0.coding, scratch)
    }

    /// The input bytes of a full sample.
    pub(super) fn sample_len(self) -> u64 {
        self.0.bytes_before(8 * SAMPLE).max(4 * self.0.period_bytes()).min(LONGEST_SAMPLE)
    }

    /// The input bytes of a sample that a trial has asked to have longer.
    pub(super) fn long_sample_len(self) -> u64 {
        self.0.bytes_before(8 * LONG_SAMPLE).min(LONGEST_LONG_SAMPLE)
    }
}
