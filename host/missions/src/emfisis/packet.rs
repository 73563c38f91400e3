//! What all EMFISIS packets share: the APIDs, the time, and the ways of being malformed.

use std::fmt;

use framelock_ccsds::packet::{Apid, Header, Packet};

/// The APIDs that belong to the instrument.
pub const APIDS: std::ops::RangeInclusive<u16> = 0x280..=0x2BF;

/// Why a packet cannot be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
#[non_exhaustive]
pub enum Malformed {
    /// The header is not that of this kind of packet.
    #[error("wrong header")]
    Header,
    /// The length is not one that this kind of packet has.
    #[error("wrong length")]
    Length,
    /// The subseconds are past 19,999.
    #[error("subseconds out of range")]
    Time,
    /// The subpackets do not give 256 samples of each component.
    #[error("bad compressed data")]
    Compression,
    /// The data would lie past the 8 MiB that a Waves group may hold.
    #[error("offset past the limit of 8 MiB")]
    Offset,
    /// A telecommand packet is not a valid command.
    #[error("not a command of the dictionary")]
    Command,
}

/// Mission elapsed time, in microseconds. It prints in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Met(pub u64);

impl Met {
    pub(super) const SECOND: u64 = 1_000_000;
    /// Microseconds in one count of the subseconds field.
    const TICK: u64 = 50;

    /// The start of this second.
    pub const fn from_seconds(seconds: u32) -> Self {
        Self(seconds as u64 * Self::SECOND)
    }

    /// The time of a telemetry packet, and the bytes after it.
    pub fn split(packet: Packet<'_>) -> Result<(Self, &[u8]), Malformed> {
        let header = packet.header();
        if header.telecommand || !header.secondary_header {
            return Err(Malformed::Header);
        }
        let (&[seconds @ .., high, low], body) =
            packet.data().split_first_chunk::<6>().ok_or(Malformed::Length)?;
        let micros = u64::from(u16::from_be_bytes([high, low])) * Self::TICK;
        if micros >= Self::SECOND {
            return Err(Malformed::Time);
        }
        Ok((Self(Self::from_seconds(u32::from_be_bytes(seconds)).0 + micros), body))
    }

    /// The telemetry packet that carries this time, rounded down to 50 µs, and then `body`.
    /// `None` if the time, the APID or the body does not fit.
    pub fn packet(self, apid: u16, count: u16, body: &[u8]) -> Option<Vec<u8>> {
        let seconds = u32::try_from(self.0 / Self::SECOND).ok()?;
        let ticks = (self.0 % Self::SECOND / Self::TICK) as u16;
        let data = [&seconds.to_be_bytes()[..], &ticks.to_be_bytes(), body].concat();
        Header::telemetry(Apid::new(apid)?, count).emit(&data)
    }
}

impl fmt::Display for Met {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:06}", self.0 / Self::SECOND, self.0 % Self::SECOND)
    }
}

/// A packet to the instrument: a time in whole seconds, and then `body`.
pub(super) fn to_instrument(apid: u16, count: u16, seconds: u32, body: &[u8]) -> Option<Vec<u8>> {
    let header = Header { telecommand: true, ..Header::telemetry(Apid::new(apid)?, count) };
    header.emit(&[&seconds.to_be_bytes(), body].concat())
}
