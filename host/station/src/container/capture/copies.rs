//! Datagrams that were sent once and captured twice, as on a bridge, a bond or a VLAN.

use std::collections::VecDeque;
use std::net::IpAddr;

/// A copy comes within this many packets of the original.
const REACH: usize = 16;

/// What a captured UDP datagram, or a fragment of one, is known by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fingerprint {
    /// The two hosts, and IPv4's identification and fragment offset, which are 0 for IPv6.
    pub(super) name: (IpAddr, IpAddr, u16, u16),
    /// The CRC of the payload.
    pub(super) contents: u32,
    /// Where it was captured: the interface, and the CRC of the link layer's header.
    pub(super) place: (u32, u32),
}

#[derive(Default)]
pub(super) struct Copies(VecDeque<Fingerprint>);

impl Copies {
    /// Whether `packet` is a copy of a recent one.
    ///
    /// A signal may repeat a payload, and some senders give every datagram the same identification.
    /// So it must have been captured in another place, or have an identification that is not reused.
    pub(super) fn is_copy(&mut self, packet: Fingerprint) -> bool {
        let namesakes = || self.0.iter().filter(|other| other.name == packet.name);
        let is_name_unique = packet.name.2 != 0 && namesakes().count() == 1;
        let is_copy = namesakes().any(|other| {
            other.contents == packet.contents && (is_name_unique || other.place != packet.place)
        });
        if !is_copy {
            self.0.truncate(REACH - 1);
            self.0.push_front(packet);
        }
        is_copy
    }
}

pub(super) fn crc(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}
