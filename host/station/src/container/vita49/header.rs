//! The header of a packet.

use framelock_ccsds::time::Utc;

use crate::container::format::{unix_time, word};

/// The longest packet that a datagram can hold. A sync marker reads as a longer one.
const MAX_LEN: usize = 65_535;

/// Each stream's packets are counted modulo this.
pub(super) const COUNT_MODULUS: u32 = 16;

/// The first word of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header(u32);

impl Header {
    pub(super) fn read(bytes: &[u8]) -> Option<Self> {
        let header = Self(word(bytes, 0)?);
        let fits =
            (header.payload_start() + header.trailer_len()..=MAX_LEN).contains(&header.len());
        (header.packet_type() <= 7 && fits).then_some(header)
    }

    /// 0 to 3 are data, 4 and 5 context, and 6 and 7 commands.
    fn packet_type(self) -> u32 {
        self.0 >> 28
    }

    pub(super) fn is_data(self) -> bool {
        self.packet_type() <= 3
    }

    pub(super) fn has_stream_id(self) -> bool {
        !matches!(self.packet_type(), 0 | 2)
    }

    fn count(self) -> u32 {
        self.0 >> 16 & 0xF
    }

    /// How far its count is ahead of that of `earlier`.
    pub(super) fn steps_after(self, earlier: Self) -> u32 {
        self.count().wrapping_sub(earlier.count()) % COUNT_MODULUS
    }

    /// Whether both have the same type and the same optional fields.
    pub(super) fn is_like(self, other: Self) -> bool {
        self.0 >> 20 == other.0 >> 20
    }

    pub(super) fn len(self) -> usize {
        4 * (self.0 & 0xFFFF) as usize
    }

    /// The kinds of its seconds and of its fraction, which are 0 if it has none.
    fn time_kinds(self) -> (u32, u32) {
        (self.0 >> 22 & 3, self.0 >> 20 & 3)
    }

    fn time_start(self) -> usize {
        4 + 4 * usize::from(self.has_stream_id()) + 8 * (self.0 >> 27 & 1) as usize
    }

    pub(super) fn payload_start(self) -> usize {
        let (seconds, fraction) = self.time_kinds();
        self.time_start() + 4 * usize::from(seconds != 0) + 8 * usize::from(fraction != 0)
    }

    pub(super) fn trailer_len(self) -> usize {
        4 * usize::from(self.is_data() && self.0 >> 26 & 1 == 1)
    }

    /// The type and stream ID of the packet that `bytes` start with, which every packet of a stream has.
    pub(super) fn stream(self, bytes: &[u8]) -> Option<(u32, u32)> {
        Some((self.packet_type(), if self.has_stream_id() { word(bytes, 4)? } else { 0 }))
    }

    /// The time of a whole packet, if that is in UTC.
    pub(super) fn utc(self, packet: &[u8]) -> Option<Utc> {
        const UTC: u32 = 1;
        const PICOSECONDS: u32 = 2;
        let (seconds, fraction) = self.time_kinds();
        let field = |index: usize| word(packet, self.time_start() + 4 * index).map(u64::from);
        let picoseconds = if fraction == PICOSECONDS { field(1)? << 32 | field(2)? } else { 0 };
        unix_time(
            field(0).filter(|&count| seconds == UTC && count > 0)?,
            picoseconds / 1_000_000 % 1_000_000,
        )
    }
}
