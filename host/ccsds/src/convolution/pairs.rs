//! The two soft values of each decoded bit: rails and depuncturing.

use std::ops::Range;

use super::setting::{Convolution, HARD_SYMBOL, Symbols};

/// A stretch of an engine's input, in two parts that follow one another. All else is unknown.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch<'a> {
    pub(super) symbols: Symbols,
    /// The index in the whole input of the first symbol.
    pub(super) first: i64,
    pub(super) parts: [&'a [u8]; 2],
}

impl Stretch<'_> {
    /// The index after the last symbol.
    pub(super) fn end(&self) -> i64 {
        self.first + ((self.parts[0].len() + self.parts[1].len()) * self.symbols.per_byte()) as i64
    }

    fn byte(&self, index: usize) -> Option<u8> {
        let [first, second] = self.parts;
        first.get(index).or_else(|| second.get(index - first.len())).copied()
    }

    /// The soft value of a symbol, from -127 to 127.
    fn soft(&self, index: i64) -> i8 {
        let Ok(index) = usize::try_from(index - self.first) else { return 0 };
        match self.symbols {
            Symbols::Soft => self.byte(index).map_or(0, |byte| (byte as i8).max(-i8::MAX)),
            Symbols::Hard => self.byte(index / 8).map_or(0, |byte| {
                if byte << (index % 8) >= 0x80 { HARD_SYMBOL } else { -HARD_SYMBOL }
            }),
        }
    }
}

impl Convolution {
    /// Appends the G1 and G2 soft values of each of the decoded `bits`, depunctured and not yet quantized.
    /// Positive says that the generator's sum was 1, whatever was inverted on the way, and 0 is unknown.
    ///
    /// `input` is a part of an engine's input that starts with symbol `first_symbol`. Symbols outside it are
    /// unknown, so give it a margin of 16 symbols on each side of what [`symbol_index`](Self::symbol_index) says.
    pub fn soft_pairs(
        self,
        input: &[u8],
        first_symbol: u64,
        bits: Range<i64>,
        out: &mut Vec<[i8; 2]>,
    ) {
        let input =
            Stretch { symbols: self.symbols(), first: first_symbol as i64, parts: [input, &[]] };
        let end = input.end();
        let rail = |n: i64| {
            let soft = if n < end { input.soft(n - self.delay(n)) } else { 0 };
            if self.negates(n) { -soft } else { soft }
        };
        self.each_place(bits, |places| {
            let [g1, g2] = places.map(|place| place.map_or(0, rail));
            out.push([g1, if self.g2_inverted() { -g2 } else { g2 }]);
        });
    }

    /// Gives the index of each bit's G1 and G2 symbols, after the rails.
    pub(super) fn each_place(self, bits: Range<i64>, mut take: impl FnMut([Option<i64>; 2])) {
        let (period_bits, period_symbols) =
            (self.rate().bits() as i64, self.rate().symbols() as i64);
        let pattern: [_; 8] = std::array::from_fn(|bit| self.places(bit as u64));
        let mut start = bits.start.div_euclid(period_bits) * period_symbols - self.phase() as i64;
        let mut within = bits.start.rem_euclid(period_bits);
        for _ in bits {
            take(pattern[within as usize].map(|place| Some(start + i64::from(place?))));
            within += 1;
            if within == period_bits {
                (start, within) = (start + period_symbols, 0);
            }
        }
    }

    /// By how many symbols of the input the rail of symbol `n` is delayed.
    pub(super) fn delay(self, n: i64) -> i64 {
        let skew = i64::from(self.skew());
        2 * if n & 1 == 0 { skew.max(0) } else { (-skew).max(0) }
    }

    /// Whether the rail of symbol `n` is inverted.
    pub(super) fn negates(self, n: i64) -> bool {
        self.odd_inverted() && n & 1 == 1
    }
}
