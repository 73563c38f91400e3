//! The key equation, solved by Berlekamp-Massey in step across codewords.

use crate::field::{DUAL, MAX_ERRORS, PARITY};
use crate::kernel::lanes::{Lanes, LinearMap};
use crate::table::table;

/// From the dual basis to the field that the vectors multiply in, and back.
const ENTER: LinearMap = LinearMap::new(table![0; 8, |bit| DUAL.element(1 << bit)]);
const LEAVE: LinearMap = LinearMap::new(table![0; 8, |bit| DUAL.byte(1 << bit)]);

/// Polynomials in the dual basis, lowest term first.
pub(super) struct Solution<V> {
    pub(super) locator: [V; MAX_ERRORS + 1],
    /// For (255,239) it is multiplied by x⁸, since that code's first root is 8 powers higher. Then
    /// Forney's formula is the same for both codes.
    pub(super) evaluator: [V; MAX_ERRORS],
    /// The errors that each locator stands for. Over the limit, its polynomials mean nothing.
    pub(super) errors: V,
    /// The most errors in any lane, up to the limit. It bounds every loop, so that few errors cost
    /// little.
    pub(super) most: usize,
}

/// Solves for at most `limit` errors, from the first `2 × limit` syndromes.
#[inline(always)]
pub(super) fn solve<V: Lanes>(cpu: V::Cpu, syndromes: &[V; PARITY], limit: usize) -> Solution<V> {
    let zero = V::splat(cpu, 0);
    // This lets the compiler drop the checks of indexes.
    let limit = limit.min(MAX_ERRORS);
    let mut factors = [zero.factor(); PARITY];
    for (factor, syndrome) in factors.iter_mut().zip(syndromes) {
        *factor = syndrome.map(&ENTER).factor();
    }
    let mut solution = locate(cpu, &factors, limit);
    for i in 0..solution.most {
        solution.evaluator[MAX_ERRORS - limit + i] =
            convolve(zero, &solution.locator, &factors[..=i]).map(&LEAVE);
    }
    for term in &mut solution.locator {
        *term = term.map(&LEAVE);
    }
    solution
}

#[inline(always)]
fn locate<V: Lanes>(cpu: V::Cpu, syndromes: &[V::Factor; PARITY], limit: usize) -> Solution<V> {
    let (zero, one) = (V::splat(cpu, 0), V::splat(cpu, 1));
    let mut locator = [zero; MAX_ERRORS + 1];
    locator[0] = one;
    // The locator from before the last growth. A window slides down it, to multiply it by x.
    let mut history = [zero; PARITY + MAX_ERRORS + 1];
    history[PARITY] = one;
    let mut reciprocal = one;
    let (mut errors, mut most) = (zero, 0);
    for step in 0..2 * limit {
        let discrepancy = convolve(zero, &locator[..=most], &syndromes[..=step]);
        let settled = discrepancy.equals(zero);
        if settled.bits().count_ones() as usize == V::WIDTH {
            continue;
        }
        let keeps = settled | errors.exceeds(V::splat(cpu, step as u8 / 2));
        errors = keeps.select(errors, V::splat(cpu, step as u8 + 1).minus(errors));
        while most < limit && errors.exceeds(V::splat(cpu, most as u8)).bits() != 0 {
            most += 1;
        }
        // A lane that changes has no term past its new length, in either polynomial.
        let scale = discrepancy.times(&reciprocal.factor()).factor();
        for (term, previous) in locator[..=most].iter_mut().zip(&mut history[PARITY - 1 - step..]) {
            (*term, *previous) = (*term ^ previous.times(&scale), keeps.select(*previous, *term));
        }
        reciprocal = keeps.select(reciprocal, discrepancy.inverse());
    }
    Solution { locator, evaluator: [zero; MAX_ERRORS], errors, most }
}

/// The term of the product of two polynomials that has the degree of `b`.
#[inline(always)]
fn convolve<V: Lanes>(zero: V, a: &[V], b: &[V::Factor]) -> V {
    let mut sum = zero;
    for (a, b) in a.iter().zip(b.iter().rev()) {
        sum = sum ^ a.times(b);
    }
    sum
}
