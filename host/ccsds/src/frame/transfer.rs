//! A view of a frame of any type, which finds its fields.

use super::format::{Content, FrameFormat, OCF_LEN};
use super::id::{FrameId, FrameType, HEADER_LEN, USLP_FIXED_LEN};

/// The 11-bit first header pointer of TM and AOS, when no packet starts in the frame.
const NO_HEADER: u16 = 0x7FF;
const IDLE_DATA: u16 = 0x7FE;

/// The 14-bit pointer of an AOS bit stream, when every bit is valid.
const ALL_BITS: u16 = 0x3FFF;
const NO_BITS: u16 = 0x3FFE;

/// USLP's protocol IDs for packets and for idle data.
const PACKETS_PROTOCOL: u8 = 0;
const IDLE_PROTOCOL: u8 = 31;

/// The first header pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pointer {
    /// A packet starts this far into the packet zone.
    At(usize),
    /// No packet starts in the zone.
    NoHeader,
    /// The zone holds idle data only.
    Idle,
    /// It points past the zone.
    Invalid,
}

impl Pointer {
    /// The pointer in the low 11 bits of `word`.
    #[inline]
    pub(super) fn new(word: u16, zone_len: usize) -> Self {
        match word & NO_HEADER {
            NO_HEADER => Self::NoHeader,
            IDLE_DATA => Self::Idle,
            offset => Self::within(offset, zone_len),
        }
    }

    #[inline]
    fn within(offset: u16, zone_len: usize) -> Self {
        if usize::from(offset) < zone_len { Self::At(offset.into()) } else { Self::Invalid }
    }
}

/// What a frame carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataField<'a> {
    /// Packets, which may run on from the frame before and into the next.
    Packets {
        /// The packet zone.
        zone: &'a [u8],
        /// Where the first packet starts in it.
        pointer: Pointer,
    },
    /// Part of a bit stream.
    BitStream {
        /// The bits, high bit first. The last byte may be partly valid.
        bytes: &'a [u8],
        /// How many bits are valid.
        bits: usize,
    },
    /// Data in the mission's own form.
    Private(&'a [u8]),
    /// Idle data.
    Idle,
    /// The format does not say what the channel carries.
    Unknown,
    /// A length or a pointer in the frame goes beyond it.
    Malformed,
}

/// A TM, AOS or USLP frame, borrowed.
#[derive(Clone, Copy, Debug)]
pub struct TransferFrame<'a> {
    bytes: &'a [u8],
    id: FrameId,
    content: Content,
    has_ocf: bool,
    /// Where each field starts. They are in order, unless the frame is malformed.
    insert_zone: u32,
    data: u32,
    trailer: u32,
    crc: u32,
}

impl<'a> TransferFrame<'a> {
    /// The frame, if `bytes` has the format's length, type and spacecraft. The CRC is not checked.
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], format: &FrameFormat) -> Option<Self> {
        let id = format.identify(bytes).filter(|_| bytes.len() == format.frame_len())?;
        let (headers, has_ocf) = match id.frame_type {
            FrameType::Aos => (
                HEADER_LEN + 2 * usize::from(format.header_error_control()),
                format.has_ocf(id.channel),
            ),
            FrameType::Tm => {
                let secondary = usize::from(bytes[4] >> 7) * (1 + usize::from(bytes[6] & 0x3F));
                (HEADER_LEN + secondary, bytes[1] & 1 != 0)
            }
            FrameType::Uslp => {
                (USLP_FIXED_LEN + usize::from(id.counter_bits / 8), bytes[6] & 0x08 != 0)
            }
        };
        let crc = bytes.len() - format.crc().bytes();
        Some(Self {
            bytes,
            id,
            content: format.content(id.channel),
            has_ocf,
            insert_zone: headers as u32,
            data: (headers + format.insert_zone()) as u32,
            trailer: (crc - OCF_LEN * usize::from(has_ocf) - format.trailer()) as u32,
            crc: crc as u32,
        })
    }

    /// Its type, spacecraft, channel and counter.
    #[inline]
    pub fn id(self) -> FrameId {
        self.id
    }

    /// The whole frame, with its CRC.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// Whether it was sent only to keep the link busy: on the fill channel, or in TM, which has
    /// no such channel, with the pointer that means idle data.
    #[inline]
    pub fn is_fill(self) -> bool {
        match self.id.frame_type {
            FrameType::Tm => self.tm_status() & (0x4000 | NO_HEADER) == IDLE_DATA,
            FrameType::Aos | FrameType::Uslp => self.id.on_fill_channel(),
        }
    }

    /// TM's secondary header, with the byte that gives its length. Empty if there is none.
    pub fn secondary_header(self) -> &'a [u8] {
        match self.id.frame_type {
            FrameType::Tm => self.field(HEADER_LEN as u32, self.insert_zone),
            FrameType::Aos | FrameType::Uslp => &[],
        }
    }

    /// The insert zone.
    pub fn insert_zone(self) -> &'a [u8] {
        self.field(self.insert_zone, self.data)
    }

    /// The bytes between the data field and the OCF, the CRC or the end.
    pub fn trailer(self) -> &'a [u8] {
        self.field(self.trailer, self.crc - OCF_LEN as u32 * u32::from(self.has_ocf))
    }

    /// The operational control field, which most often holds a CLCW.
    pub fn ocf(self) -> Option<[u8; OCF_LEN]> {
        self.bytes[..self.crc as usize].last_chunk().copied().filter(|_| self.has_ocf)
    }

    /// What it carries.
    #[inline]
    pub fn data(self) -> DataField<'a> {
        let field = self.field(self.data, self.trailer);
        if self.is_fill() {
            return DataField::Idle;
        }
        let data = match (self.id.frame_type, self.content) {
            (_, Content::Unknown) => Some(DataField::Unknown),
            _ if field.is_empty() => None,
            (FrameType::Aos, _) => aos_data(field, self.content),
            (FrameType::Tm, _) => Some(tm_data(field, self.content, self.tm_status())),
            (FrameType::Uslp, _) => uslp_data(field, self.content),
        };
        data.unwrap_or(DataField::Malformed)
    }

    #[inline]
    fn tm_status(self) -> u16 {
        u16::from_be_bytes([self.bytes[4], self.bytes[5]])
    }

    #[inline]
    fn field(self, start: u32, end: u32) -> &'a [u8] {
        self.bytes.get(start as usize..end as usize).unwrap_or_default()
    }
}

#[inline]
fn split_word(field: &[u8]) -> Option<(u16, &[u8])> {
    field.split_first_chunk().map(|(&word, rest)| (u16::from_be_bytes(word), rest))
}

fn whole_bytes(bytes: &[u8], content: Content) -> DataField<'_> {
    match content {
        Content::BitStream => DataField::BitStream { bytes, bits: 8 * bytes.len() },
        _ => DataField::Private(bytes),
    }
}

/// CCSDS 732.0-B, section 4.1.4.
#[inline]
fn aos_data(field: &[u8], content: Content) -> Option<DataField<'_>> {
    let (word, zone) = split_word(field)?;
    Some(match (content, word & ALL_BITS) {
        (Content::Packets, _) => {
            DataField::Packets { zone, pointer: Pointer::new(word, zone.len()) }
        }
        (Content::BitStream, NO_BITS) => DataField::Idle,
        (Content::BitStream, ALL_BITS) => whole_bytes(zone, content),
        (Content::BitStream, last) => {
            let bits = usize::from(last) + 1;
            DataField::BitStream { bytes: zone.get(..bits.div_ceil(8))?, bits }
        }
        _ => DataField::Private(field),
    })
}

/// CCSDS 132.0-B, section 4.1.2.7: the synchronization flag is set when the data is not packets.
#[inline]
fn tm_data(zone: &[u8], content: Content, status: u16) -> DataField<'_> {
    if content == Content::Packets && status & 0x4000 == 0 {
        DataField::Packets { zone, pointer: Pointer::new(status, zone.len()) }
    } else {
        whole_bytes(zone, content)
    }
}

/// CCSDS 732.1-B, section 4.1.4: a byte gives the construction rule and the protocol.
fn uslp_data(field: &[u8], content: Content) -> Option<DataField<'_>> {
    let (&first, rest) = field.split_first()?;
    let (rule, protocol) = (first >> 5, first & 0x1F);
    let (word, zone) = if rule <= 2 { split_word(rest)? } else { (u16::MAX, rest) };
    let packets = content == Content::Packets && protocol == PACKETS_PROTOCOL;
    Some(match rule {
        _ if protocol == IDLE_PROTOCOL => DataField::Idle,
        0 if packets && word != u16::MAX => {
            DataField::Packets { zone, pointer: Pointer::within(word, zone.len()) }
        }
        0 | 5 | 6 if packets => DataField::Packets { zone, pointer: Pointer::NoHeader },
        4 | 7 if packets => DataField::Packets { zone, pointer: Pointer::within(0, zone.len()) },
        // The pointer of these rules is that of the last valid byte.
        1 | 2 if word != u16::MAX => whole_bytes(zone.get(..=word.into())?, content),
        3 => whole_bytes(zone, Content::BitStream),
        _ => whole_bytes(zone, content),
    })
}
