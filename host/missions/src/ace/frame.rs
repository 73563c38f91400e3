//! Taking a major frame apart, and putting one together (tables 1 to 3).

use super::sizes::{FFT_AT, MAJOR_LEN, MINOR_LEN, MINORS, SNAPSHOT_AT, STATUS_AT, WORD_BITS};
use super::status::Status;
use crate::layout::{bits, set_bits};

/// The four kinds of data in a major frame, each gathered from its minor frames.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MajorFrame {
    /// Six vectors of 12-bit counts for each minor frame.
    pub averages: [[[u16; 3]; 6]; MINORS],
    /// The 32 codes of two elements of the spectral matrix.
    pub fft: [u8; 4 * MINORS],
    /// 21 snapshot vectors of 12-bit counts, and their status word.
    pub snapshot: [u16; 4 * MINORS],
    /// The status and housekeeping bytes.
    pub status: Status,
}

impl MajorFrame {
    /// Takes a frame apart.
    pub fn parse(bytes: &[u8; MAJOR_LEN]) -> Self {
        use std::array::from_fn;
        let word = |minor: usize, byte: usize, n: usize| {
            let start = 8 * (minor * MINOR_LEN + byte) + n * WORD_BITS;
            bits(bytes, start, WORD_BITS).unwrap_or_default() as u16
        };
        Self {
            averages: from_fn(|minor| from_fn(|n| from_fn(|axis| word(minor, 0, 3 * n + axis)))),
            fft: from_fn(|n| bytes[n / 4 * MINOR_LEN + FFT_AT + n % 4]),
            snapshot: from_fn(|n| word(n / 4, SNAPSHOT_AT, n % 4)),
            status: Status::of(bytes),
        }
    }

    /// Puts a frame together, from the low 12 bits of each count.
    pub fn emit(&self) -> [u8; MAJOR_LEN] {
        let mut bytes = [0; MAJOR_LEN];
        for (n, minor) in bytes.chunks_mut(MINOR_LEN).enumerate() {
            let four = 4 * n..4 * n + 4;
            let words =
                [(0, self.averages[n].as_flattened()), (SNAPSHOT_AT, &self.snapshot[four.clone()])];
            for (byte, words) in words {
                for (start, &word) in (8 * byte..).step_by(WORD_BITS).zip(words) {
                    set_bits(minor, start, WORD_BITS, word.into());
                }
            }
            minor[FFT_AT..SNAPSHOT_AT].copy_from_slice(&self.fft[four]);
            minor[STATUS_AT] = self.status.0[n];
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_minor_frame_has_the_layout_of_table_1() {
        let minor =
            "001002003004005006007008009 00a00b00c00d00e00f010011012 a1a2a3a4 b01b02b03b04 c5";
        let mut bytes = [0; MAJOR_LEN];
        bytes[38..76].copy_from_slice(&hex::decode(minor.replace(' ', "")).unwrap());
        let frame = MajorFrame::parse(&bytes);
        assert_eq!(frame.averages[1].as_flattened(), Vec::from_iter(1..=18));
        assert_eq!(frame.fft[4..8], [0xA1, 0xA2, 0xA3, 0xA4]);
        assert_eq!(frame.snapshot[4..8], [0xB01, 0xB02, 0xB03, 0xB04]);
        assert_eq!(frame.status.0[1], 0xC5);
        assert_eq!(frame.emit(), bytes);
    }
}
