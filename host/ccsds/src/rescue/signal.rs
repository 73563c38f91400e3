//! The channel symbols of one CADU, in the order and with the signs that the trellis takes.

use crate::coding::{Coding, MARKER, Nrzm};
use crate::convolution::Symbols;

/// A part of an engine's input, as a signed byte for each channel symbol.
///
/// It must start where the engine's input could have: on a whole period of any puncture pattern,
/// and on an even symbol. Its mean magnitude should be about [`LEVEL`](crate::soft::LEVEL).
#[derive(Clone, Copy, Debug)]
pub struct Excerpt<'a> {
    /// The symbols. Positive is 1, and 0 is unknown.
    pub symbols: &'a [u8],
    /// Whether their magnitudes say how sure they are.
    pub is_soft: bool,
}

/// Where a CADU is taken to stand in an [`Excerpt`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// Where its marker starts, in bits after any convolutional decoding.
    pub bit: i64,
    /// Whether it is inverted.
    pub inverted: bool,
}

impl Place {
    /// The bits of each byte that its polarity inverts.
    pub(super) fn polarity(self) -> u8 {
        if self.inverted { 0xFF } else { 0 }
    }
}

/// For each byte of one codeword, its index in a [`Signal`], and the bits of it that arrive inverted.
pub(super) type Lane = Vec<(usize, u8)>;

/// One codeword's share of the `bytes` of a [`Signal`].
pub(super) fn word(lane: &Lane, bytes: &[u8]) -> Vec<u8> {
    lane.iter().map(|&(index, inverted)| bytes[index] ^ inverted).collect()
}

/// A marker, a block and the four bytes after them, before NRZ-M is undone.
pub(super) struct Signal {
    /// For each bit, its G1 and G2 symbols, or else its one symbol and 0.
    pub(super) pairs: Vec<[i8; 2]>,
    pub(super) is_coded: bool,
    /// Each bit is added to the one that came this many before it, unless this is 0.
    pub(super) nrzm_stride: usize,
}

impl Signal {
    pub(super) fn read(coding: Coding, excerpt: Excerpt<'_>, first: i64) -> Self {
        let bits = first..first + 8 * (coding.cadu_len() + MARKER.len()) as i64;
        let nrzm_stride = match coding.nrzm() {
            Nrzm::Off => 0,
            Nrzm::Single => 1,
            Nrzm::Dual => 2,
        };
        if let Some(convolution) = coding.convolution() {
            let mut pairs = Vec::new();
            convolution.with_symbols(Symbols::Soft).soft_pairs(
                excerpt.symbols,
                0,
                bits,
                &mut pairs,
            );
            return Self { pairs, is_coded: true, nrzm_stride };
        }
        let symbol = |n: i64| {
            let n = n ^ i64::from(coding.rails_swapped());
            let soft =
                excerpt.symbols.get(n as usize).map_or(0, |&soft| (soft as i8).max(-i8::MAX));
            if coding.rail_inverted() && n & 1 == 1 { -soft } else { soft }
        };
        let delays = [coding.skew(), -coding.skew()].map(|skew| 2 * i64::from(skew.max(0)));
        let places = bits.map(|n| n - delays[n as usize & 1]);
        if nrzm_stride == 1 && coding.skew() != 0 {
            // The skew parts each bit from the one before it, so NRZ-M is undone here.
            let change = |a: i8, b: i8| -a.signum() * b.signum() * a.abs().min(b.abs());
            let pairs = places.map(|n| [change(symbol(n), symbol(n - 1)), 0]).collect();
            return Self { pairs, is_coded: false, nrzm_stride: 0 };
        }
        Self { pairs: places.map(|n| [symbol(n), 0]).collect(), is_coded: false, nrzm_stride }
    }

    /// The byte that the latest bits of `line` stand for, once NRZ-M is undone.
    #[inline(always)]
    pub(super) fn undo_nrzm(&self, line: usize) -> u8 {
        (if self.nrzm_stride == 0 { line } else { line ^ line >> self.nrzm_stride }) as u8
    }

    /// The bytes that the signs of symbols with no convolutional code give.
    pub(super) fn signs(&self) -> Vec<u8> {
        let mut line = 0;
        let byte = |pairs: &[[i8; 2]]| {
            line =
                pairs.iter().fold(line & 0xFF, |line, pair| line << 1 | usize::from(pair[0] >= 0));
            self.undo_nrzm(line)
        };
        self.pairs.chunks(8).map(byte).collect()
    }
}
