//! GF(256), in the representation that the GFNI instructions multiply in.
//!
//! CCSDS builds the field on x⁸+x⁷+x²+x+1 and GFNI on x⁸+x⁴+x³+x+1. The two are isomorphic, so one
//! linear map takes a dual-basis symbol straight to GFNI's form, and every path computes there.

use crate::code::CODEWORD;

/// Parity symbols in a codeword, and so its syndromes.
pub(crate) const PARITY: usize = 32;

/// The most errors that a codeword can have corrected.
pub(crate) const MAX_ERRORS: usize = PARITY / 2;

/// The generator's roots are β¹¹² to β¹⁴³, where β is α¹¹ (CCSDS 131.0-B, 4.3.4).
pub(crate) const FIRST_ROOT: usize = 112;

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

/// Builds a table at compile time.
macro_rules! table {
    ($zero:expr; $len:expr, |$index:ident| $entry:expr) => {{
        let mut table = [$zero; $len];
        let mut $index = 0;
        while $index < $len {
            table[$index] = $entry;
            $index += 1;
        }
        table
    }};
}
pub(crate) use table;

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

/// Each element as it is sent: bit k, from the top, is the trace of its product with α¹¹⁷ᵏ.
pub(crate) static TO_DUAL: [u8; 256] = {
    let lambda = raise(ALPHA, 117);
    table![0; 256, |x| {
        let (mut symbol, mut term, mut bit) = (0, x as u8, 0);
        while bit < 8 {
            symbol = symbol << 1 | trace(term);
            term = mul(term, lambda);
            bit += 1;
        }
        symbol
    }]
};

/// The element that each dual-basis symbol stands for.
pub(crate) static FROM_DUAL: [u8; 256] = {
    let mut inverse = [0; 256];
    let mut x = 0;
    while x < 256 {
        inverse[TO_DUAL[x] as usize] = x as u8;
        x += 1;
    }
    inverse
};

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

/// The quotient of two dual-basis symbols, neither of them 0.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn dual_quotient(a: u8, b: u8) -> u8 {
    static DUAL_LOG: [u8; 256] = table![0; 256, |x| LOG[FROM_DUAL[x] as usize] as u8];
    static DUAL_EXP: [u8; 512] = table![0; 512, |n| TO_DUAL[power(n) as usize]];
    let log = |symbol: u8| usize::from(DUAL_LOG[usize::from(symbol)]);
    DUAL_EXP[CODEWORD + log(a) - log(b)]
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
