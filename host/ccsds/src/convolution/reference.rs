//! The decoder of `docs/soft-symbols.md`, written for reading. Every engine is tested against it.

use super::encoder::pack;
use super::setting::Convolution;
use super::trellis::{MEMORY, STATES, WINDOW, overlap, sent};

/// Decodes a whole input to packed bits, high bit first.
pub fn decode(convolution: Convolution, input: &[u8]) -> Vec<u8> {
    let bits =
        convolution.decoded_bits((input.len() * convolution.symbols().per_byte()) as u64) as usize;
    let overlap = overlap(convolution.rate());
    let mut decoded = Vec::new();
    for first in (0..bits).step_by(WINDOW) {
        let steps = first as i64 - overlap as i64..(first + WINDOW + overlap - MEMORY) as i64;
        let mut pairs = Vec::new();
        convolution.soft_pairs(input, 0, steps, &mut pairs);
        pairs.extend([[0, 0]; MEMORY]);
        let levels: Vec<_> =
            pairs.iter().map(|pair| pair.map(|soft| convolution.quantize(soft))).collect();
        decoded.extend_from_slice(&best_path(&levels)[overlap..][..WINDOW]);
    }

    pack(&decoded[..bits])
}

/// The bits of the cheapest path that starts in any state and ends in state 0.
fn best_path(levels: &[[i8; 2]]) -> Vec<bool> {
    let mut metrics = [0_u32; STATES];
    let mut came_from = Vec::new();
    for &pair in levels {
        let (before, mut from) = (metrics, [0_u8; STATES]);
        for state in 0..STATES {
            let (low, high) = (state / 2, (state + STATES) / 2);
            let by_low = before[low] + cost(state, pair);
            let by_high = before[high] + cost(state + STATES, pair);
            metrics[state] = by_low.min(by_high);
            from[state] = if by_high < by_low { high } else { low } as u8;
        }
        came_from.push(from);
    }
    let (mut state, mut bits) = (0, vec![false; levels.len()]);
    for (bit, from) in bits.iter_mut().zip(&came_from).rev() {
        *bit = state % 2 == 1;
        state = usize::from(from[state]);
    }
    bits
}

/// The magnitudes of the levels that disagree with what `register` sends.
fn cost(register: usize, levels: [i8; 2]) -> u32 {
    let against = |(one, level): (bool, i8)| if one { -level } else { level }.max(0) as u32;
    sent(register).into_iter().zip(levels).map(against).sum()
}
