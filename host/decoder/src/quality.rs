//! How noisy the channel is, measured on the symbols of some of the frames.

use std::ops::Range;

use framelock_ccsds::convolution::{Convolution, STATES, Symbols, Viterbi, WINDOW, sent, unpack};
use framelock_ccsds::soft;

use crate::form::{ALIGNMENT, Form};
use crate::kept::Input;
use crate::unpack::Unpacker;

/// The bits of one measurement, and those at each end that are left out because Viterbi is less sure of them.
const BITS: u64 = 2 * WINDOW as u64 - 48;
const EDGE: usize = 48;

/// Every frame is measured at first. Later, one is measured in each 32nd of the frames so far, and at least one in 256.
const THINNING: u64 = 32;
const SPARSEST: u64 = 256;

/// The noise of the channel, from a sample of the symbols of good and failed frames.
///
/// With a convolutional code, the symbols are compared with what Viterbi makes of them. Without one, the figures
/// come from the spread of soft symbols, and hard bits give none.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quality {
    /// Symbols that were measured, and those that were unknown and so left out.
    symbols: u64,
    unknown: u64,
    errors: f64,
    /// The measurements that had soft values to go by, and the sum of their Es/N0 in decibels.
    soft_measurements: u64,
    decibels: f64,
    /// Frame bits for each symbol.
    rate: f64,
}

impl Quality {
    /// The number of symbols that the figures rest on.
    pub fn symbols(&self) -> u64 {
        self.symbols
    }

    /// The share of the known symbols that arrived with the wrong sign.
    pub fn symbol_error_rate(&self) -> Option<f64> {
        (self.symbols > 0).then(|| (self.errors / self.symbols as f64).max(0.0))
    }

    /// The share of the symbols that were zero, which means unknown.
    pub fn unknown_rate(&self) -> Option<f64> {
        (self.symbols > 0).then(|| self.unknown as f64 / (self.symbols + self.unknown) as f64)
    }

    /// The mean Eb/N0 in decibels, counted on frame bits. Hard symbols give one only if some were wrong.
    pub fn eb_n0(&self) -> Option<f64> {
        let es_n0 = match self.soft_measurements {
            0 => decibels(soft::es_n0_at(self.symbol_error_rate().filter(|_| self.errors >= 1.0)?)),
            count => self.decibels / count as f64,
        };
        Some(es_n0 - decibels(self.rate))
    }

    /// What has been measured since `earlier`, for a chart over a pass.
    #[must_use]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            symbols: self.symbols.saturating_sub(earlier.symbols),
            unknown: self.unknown.saturating_sub(earlier.unknown),
            errors: self.errors - earlier.errors,
            soft_measurements: self.soft_measurements.saturating_sub(earlier.soft_measurements),
            decibels: self.decibels - earlier.decibels,
            rate: self.rate,
        }
    }
}

fn decibels(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// Chooses the frames to measure.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub(crate) quality: Quality,
    frames: u64,
    /// The number of the next frame to measure.
    due: u64,
}

impl Meter {
    /// Takes note of a frame that stands at `extent` of the input.
    #[inline]
    pub(crate) fn count(&mut self, form: &Form, extent: &Range<u64>, input: Input<'_>) {
        if form.is_soft() || form.coding.convolution().is_some() {
            if self.frames >= self.due {
                self.due = self.frames + (self.frames / THINNING).min(SPARSEST);
                self.measure(*form, extent, input);
            }
            self.frames += 1;
        }
    }

    fn measure(&mut self, form: Form, extent: &Range<u64>, input: Input<'_>) {
        let start = extent.start.next_multiple_of(ALIGNMENT);
        if start < input.start() {
            return;
        }
        let symbols = Unpacker::symbols(
            form,
            &input.get(start..extent.end.min(start + form.bytes_before(BITS))),
        );
        let convolution = form.coding.convolution();
        let mut values = match convolution {
            Some(convolution) => against_viterbi(convolution.with_symbols(Symbols::Soft), &symbols),
            None => symbols.iter().map(|&symbol| (symbol as i8).saturating_abs()).collect(),
        };
        let all = values.len();
        values.retain(|&value| value != 0);
        let es_n0 = soft::es_n0_of(&mut values);
        let errors = match (convolution, es_n0) {
            (Some(_), _) => values.iter().filter(|&&value| value < 0).count() as f64,
            (None, Some(es_n0)) => soft::error_rate_at(es_n0) * values.len() as f64,
            (None, None) => return,
        };
        let code_rate = convolution.map_or(1.0, |code| code.rate().ratio());
        let quality = &mut self.quality;
        quality.symbols += values.len() as u64;
        quality.unknown += (all - values.len()) as u64;
        quality.errors += errors;
        quality.soft_measurements += u64::from(es_n0.is_some());
        quality.decibels += es_n0.map_or(0.0, decibels);
        quality.rate =
            code_rate * form.coding.code().frame_len() as f64 / form.coding.cadu_len() as f64;
    }
}

/// The symbols, each signed so that it is positive if it agrees with the decoded bits encoded again.
fn against_viterbi(convolution: Convolution, symbols: &[u8]) -> Vec<i8> {
    let bits = Viterbi::decode(convolution, symbols);
    let (mut pairs, mut values, mut register) = (Vec::new(), Vec::with_capacity(symbols.len()), 0);
    convolution.soft_pairs(symbols, 0, 0..(8 * bits.len()).saturating_sub(EDGE) as i64, &mut pairs);
    let places = (0..convolution.rate().bits() as u64)
        .map(|bit| convolution.places(bit))
        .collect::<Vec<_>>();
    for (index, ((pair, bit), places)) in
        pairs.into_iter().zip(unpack(&bits)).zip(places.iter().cycle()).enumerate()
    {
        register = (2 * register + usize::from(bit)) % (2 * STATES);
        let sent = sent(register);
        for generator in (0..2).filter(|&generator| index >= EDGE && places[generator].is_some()) {
            values.push(pair[generator] * (2 * i8::from(sent[generator]) - 1));
        }
    }
    values
}
