//! The pseudo-randomizers (CCSDS 131.0-B, section 10). Each starts again after every marker.

use std::sync::LazyLock;

/// A sequence that is exclusive-ored with what is sent, so that the signal has transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Randomizer {
    /// The 255-bit sequence, over the whole block.
    Short,
    /// The 131,071-bit sequence, over the whole block.
    Long,
    /// Terra's: the 255-bit sequence over the frame after its 6-byte header, under the parity.
    Terra,
}

impl Randomizer {
    /// Whether the parity is computed over the randomized frame, and is itself sent clear.
    pub const fn is_inside_code(self) -> bool {
        matches!(self, Self::Terra)
    }

    /// Randomizes or derandomizes a block; or a frame, if this kind is inside the code.
    pub fn apply(self, bytes: &mut [u8]) {
        match self {
            Self::Short => randomize(bytes),
            Self::Long => add(&LONG, bytes),
            Self::Terra => randomize(bytes.get_mut(TERRA_CLEAR..).unwrap_or_default()),
        }
    }
}

/// Bytes at the start of a frame that Terra leaves clear.
const TERRA_CLEAR: usize = 6;

/// The sequence of x⁸ + x⁷ + x⁵ + x³ + 1 from all ones. It repeats after 255 bytes, and eight
/// repeats cover the longest codeblock in one pass.
static SHORT: [u8; 8 * 255] = {
    let mut sequence = [0; 8 * 255];
    let mut register: u8 = 0xFF;
    let mut bit = 0;
    while bit < 8 * sequence.len() {
        if bit % 8 == 0 {
            sequence[bit / 8] = register;
        }
        register = register << 1 | (register & 0b1001_0101).count_ones() as u8 & 1;
        bit += 1;
    }
    sequence
};

/// The sequence of x¹⁷ + x¹⁴ + 1, until it repeats on a byte boundary.
static LONG: LazyLock<Vec<u8>> = LazyLock::new(|| {
    // The next 17 bits to be sent, the first of them lowest: the seed as the standard prints it.
    let mut register: u32 = 0b1_1000_1110_0011_1000;
    let mut next_bit = || {
        let bit = register & 1;
        register = register >> 1 | (bit ^ register >> 14 & 1) << 16;
        bit as u8
    };
    let mut sequence: Vec<u8> =
        (0..17).map(|_| (0..8).fold(0, |byte, _| byte << 1 | next_bit())).collect();
    // The polynomial's eighth power has the same taps in bytes as it has in bits.
    for n in 17..131_071 {
        sequence.push(sequence[n - 3] ^ sequence[n - 17]);
    }
    sequence
});

/// Randomizes a block with the 255-bit sequence, or derandomizes it: the two are the same.
pub fn randomize(block: &mut [u8]) {
    add(&SHORT, block);
}

fn add(sequence: &[u8], bytes: &mut [u8]) {
    for part in bytes.chunks_mut(sequence.len()) {
        part.iter_mut().zip(sequence).for_each(|(byte, mask)| *byte ^= mask);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_sequence_starts_as_the_standard_prints_it_and_repeats_after_255_bytes() {
        assert_eq!(SHORT[..5], [0xFF, 0x48, 0x0E, 0xC0, 0x9A]);
        assert_eq!(SHORT[..255], SHORT[255..510]);
    }

    #[test]
    fn the_long_sequence_starts_as_the_standard_prints_it_and_obeys_its_polynomial() {
        let mut bytes = vec![0; 140_000];
        Randomizer::Long.apply(&mut bytes);
        assert_eq!(bytes[..5], [0x1C, 0x71, 0xB9, 0x1B, 0xA9]);
        let bit = |n: usize| bytes[n / 8] >> (7 - n % 8) & 1;
        assert!((17..8 * bytes.len()).all(|n| bit(n) == bit(n - 3) ^ bit(n - 17)));
    }

    #[test]
    fn terra_leaves_the_header_clear() {
        let mut frame = [0; 9];
        Randomizer::Terra.apply(&mut frame);
        assert_eq!(frame, [0, 0, 0, 0, 0, 0, 0xFF, 0x48, 0x0E]);
        Randomizer::Terra.apply(&mut frame[..3]);
    }
}
