//! GF(256), in the representation that the GFNI instructions multiply in.
//!
//! CCSDS builds the field on x⁸+x⁷+x²+x+1 and GFNI on x⁸+x⁴+x³+x+1. The two are isomorphic, so one
//! linear map takes a symbol of either basis straight to GFNI's form, and every path computes there.

use crate::code::{Basis, CODEWORD, Strength};
use crate::table::table;

/// The most parity symbols that a codeword has, and so the most syndromes.
pub(crate) const PARITY: usize = Strength::Rs223.parity_len();

/// The most errors that a codeword can have corrected.
pub(crate) const MAX_ERRORS: usize = Strength::Rs223.max_errors();

/// The first root of the stronger code.
pub(crate) const FIRST_ROOT: usize = first_root(Strength::Rs223);

/// The generator's roots are β¹¹² to β¹⁴³ for (255,223), and the middle half of those for
/// (255,239), where β is α¹¹ (CCSDS 131.0-B, 4.3.4).
pub(crate) const fn first_root(strength: Strength) -> usize {
    128 - strength.max_errors()
}

/// What x⁸ equals.
pub(crate) const REDUCTION: u8 = 0x1B;

/// A root of the CCSDS field polynomial.
const ALPHA: u8 = {
    let mut x = 2;
    while raise(x, 8) ^ raise(x, 7) ^ raise(x, 2) ^ x != 1 {
        x += 1;
    }
    x
};

/// The logarithm given to 0. Any sum with it falls in the zeros that end `EXP`.
const LOG_ZERO: u16 = 511;

static EXP: [u8; 1024] = {
    let beta = raise(ALPHA, 11);
    table![0; 1024, |n| if n < LOG_ZERO as usize { raise(beta, n % CODEWORD) } else { 0 }]
};

static LOG: [u16; 256] = {
    let mut log = [LOG_ZERO; 256];
    let mut n = 0;
    while n < CODEWORD {
        log[EXP[n] as usize] = n as u16;
        n += 1;
    }
    log
};

/// How a basis writes the field's elements as bytes.
pub(crate) struct Alphabet {
    bytes: [u8; 256],
    elements: [u8; 256],
}

/// The dual basis: bit k, from the top, is the trace of the element's product with α¹¹⁷ᵏ.
pub(crate) static DUAL: Alphabet = {
    let lambda = raise(ALPHA, 117);
    let bytes = table![0; 256, |x| {
        let (mut symbol, mut term, mut bit) = (0, x as u8, 0);
        while bit < 8 {
            symbol = symbol << 1 | trace(term);
            term = mul(term, lambda);
            bit += 1;
        }
        symbol
    }];
    Alphabet { bytes, elements: inverse_permutation(&bytes) }
};

/// The conventional basis: bit k, from the bottom, is the coefficient of αᵏ.
pub(crate) static CONVENTIONAL: Alphabet = {
    let elements = table![0; 256, |byte| {
        let (mut element, mut bit) = (0, 8);
        while bit > 0 {
            bit -= 1;
            element = mul(element, ALPHA) ^ (byte >> bit & 1) as u8;
        }
        element
    }];
    Alphabet { bytes: inverse_permutation(&elements), elements }
};

impl Alphabet {
    pub(crate) const fn of(basis: Basis) -> &'static Self {
        match basis {
            Basis::Dual => &DUAL,
            Basis::Conventional => &CONVENTIONAL,
        }
    }

    /// The byte that is sent for an element.
    pub(crate) const fn byte(&self, element: u8) -> u8 {
        self.bytes[element as usize]
    }

    /// The element that a byte stands for.
    pub(crate) const fn element(&self, byte: u8) -> u8 {
        self.elements[byte as usize]
    }
}

const fn inverse_permutation(permutation: &[u8; 256]) -> [u8; 256] {
    let mut inverse = [0; 256];
    let mut x = 0;
    while x < 256 {
        inverse[permutation[x] as usize] = x as u8;
        x += 1;
    }
    inverse
}

/// βⁿ.
pub(crate) const fn power(n: usize) -> u8 {
    EXP[n % CODEWORD]
}

/// The product of two elements.
pub(crate) const fn mul(a: u8, b: u8) -> u8 {
    EXP[(LOG[a as usize] + LOG[b as usize]) as usize % EXP.len()]
}

/// The reciprocal of an element, or 0 for 0.
pub(crate) const fn inverse(a: u8) -> u8 {
    if a == 0 { 0 } else { EXP[CODEWORD - LOG[a as usize] as usize] }
}

/// The n for which an element, not 0, is βⁿ.
#[cfg(target_arch = "x86_64")]
pub(crate) const fn log(a: u8) -> u8 {
    LOG[a as usize] as u8
}

const fn trace(mut x: u8) -> u8 {
    let (mut sum, mut step) = (0, 0);
    while step < 8 {
        sum ^= x;
        x = mul(x, x);
        step += 1;
    }
    sum
}

const fn raise(mut base: u8, mut exponent: usize) -> u8 {
    let mut result = 1;
    while exponent != 0 {
        if exponent & 1 != 0 {
            result = long_mul(result, base);
        }
        base = long_mul(base, base);
        exponent >>= 1;
    }
    result
}

/// Multiplies without the tables, to build them.
const fn long_mul(mut a: u8, mut b: u8) -> u8 {
    let mut product = 0;
    while b != 0 {
        product ^= a * (b & 1);
        a = (a << 1) ^ ((a >> 7) * REDUCTION);
        b >>= 1;
    }
    product
}
