//! The root search and Forney's error values, for a vector of codewords that have errors.

use super::key::{self, Solution};
use super::transform::{COSETS, next_coset};
use crate::code::{CODEWORD, Code};
use crate::field::{Alphabet, DUAL, FIRST_ROOT, MAX_ERRORS, PARITY, log, power};
use crate::kernel::lanes::{Lanes, MAX_WIDTH};
use crate::record::{Corrections, Record};
use crate::table::table;

/// The logarithm of each dual-basis symbol.
static DUAL_LOG: [u8; 256] = table![0; 256, |byte| log(DUAL.element(byte as u8))];

/// A byte for each symbol of each lane, with room for any index so that none needs a check.
#[repr(align(64))]
struct Plane([u8; Self::LEN]);

impl Plane {
    const LEN: usize = (CODEWORD + 1) * MAX_WIDTH;
}

/// Which codeword of a batch a lane holds.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    pub(super) block: usize,
    pub(super) codeword: usize,
}

/// Working memory. An error's value is its numerator over its denominator.
pub(super) struct ErrorSearch {
    code: Code,
    /// The powers of β, twice over, as bytes of the code's basis.
    powers: [u8; 512],
    numerators: Plane,
    denominators: Plane,
    /// For each symbol, a bit for each lane whose locator has a root there.
    roots: [u64; CODEWORD],
    /// The errors, as indexes into the planes.
    places: [u16; (MAX_ERRORS + 1) * MAX_WIDTH],
}

impl ErrorSearch {
    pub(super) fn new(code: Code) -> Self {
        Self {
            code,
            powers: std::array::from_fn(|n| Alphabet::of(code.basis()).byte(power(n))),
            numerators: Plane([0; _]),
            denominators: Plane([0; _]),
            roots: [0; _],
            places: [0; _],
        }
    }

    /// Corrects and counts the codewords that the first lanes hold. The other lanes must be 0.
    #[inline(never)]
    pub(super) fn correct<V: Lanes>(
        &mut self,
        cpu: V::Cpu,
        syndromes: &[V; PARITY],
        origins: &[Origin],
        records: &mut [Record],
        blocks: &mut [u8],
    ) {
        V::run(
            cpu,
            #[inline(always)]
            || {
                let mut solution = key::solve(cpu, syndromes, self.code.max_errors());
                let correctable = self.search(cpu, &solution).equals(solution.errors);
                let mut counts = [0; MAX_WIDTH];
                let failed = V::splat(cpu, Corrections::FAILED);
                correctable.select(solution.errors, failed).store(&mut counts);
                for (origin, count) in origins.iter().zip(counts) {
                    records[origin.block].corrections.0[origin.codeword] = count;
                }
                let wanted = (correctable & solution.errors.exceeds(V::splat(cpu, 0))).bits();
                if wanted != 0 {
                    self.evaluate(cpu, &mut solution);
                    let count = self.list::<V>(cpu, wanted);
                    self.apply::<V>(count, origins, blocks);
                }
            },
        );
    }

    /// Finds the roots, and returns how many each lane has among the symbols that are sent.
    ///
    /// The locator's odd terms are x times its derivative, and at a root they equal the even terms.
    #[inline(always)]
    fn search<V: Lanes>(&mut self, cpu: V::Cpu, solution: &Solution<V>) -> V {
        let zero = V::splat(cpu, 0);
        let (mut even, mut odd) = ([zero; MAX_ERRORS / 2 + 1], [zero; MAX_ERRORS / 2]);
        for (i, &term) in solution.locator.iter().enumerate() {
            *(if i % 2 == 0 { &mut even[i / 2] } else { &mut odd[i / 2] }) = term;
        }
        let mut found = zero;
        for coset in 0..COSETS {
            let odds = next_coset::<V, _, 1, 2>(zero, &mut odd);
            let evens = next_coset::<V, _, 0, 2>(zero, &mut even);
            for m in 0..odds.len() {
                let symbol = coset + COSETS * m;
                let is_root = odds[m].equals(evens[m]);
                odds[m].store(&mut self.denominators.0[symbol * V::WIDTH..]);
                self.roots[symbol] = is_root.bits();
                if symbol >= self.code.virtual_fill() {
                    found = found.minus(is_root);
                }
            }
        }
        found
    }

    #[inline(always)]
    fn evaluate<V: Lanes>(&mut self, cpu: V::Cpu, solution: &mut Solution<V>) {
        for coset in 0..COSETS {
            let values =
                next_coset::<V, _, FIRST_ROOT, 1>(V::splat(cpu, 0), &mut solution.evaluator);
            for (m, value) in values.iter().enumerate() {
                value.store(&mut self.numerators.0[(coset + COSETS * m) * V::WIDTH..]);
            }
        }
    }

    /// Lists the errors that the `wanted` lanes have outside the parity, and returns how many.
    #[inline(always)]
    fn list<V: Lanes>(&mut self, cpu: V::Cpu, wanted: u64) -> usize {
        let mut count = 0;
        for symbol in self.code.virtual_fill()..CODEWORD - 2 * self.code.max_errors() {
            let room = self.places[count..].first_chunk_mut().expect("a lane has at most 16 roots");
            count += V::list(cpu, self.roots[symbol] & wanted, (symbol * V::WIDTH) as u16, room);
        }
        count
    }

    #[inline(always)]
    fn apply<V: Lanes>(&self, count: usize, origins: &[Origin], blocks: &mut [u8]) {
        let interleave = self.code.interleave();
        // Where each lane's first symbol would be if the virtual fill were sent.
        let mut starts = [0; MAX_WIDTH];
        for (start, origin) in starts.iter_mut().zip(origins) {
            *start = (origin.block * self.code.codeblock_len() + origin.codeword)
                .wrapping_sub(self.code.virtual_fill() * interleave);
        }
        for &place in &self.places[..count] {
            let place = usize::from(place) % Plane::LEN;
            let log = |plane: &Plane| usize::from(DUAL_LOG[usize::from(plane.0[place])]);
            let error = self.powers[CODEWORD + log(&self.numerators) - log(&self.denominators)];
            blocks[starts[place % V::WIDTH].wrapping_add(place / V::WIDTH * interleave)] ^= error;
        }
    }
}
