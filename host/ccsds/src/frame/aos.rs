//! AOS transfer frames (CCSDS 732.0-B, section 4.1) of a [`Link`].

use super::format::POINTER_LEN;
use super::id::{CHANNELS, FrameId, FrameType, HEADER_LEN};
use super::link::Link;
use super::transfer::{Pointer, TransferFrame};

/// The frame counter runs modulo this.
pub const COUNTER_MODULUS: u32 = 1 << 24;

const VERSION: u16 = 0b01;

/// The fields of a primary header that identify a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The spacecraft ID.
    pub spacecraft_id: u8,
    /// The virtual channel, taken modulo [`CHANNELS`].
    pub channel: u8,
    /// The channel's frame counter, taken modulo [`COUNTER_MODULUS`].
    pub counter: u32,
}

impl Header {
    /// The header that `bytes` starts with, if it has the AOS version.
    #[inline]
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        FrameId::read(bytes).filter(|id| id.frame_type == FrameType::Aos).map(Self::of)
    }

    #[inline]
    fn of(id: FrameId) -> Self {
        Self {
            spacecraft_id: id.spacecraft_id as u8,
            channel: id.channel,
            counter: id.counter as u32,
        }
    }

    /// The header's bytes, with no signalling flag set.
    pub fn emit(self) -> [u8; HEADER_LEN] {
        let channel = u16::from(self.channel) % CHANNELS as u16;
        let [id0, id1] =
            (VERSION << 14 | u16::from(self.spacecraft_id) << 6 | channel).to_be_bytes();
        let [_, c0, c1, c2] = self.counter.to_be_bytes();
        [id0, id1, c0, c1, c2, 0]
    }
}

/// A frame of a link, borrowed from the buffer that the engine filled.
#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    frame: TransferFrame<'a>,
    link: &'a Link,
}

impl<'a> Frame<'a> {
    /// The frame, if `bytes` has the link's length, the AOS version and the link's spacecraft.
    #[inline]
    pub fn parse(bytes: &'a [u8], link: &'a Link) -> Option<Self> {
        TransferFrame::parse(bytes, &link.format()).map(|frame| Self::of(frame, link))
    }

    /// `frame` was parsed with the format of `link`.
    #[inline]
    pub(crate) fn of(frame: TransferFrame<'a>, link: &'a Link) -> Self {
        Self { frame, link }
    }

    /// The primary header.
    #[inline]
    pub fn header(self) -> Header {
        Header::of(self.frame.id())
    }

    /// The first header pointer. The five spare bits before it are ignored.
    #[inline]
    pub fn pointer(self) -> Pointer {
        let word = &self.bytes()[HEADER_LEN + self.link.insert_zone()..];
        Pointer::new(u16::from_be_bytes([word[0], word[1]]), self.packet_zone().len())
    }

    /// The packet zone.
    #[inline]
    pub fn packet_zone(self) -> &'a [u8] {
        let start = HEADER_LEN + self.link.insert_zone() + POINTER_LEN;
        &self.bytes()[start..self.bytes().len() - self.link.trailer()]
    }

    /// What follows the packet zone, such as a CLCW.
    pub fn trailer(self) -> &'a [u8] {
        self.frame.trailer()
    }

    /// The whole frame.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.frame.bytes()
    }
}

impl<'a> From<Frame<'a>> for TransferFrame<'a> {
    #[inline]
    fn from(frame: Frame<'a>) -> Self {
        frame.frame
    }
}
