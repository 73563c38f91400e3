//! The code's shift register, and the windows in which it is decoded.

use super::rate::Rate;

/// Bits in a state. A state is the last six bits sent, the newest lowest.
pub const MEMORY: usize = 6;

/// States of the trellis.
pub const STATES: usize = 1 << MEMORY;

/// The taps of G1 and G2 (171 and 133 octal), with the newest bit lowest.
pub const TAPS: [usize; 2] = [79, 109];

/// Bits that a window gives.
pub const WINDOW: usize = 896;

pub(super) const WINDOW_BYTES: usize = WINDOW / 8;
pub(super) const MAX_OVERLAP: usize = 128;

/// The G1 and G2 symbols that a register of seven bits sends, before any inversion.
pub const fn sent(register: usize) -> [bool; 2] {
    [(register & TAPS[0]).count_ones() % 2 == 1, (register & TAPS[1]).count_ones() % 2 == 1]
}

/// Steps that a window runs before its first bit, and after its last. Paths take longer to merge
/// the more the code is punctured.
pub const fn overlap(rate: Rate) -> usize {
    match rate {
        Rate::Half | Rate::TwoThirds => 64,
        _ => MAX_OVERLAP,
    }
}
