//! The primary header's fields that identify a frame, in each of the three frame types.

use std::fmt;

/// How many virtual channels there are. TM has only the first eight.
pub const CHANNELS: usize = 64;

/// The virtual channel of fill frames, in AOS and USLP.
pub const FILL_CHANNEL: u8 = 63;

/// Bytes in the primary header of TM and AOS.
pub(super) const HEADER_LEN: usize = 6;

/// Bytes in a USLP primary header before its counter.
pub(super) const USLP_FIXED_LEN: usize = 7;

/// The protocol of a frame, which its version number gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum FrameType {
    /// Advanced Orbiting Systems, CCSDS 732.0-B.
    Aos,
    /// Packet telemetry, CCSDS 132.0-B.
    Tm,
    /// The Unified Space Data Link Protocol, CCSDS 732.1-B.
    Uslp,
}

impl FrameType {
    /// Every type.
    pub const ALL: &[Self] = &[Self::Aos, Self::Tm, Self::Uslp];

    /// The largest spacecraft ID that its header holds.
    pub const fn max_spacecraft_id(self) -> u16 {
        match self {
            Self::Aos => 0xFF,
            Self::Tm => 0x3FF,
            Self::Uslp => 0xFFFF,
        }
    }

    /// How many virtual channels it has.
    pub const fn channels(self) -> usize {
        match self {
            Self::Tm => 8,
            Self::Aos | Self::Uslp => CHANNELS,
        }
    }
}

impl fmt::Display for FrameType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Aos => "AOS",
            Self::Tm => "TM",
            Self::Uslp => "USLP",
        })
    }
}

/// Whose frame it is, and its place in its channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameId {
    /// The protocol.
    pub frame_type: FrameType,
    /// The spacecraft ID.
    pub spacecraft_id: u16,
    /// The virtual channel.
    pub channel: u8,
    /// The virtual channel's frame counter.
    pub counter: u64,
    /// The counter's width: 24 in AOS, 8 in TM, and 0 to 56 in USLP.
    pub counter_bits: u8,
    /// TM's count of the frames of all channels.
    pub master_counter: Option<u8>,
    /// The frame length that a USLP header gives.
    pub declared_len: Option<u32>,
    /// USLP's multiplexer access point, a subdivision of the channel. Otherwise 0.
    pub map: u8,
    /// AOS's replay flag: the frame comes from a recorder.
    pub replay: bool,
}

impl FrameId {
    /// The most bytes that [`Self::read`] looks at.
    pub const MAX_LEN: usize = USLP_FIXED_LEN + 7;

    /// Reads the header that `bytes` starts with, if it has the version of a frame type.
    ///
    /// More than half of all random bytes do, and zeros are a TM header. Only several frames
    /// that agree, with counters that advance, show a link.
    #[inline]
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let [b0, b1, b2, b3, b4, b5] = *bytes.first_chunk::<HEADER_LEN>()?;
        let word = u16::from_be_bytes([b0, b1]);
        let aos = Self {
            frame_type: FrameType::Aos,
            spacecraft_id: word >> 6 & 0xFF,
            channel: b1 & 0x3F,
            counter: u32::from_be_bytes([0, b2, b3, b4]).into(),
            counter_bits: 24,
            master_counter: None,
            declared_len: None,
            map: 0,
            replay: b5 & 0x80 != 0,
        };
        match b0 >> 4 {
            0b0100..=0b0111 => Some(aos),
            0b0000..=0b0011 => Some(Self {
                frame_type: FrameType::Tm,
                spacecraft_id: word >> 4,
                channel: b1 >> 1 & 7,
                counter: b3.into(),
                counter_bits: 8,
                master_counter: Some(b2),
                replay: false,
                ..aos
            }),
            // A truncated USLP header (the last bit of byte 3) is for short uplink frames only.
            0b1100 if b3 & 1 == 0 => {
                let word = u32::from_be_bytes([b0, b1, b2, b3]);
                let counter_len = bytes.get(HEADER_LEN)? & 7;
                let counter = bytes[USLP_FIXED_LEN..].get(..counter_len.into())?;
                Some(Self {
                    frame_type: FrameType::Uslp,
                    spacecraft_id: (word >> 12) as u16,
                    channel: (word >> 5 & 0x3F) as u8,
                    counter: counter.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)),
                    counter_bits: 8 * counter_len,
                    master_counter: None,
                    declared_len: Some(u32::from(u16::from_be_bytes([b4, b5])) + 1),
                    map: b3 >> 1 & 0xF,
                    replay: false,
                })
            }
            _ => None,
        }
    }

    /// The counter runs modulo this.
    #[inline]
    pub const fn counter_modulus(self) -> u64 {
        1 << self.counter_bits
    }

    /// How far the counter is ahead of `earlier`, going through the wrap if need be.
    #[inline]
    pub const fn steps_after(self, earlier: u64) -> u64 {
        self.counter.wrapping_sub(earlier) & (self.counter_modulus() - 1)
    }

    /// Whether this frame is the next after `earlier`: of the same spacecraft, and one count on
    /// in its channel or in TM's master channel.
    pub fn follows(self, earlier: Self) -> bool {
        let masters = self.master_counter.zip(earlier.master_counter);
        (self.frame_type, self.spacecraft_id) == (earlier.frame_type, earlier.spacecraft_id)
            && (self.channel == earlier.channel && self.steps_after(earlier.counter) == 1
                || masters.is_some_and(|(now, before)| now.wrapping_sub(before) == 1))
    }

    /// Whether it is on the channel that AOS and USLP keep for fill.
    #[inline]
    pub const fn on_fill_channel(self) -> bool {
        self.channel == FILL_CHANNEL
    }
}
