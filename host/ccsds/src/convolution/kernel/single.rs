//! One window at a time, in plain code that a compiler can vectorize across the states.

use crate::convolution::trellis::{MEMORY, STATES, WINDOW, WINDOW_BYTES, sent};

const BUTTERFLIES: usize = STATES / 2;

/// For each of G1 and G2, 0xFF where the step from state `p` with a 0 sends a 1.
const SENDS: [[u8; BUTTERFLIES]; 2] = {
    let (mut masks, mut n) = ([[0; BUTTERFLIES]; 2], 0);
    while n < STATES {
        masks[n % 2][n / 2] = if sent(n / 2 * 2)[n % 2] { 0xFF } else { 0 };
        n += 1;
    }
    masks
};

/// For each step and state: `STATES / 2` if its path came from the high state, or else 0.
pub(super) type Decisions = Vec<[u8; STATES]>;

/// Decodes the window whose levels are `pairs`, overlaps included.
#[inline(always)]
pub(super) fn decode(pairs: &[u8], decisions: &mut Decisions, out: &mut [u8; WINDOW_BYTES]) {
    let pairs = pairs.as_chunks::<2>().0;
    let overlap = (pairs.len() - WINDOW) / 2;
    decisions.resize(pairs.len(), [0; STATES]);
    let (known, blind) = decisions.split_at_mut(pairs.len() - MEMORY);
    let mut metrics = [0; STATES];
    for (&pair, decisions) in pairs.iter().zip(known) {
        metrics = step(&metrics, pair, decisions);
    }
    for decisions in blind {
        metrics = step(&metrics, [0, 0], decisions);
    }

    let mut state = 0;
    for (index, steps) in decisions[overlap..].as_chunks::<8>().0.iter().enumerate().rev() {
        let mut byte = 0;
        for decisions in steps.iter().rev() {
            byte = byte >> 1 | state << 7;
            state = state >> 1 | decisions[usize::from(state) % STATES];
        }
        if let Some(out) = out.get_mut(index) {
            *out = byte;
        }
    }
}

/// Metrics wrap around. A branch takes off the levels of the ones that it sends, which differs from its
/// defined cost by the same amount on every branch.
#[inline(always)]
fn step(before: &[u8; STATES], [g1, g2]: [u8; 2], decisions: &mut [u8; STATES]) -> [u8; STATES] {
    let mut after = [0; STATES];
    for p in 0..BUTTERFLIES {
        let straight = (g1 & SENDS[0][p]).wrapping_add(g2 & SENDS[1][p]);
        let crossed = g1.wrapping_add(g2).wrapping_sub(straight);
        for (bit, (low, high)) in [(straight, crossed), (crossed, straight)].into_iter().enumerate()
        {
            let by_low = before[p].wrapping_sub(low);
            let saving = (before[p + BUTTERFLIES].wrapping_sub(high).wrapping_sub(by_low) as i8)
                .min(0) as u8;
            after[2 * p + bit] = by_low.wrapping_add(saving);
            decisions[2 * p + bit] = if saving == 0 { 0 } else { BUTTERFLIES as u8 };
        }
    }
    after
}
