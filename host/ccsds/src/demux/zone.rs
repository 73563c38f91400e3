//! What stands in a packet zone: space packets, encapsulation packets and padding.

use crate::encapsulation::EncapsulationPacket;
use crate::packet::{HEADER_LEN, Packet};

/// The most stray bytes that are skipped between packets: fewer than the shortest packet has.
pub(super) const MAX_STRAY: usize = HEADER_LEN;

/// A packet of either kind.
#[derive(Clone, Copy, Debug)]
pub(super) enum Item<'a> {
    Space(Packet<'a>),
    Encapsulation(EncapsulationPacket<'a>),
}

impl<'a> Item<'a> {
    /// The whole packet that `bytes` starts with. Zeros would parse as packets, but are padding.
    #[inline]
    pub(super) fn first(bytes: &'a [u8]) -> Option<Self> {
        match Packet::parse(bytes) {
            Some(packet) => (!is_padding(&bytes[..HEADER_LEN])).then_some(Self::Space(packet)),
            None => EncapsulationPacket::parse(bytes).map(Self::Encapsulation),
        }
    }

    #[inline]
    pub(super) fn bytes(self) -> &'a [u8] {
        match self {
            Self::Space(packet) => packet.bytes(),
            Self::Encapsulation(packet) => packet.bytes(),
        }
    }
}

/// The whole packets at the start of some bytes, end to end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Chain<'a> {
    pub(super) last: Option<Item<'a>>,
    /// Their length, and what follows them.
    pub(super) len: usize,
    pub(super) rest: &'a [u8],
}

impl<'a> Chain<'a> {
    #[inline]
    pub(super) fn of(bytes: &'a [u8]) -> Self {
        let mut chain = Self { last: None, len: 0, rest: bytes };
        while let Some(item) = Item::first(chain.rest) {
            let len = chain.len + item.bytes().len();
            chain = Self { last: Some(item), len, rest: &bytes[len..] };
        }
        chain
    }
}

/// How many times the first byte comes in a row.
#[inline]
pub(super) fn run_len(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|&byte| *byte == bytes[0]).count()
}

/// Whether `bytes` is one value throughout.
#[inline]
pub(super) fn is_padding(bytes: &[u8]) -> bool {
    run_len(bytes) == bytes.len()
}

/// Whether `bytes` is empty, or starts with the version of a packet of either kind.
pub(super) fn may_start_packet(bytes: &[u8]) -> bool {
    bytes.first().is_none_or(|byte| matches!(byte >> 5, 0b000 | 0b111))
}
