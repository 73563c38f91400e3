//! Division by the generator polynomial, eight symbols at a step.

use std::array::from_fn;
use std::sync::OnceLock;

use crate::code::{Basis, CODEWORD, Strength};
use crate::field::{Alphabet, PARITY, first_root, mul, power};

const STEP: usize = 8;

/// A remainder, with its highest term in the lowest byte of the first word. The weaker code's
/// fills the first half, and leaves zeros in the second.
type Register = [u64; PARITY / STEP];

/// What each symbol, at each place in a step, adds to the remainder.
pub(super) struct Divider(Vec<[Register; 256]>);

impl Divider {
    pub(super) fn of(strength: Strength, basis: Basis) -> &'static Self {
        static DIVIDERS: [[OnceLock<Divider>; 2]; 2] =
            [const { [const { OnceLock::new() }; 2] }; 2];
        DIVIDERS[strength as usize][basis as usize].get_or_init(|| Self::new(strength, basis))
    }

    fn new(strength: Strength, basis: Basis) -> Self {
        let (generator, alphabet) = (generator(strength), Alphabet::of(basis));
        let mut term = generator;
        let mut tables = Vec::new();
        for _ in 0..STEP {
            tables.push(from_fn(|byte| {
                let symbol = alphabet.element(byte as u8);
                let row = term.map(|coefficient| alphabet.byte(mul(coefficient, symbol)));
                from_fn(|word| u64::from_le_bytes(row.as_chunks().0[word]))
            }));
            term = from_fn(|i| term.get(i + 1).unwrap_or(&0) ^ mul(term[0], generator[i]));
        }
        tables.reverse();
        Self(tables)
    }

    /// The parity of codeword `lane` of a frame, and then zeros.
    pub(super) fn parity(&self, frame: &[u8], interleave: usize, lane: usize) -> [u8; PARITY] {
        let mut symbols = [0; CODEWORD.next_multiple_of(STEP)];
        let start = symbols.len() - frame.len() / interleave;
        for (symbol, row) in symbols[start..].iter_mut().zip(frame.chunks_exact(interleave)) {
            *symbol = row[lane];
        }
        let feedback = &self.0[..STEP];
        let mut register = Register::default();
        for step in &symbols.as_chunks::<STEP>().0[start / STEP..] {
            let top = register[0] ^ u64::from_le_bytes(*step);
            register = [register[1], register[2], register[3], 0];
            for (table, symbol) in feedback.iter().zip(top.to_le_bytes()) {
                let row = &table[usize::from(symbol)];
                register = from_fn(|word| register[word] ^ row[word]);
            }
        }
        from_fn(|i| register[i / STEP].to_le_bytes()[i % STEP])
    }
}

/// The generator polynomial, highest term first, without its leading 1.
fn generator(strength: Strength) -> [u8; PARITY] {
    let mut product = [0; PARITY + 1];
    product[0] = 1;
    for root in (first_root(strength)..).take(strength.parity_len()).map(power) {
        for i in (1..=PARITY).rev() {
            product[i] ^= mul(product[i - 1], root);
        }
    }
    from_fn(|i| product[i + 1])
}
