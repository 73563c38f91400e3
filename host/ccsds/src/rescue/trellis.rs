//! The trellis, run forward and backward over one CADU with the bytes that are known pinned.
//!
//! A path's score is the sum of the symbols, each with the sign that the path sends. The two runs
//! together give the best score through every value of every byte (max-log BCJR). Symbols with no
//! convolutional code go through the same trellis, which then only follows NRZ-M.

use std::array::from_fn;

use super::signal::Signal;
use crate::convolution::{MEMORY, STATES, sent};
use crate::kernel::dispatch::vectorized;

const HALF: usize = STATES / 2;

/// A pinned bit counts as a symbol of this size. Scores then stay within 16 bits.
const PIN: i16 = 256;

/// Scores are kept at every this many steps.
const NIBBLE: usize = 4;

type Scores = [i16; STATES];

/// What is known at one step: of its G1 and G2 symbols, of its bit as sent, and of that bit once
/// NRZ-M is undone.
#[derive(Clone, Copy, Debug)]
struct Step {
    g1: i16,
    g2: i16,
    line: i16,
    data: i16,
}

/// What each of the first 32 states sends with a 0, as 1 or -1.
struct Signs {
    g1: [i16; HALF],
    g2: [i16; HALF],
    data: [i16; HALF],
}

pub(super) struct Trellis<'a> {
    signal: &'a Signal,
    signs: Signs,
    steps: Vec<Step>,
    /// At each nibble's start, the best score of a path to each state, and of one on from there.
    forward: Vec<Scores>,
    backward: Vec<Scores>,
    /// The score of the best path.
    best: i64,
}

impl<'a> Trellis<'a> {
    pub(super) fn new(signal: &'a Signal) -> Self {
        let sign = |one: bool| if one { 1 } else { -1 };
        let signs = Signs {
            g1: from_fn(|state| sign(sent(2 * state)[0])),
            g2: from_fn(|state| sign(sent(2 * state)[1])),
            data: from_fn(|state| sign(signal.undo_nrzm(2 * state) & 1 == 1)),
        };
        let step = |pair: &[i8; 2]| match (pair.map(i16::from), signal.is_coded) {
            ([g1, g2], true) => Step { g1, g2, line: 0, data: 0 },
            ([line, _], false) => Step { g1: 0, g2: 0, line, data: 0 },
        };
        let steps: Vec<Step> = signal.pairs.iter().map(step).collect();
        let forward = vec![[0; STATES]; steps.len() / NIBBLE + 1];
        Self { signal, signs, steps, backward: forward.clone(), forward, best: 0 }
    }

    /// Says that byte `index` is `value`, from the next run on.
    pub(super) fn pin(&mut self, index: usize, value: u8) {
        for (bit, step) in self.steps[8 * index..][..8].iter_mut().enumerate() {
            step.data = if value << bit >= 0x80 { PIN } else { -PIN };
        }
    }

    pub(super) fn run(&mut self) {
        let Self { signs, steps, forward, backward, best, .. } = self;
        let nibbles = steps.as_chunks::<NIBBLE>().0;
        vectorized(
            #[inline(always)]
            || {
                let (mut ahead, mut behind) = ([0; STATES], [0; STATES]);
                *best = 0;
                // The two runs share a loop, so that each works while the other waits for a result.
                for (early, late) in (0..nibbles.len()).zip((0..nibbles.len()).rev()) {
                    for index in 0..NIBBLE {
                        ahead = signs.advance(&ahead, nibbles[early][index]);
                        behind = signs.retreat(&behind, nibbles[late][NIBBLE - 1 - index]);
                    }
                    *best += i64::from(rebase(&mut ahead));
                    rebase(&mut behind);
                    (forward[early + 1], backward[late]) = (ahead, behind);
                }
                *best += i64::from(highest(&ahead));
            },
        );
    }

    /// The bytes of the best path.
    pub(super) fn bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.steps.len() / 8];
        let ends = self.forward.iter().zip(&self.backward).skip(1);
        vectorized(
            #[inline(always)]
            || {
                for (nibble, (ahead, behind)) in ends.enumerate() {
                    let bits = self.signal.undo_nrzm(best_state(&sum(ahead, behind))) & 0x0F;
                    bytes[nibble / 2] = bytes[nibble / 2] << 4 | bits;
                }
            },
        );
        bytes
    }

    /// The bits of likelihood that one unit of cost stands for, if the noise is white and Gaussian.
    pub(super) fn bits_per_cost(&self) -> f64 {
        let (mut known, mut power) = (0_u32, 0_u32);
        for &soft in self.signal.pairs.as_flattened() {
            known = known.wrapping_add(u32::from(soft != 0));
            power = power.wrapping_add(u32::from(soft.unsigned_abs()).wrapping_pow(2));
        }
        let pins: i64 = self.steps.iter().map(|step| i64::from(step.data.abs())).sum();
        let known = f64::from(known.max(1));
        let amplitude = ((self.best - pins) as f64 / known).max(1.0);
        let variance = (f64::from(power) / known - amplitude.powi(2)).max(amplitude);
        2.0 * amplitude / variance * std::f64::consts::LOG2_E
    }

    /// How many costs a byte has: one for each value of its bits as sent, and of those that NRZ-M
    /// looks back to.
    pub(super) fn costs_per_byte(&self) -> usize {
        256 << self.signal.nrzm_stride
    }

    /// Gives the costs of byte `index`: by how much the best path through each value falls short of
    /// the best of all, halved and limited to 255.
    #[inline(always)]
    pub(super) fn costs(&self, index: usize, scratch: &mut [[i16; 1024]; 2], out: &mut [u8]) {
        // Paths merge until a state holds the first six of those bits, and are then kept apart.
        let steps = &self.steps[8 * index + NIBBLE..][..NIBBLE];
        let (merged, apart) = steps.split_at(2 - self.signal.nrzm_stride);
        let mut scores = self.forward[2 * index + 1];
        for &step in merged {
            scores = self.signs.advance(&scores, step);
        }
        let [mut paths, mut longer] = scratch.each_mut();
        paths[..STATES].copy_from_slice(&scores);
        for (count, &step) in apart.iter().enumerate() {
            let (coded, plain) = self.signs.branches(step);
            let mut with_zero = [0; STATES];
            for state in 0..HALF {
                with_zero[state] = plain[state].wrapping_add(coded[state]);
                with_zero[state + HALF] = plain[state].wrapping_sub(coded[state]);
            }
            let groups = paths.as_chunks::<STATES>().0.iter().take(1 << count);
            for (from, to) in groups.zip(longer.as_chunks_mut::<{ 2 * STATES }>().0) {
                for state in 0..STATES {
                    to[2 * state] = from[state].wrapping_add(with_zero[state]);
                    to[2 * state + 1] = from[state].wrapping_sub(with_zero[state]);
                }
            }
            (paths, longer) = (longer, paths);
        }
        let (paths, behind) = (&mut paths[..out.len()], &self.backward[2 * index + 2]);
        for group in paths.as_chunks_mut::<STATES>().0 {
            *group = sum(group, behind);
        }
        let best = highest(paths);
        for (cost, &score) in out.iter_mut().zip(&*paths) {
            *cost = cost_of(score, best);
        }
    }

    /// The six bits as sent that end a nibble on the best path, and the cost of inverting each, the
    /// latest first.
    #[inline(always)]
    pub(super) fn bit_costs(&self, nibble: usize) -> (usize, [u8; MEMORY]) {
        let scores = sum(&self.forward[nibble + 1], &self.backward[nibble + 1]);
        let (best, mut costs) = (best_state(&scores), [0; MEMORY]);
        for (bit, cost) in costs.iter_mut().enumerate() {
            let mut other = i16::MIN;
            for (state, &score) in (0..STATES as u16).zip(&scores) {
                let differs = (state ^ best as u16) & 1 << bit != 0;
                other = other.max(if differs { score } else { i16::MIN });
            }
            *cost = cost_of(other, scores[best]);
        }
        (best, costs)
    }
}

impl Signs {
    /// The two parts of the score of a 0 from each of the first 32 states. A 1 negates both. The
    /// state 32 higher negates the first, since both generators take the oldest bit.
    #[inline(always)]
    fn branches(&self, step: Step) -> ([i16; HALF], [i16; HALF]) {
        let (mut coded, mut plain) = ([0; HALF], [0; HALF]);
        for state in 0..HALF {
            let g1 = self.g1[state].wrapping_mul(step.g1);
            coded[state] = self.g2[state].wrapping_mul(step.g2).wrapping_add(g1);
            plain[state] = self.data[state].wrapping_mul(step.data).wrapping_sub(step.line);
        }
        (coded, plain)
    }

    #[inline(always)]
    fn advance(&self, before: &Scores, step: Step) -> Scores {
        let ((coded, plain), mut after) = (self.branches(step), [0; STATES]);
        for state in 0..HALF {
            let (low, high, coded) = (before[state], before[state + HALF], coded[state]);
            let zero = low.wrapping_add(coded).max(high.wrapping_sub(coded));
            let one = low.wrapping_sub(coded).max(high.wrapping_add(coded));
            after[2 * state] = zero.wrapping_add(plain[state]);
            after[2 * state + 1] = one.wrapping_sub(plain[state]);
        }
        after
    }

    #[inline(always)]
    fn retreat(&self, after: &Scores, step: Step) -> Scores {
        let ((coded, plain), mut before) = (self.branches(step), [0; STATES]);
        for state in 0..HALF {
            let zero = after[2 * state].wrapping_add(plain[state]);
            let one = after[2 * state + 1].wrapping_sub(plain[state]);
            let coded = coded[state];
            before[state] = zero.wrapping_add(coded).max(one.wrapping_sub(coded));
            before[state + HALF] = zero.wrapping_sub(coded).max(one.wrapping_add(coded));
        }
        before
    }
}

#[inline(always)]
fn cost_of(score: i16, best: i16) -> u8 {
    (best.wrapping_sub(score) as u16 >> 1).min(255) as u8
}

#[inline(always)]
fn sum(a: &Scores, b: &Scores) -> Scores {
    let mut sum = [0; STATES];
    for state in 0..STATES {
        sum[state] = a[state].wrapping_add(b[state]);
    }
    sum
}

#[inline(always)]
fn best_state(scores: &Scores) -> usize {
    let (best, mut found) = (highest(scores), 0);
    for (state, &score) in (0..STATES as i16).zip(scores) {
        found = found.max(if score == best { state } else { 0 });
    }
    found as usize
}

/// Takes the score of state 0 off them all, and gives it.
#[inline(always)]
fn rebase(scores: &mut Scores) -> i16 {
    let base = scores[0];
    for score in scores {
        *score = score.wrapping_sub(base);
    }
    base
}

#[inline(always)]
fn highest(scores: &[i16]) -> i16 {
    let mut highest = i16::MIN;
    for &score in scores {
        highest = highest.max(score);
    }
    highest
}
