//! As many windows at once as a vector has bytes: lane `l` of every vector belongs to window `l`.
//!
//! levels ──► transpose ──► add, compare, select ──► decisions, a bit a lane ──► traceback ──► transpose ──► bits
//!
//! Nothing crosses lanes in the trellis, and the traceback follows all the windows with bitwise logic.

use std::ops::{BitAnd, BitXor};

use crate::convolution::trellis::{MEMORY, STATES, WINDOW, WINDOW_BYTES, sent};
use crate::kernel::lanes::{Lanes, ROW};

/// Steps that the metrics take between loads and stores, and the states that this holds in registers.
const DEPTH: usize = 2;
const GROUP: usize = 1 << DEPTH;

/// Steps that a transposed tile holds.
const TILE: usize = ROW / 2;

/// What state 0's metric is brought to before each `DEPTH` steps. No two metrics differ by more than 96, 8 symbols
/// at the highest level, so they start at -128 or more. The least is at most this, and grows by at most 12
/// a step. A candidate is at most 96 + 24 above it, which fits a signed byte for up to 4 steps.
const BIAS: i8 = -32;

/// A bit for each lane.
pub(super) trait Mask:
    Copy + Default + Into<u64> + BitAnd<Output = Self> + BitXor<Output = Self>
{
    fn from_bits(bits: u64) -> Self;
}

impl Mask for u64 {
    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        bits
    }
}

impl Mask for u32 {
    #[inline(always)]
    fn from_bits(bits: u64) -> Self {
        bits as u32
    }
}

/// The lanes in which each state's path came from the high state, in the order of [`slot`].
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub(super) struct Decisions<M>([M; STATES]);

/// A state with its bits reversed, so that the traceback first chooses by the bits that it has known longest.
const fn slot(state: usize) -> usize {
    (state as u8).reverse_bits() as usize >> (8 - MEMORY)
}

/// Which of a step's four costs belongs to the branch from `state` with a 0.
const fn branch(state: usize) -> usize {
    let [g1, g2] = sent(2 * state);
    2 * g1 as usize + g2 as usize
}

/// Decodes a vector of windows from `pairs`, the levels of them all with an overlap at each end, and keeps as
/// many as `out` has room for.
#[inline(always)]
pub(super) fn decode<V: Lanes, M: Mask>(
    cpu: V::Cpu,
    pairs: &[u8],
    decisions: &mut Vec<Decisions<M>>,
    out: &mut [[u8; WINDOW_BYTES]],
) {
    let overlap = (pairs.len() / 2 - V::WIDTH * WINDOW) / 2;
    let steps = WINDOW + 2 * overlap;
    decisions.resize(WINDOW + overlap, Decisions([M::default(); STATES]));
    let zero = V::splat(cpu, 0);
    let [mut metrics, mut next] = [[zero; STATES]; 2];
    for first in (0..steps).step_by(TILE) {
        let mut tile = transpose::<V>(cpu, &pairs[2 * first..]);
        if first + TILE == steps {
            tile[ROW - 2 * MEMORY..].fill(zero);
        }
        // The decisions of the first overlap are never read, so they are written over.
        let decisions =
            decisions[first.saturating_sub(overlap)..][..TILE].as_chunks_mut::<DEPTH>().0;
        let levels = tile.as_chunks::<{ 2 * DEPTH }>().0;
        for n in (0..TILE / DEPTH).step_by(2) {
            advance(cpu, &metrics, &mut next, &levels[n], &mut decisions[n]);
            advance(cpu, &next, &mut metrics, &levels[n + 1], &mut decisions[n + 1]);
        }
    }
    trace_back(decisions, out);
}

/// The next `ROW` levels of every window, a vector for each.
#[inline(always)]
fn transpose<V: Lanes>(cpu: V::Cpu, pairs: &[u8]) -> [V; ROW] {
    let mut tile = [V::splat(cpu, 0); ROW];
    let pairs = &pairs[..2 * WINDOW * (V::WIDTH - 1) + ROW];
    for (window, rows) in tile.iter_mut().enumerate() {
        *rows = V::load_rows(cpu, &pairs[2 * WINDOW * window..], 2 * WINDOW * ROW);
    }
    for _ in 0..ROW.ilog2() {
        let last = tile;
        for i in 0..ROW / 2 {
            (tile[2 * i], tile[2 * i + 1]) = last[i].zip::<1>(last[i + ROW / 2]);
        }
    }
    tile
}

/// Runs a block once for each of a few constants, so that all its indexes are known when it is compiled.
macro_rules! unroll {
    ($name:ident in $($value:literal)* if $keep:expr, $body:block) => {$({
        let $name: usize = $value;
        if $keep $body
    })*};
}

/// Takes `DEPTH` steps. The states that differ only in their top `DEPTH` bits lead, among themselves, to those that
/// differ only in their low ones, so each such group goes through all the steps in registers.
#[inline(always)]
fn advance<V: Lanes, M: Mask>(
    cpu: V::Cpu,
    before: &[V; STATES],
    after: &mut [V; STATES],
    levels: &[V; 2 * DEPTH],
    decisions: &mut [Decisions<M>; DEPTH],
) {
    let zero = V::splat(cpu, 0);
    let mut costs = [[zero; 4]; DEPTH];
    for (step, costs) in costs.iter_mut().enumerate() {
        let (g1, g2) = (levels[2 * step], levels[2 * step + 1]);
        let offset = if step == 0 { V::splat(cpu, BIAS as u8).minus(before[0]) } else { zero };
        let ones = offset.minus(g1.least(zero)).minus(g2.least(zero));
        *costs = [ones.plus(g1).plus(g2), ones.plus(g1), ones.plus(g2), ones];
    }
    unroll!(group in 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 if group < STATES / GROUP, {
        let mut metrics = [zero; GROUP];
        for (i, metric) in metrics.iter_mut().enumerate() {
            *metric = before[i * (STATES / GROUP) + group];
        }
        unroll!(step in 0 1 2 3 if step < DEPTH, {
            let last = metrics;
            for i in 0..GROUP / 2 {
                let state = (i >> step) << (MEMORY - DEPTH + step) | group << step | i & ((1 << step) - 1);
                for bit in 0..2 {
                    let by_low = last[i].plus(costs[step % DEPTH][branch(state) ^ (3 * bit)]);
                    let by_high = last[i + GROUP / 2].plus(costs[step % DEPTH][branch(state) ^ (3 - 3 * bit)]);
                    metrics[2 * i + bit] = by_low.least(by_high);
                    decisions[step % DEPTH].0[slot(2 * state + bit) % STATES] = M::from_bits(by_low.exceeds(by_high).bits());
                }
            }
        });
        after[GROUP * group % STATES..][..GROUP].copy_from_slice(&metrics);
    });
}

/// Follows every lane back from state 0. Each bit of the state is a mask, and halves the decisions to choose from.
#[inline(always)]
fn trace_back<M: Mask>(decisions: &[Decisions<M>], out: &mut [[u8; WINDOW_BYTES]]) {
    let mut state = [M::default(); MEMORY];
    for (block, steps) in decisions.as_chunks::<64>().0.iter().enumerate().rev() {
        let mut bits = [0; 64];
        for (bits, Decisions(all)) in bits.iter_mut().zip(steps.iter().rev()) {
            let [s0, s1, s2, s3, s4, s5] = state;
            *bits = s0.into();
            let half: [M; 32] = choose(all, s0);
            let quarter: [M; 16] = choose(&half, s1);
            let eighth: [M; 8] = choose(&quarter, s2);
            let [oldest] = choose(&choose::<M, 2>(&choose::<M, 4>(&eighth, s3), s4), s5);
            state = [s1, s2, s3, s4, s5, oldest];
        }
        if block < WINDOW / 64 {
            transpose_bits(&mut bits);
            for (out, bits) in out.iter_mut().zip(bits) {
                out[8 * block..][..8].copy_from_slice(&bits.to_be_bytes());
            }
        }
    }
}

/// The first half of `from` in the lanes where `second` is clear, and the second half elsewhere.
#[inline(always)]
fn choose<M: Mask, const HALF: usize>(from: &[M], second: M) -> [M; HALF] {
    let mut chosen = [M::default(); HALF];
    for (i, chosen) in chosen.iter_mut().enumerate() {
        *chosen = from[i] ^ (from[i] ^ from[i + HALF]) & second;
    }
    chosen
}

/// Exchanges bit `j` of word `i` with bit `i` of word `j`.
#[inline(always)]
fn transpose_bits(words: &mut [u64; 64]) {
    unroll!(size in 32 16 8 4 2 1 if true, {
        let low = u64::MAX / ((1 << size) + 1);
        for block in words.chunks_exact_mut(2 * size) {
            let (upper, lower) = block.split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let differs = (*upper >> size ^ *lower) & low;
                *upper ^= differs << size;
                *lower ^= differs;
            }
        }
    });
}
