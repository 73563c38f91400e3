//! GF(256) as CCSDS 131.0-B, section 4, defines it, for working out constants and tables.
//!
//! Symbols are in the conventional basis unless a name says otherwise.

use crate::linear::Map;

/// α⁸, from the field polynomial x⁸ + x⁷ + x² + x + 1.
const ALPHA_8: u8 = 0x87;

/// The order of α.
pub(super) const ORDER: usize = 255;

/// The generator's roots are `β^(FIRST_ROOT + j)`, for `j` in `0..32`.
pub(super) const FIRST_ROOT: usize = 112;

/// β is α to this power.
const ROOT_STEP: usize = 11;

/// The dual basis is dual to the powers of α to this power.
const DUAL_STEP: usize = 117;

const POWERS: [u8; ORDER] = {
    let mut powers = [1; ORDER];
    let mut n = 1;
    while n < ORDER {
        powers[n] = (powers[n - 1] << 1) ^ ((powers[n - 1] >> 7) * ALPHA_8);
        n += 1;
    }
    powers
};

const LOGS: [u8; ORDER + 1] = {
    let mut logs = [0; ORDER + 1];
    let mut n = 0;
    while n < ORDER {
        logs[POWERS[n] as usize] = n as u8;
        n += 1;
    }
    logs
};

/// `symbol × α^exponent`.
pub(super) fn scale(symbol: u8, exponent: usize) -> u8 {
    if symbol == 0 { 0 } else { POWERS[(log(symbol) + exponent) % ORDER] }
}

/// The logarithm of `β^power`.
pub(super) const fn beta(power: usize) -> usize {
    ROOT_STEP * power % ORDER
}

/// The logarithm to base α. Zero has none, and gets 0.
pub(super) fn log(symbol: u8) -> usize {
    LOGS[usize::from(symbol)].into()
}

/// The sum of a symbol's conjugates, which is 0 or 1.
fn trace(symbol: u8) -> u8 {
    let conjugates = std::iter::successors(Some(symbol), |&x| Some(scale(x, log(x))));
    conjugates.take(8).fold(0, |sum, conjugate| sum ^ conjugate)
}

/// A symbol as it is sent.
pub(super) fn to_dual(symbol: u8) -> u8 {
    (0..8).fold(0, |dual, j| dual << 1 | trace(scale(symbol, DUAL_STEP * j)))
}

/// Takes a symbol as it is sent to the conventional basis.
pub(super) struct FromDual;

impl Map for FromDual {
    fn apply(dual: u8) -> u8 {
        (0..=u8::MAX).find(|&symbol| to_dual(symbol) == dual).expect("a change of basis is onto")
    }
}

#[cfg(test)]
mod tests {
    use super::to_dual;

    #[test]
    fn the_change_of_basis_is_the_matrix_in_the_standard() {
        let rows = [0x8D, 0xEF, 0xEC, 0x86, 0xFA, 0x99, 0xAF, 0x7B];
        assert_eq!(std::array::from_fn(|row| to_dual(0x80 >> row)), rows);
    }
}
