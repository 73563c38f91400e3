//! The decoder for any processor, one codeword at a time.

use std::array::from_fn;
use std::sync::LazyLock;

use super::remainder::Divider;
use crate::code::{CODEWORD, Code, Strength};
use crate::field::{Alphabet, FIRST_ROOT, MAX_ERRORS, PARITY, first_root, inverse, mul, power};
use crate::record::{Corrections, Record};

/// Corrects one codeblock for each record.
pub(super) fn correct(code: Code, strength: Strength, records: &mut [Record], blocks: &mut [u8]) {
    for (record, block) in records.iter_mut().zip(blocks.chunks_mut(code.codeblock_len())) {
        for (lane, count) in record.corrections.0[..code.interleave()].iter_mut().enumerate() {
            *count = correct_codeword(code, strength, block, lane).unwrap_or(Corrections::FAILED);
        }
    }
}

fn correct_codeword(code: Code, strength: Strength, block: &mut [u8], lane: usize) -> Option<u8> {
    let (interleave, alphabet) = (code.interleave(), Alphabet::of(code.basis()));
    let (frame, received) = block.split_at(code.frame_len());
    let mut remainder = Divider::of(strength, code.basis()).parity(frame, interleave, lane);
    for (term, row) in remainder.iter_mut().zip(received.chunks_exact(interleave)) {
        *term ^= row[lane];
    }
    if remainder == [0; PARITY] {
        return Some(0);
    }
    let terms = remainder[..strength.parity_len()].iter().rev().map(|&byte| alphabet.element(byte));
    let syndromes = AT_ROOTS.evaluate(terms.enumerate());
    let syndromes = &syndromes[first_root(strength) - FIRST_ROOT..][..strength.parity_len()];
    let (locator, errors) = locator(syndromes).filter(|found| found.1 <= strength.max_errors())?;
    let locator = &locator[..=errors];

    // The locator's odd terms are x times its derivative, and at a root they equal the even terms.
    let terms = locator.iter().copied().enumerate();
    let evens = AT_SYMBOLS.evaluate(terms.clone().step_by(2));
    let odds = AT_SYMBOLS.evaluate(terms.skip(1).step_by(2));
    let (mut roots, mut found) = ([0; MAX_ERRORS + 1], 0);
    for symbol in code.virtual_fill()..CODEWORD {
        roots[found] = symbol;
        found += usize::from(evens[symbol] == odds[symbol]);
    }
    if found != errors {
        return None;
    }

    let evaluator = (0..errors).map(|i| (i, convolve(locator, &syndromes[..=i])));
    let numerators = AT_SYMBOLS.evaluate(evaluator);
    for &symbol in &roots[..found] {
        let numerator = mul(numerators[symbol], power((symbol + 1) * first_root(strength)));
        let error = alphabet.byte(mul(numerator, inverse(odds[symbol])));
        block[(symbol - code.virtual_fill()) * interleave + lane] ^= error;
    }
    Some(errors as u8)
}

/// Berlekamp-Massey: the error locator, lowest term first, and the errors that it stands for.
pub(crate) fn locator(syndromes: &[u8]) -> Option<([u8; MAX_ERRORS + 1], usize)> {
    let mut locator = [0; MAX_ERRORS + 1];
    locator[0] = 1;
    // The locator from before the last growth, its discrepancy's reciprocal, and the steps since.
    let (mut previous, mut reciprocal, mut age) = (locator, 1, 0);
    let mut errors = 0;
    for step in 0..syndromes.len() {
        age += 1;
        let discrepancy = convolve(&locator[..=errors], &syndromes[..=step]);
        if discrepancy == 0 {
            continue;
        }
        let (before, grows) = (locator, 2 * errors <= step);
        if grows {
            errors = step + 1 - errors;
        }
        let scale = mul(discrepancy, reciprocal);
        for (term, &previous) in locator.get_mut(age..=errors)?.iter_mut().zip(&previous) {
            *term ^= mul(scale, previous);
        }
        if grows {
            (previous, reciprocal, age) = (before, inverse(discrepancy), 0);
        }
    }
    Some((locator, errors))
}

/// The term of the product of two polynomials that has the degree of `b`.
fn convolve(a: &[u8], b: &[u8]) -> u8 {
    a.iter().zip(b.iter().rev()).fold(0, |sum, (&a, &b)| sum ^ mul(a, b))
}

/// The stronger code's roots, which include the weaker's.
static AT_ROOTS: LazyLock<Points<PARITY>> = LazyLock::new(|| Points::new(FIRST_ROOT, PARITY));

/// The locator's root for an error in each symbol, in the order sent.
static AT_SYMBOLS: LazyLock<Points<256>> = LazyLock::new(|| Points::new(1, MAX_ERRORS + 1));

/// `N` successive powers of β. For each degree it holds what each low and each high nibble of a
/// coefficient is worth at them all, so that a polynomial is a sum of rows.
struct Points<const N: usize>(Vec<[[u8; N]; 32]>);

impl<const N: usize> Points<N> {
    fn new(first: usize, degrees: usize) -> Self {
        let row = |degree: usize, row: usize| {
            let coefficient = (row % 16) << (row / 16 * 4);
            from_fn(|point| mul(coefficient as u8, power((first + point) * degree)))
        };
        Self((0..degrees).map(|degree| from_fn(|number| row(degree, number))).collect())
    }

    /// The values of a polynomial, given as degrees and coefficients.
    fn evaluate(&self, terms: impl Iterator<Item = (usize, u8)>) -> [u8; N] {
        let mut values = [0; N];
        for (degree, coefficient) in terms {
            let (rows, coefficient) = (&self.0[degree], usize::from(coefficient));
            let (low, high) = (&rows[coefficient % 16], &rows[16 + coefficient / 16]);
            for (value, (low, high)) in values.iter_mut().zip(low.iter().zip(high)) {
                *value ^= low ^ high;
            }
        }
        values
    }
}
