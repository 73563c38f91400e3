//! Six bytes that may be a packet's header.

use framelock_ccsds::packet::{Apid, COUNT_MODULUS, HEADER_LEN, Packet};
use framelock_ccsds::sequence::steps;

/// How far a sequence count may advance and still confirm a header.
const COUNT_REACH: u16 = 64;

/// Telemetry that has a secondary header and is in no group.
pub(super) const USUAL_FLAGS: u8 = 0b0111;

/// A primary header with version 0, which may yet be noise.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// The type, the secondary header flag and the APID.
    pub(super) id: u16,
    count: u16,
    pub(super) len: usize,
    /// The type, the secondary header flag and the two sequence flags.
    pub(super) flags: u8,
}

impl Candidate {
    /// The header that `bytes` starts with.
    #[inline]
    pub(super) fn read(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.first_chunk::<HEADER_LEN>()?;
        let word = |n: usize| u16::from_be_bytes([bytes[n], bytes[n + 1]]);
        // Zeros would pass for short packets of APID 0, but are padding or a hole in the file.
        if bytes[0] >> 5 != 0 || (word(0), word(2)) == (0, 0) {
            return None;
        }
        let len = Packet::declared_len(bytes)?;
        let flags = bytes[0] >> 3 << 2 | bytes[2] >> 6;
        Some(Self { id: word(0), count: word(2) % COUNT_MODULUS, len, flags })
    }

    pub(super) fn apid(self) -> usize {
        usize::from(self.id) % Apid::COUNT
    }

    /// How far the count has advanced since `earlier`, if it is of the same APID and not far.
    pub(super) fn step_from(self, earlier: Self) -> Option<u16> {
        let step = steps(earlier.count, self.count);
        (self.id == earlier.id && step <= COUNT_REACH).then_some(step)
    }

    /// True if `later` continues this header's count, which makes it unlikely to be noise.
    pub(super) fn is_confirmed_by(self, later: Self) -> bool {
        // Small numbers in a packet's data pass for headers, but have no flag set.
        self.flags != 0 && later.step_from(self).is_some_and(|step| step > 0)
    }
}
