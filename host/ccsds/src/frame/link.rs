//! A downlink of AOS frames: whose they are, and how they are laid out and coded.

use thiserror::Error;

use super::format::FrameFormat;
use crate::code::Code;
use crate::coding::Coding;

/// An insert zone and a trailer that leave no room for a packet.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[error(
    "insert_zone {insert_zone} and trailer {trailer} leave no room for a packet in a frame of {frame_len} bytes"
)]
pub struct LayoutError {
    insert_zone: usize,
    trailer: usize,
    frame_len: usize,
}

/// A downlink of AOS frames that carry packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    spacecraft_id: u8,
    code: Code,
    randomized: bool,
    insert_zone: usize,
    trailer: usize,
}

impl Link {
    /// A randomized link with no insert zone and no trailer.
    pub const fn new(spacecraft_id: u8, code: Code) -> Self {
        Self { spacecraft_id, code, randomized: true, insert_zone: 0, trailer: 0 }
    }

    /// Says whether the spacecraft randomizes.
    #[must_use]
    pub const fn with_randomizer(self, randomized: bool) -> Self {
        Self { randomized, ..self }
    }

    /// Sets the bytes between the frame's header and its pointer, and those after its packet zone.
    pub const fn with_layout(
        self,
        insert_zone: usize,
        trailer: usize,
    ) -> Result<Self, LayoutError> {
        let frame_len = self.code.frame_len();
        if self.format().with_layout(insert_zone, trailer).is_err() {
            return Err(LayoutError { insert_zone, trailer, frame_len });
        }
        Ok(Self { insert_zone, trailer, ..self })
    }

    /// The spacecraft ID in its frames.
    pub const fn spacecraft_id(self) -> u8 {
        self.spacecraft_id
    }

    /// The shape of its codeblocks.
    pub const fn code(self) -> Code {
        self.code
    }

    /// Its coding as it leaves the spacecraft.
    pub const fn coding(self) -> Coding {
        Coding::new(self.code).with_randomizer(self.randomized)
    }

    /// Bytes between a frame's header and its pointer.
    pub const fn insert_zone(self) -> usize {
        self.insert_zone
    }

    /// Bytes after a frame's packet zone.
    pub const fn trailer(self) -> usize {
        self.trailer
    }

    /// The layout of its frames.
    pub const fn format(self) -> FrameFormat {
        FrameFormat::aos(self.spacecraft_id, self.code.frame_len(), self.insert_zone, self.trailer)
    }
}

impl From<Link> for FrameFormat {
    fn from(link: Link) -> Self {
        link.format()
    }
}
