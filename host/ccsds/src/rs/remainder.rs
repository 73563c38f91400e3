//! Division by the generator polynomial, eight dual-basis symbols at a step.

use std::sync::LazyLock;

use super::field::{FIRST_ROOT, FROM_DUAL, PARITY, TO_DUAL, mul, power};

const INFORMATION: usize = 223;

const STEP: usize = 8;

/// A remainder, with its highest term in the lowest byte of the first word.
type Register = [u64; PARITY / STEP];

/// What each symbol, at each place in a step, adds to the remainder.
static FEEDBACK: LazyLock<Vec<[Register; 256]>> = LazyLock::new(|| {
    let generator = generator();
    let mut term = generator;
    let mut tables = Vec::new();
    for _ in 0..STEP {
        tables.push(FROM_DUAL.map(|symbol| {
            let row = term.map(|coefficient| TO_DUAL[usize::from(mul(coefficient, symbol))]);
            std::array::from_fn(|word| u64::from_le_bytes(row.as_chunks().0[word]))
        }));
        term = std::array::from_fn(|i| term.get(i + 1).unwrap_or(&0) ^ mul(term[0], generator[i]));
    }
    tables.reverse();
    tables
});

/// The generator polynomial, highest term first, without its leading 1.
fn generator() -> [u8; PARITY] {
    let mut product = [0; PARITY + 1];
    product[0] = 1;
    for root in (FIRST_ROOT..FIRST_ROOT + PARITY).map(power) {
        for i in (1..=PARITY).rev() {
            product[i] ^= mul(product[i - 1], root);
        }
    }
    std::array::from_fn(|i| product[i + 1])
}

/// The parity of codeword `lane` of a frame.
pub(super) fn parity(frame: &[u8], interleave: usize, lane: usize) -> [u8; PARITY] {
    let mut symbols = [0; INFORMATION.next_multiple_of(STEP)];
    let start = symbols.len() - frame.len() / interleave;
    for (symbol, row) in symbols[start..].iter_mut().zip(frame.chunks_exact(interleave)) {
        *symbol = row[lane];
    }
    let feedback = &FEEDBACK[..STEP];
    let mut register = Register::default();
    for step in &symbols.as_chunks::<STEP>().0[start / STEP..] {
        let top = register[0] ^ u64::from_le_bytes(*step);
        register = [register[1], register[2], register[3], 0];
        for (table, symbol) in feedback.iter().zip(top.to_le_bytes()) {
            let row = &table[usize::from(symbol)];
            register = std::array::from_fn(|word| register[word] ^ row[word]);
        }
    }
    std::array::from_fn(|i| register[i / STEP].to_le_bytes()[i % STEP])
}
