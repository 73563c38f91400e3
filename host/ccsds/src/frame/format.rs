//! What a link's frames look like: all that they do not say of themselves.

use thiserror::Error;

use super::check::{Crc, header_parity_holds};
use super::id::{CHANNELS, FrameId, FrameType, HEADER_LEN, USLP_FIXED_LEN};
use crate::limits::MAX_FRAME_LEN;
use crate::packet;

pub(super) const POINTER_LEN: usize = 2;
pub(super) const OCF_LEN: usize = 4;

/// A format that no frame can have.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum FormatError {
    /// The spacecraft ID does not fit the header.
    #[error("spacecraft_id is {1}, but in {0} frames it is at most {max}", max = .0.max_spacecraft_id())]
    SpacecraftId(FrameType, u16),
    /// The frame is too long.
    #[error("the frame length is {0}, but the limit is {MAX_FRAME_LEN}")]
    TooLong(usize),
    /// The headers and trailers fill the frame.
    #[error(
        "{overhead} bytes of headers, insert_zone and trailer leave no room for a packet in a frame of {frame_len} bytes"
    )]
    NoRoom {
        /// Bytes outside the data field.
        overhead: usize,
        /// Bytes in a frame.
        frame_len: usize,
    },
    /// The frame type has no such virtual channel.
    #[error("there is no channel {1}: {0} frames have channels 0 to {max}", max = .0.channels() - 1)]
    Channel(FrameType, u8),
    /// The setting belongs to AOS.
    #[error("{1} is a setting of AOS frames, and these are {0}")]
    AosOnly(FrameType, &'static str),
}

/// What a virtual channel carries. A TM or USLP frame that says it holds no packets is believed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Space packets and encapsulation packets.
    #[default]
    Packets,
    /// A stream of bits. In AOS, a pointer in each frame says how many are valid.
    BitStream,
    /// Data in the mission's own form: the whole data field of each frame.
    Private,
    /// It is not known. The frames are counted, and nothing is taken out of them.
    Unknown,
}

/// The type, spacecraft and layout of a link's frames.
///
/// ```text
/// header | header error control | insert zone | data field | trailer | OCF | CRC
/// ```
///
/// TM and USLP frames flag their operational control field (OCF), and TM its secondary header,
/// so those need no setting. The insert zone and the trailer also serve to skip the header and
/// trailer of a security layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameFormat {
    frame_type: FrameType,
    spacecraft_id: u16,
    frame_len: usize,
    crc: Crc,
    header_error_control: bool,
    insert_zone: usize,
    trailer: usize,
    /// One bit for each AOS channel whose frames have an OCF.
    ocf: u64,
    contents: [Content; CHANNELS],
}

impl FrameFormat {
    /// Frames of `frame_len` bytes with no optional field, and packets on every channel.
    pub const fn new(
        frame_type: FrameType,
        spacecraft_id: u16,
        frame_len: usize,
    ) -> Result<Self, FormatError> {
        if spacecraft_id > frame_type.max_spacecraft_id() {
            return Err(FormatError::SpacecraftId(frame_type, spacecraft_id));
        }
        if frame_len > MAX_FRAME_LEN {
            return Err(FormatError::TooLong(frame_len));
        }
        Self { frame_type, spacecraft_id, ..Self::aos(0, frame_len, 0, 0) }.checked()
    }

    /// An AOS format, whose room for a packet the caller has checked.
    pub(super) const fn aos(id: u8, frame_len: usize, insert_zone: usize, trailer: usize) -> Self {
        Self {
            frame_type: FrameType::Aos,
            spacecraft_id: id as u16,
            frame_len,
            crc: Crc::None,
            header_error_control: false,
            insert_zone,
            trailer,
            ocf: 0,
            contents: [Content::Packets; CHANNELS],
        }
    }

    /// Sets the CRC that ends each frame.
    pub const fn with_crc(self, crc: Crc) -> Result<Self, FormatError> {
        Self { crc, ..self }.checked()
    }

    /// Adds the CRC that `frames` show, if the format has none. A trailer is taken to have stood
    /// for it, and is shortened.
    #[must_use]
    pub fn with_crc_of<'a>(
        self,
        frames: impl IntoIterator<Item = &'a [u8], IntoIter: Clone>,
    ) -> Self {
        if self.crc != Crc::None {
            return self;
        }
        let crc = Crc::detect(frames);
        let trailer = self.trailer.saturating_sub(crc.bytes());
        Self { crc, trailer, ..self }.checked().unwrap_or(self)
    }

    /// Adds header error control, if these are AOS frames and most of them have it.
    #[must_use]
    pub fn with_header_error_control_of<'a>(
        self,
        frames: impl IntoIterator<Item = &'a [u8]>,
    ) -> Self {
        let has_data = |frame: &&[u8]| self.identify(frame).is_some_and(|id| !id.on_fill_channel());
        let votes = frames.into_iter().filter(has_data).map(header_parity_holds);
        let lead: i64 = votes.map(|holds| if holds { 1 } else { -1 }).sum();
        self.with_header_error_control(true).ok().filter(|_| lead > 0).unwrap_or(self)
    }

    /// Sets the bytes to skip before the data field, and those between it and the OCF or CRC.
    pub const fn with_layout(
        self,
        insert_zone: usize,
        trailer: usize,
    ) -> Result<Self, FormatError> {
        Self { insert_zone, trailer, ..self }.checked()
    }

    /// Says whether an AOS header is followed by its two bytes of error control.
    pub const fn with_header_error_control(self, present: bool) -> Result<Self, FormatError> {
        if present && !matches!(self.frame_type, FrameType::Aos) {
            return Err(FormatError::AosOnly(self.frame_type, "header_error_control"));
        }
        Self { header_error_control: present, ..self }.checked()
    }

    /// Says whether the frames of an AOS channel have an OCF.
    pub const fn with_ocf(self, channel: u8, present: bool) -> Result<Self, FormatError> {
        if present && !matches!(self.frame_type, FrameType::Aos) {
            return Err(FormatError::AosOnly(self.frame_type, "ocf"));
        }
        if channel as usize >= self.frame_type.channels() {
            return Err(FormatError::Channel(self.frame_type, channel));
        }
        Self { ocf: self.ocf & !(1 << channel) | (present as u64) << channel, ..self }.checked()
    }

    /// Says what a channel carries.
    pub const fn with_content(
        mut self,
        channel: u8,
        content: Content,
    ) -> Result<Self, FormatError> {
        if channel as usize >= self.frame_type.channels() {
            return Err(FormatError::Channel(self.frame_type, channel));
        }
        self.contents[channel as usize] = content;
        Ok(self)
    }

    /// The protocol.
    pub const fn frame_type(&self) -> FrameType {
        self.frame_type
    }

    /// The spacecraft ID in each frame.
    pub const fn spacecraft_id(&self) -> u16 {
        self.spacecraft_id
    }

    /// Bytes in a frame, with its CRC.
    pub const fn frame_len(&self) -> usize {
        self.frame_len
    }

    /// The CRC that ends each frame.
    pub const fn crc(&self) -> Crc {
        self.crc
    }

    /// Whether an AOS header is followed by its error control.
    pub const fn header_error_control(&self) -> bool {
        self.header_error_control
    }

    /// Bytes between the headers and the data field.
    pub const fn insert_zone(&self) -> usize {
        self.insert_zone
    }

    /// Bytes between the data field and the OCF, the CRC or the end.
    pub const fn trailer(&self) -> usize {
        self.trailer
    }

    /// Whether the frames of an AOS channel have an OCF.
    pub const fn has_ocf(&self, channel: u8) -> bool {
        self.ocf >> (channel as usize % CHANNELS) & 1 != 0
    }

    /// What a channel carries.
    pub const fn content(&self, channel: u8) -> Content {
        self.contents[channel as usize % CHANNELS]
    }

    /// The identity of the frame that `start` begins, if its header is this link's.
    #[inline]
    pub fn identify(&self, start: &[u8]) -> Option<FrameId> {
        FrameId::read(start).filter(|id| {
            // A recorder that strips the CRC leaves USLP's length field as it was.
            let stripped = |len: u32| (len as usize).wrapping_sub(self.frame_len);
            (id.frame_type, id.spacecraft_id) == (self.frame_type, self.spacecraft_id)
                && id.declared_len.is_none_or(|len| matches!(stripped(len), 0 | 2 | 4))
                && (!self.header_error_control
                    || id.on_fill_channel()
                    || header_parity_holds(start))
        })
    }

    const fn checked(self) -> Result<Self, FormatError> {
        let header = match self.frame_type {
            FrameType::Aos => HEADER_LEN + 2 * self.header_error_control as usize + POINTER_LEN,
            FrameType::Tm => HEADER_LEN,
            FrameType::Uslp => USLP_FIXED_LEN + 1 + POINTER_LEN,
        };
        let fixed = header + self.crc.bytes() + if self.ocf == 0 { 0 } else { OCF_LEN };
        let overhead = fixed.saturating_add(self.insert_zone).saturating_add(self.trailer);
        if overhead.saturating_add(packet::HEADER_LEN) >= self.frame_len {
            return Err(FormatError::NoRoom { overhead, frame_len: self.frame_len });
        }
        Ok(self)
    }
}
