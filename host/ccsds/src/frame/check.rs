//! The checks inside a frame: the CRC at its end, and AOS's header error control.

use crc::{Algorithm, CRC_16_IBM_3740, Table};

static CRC_16: crc::Crc<u16, Table<16>> = crc::Crc::<u16, Table<16>>::new(&CRC_16_IBM_3740);

static CRC_32: crc::Crc<u32, Table<16>> = crc::Crc::<u32, Table<16>>::new(&Algorithm {
    width: 32,
    poly: 0x00A0_0805,
    init: 0,
    refin: false,
    refout: false,
    xorout: 0,
    check: 0x5169_3C0C,
    residue: 0,
});

/// The frame error control field, which ends a frame and covers all before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crc {
    /// The frame has none.
    #[default]
    None,
    /// The 16-bit CRC of every frame type.
    Crc16,
    /// The 32-bit CRC that the first issue of USLP also allows.
    Crc32,
}

impl Crc {
    /// Its length in bytes.
    pub const fn bytes(self) -> usize {
        match self {
            Self::None => 0,
            Self::Crc16 => 2,
            Self::Crc32 => 4,
        }
    }

    /// Whether `frame` ends in the CRC of its other bytes. True for [`Self::None`].
    #[inline]
    pub fn holds(self, frame: &[u8]) -> bool {
        match self {
            Self::None => true,
            Self::Crc16 => CRC_16.checksum(frame) == 0,
            Self::Crc32 => CRC_32.checksum(frame) == 0,
        }
    }

    /// Each length at which the start of `bytes` ends in its 16-bit CRC. This is not a supported interface.
    #[doc(hidden)]
    pub fn crc16_ends(bytes: &[u8]) -> impl Iterator<Item = usize> {
        let mut digest = CRC_16.digest();
        (1..=bytes.len()).filter(move |&len| {
            digest.update(&bytes[len - 1..len]);
            digest.clone().finalize() == 0
        })
    }

    /// Overwrites the end of `frame` with the CRC of its other bytes.
    pub fn write(self, frame: &mut [u8]) {
        let Some(covered) = frame.len().checked_sub(self.bytes()) else { return };
        let (covered, field) = frame.split_at_mut(covered);
        match self {
            Self::None => {}
            Self::Crc16 => field.copy_from_slice(&CRC_16.checksum(covered).to_be_bytes()),
            Self::Crc32 => field.copy_from_slice(&CRC_32.checksum(covered).to_be_bytes()),
        }
    }
}

/// The generator of the Reed-Solomon (10,6) code over x⁴+x+1, with roots α⁶ to α⁹: its
/// coefficients of x³ down to x⁰ (CCSDS 732.0-B, section 4.1.2.6).
const GENERATOR: [u8; 4] = [8, 2, 8, 1];

fn multiply(mut a: u8, b: u8) -> u8 {
    let mut product = 0;
    for bit in 0..4 {
        product ^= a * (b >> bit & 1);
        a = a << 1 ^ (0x13 * (a >> 3));
    }
    product
}

/// The two bytes of header error control that follow this AOS header. They cover all of it but
/// the counter.
pub fn header_parity(header: [u8; 6]) -> [u8; 2] {
    let nibbles = [header[0], header[1], header[5]].into_iter().flat_map(|b| [b >> 4, b & 0xF]);
    let remainder = nibbles.fold(0u16, |remainder, nibble| {
        let feedback = nibble ^ (remainder >> 12) as u8;
        let row = GENERATOR.iter().fold(0, |row, &g| row << 4 | u16::from(multiply(g, feedback)));
        remainder << 4 ^ row
    });
    remainder.to_be_bytes()
}

/// Whether `frame` starts with an AOS header and its header error control.
pub(super) fn header_parity_holds(frame: &[u8]) -> bool {
    frame
        .split_first_chunk()
        .is_some_and(|(&header, rest)| rest.starts_with(&header_parity(header)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crcs_give_their_published_check_values() {
        assert!(Crc::Crc16.holds(b"123456789\x29\xB1"));
        assert!(Crc::Crc32.holds(b"123456789\x51\x69\x3C\x0C"));
        assert!(!Crc::Crc16.holds(b"123456788\x29\xB1"));
        let mut frame = *b"123456789..";
        Crc::Crc16.write(&mut frame);
        assert_eq!(frame[9..], [0x29, 0xB1]);
    }

    #[test]
    fn header_error_control_agrees_with_yamcs() {
        assert_eq!(header_parity([0x12, 0x34, 1, 2, 3, 0x56]), [0x94, 0xDC]);
        assert_eq!(header_parity([0x36, 0x9C, 0, 0, 0, 0xFA]), [0x45, 0x7C]);
    }
}
