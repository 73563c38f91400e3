//! Telling a convolution from its symbols alone, by parity checks. This serves the decoder, and is not a
//! supported interface.
//!
//! Seven periods of any puncture pattern hold one more symbol than there are bits that they depend on, so some of
//! those symbols always sum to zero. Under the right rate, order, rails and phase that check holds far more often
//! than not. Under a wrong one, or in noise, it holds half the time.

use super::rate::Rate;
use super::setting::Convolution;
use super::trellis::{MEMORY, TAPS};
use crate::kernel::dispatch::vectorized;
use crate::soft::LEVEL;

/// Symbols in which every pattern repeats on the same rails.
const CYCLE: usize = 24;

/// Words in a row, and symbols in a tile.
const WORDS: usize = 4;
/// The symbols that are scored at a time.
pub const TILE: usize = CYCLE * 64 * WORDS;

/// A check starts in the first cycle, and with the skew spans at most 64 symbols.
const ROWS: usize = 4 * CYCLE;

/// Symbols weaker than this are wrong so often that checks are better off without them.
const WEAKEST: u8 = LEVEL / 5;

/// What is left of a score after each whole tile.
const DECAY: f32 = 0.875;

/// Bit `k` of row `p` is about symbol `CYCLE × k + p`.
type Row = [u64; WORDS];

/// The convolutions that have the same check, and differ only in what they invert.
#[derive(Clone, Debug)]
struct Check {
    rate: Rate,
    /// The rows of each place in a cycle at which the check stands.
    places: Vec<Vec<u8>>,
    /// Each with whether the check is odd, at the even and the odd places in that list.
    convolutions: Vec<(Convolution, [bool; 2])>,
}

/// The parity checks of some convolutions.
#[derive(Clone, Debug)]
pub struct Checks(Vec<Check>);

/// How each check has fared on one stream of symbols, the latest tiles counting most.
#[derive(Clone, Debug, Default)]
pub struct Scores(Vec<Score>);

#[derive(Clone, Copy, Debug, Default)]
struct Score {
    /// Even sums less odd ones, at the even and the odd places.
    excess: [f32; 2],
    variance: f32,
}

impl Checks {
    /// The checks of `convolutions`, which come in the order of preference.
    pub fn new(convolutions: impl IntoIterator<Item = Convolution>) -> Self {
        let mut checks: Vec<Check> = Vec::new();
        for convolution in convolutions {
            let (rate, mut places) = (convolution.rate(), Vec::new());
            let members = members(convolution);
            for period in (0..CYCLE).step_by(rate.symbols()) {
                let (mut rows, mut is_odd) = (Vec::new(), false);
                for &(symbol, is_g2) in &members {
                    let n = symbol + (CYCLE + period) as i64;
                    rows.push((n - convolution.delay(n)) as u8);
                    is_odd ^= convolution.negates(n) ^ (is_g2 && convolution.g2_inverted());
                }
                rows.sort_unstable();
                let whole_cycles = rows[0] / CYCLE as u8 * CYCLE as u8;
                rows.iter_mut().for_each(|row| *row -= whole_cycles);
                places.push((rows, is_odd));
            }
            places.sort();
            let entry = (convolution, [places[0].1, places[1].1]);
            let places = places.into_iter().map(|(rows, _)| rows).collect();
            match checks.iter_mut().find(|check| check.places == places) {
                Some(check) => check.convolutions.push(entry),
                None => checks.push(Check { rate, places, convolutions: vec![entry] }),
            }
        }
        Self(checks)
    }

    /// Scores the `wanted` rates on up to a [`TILE`] of signed bytes at [`LEVEL`]. The tile starts a multiple of 24
    /// symbols after the place that phases count from.
    pub fn score(&self, symbols: &[u8], wanted: impl Fn(Rate) -> bool, scores: &mut Scores) {
        scores.0.resize(self.0.len(), Score::default());
        let decay = DECAY.powf(symbols.len() as f32 / TILE as f32);
        vectorized(
            #[inline(always)]
            || {
                let (signs, known) = rows(symbols);
                for (check, score) in
                    self.0.iter().zip(&mut scores.0).filter(|(check, _)| wanted(check.rate))
                {
                    let (mut excess, mut count) = ([0; 2], 0);
                    for (index, rows) in check.places.iter().enumerate() {
                        let (mut odd, mut valid) = ([0; WORDS], [u64::MAX; WORDS]);
                        for row in rows.iter().map(|&row| usize::from(row) % signs.len()) {
                            for word in 0..WORDS {
                                odd[word] ^= signs[row][word];
                                valid[word] &= known[row][word];
                            }
                        }
                        for (odd, valid) in odd.into_iter().zip(valid) {
                            excess[index % 2] +=
                                valid.count_ones() as i32 - 2 * (odd & valid).count_ones() as i32;
                            count += valid.count_ones();
                        }
                    }
                    score.excess = [0, 1].map(|n| decay * score.excess[n] + excess[n] as f32);
                    score.variance = decay * decay * score.variance + count as f32;
                }
            },
        );
    }

    /// For each rate whose best check stands `threshold` standard deviations above chance, the convolutions that
    /// share it, which only the decoded bits can tell apart. The surest rate comes first.
    pub fn likely(&self, scores: &Scores, threshold: f32) -> Vec<Vec<Convolution>> {
        let mut best: Vec<(f32, Vec<Convolution>)> = Vec::new();
        for (check, score) in self.0.iter().zip(&scores.0) {
            let needed = threshold * score.variance.max(1.0).sqrt();
            if score.excess[0].abs() + score.excess[1].abs() < needed {
                continue;
            }
            let excess = |is_odd: [bool; 2]| {
                (0..2).map(|n| if is_odd[n] { -score.excess[n] } else { score.excess[n] }).sum()
            };
            let most =
                check.convolutions.iter().map(|&(_, is_odd)| excess(is_odd)).fold(0.0, f32::max);
            let tied = check.convolutions.iter().filter(|&&(_, is_odd)| most <= excess(is_odd));
            best.extend(
                (most >= needed)
                    .then(|| (most / needed, tied.map(|&(convolution, _)| convolution).collect())),
            );
        }
        best.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut rates = Vec::new();
        let is_first = |tied: &Vec<Convolution>| {
            rates.push(tied[0].rate());
            !rates[..rates.len() - 1].contains(&tied[0].rate())
        };
        best.into_iter().map(|(_, tied)| tied).filter(is_first).collect()
    }
}

/// The symbols of the first seven periods that sum to zero, each with whether it is G2's.
fn members(convolution: Convolution) -> Vec<(i64, bool)> {
    // Each symbol is a sum of bits. Gaussian elimination finds the one that is a sum of the others.
    let (mut symbols, mut basis, mut bit) = (Vec::new(), Vec::<(u64, u64)>::new(), 0);
    let mut check = 0;
    convolution.each_place(0..((MEMORY + 1) * convolution.rate().bits()) as i64, |places| {
        for (generator, place) in places.into_iter().enumerate() {
            let Some(place) = place else { continue };
            let taps = u64::from((TAPS[generator] as u8).reverse_bits() >> 1);
            let mut sum = (taps << bit, 1 << symbols.len());
            symbols.push((place, generator == 1));
            for &(bits, of) in &basis {
                sum = if sum.0 ^ bits < sum.0 { (sum.0 ^ bits, sum.1 ^ of) } else { sum };
            }
            if sum.0 == 0 { check = sum.1 } else { basis.push(sum) }
        }
        bit += 1;
    });
    symbols
        .into_iter()
        .enumerate()
        .filter(|(index, _)| check >> index & 1 == 1)
        .map(|(_, symbol)| symbol)
        .collect()
}

/// The signs of a tile, and which of them to trust. The arrays are longer than `ROWS`, so that an index needs no test.
#[inline(always)]
fn rows(symbols: &[u8]) -> ([Row; 128], [Row; 128]) {
    let mut tile = [0; TILE + 32];
    let len = symbols.len().min(TILE);
    tile[..len].copy_from_slice(&symbols[..len]);
    let (mut signs, mut known) = ([[0; WORDS]; 128], [[0; WORDS]; 128]);
    for byte in 0..8 * WORDS {
        let (mut negative, mut strong) = ([0_u8; 32], [0_u8; 32]);
        for bit in 0..8 {
            for (p, &symbol) in tile[CYCLE * (8 * byte + bit)..][..32].iter().enumerate() {
                negative[p] |= if (symbol as i8) < 0 { 1 << bit } else { 0 };
                strong[p] |= if (symbol as i8).unsigned_abs() >= WEAKEST { 1 << bit } else { 0 };
            }
        }
        for p in 0..CYCLE {
            // Every check has an even number of symbols, so their polarity does not matter.
            signs[p][byte / 8] |= u64::from(negative[p]) << (8 * (byte % 8));
            known[p][byte / 8] |= u64::from(strong[p]) << (8 * (byte % 8));
        }
    }
    let next_cycle = |row: Row| -> Row {
        std::array::from_fn(|n| row[n] >> 1 | row.get(n + 1).map_or(0, |next| next << 63))
    };
    for p in CYCLE..ROWS {
        signs[p] = next_cycle(signs[p - CYCLE]);
    }
    // Symbols that only repeat, as a stuck receiver's do, would pass every check.
    for word in 0..WORDS {
        let changing =
            (0..CYCLE).fold(0, |any, p| any | signs[p][word] ^ signs[p + 2 * CYCLE][word]);
        known[..CYCLE].iter_mut().for_each(|row| row[word] &= changing);
    }
    for p in CYCLE..ROWS {
        known[p] = next_cycle(known[p - CYCLE]);
    }
    (signs, known)
}
