//! Telecommand transfer frames (CCSDS 232.0-B, section 4.1), without frame error control.

use thiserror::Error;

use super::bch::INFORMATION_LEN;

const BYPASS: u16 = 1 << 13;
const CONTROL: u16 = 1 << 12;
const SPARE: u16 = 3 << 10;
const TEN_BITS: u16 = 0x3FF;
const MAX_CHANNEL: u8 = 63;

/// A transfer frame, with its data borrowed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The spacecraft: 10 bits.
    pub spacecraft: u16,
    /// The virtual channel: 6 bits.
    pub channel: u8,
    /// The frame sequence number, N(S). Only a Type-AD frame uses it.
    pub sequence: u8,
    /// What it carries.
    pub content: Content<'a>,
}

/// A frame's type and data field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content<'a> {
    /// Type AD: data that the FARM accepts only in sequence.
    Sequenced(&'a [u8]),
    /// Type BD: data that bypasses the FARM's checks.
    Expedited(&'a [u8]),
    /// Type BC: ends a lockout.
    Unlock,
    /// Type BC: sets the sequence number that the FARM expects.
    SetVr(u8),
}

/// Why some bytes are not a frame.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameError {
    /// There is no room for a header and a byte of data.
    #[error("{0} bytes are too few for a frame")]
    Short(usize),
    /// The version is not 0.
    #[error("the frame's version is {0}, not 0")]
    Version(u8),
    /// The spare bits are not 0.
    #[error("the frame header's spare bits are set")]
    Spare,
    /// The control flag is set without the bypass flag.
    #[error("the frame is of Type AC, which is not allowed")]
    TypeAc,
    /// The length field disagrees with what came, even allowing for fill.
    #[error("the frame's length is given as {declared} bytes, but the CLTU holds {present}")]
    Length {
        /// The length that the header gives.
        declared: usize,
        /// The bytes that were received.
        present: usize,
    },
    /// A Type-BC frame holds something unknown.
    #[error("the control command is neither Unlock nor Set V(R)")]
    Control,
}

impl<'a> Frame<'a> {
    /// Bytes in a header.
    pub const HEADER_LEN: usize = 5;

    /// Validates the one frame in a CLTU's data, and removes the fill after it.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, FrameError> {
        let present = bytes.len();
        let &[a, b, c, d, sequence, _, ..] = bytes else { return Err(FrameError::Short(present)) };
        let id = u16::from_be_bytes([a, b]);
        let declared = usize::from(u16::from_be_bytes([c, d]) & TEN_BITS) + 1;
        if a >> 6 != 0 {
            return Err(FrameError::Version(a >> 6));
        }
        if id & SPARE != 0 {
            return Err(FrameError::Spare);
        }
        let with_fill = declared..declared + INFORMATION_LEN;
        if declared <= Self::HEADER_LEN || !with_fill.contains(&present) {
            return Err(FrameError::Length { declared, present });
        }
        let data = &bytes[Self::HEADER_LEN..declared];
        let content = match (id & BYPASS != 0, id & CONTROL != 0, data) {
            (false, false, _) => Content::Sequenced(data),
            (true, false, _) => Content::Expedited(data),
            (false, true, _) => return Err(FrameError::TypeAc),
            (true, true, [0]) => Content::Unlock,
            (true, true, &[0x82, 0, expected]) => Content::SetVr(expected),
            (true, true, _) => return Err(FrameError::Control),
        };
        Ok(Self { spacecraft: id & TEN_BITS, channel: c >> 2, sequence, content })
    }

    /// The frame's bytes, or `None` if a number overflows its field or the data is not 1 to 1,019
    /// bytes.
    pub fn emit(&self) -> Option<Vec<u8>> {
        let (flags, data) = match self.content {
            Content::Sequenced(data) => (0, data),
            Content::Expedited(data) => (BYPASS, data),
            Content::Unlock => (BYPASS | CONTROL, &[0][..]),
            Content::SetVr(expected) => (BYPASS | CONTROL, &[0x82, 0, expected][..]),
        };
        let length = u16::try_from(Self::HEADER_LEN + data.len() - 1).ok()?;
        let fits = self.spacecraft.max(length) <= TEN_BITS && self.channel <= MAX_CHANNEL;
        (fits && !data.is_empty()).then(|| {
            let id = (flags | self.spacecraft).to_be_bytes();
            let place = (u16::from(self.channel) << 10 | length).to_be_bytes();
            [&id[..], &place, &[self.sequence], data].concat()
        })
    }
}

impl Content<'_> {
    /// `AD`, `BD` or `BC`.
    pub fn type_name(self) -> &'static str {
        match self {
            Self::Sequenced(_) => "AD",
            Self::Expedited(_) => "BD",
            Self::Unlock | Self::SetVr(_) => "BC",
        }
    }
}
