//! Bit alignment and derandomizing, in one pass.

use super::dispatch::fastest;
use super::lanes::{Lanes, LinearMap};
use crate::table::table;

/// For each shift, what a byte gives to the aligned byte that starts in it, and to the one before.
static SHIFTS: [[LinearMap; 2]; 8] = table![[LinearMap::new([0; 8]); 2]; 8, |shift| [
    LinearMap::new(table![0; 8, |bit| (1 << bit) << shift]),
    LinearMap::new(table![0; 8, |bit| (1 << bit) >> 1 >> (7 - shift)]),
]];

/// Fills `block` from `source`, skipping its first `shift` bits (0 to 7), exclusive-ored with `mask`.
///
/// `mask` is as long as `block`, and `source` is one byte longer.
pub(crate) fn align(source: &[u8], shift: u32, mask: &[u8], block: &mut [u8]) {
    fastest!(vector(source, shift, mask, block));
    portable(source, shift, mask, block);
}

fn portable(source: &[u8], shift: u32, mask: &[u8], block: &mut [u8]) {
    let pairs = source.iter().zip(&source[1..]);
    for ((out, mask), (high, low)) in block.iter_mut().zip(mask).zip(pairs) {
        *out = (high << (shift % 8) | low >> 1 >> (7 - shift % 8)) ^ mask;
    }
}

#[inline(always)]
fn vector<V: Lanes>(cpu: V::Cpu, source: &[u8], shift: u32, mask: &[u8], block: &mut [u8]) {
    let Some(last) = block.len().checked_sub(V::WIDTH) else {
        return portable(source, shift, mask, block);
    };
    let [own, next] = SHIFTS[shift as usize];
    let (source, mask) = (&source[..=block.len()], &mask[..block.len()]);
    for step in 0..block.len().div_ceil(V::WIDTH) {
        // The last vector overlaps the one before, so as to end with the block.
        let at = (step * V::WIDTH).min(last);
        let (high, low) = (V::load(cpu, &source[at..]), V::load(cpu, &source[at + 1..]));
        (high.map(&own) ^ low.map(&next) ^ V::load(cpu, &mask[at..])).store(&mut block[at..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::dispatch::each_vector;

    #[test]
    fn every_path_aligns_every_length_at_every_shift() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (len, shift) in (0..200).flat_map(|len| (0..8).map(move |shift| (len, shift))) {
            let (mut source, mut mask) = (vec![0; len + 1], vec![0; len]);
            rng.fill(&mut source);
            rng.fill(&mut mask);
            let word = |i: usize| u16::from_be_bytes([source[i], source[i + 1]]);
            let expected: Vec<_> =
                (0..len).map(|i| (word(i) << shift >> 8) as u8 ^ mask[i]).collect();
            let mut block = vec![0; len];
            portable(&source, shift, &mask, &mut block);
            assert_eq!(block, expected);
            each_vector!(|V, cpu| {
                block.fill(0);
                V::run(
                    cpu,
                    #[inline(always)]
                    || vector::<V>(cpu, &source, shift, &mask, &mut block),
                );
                assert_eq!(block, expected, "{} lanes", V::WIDTH);
            });
        }
    }
}
