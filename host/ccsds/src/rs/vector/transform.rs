//! Polynomials at powers of β, by a Fourier transform over the field.
//!
//! 255 is 17 × 15, so 17 transforms of 15 points replace most of the work: the 32 syndromes take
//! 884 products and not 8,160, and a polynomial at all 255 points about a seventh of a Chien
//! search. Every product is by a constant, and so a linear map, which lets the symbols stay in the
//! dual basis.

use crate::code::CODEWORD;
use crate::field::{DUAL, FIRST_ROOT, PARITY, mul, power};
use crate::kernel::lanes::{Lanes, LinearMap};
use crate::table::table;

pub(super) const POINTS: usize = 15;
pub(super) const COSETS: usize = CODEWORD / POINTS;

/// A loop of at most 32 rounds, written out so that its indexes are constants and the vectors that
/// they pick stay in registers.
macro_rules! unroll {
    ($index:ident in 0..$end:expr, $body:block) => {
        unroll!($index, $end, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        unroll!($index, $end, $body, 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
    };
    ($index:ident, $end:expr, $body:block, $($round:literal)*) => {
        $(if let Some($index) = (0..$end).nth($round) $body)*
    };
}

/// The product of a dual-basis symbol and `element`.
const fn scale(element: u8) -> LinearMap {
    LinearMap::new(table![0; 8, |bit| DUAL.byte(mul(DUAL.element(1 << bit), element))])
}

/// Products by each power of β.
static POWERS: [LinearMap; CODEWORD] = table![scale(0); CODEWORD, |n| scale(power(n))];

/// The syndromes of codewords whose symbols are in the order sent.
#[inline(always)]
pub(super) fn syndromes<V: Lanes>(zero: V, symbols: &[V; CODEWORD]) -> [V; PARITY] {
    let mut sums = [zero; PARITY];
    for coset in 0..COSETS {
        let mut terms = [zero; POINTS];
        for (m, term) in terms.iter_mut().rev().enumerate() {
            *term = symbols[coset + COSETS * m];
        }
        let spectrum = transform15(terms);
        // Horner's rule over the cosets.
        unroll!(j in 0..PARITY, {
            let root = FIRST_ROOT + j;
            sums[j] = sums[j].map(&POWERS[root]) ^ spectrum[root % POINTS];
        });
    }
    sums
}

/// Takes the polynomial whose term `i` has degree `FIRST + STEP × i` on to the next coset. After
/// `c` earlier calls, value `m` is that at the root for an error in symbol `c + 17m`, as sent.
#[inline(always)]
pub(super) fn next_coset<V: Lanes, const N: usize, const FIRST: usize, const STEP: usize>(
    zero: V,
    terms: &mut [V; N],
) -> [V; POINTS] {
    let mut folded = [zero; POINTS];
    unroll!(i in 0..N, {
        let degree = FIRST + STEP * i;
        terms[i] = terms[i].map(&POWERS[degree]);
        folded[degree % POINTS] = folded[degree % POINTS] ^ terms[i];
    });
    transform15(folded)
}

/// Good's prime-factor transform, whose root is β¹⁷.
#[inline(always)]
fn transform15<V: Lanes>(x: [V; POINTS]) -> [V; POINTS] {
    let a = transform5([x[0], x[3], x[6], x[9], x[12]]);
    let b = transform5([x[5], x[8], x[11], x[14], x[2]]);
    let c = transform5([x[10], x[13], x[1], x[4], x[7]]);
    let [y0, y10, y5] = transform3([a[0], b[0], c[0]]);
    let [y6, y1, y11] = transform3([a[1], b[1], c[1]]);
    let [y12, y7, y2] = transform3([a[2], b[2], c[2]]);
    let [y3, y13, y8] = transform3([a[3], b[3], c[3]]);
    let [y9, y4, y14] = transform3([a[4], b[4], c[4]]);
    [y0, y1, y2, y3, y4, y5, y6, y7, y8, y9, y10, y11, y12, y13, y14]
}

/// One product is enough, since the root w has w² = w + 1.
#[inline(always)]
fn transform3<V: Lanes>([x0, x1, x2]: [V; 3]) -> [V; 3] {
    let sum = x1 ^ x2;
    let shared = x0 ^ sum.map(&const { scale(power(CODEWORD / 3)) });
    [x0 ^ sum, shared ^ x2, shared ^ x1]
}

/// Five products are enough, since the root w has w² + w³ = w + w⁴ + 1.
#[inline(always)]
fn transform5<V: Lanes>([x0, x1, x2, x3, x4]: [V; 5]) -> [V; 5] {
    const fn w(n: usize) -> u8 {
        power(n * CODEWORD / 5)
    }
    let (outer, inner) = (x1 ^ x4, x2 ^ x3);
    let sum = outer ^ inner;
    let mirror = sum.map(&const { scale(w(1) ^ w(4)) });
    let shared =
        x0 ^ sum.map(&const { scale(w(2)) }) ^ (x3 ^ x4).map(&const { scale(w(1) ^ w(4)) });
    let y1 = shared ^ x3 ^ outer.map(&const { scale(w(1) ^ w(2)) });
    let y2 = shared ^ x4 ^ inner.map(&const { scale(w(2) ^ w(4)) });
    [x0 ^ sum, y1, y2, y2 ^ mirror ^ outer, y1 ^ mirror ^ inner]
}
