//! The checks inside a frame: the CRC at its end, and AOS's header error control.

use std::sync::LazyLock;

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

    /// The CRC that these frames of one link end in. Two frames that differ must pass it, since
    /// one in 65,536 does so by chance.
    pub fn detect<'a>(frames: impl IntoIterator<Item = &'a [u8], IntoIter: Clone>) -> Self {
        let frames = frames.into_iter();
        let is_confirmed = |crc: &Self| {
            // Zeros pass the 32-bit CRC.
            let mut good = frames.clone().filter(|f| crc.holds(f) && f.iter().any(|&b| b != 0));
            good.next().is_some_and(|first| good.any(|other| other != first))
        };
        [Self::Crc16, Self::Crc32].into_iter().find(is_confirmed).unwrap_or_default()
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
pub(crate) fn header_parity_holds(frame: &[u8]) -> bool {
    frame
        .split_first_chunk()
        .is_some_and(|(&header, rest)| rest.starts_with(&header_parity(header)))
}

/// Corrects up to two wrong half-bytes in an AOS header and its error control. False if there are more.
pub(crate) fn correct_header(frame: &mut [u8]) -> bool {
    /// Each error in one half-byte, and no error, with the syndrome that it gives.
    static ERRORS: LazyLock<Vec<(u64, u16)>> = LazyLock::new(|| {
        let shifts = [0, 4, 8, 12, 16, 20, 48, 52, 56, 60].into_iter();
        let errors = shifts.flat_map(|shift| (1..16).map(move |value| value << shift));
        errors.chain([0]).map(|error| (error, syndrome(error))).collect()
    });
    let Some(bytes) = frame.first_chunk_mut() else { return false };
    let word = u64::from_be_bytes(*bytes);
    let wanted = syndrome(word);
    let error = ERRORS.iter().find_map(|&(one, of_one)| {
        ERRORS
            .iter()
            .find(|(_, of_other)| of_one ^ of_other == wanted)
            .map(|(other, _)| one ^ other)
    });
    error.inspect(|error| *bytes = (word ^ error).to_be_bytes()).is_some()
}

/// Zero if `word` is a header and its error control. It is linear in `word`.
fn syndrome(word: u64) -> u16 {
    let [header @ .., high, low] = word.to_be_bytes();
    u16::from_be_bytes(header_parity(header)) ^ u16::from_be_bytes([high, low])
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

    #[test]
    fn any_two_wrong_half_bytes_of_a_header_are_corrected() {
        let sent = 0x1234_0102_0356_94DC_u64;
        let shifts = [0, 4, 8, 12, 16, 20, 48, 52, 56, 60];
        for (one, other) in shifts.into_iter().flat_map(|one| shifts.map(|other| (one, other))) {
            for values in 0..256 {
                let mut got = (sent ^ (values >> 4) << one ^ (values & 15) << other).to_be_bytes();
                assert!(correct_header(&mut got) && got == sent.to_be_bytes());
            }
        }
    }

    #[test]
    fn one_frame_or_copies_of_it_do_not_show_a_crc() {
        let (good, other) = (&b"123456789\x29\xB1"[..], &b"A\xB9\x15"[..]);
        assert_eq!(Crc::detect([good, good, b"12345678901"]), Crc::None);
        assert_eq!(Crc::detect([good, b"12345678901", other]), Crc::Crc16);
    }
}
