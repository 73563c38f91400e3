//! What an engine must know to turn channel symbols into bits.

use std::fmt;

use thiserror::Error;

use super::rate::{Places, Rate};

/// The largest magnitude of a quantized symbol. Two paths into one state differ by at most 10 times
/// this, the code's free distance, so path metrics fit 8 bits.
pub const MAX_LEVEL: i8 = 12;

/// The soft value of a hard 1. A hard 0 is its negative.
pub const HARD_SYMBOL: i8 = 64;

const MAX_SKEW: u8 = 3;

/// A convolution that no engine can decode.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConvolutionError {
    /// The phase is outside the puncture pattern.
    #[error("the phase is {phase}, but rate {rate} has phases 0 to {}", rate.symbols() - 1)]
    Phase {
        /// The phase asked for.
        phase: usize,
        /// The rate.
        rate: Rate,
    },
    /// The rails are too far apart.
    #[error("the symbols' rail skew is {0}, but must be -{MAX_SKEW} to {MAX_SKEW}")]
    Skew(i8),
}

/// How an engine's input holds its symbols.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Symbols {
    /// A signed byte each. Positive is 1, and 0 is unknown.
    #[default]
    Soft,
    /// Eight to a byte, the first in the high bit.
    Hard,
}

impl Symbols {
    /// Symbols in a byte of input.
    pub const fn per_byte(self) -> usize {
        match self {
            Self::Soft => 1,
            Self::Hard => 8,
        }
    }
}

/// The k=7 convolutional code of a link, and how its symbols arrive.
///
/// An engine applies the parts in this order: the rails, the phase, the puncture pattern with
/// its symbol order, the inversion of G2, and the quantizer. `docs/soft-symbols.md` defines each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Convolution {
    rate: Rate,
    g2_first: bool,
    g2_inverted: bool,
    skew: i8,
    odd_inverted: bool,
    phase: u8,
    gain: u8,
    symbols: Symbols,
}

impl Convolution {
    /// The gain that suits soft symbols whose mean magnitude is 32.
    pub const DEFAULT_GAIN: u8 = 28;

    /// Soft symbols at `rate`, G1 first, with nothing inverted, from the start of the pattern.
    pub const fn new(rate: Rate) -> Self {
        Self {
            rate,
            g2_first: false,
            g2_inverted: false,
            skew: 0,
            odd_inverted: false,
            phase: 0,
            gain: Self::DEFAULT_GAIN,
            symbols: Symbols::Soft,
        }
    }

    /// The code as CCSDS 131.0-B has it: G2 is inverted at rate 1/2, and not when punctured.
    pub const fn ccsds(rate: Rate) -> Self {
        Self::new(rate).with_g2_inverted(matches!(rate, Rate::Half))
    }

    /// Says whether a bit with two symbols sends G2's first, as NASA's Deep Space Network does.
    #[must_use]
    pub const fn with_g2_first(self, g2_first: bool) -> Self {
        Self { g2_first, ..self }
    }

    /// Says whether G2's symbols are sent inverted.
    #[must_use]
    pub const fn with_g2_inverted(self, g2_inverted: bool) -> Self {
        Self { g2_inverted, ..self }
    }

    /// Undoes a QPSK ambiguity or an OQPSK stagger. The input's even symbols are delayed by `skew` places
    /// on their rail (its odd ones, if negative), and its odd ones may be inverted.
    ///
    /// Exchanged rails are a skew of 1 with the phase one less.
    pub const fn with_rails(self, skew: i8, odd_inverted: bool) -> Result<Self, ConvolutionError> {
        if skew.unsigned_abs() > MAX_SKEW {
            return Err(ConvolutionError::Skew(skew));
        }
        Ok(Self { skew, odd_inverted, ..self })
    }

    /// Says that the input starts `phase` symbols into a period of the puncture pattern.
    pub const fn with_phase(self, phase: usize) -> Result<Self, ConvolutionError> {
        if phase >= self.rate.symbols() {
            return Err(ConvolutionError::Phase { phase, rate: self.rate });
        }
        Ok(Self { phase: phase as u8, ..self })
    }

    /// Sets the gain of the quantizer, in 128ths. A gain of 0 is taken as 1.
    #[must_use]
    pub const fn with_gain(self, gain: u8) -> Self {
        Self { gain: if gain == 0 { 1 } else { gain }, ..self }
    }

    /// Says how the input holds its symbols.
    #[must_use]
    pub const fn with_symbols(self, symbols: Symbols) -> Self {
        Self { symbols, ..self }
    }

    /// The rate.
    pub const fn rate(self) -> Rate {
        self.rate
    }

    /// Whether a bit with two symbols sends G2's first.
    pub const fn g2_first(self) -> bool {
        self.g2_first
    }

    /// Whether G2's symbols are sent inverted.
    pub const fn g2_inverted(self) -> bool {
        self.g2_inverted
    }

    /// The delay of the even rail, or of the odd one if negative.
    pub const fn skew(self) -> i8 {
        self.skew
    }

    /// Whether the input's odd symbols are inverted.
    pub const fn odd_inverted(self) -> bool {
        self.odd_inverted
    }

    /// Symbols of the first period that came before the input.
    pub const fn phase(self) -> usize {
        self.phase as usize
    }

    /// The gain of the quantizer, in 128ths.
    pub const fn gain(self) -> u8 {
        self.gain
    }

    /// How the input holds its symbols.
    pub const fn symbols(self) -> Symbols {
        self.symbols
    }

    /// Where the G1 and G2 symbols of decoded bit `bit` stand in its period, in this symbol order.
    pub const fn places(self, bit: u64) -> Places {
        match self.rate.pattern()[(bit % self.rate.bits() as u64) as usize] {
            [Some(first), Some(second)] if self.g2_first => [Some(second), Some(first)],
            places => places,
        }
    }

    /// A soft value as the trellis takes it, from `-MAX_LEVEL` to [`MAX_LEVEL`].
    pub const fn quantize(self, soft: i8) -> i8 {
        let magnitude = if soft == i8::MIN { i8::MAX } else { soft.abs() };
        let level = (magnitude as u16 * self.gain as u16 + 64) >> 7;
        soft.signum() * if level < MAX_LEVEL as u16 { level as i8 } else { MAX_LEVEL }
    }

    /// The index in the input of the symbol at which decoded bit `bit` starts. It never decreases as
    /// `bit` grows. The rail skew and the symbol order, which move a symbol by a few places, are left out.
    pub const fn symbol_index(self, bit: u64) -> u64 {
        let (period, within) = (bit / self.rate.bits() as u64, bit % self.rate.bits() as u64);
        let sent = period * self.rate.symbols() as u64 + within + (within > 0) as u64;
        sent.saturating_sub(self.phase as u64)
    }

    /// Bits that an input of `symbols` symbols decodes to: those of each period that it reaches, rounded
    /// up to whole bytes.
    pub const fn decoded_bits(self, symbols: u64) -> u64 {
        if symbols == 0 {
            return 0;
        }
        let periods = (symbols + self.phase as u64).div_ceil(self.rate.symbols() as u64);
        (periods * self.rate.bits() as u64).next_multiple_of(8)
    }
}

/// The code, and what the receiver did to it: `rate 1/2, G2 inverted, rail skew 1`.
impl fmt::Display for Convolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rate {}", self.rate)?;
        let notes = [
            (self.g2_first, "G2 first"),
            (self.g2_inverted, "G2 inverted"),
            (self.odd_inverted, "one rail inverted"),
        ];
        notes.iter().filter(|(holds, _)| *holds).try_for_each(|(_, note)| write!(f, ", {note}"))?;
        if self.skew != 0 {
            write!(f, ", rail skew {}", self.skew)?;
        }
        Ok(())
    }
}
