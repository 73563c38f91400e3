//! What the soft symbols say of one codeword: its likeliest bytes, and the likeliest changes to them.

use std::array::from_fn;

use super::signal::{Lane, Signal};
use super::trellis::Trellis;
use crate::code::CODEWORD;
use crate::kernel::dispatch::vectorized;
use crate::soft::gather;

/// A byte that is all but unknown has no more than this many of its changes counted toward a list's length.
const COUNTED_PER_BYTE: u16 = 64;

/// The weight of any change, listed or not, beside 1 for none. It allows for noise that is not Gaussian.
const LEAST_WEIGHT: f64 = 1.0 / 65_536.0;

/// The noise may be worse than it seems, so a codeword is weighed at each of these shares of the estimate.
pub(super) const CAUTIONS: [f64; 4] = [1.0, 0.7, 0.5, 0.35];

/// A change to one byte of a codeword.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    pub(super) place: u8,
    /// The bits that it inverts.
    pub(super) pattern: u8,
    /// How much less likely it is than no change.
    pub(super) cost: u8,
}

pub(super) struct Alternatives {
    /// The likeliest bytes.
    pub(super) word: Vec<u8>,
    /// The cheapest changes, cheapest first.
    pub(super) changes: Vec<Change>,
    bits_per_cost: f64,
}

impl Alternatives {
    /// Lists about `wanted` changes to the codeword that has these `bytes`.
    pub(super) fn list(
        signal: &Signal,
        trellis: &Trellis<'_>,
        bytes: &Lane,
        wanted: usize,
        bits_per_cost: f64,
    ) -> Self {
        let (mut word, mut found) = (Vec::with_capacity(bytes.len()), Vec::new());
        vectorized(
            #[inline(always)]
            || match signal.is_coded {
                true => other_values(signal, trellis, bytes, wanted, &mut word, &mut found),
                false => inverted_symbols(signal, trellis, bytes, &mut word, &mut found),
            },
        );
        word.iter_mut().zip(bytes).for_each(|(byte, (_, inverted))| *byte ^= inverted);
        found.retain(|change| change.pattern != 0);
        Self { word, changes: by_cost(&found), bits_per_cost }
    }

    /// The bits that it takes to tell `codeword`: minus the logarithm of its chance, under the caution
    /// that suits it best. Under each caution, the chances of all words add up to 1.
    pub(super) fn bits_to_tell(&self, codeword: &[u8]) -> f64 {
        let patterns: Vec<u8> = codeword.iter().zip(&self.word).map(|(a, b)| a ^ b).collect();
        let is_made = |change: &&Change| patterns[usize::from(change.place)] == change.pattern;
        let made: Vec<Change> = self.changes.iter().filter(is_made).copied().collect();
        let chance = |caution| {
            let weights = self.weights(caution);
            let mut own: Vec<f64> =
                patterns.iter().map(|&bits| if bits == 0 { 1.0 } else { LEAST_WEIGHT }).collect();
            add_weights(&mut own, &made, &weights);
            own.iter().zip(self.totals(&weights)).map(|(own, all)| own / all).product::<f64>()
        };
        -CAUTIONS.map(chance).into_iter().fold(0.0, f64::max).log2()
    }

    /// How many of `changes` are expected to be needed.
    pub(super) fn expected(&self, changes: &[Change]) -> f64 {
        let (weights, mut own) = (self.weights(1.0), [0.0; CODEWORD]);
        add_weights(&mut own, changes, &weights);
        own.iter().zip(self.totals(&weights)).map(|(own, all)| own / all).sum()
    }

    fn weights(&self, caution: f64) -> [f64; 256] {
        let (ratio, mut next) = ((-caution * self.bits_per_cost).exp2(), 1.0);
        from_fn(|_| {
            let weight = next;
            next *= ratio;
            weight
        })
    }

    /// The weight of all the values of each byte.
    fn totals(&self, weights: &[f64; 256]) -> [f64; CODEWORD] {
        let mut totals = [1.0 + 255.0 * LEAST_WEIGHT; CODEWORD];
        add_weights(&mut totals, &self.changes, weights);
        totals
    }
}

/// Appends each byte's best value to `word`, and its cheaper other values to `found`.
#[inline(always)]
fn other_values(
    signal: &Signal,
    trellis: &Trellis<'_>,
    bytes: &Lane,
    wanted: usize,
    word: &mut Vec<u8>,
    found: &mut Vec<Change>,
) {
    let width = trellis.costs_per_byte();
    let (mut costs, mut scratch) = (vec![0; width * bytes.len()], [[0; 1024]; 2]);
    for (&(index, _), costs) in bytes.iter().zip(costs.chunks_exact_mut(width)) {
        trellis.costs(index, &mut scratch, costs);
    }
    let limit = limit_for(&costs, width, wanted + bytes.len());
    for (place, costs) in costs.chunks_exact(width).enumerate() {
        let (first, mut best) = (found.len(), 0);
        for (group, costs) in costs.as_chunks().0.iter().enumerate() {
            let mut cheap = at_most(costs, limit);
            while cheap != 0 {
                let index = cheap.trailing_zeros() as usize;
                let (value, cost) = (signal.undo_nrzm(64 * group + index), costs[index]);
                best = if cost == 0 { value } else { best };
                found.push(Change { place: place as u8, pattern: value, cost });
                cheap &= cheap - 1;
            }
        }
        found[first..].iter_mut().for_each(|change| change.pattern ^= best);
        word.push(best);
    }
}

/// Appends each byte's best value to `word`, and what inverting each of its symbols does to `found`.
/// Without a convolutional code, symbols go wrong one at a time.
#[inline(always)]
fn inverted_symbols(
    signal: &Signal,
    trellis: &Trellis<'_>,
    bytes: &Lane,
    word: &mut Vec<u8>,
    found: &mut Vec<Change>,
) {
    for (place, &(index, _)) in bytes.iter().enumerate() {
        let (early, early_costs) = trellis.bit_costs(2 * index);
        let (late, late_costs) = trellis.bit_costs(2 * index + 1);
        word.push(signal.undo_nrzm(early << 4 | late & 0x0F));
        for (bit, &cost) in late_costs[..4].iter().chain(&early_costs).enumerate() {
            found.push(Change { place: place as u8, pattern: signal.undo_nrzm(1 << bit), cost });
        }
    }
}

fn add_weights(sums: &mut [f64], changes: &[Change], weights: &[f64; 256]) {
    for change in changes {
        sums[usize::from(change.place)] += weights[usize::from(change.cost)];
    }
}

/// The lowest limit, below 255, that `wanted` of the costs are within.
#[inline(always)]
fn limit_for(costs: &[u8], width: usize, wanted: usize) -> u8 {
    let (mut low, mut high) = (0, u8::MAX - 1);
    while low < high {
        let (limit, mut count) = (low.midpoint(high), 0);
        for costs in costs.chunks_exact(width) {
            let mut counts = [0_u8; 64];
            for group in costs.as_chunks::<64>().0 {
                for index in 0..64 {
                    counts[index] = counts[index].wrapping_add(u8::from(group[index] <= limit));
                }
            }
            let mut sum = 0_u16;
            for count in counts {
                sum = sum.wrapping_add(count.into());
            }
            count += usize::from(sum.min(COUNTED_PER_BYTE));
        }
        (low, high) = if count >= wanted { (low, limit) } else { (limit + 1, high) };
    }
    low
}

/// A bit for each cost that is within `limit`, the first lowest.
#[inline(always)]
fn at_most(costs: &[u8; 64], limit: u8) -> u64 {
    let mut flags = [0; 64];
    for index in 0..64 {
        flags[index] = u8::from(costs[index] <= limit);
    }
    let mut mask = 0;
    for (index, &eight) in flags.as_chunks().0.iter().enumerate() {
        mask |= u64::from(gather(u64::from_le_bytes(eight))) << (8 * index);
    }
    mask
}

/// A counting sort.
fn by_cost(changes: &[Change]) -> Vec<Change> {
    let mut starts = [0; 257];
    changes.iter().for_each(|change| starts[usize::from(change.cost) + 1] += 1);
    (1..starts.len()).for_each(|cost| starts[cost] += starts[cost - 1]);
    let mut sorted = vec![Change::default(); changes.len()];
    for &change in changes {
        let start = &mut starts[usize::from(change.cost)];
        sorted[*start] = change;
        *start += 1;
    }
    sorted
}
