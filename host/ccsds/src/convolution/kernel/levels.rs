//! Quantized, depunctured pairs for a run of bits, in bulk.
//!
//! The input is quantized first. Rails, symbol order and puncturing then only move and negate bytes, in a
//! pattern that repeats, so one table does them all.

use crate::convolution::pairs::Stretch;
use crate::convolution::setting::{Convolution, Symbols};
use crate::kernel::lanes::{Lanes, MAX_WIDTH, ROW};
use crate::soft::spread;

/// Periods of the puncture pattern in a cycle of the table: it is then whole vectors, and keeps the rails.
const PERIODS: usize = MAX_WIDTH / 2;

/// Symbols before a cycle's first that it may read, for the phase and the skew.
const MARGIN: i64 = 16;

/// An index for [`Lanes::shuffle`] that gives 0.
const NOTHING: u8 = 0x80;

/// Where a level comes from.
#[derive(Clone, Copy, Debug)]
struct Tap {
    /// Counts from `MARGIN` before the cycle.
    symbol: u16,
    /// 0 if the symbol is punctured.
    sign: i8,
}

/// The taps of one vector, whose rows each choose from two rows of symbols.
#[derive(Clone, Debug)]
struct Shuffle {
    start: usize,
    indexes: [[u8; MAX_WIDTH]; 2],
    negate: [u8; MAX_WIDTH],
}

#[derive(Clone, Debug)]
pub(super) struct Levels {
    convolution: Convolution,
    taps: Vec<Tap>,
    shuffles: Vec<Shuffle>,
    /// Symbols from the start of one row's to the next.
    stride: usize,
    symbols: Vec<u8>,
    pairs: Vec<u8>,
}

impl Levels {
    /// Tables for vectors of `width` bytes.
    pub(super) fn new(convolution: Convolution, width: usize) -> Self {
        let rate = convolution.rate();
        let mut taps = Vec::new();
        convolution.each_place(0..(PERIODS * rate.bits()) as i64, |places| {
            for (place, inverted) in places.into_iter().zip([false, convolution.g2_inverted()]) {
                taps.push(place.map_or(Tap { symbol: 0, sign: 0 }, |n| Tap {
                    symbol: (MARGIN + n - convolution.delay(n)) as u16,
                    sign: if inverted == convolution.negates(n) { 1 } else { -1 },
                }));
            }
        });
        let stride = ROW / 2 * rate.symbols() / rate.bits();
        let shuffles = taps.chunks(width).map(|taps| Shuffle::new(taps, stride)).collect();
        Self { convolution, taps, shuffles, stride, symbols: Vec::new(), pairs: Vec::new() }
    }

    /// The G1 and G2 levels of `count` bits from bit `first`.
    #[inline(always)]
    pub(super) fn portable(&mut self, input: &Stretch, first: i64, count: usize) -> &[u8] {
        self.fill(
            input,
            first,
            count,
            #[inline(always)]
            |taps, _, symbols, pairs| {
                for (level, tap) in pairs.iter_mut().zip(taps) {
                    *level = (symbols[usize::from(tap.symbol)] as i8).wrapping_mul(tap.sign) as u8;
                }
            },
        )
    }

    /// The same, with the vectors that the tables were made for.
    #[inline(always)]
    pub(super) fn vector<V: Lanes>(
        &mut self,
        cpu: V::Cpu,
        input: &Stretch,
        first: i64,
        count: usize,
    ) -> &[u8] {
        let stride = self.stride;
        self.fill(
            input,
            first,
            count,
            #[inline(always)]
            |_, shuffles, symbols, pairs| {
                for (out, shuffle) in pairs.chunks_exact_mut(V::WIDTH).zip(shuffles) {
                    let symbols = &symbols[shuffle.start..];
                    let (near, far) = if stride == ROW {
                        (V::load(cpu, symbols), V::load(cpu, &symbols[ROW..]))
                    } else {
                        (
                            V::load_rows(cpu, symbols, stride),
                            V::load_rows(cpu, &symbols[ROW..], stride),
                        )
                    };
                    let levels = near.shuffle(V::load(cpu, &shuffle.indexes[0]))
                        | far.shuffle(V::load(cpu, &shuffle.indexes[1]));
                    let negate = V::load(cpu, &shuffle.negate);
                    (levels ^ negate).minus(negate).store(out);
                }
            },
        )
    }

    #[inline(always)]
    fn fill(
        &mut self,
        input: &Stretch,
        first: i64,
        count: usize,
        cycle: impl Fn(&[Tap], &[Shuffle], &[u8], &mut [u8]),
    ) -> &[u8] {
        let convolution = self.convolution;
        let (bits, symbols) =
            (PERIODS * convolution.rate().bits(), PERIODS * convolution.rate().symbols());
        let skipped = first.rem_euclid(bits as i64) as usize;
        let cycles = (skipped + count).div_ceil(bits);
        let start = first.div_euclid(bits as i64) * symbols as i64 - MARGIN;

        let len = cycles * symbols + 2 * MAX_WIDTH;
        self.symbols.resize(self.symbols.len().max(len), 0);
        quantize(convolution, input, start, &mut self.symbols[..len]);

        self.pairs.resize(self.pairs.len().max(2 * bits * cycles), 0);
        for (index, pairs) in self.pairs.chunks_exact_mut(2 * bits).take(cycles).enumerate() {
            cycle(&self.taps, &self.shuffles, &self.symbols[index * symbols..], pairs);
        }
        &self.pairs[2 * skipped..][..2 * count]
    }
}

impl Shuffle {
    fn new(taps: &[Tap], stride: usize) -> Self {
        let in_row = |(lane, tap): (usize, &Tap)| {
            (tap.sign != 0).then(|| usize::from(tap.symbol) - lane / ROW * stride)
        };
        let start = taps.iter().enumerate().filter_map(in_row).min().unwrap_or(0);
        let mut shuffle =
            Self { start, indexes: [[NOTHING; MAX_WIDTH]; 2], negate: [0; MAX_WIDTH] };
        for (lane, tap) in taps.iter().enumerate() {
            if let Some(symbol) = in_row((lane, tap)) {
                shuffle.indexes[(symbol - start) / ROW][lane] = ((symbol - start) % ROW) as u8;
                shuffle.negate[lane] = if tap.sign < 0 { 0xFF } else { 0 };
            }
        }
        shuffle
    }
}

/// Fills `out` with the levels of the input's symbols from `start`, which is a multiple of 8.
#[inline(always)]
fn quantize(convolution: Convolution, input: &Stretch, start: i64, out: &mut [u8]) {
    let (per_byte, len) = (input.symbols.per_byte(), out.len() as i64);
    let clip = |index: i64| (index - start).clamp(0, len) as usize;
    out[..clip(input.first)].fill(0);
    out[clip(input.end())..].fill(0);
    let mut first = input.first;
    for part in input.parts {
        let end = first + (part.len() * per_byte) as i64;
        let out = &mut out[clip(first)..clip(end)];
        let part = part.get((start - first).max(0) as usize / per_byte..).unwrap_or_default();
        match input.symbols {
            Symbols::Soft => {
                for (level, &soft) in out.iter_mut().zip(part) {
                    *level = convolution.quantize(soft as i8) as u8;
                }
            }
            // When all levels have one magnitude, its size changes no decision.
            Symbols::Hard => {
                for (levels, &byte) in out.as_chunks_mut::<8>().0.iter_mut().zip(part) {
                    *levels = spread(byte, 1);
                }
            }
        }
        first = end;
    }
    // The delayed rail's last symbols fall off the end.
    for index in (first - MARGIN).max(start)..first.min(start + len) {
        if index + convolution.delay(index) >= first {
            out[(index - start) as usize] = 0;
        }
    }
}
