//! A mission's uplink parameters, and the checks that its spacecraft makes on a frame.

use framelock_ccsds::tc::bch::Mode;
use framelock_ccsds::tc::farm::Window;
use framelock_ccsds::tc::{Content, Frame, FrameError};

use super::reading::FrameSummary;

const MAX_FRAME_LEN: usize = 256;
/// Bytes of data in a frame on a channel that hardware decodes.
const DIRECT_DATA_LEN: usize = 2;

/// A mission's uplink, from the bits up to the frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The spacecraft ID, if it is known.
    pub spacecraft: Option<u16>,
    /// Bits a second.
    pub bit_rate: u32,
    /// Bytes in the acquisition sequence.
    pub acquisition_len: usize,
    /// A frame that is sent before each command's frame so that the receiver locks, as Aqua's NOP is.
    /// Each time it follows a new acquisition sequence.
    pub lock_frame: Option<Vec<u8>>,
    /// The tail sequence that ends a CLTU.
    pub tail: [u8; 8],
    /// How to decode codeblocks unless told otherwise.
    pub bch: Mode,
    /// The FARM's window.
    pub window: Window,
    /// The virtual channels that have a FARM and a CLCW.
    pub farm_channels: &'static [u8],
    /// The virtual channels that hardware decodes: one word in a Type-BD frame, and no CLCW.
    pub(crate) direct_channels: &'static [u8],
    /// Whether a Type-B frame's sequence number must be 0.
    pub(crate) unnumbered_bypass: bool,
    /// Whether the CLCW's status field says why a frame was invalid.
    pub(crate) reports_faults: bool,
}

/// Why the spacecraft would refuse a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Invalid {
    /// The cause.
    pub reason: String,
    /// What the mission puts in the CLCW's status field for it.
    pub status: u8,
}

impl Profile {
    /// Removes the fill from a CLTU's data, and makes the frame validation checks.
    pub fn validate<'a>(&self, data: &'a [u8]) -> Result<Frame<'a>, Invalid> {
        // The codes are those of Aqua's figure 5.1.6.1-1.
        let invalid =
            |status, reason| Invalid { reason, status: status * u8::from(self.reports_faults) };
        let frame = Frame::parse(data).map_err(|error| match error {
            FrameError::Short(_) | FrameError::Length { .. } => invalid(2, error.to_string()),
            FrameError::Control => invalid(3, error.to_string()),
            FrameError::TypeAc => invalid(4, error.to_string()),
            _ => invalid(0, error.to_string()),
        })?;
        let Frame { spacecraft, channel, sequence, content } = frame;
        let direct = self.direct_channels.contains(&channel);
        let bypass = !matches!(content, Content::Sequenced(_));
        let length = FrameSummary::of(&frame).length;
        let (status, reason) = if let Some(ours) = self.spacecraft.filter(|&id| id != spacecraft) {
            (1, format!("the frame is for spacecraft {spacecraft:#X}, not {ours:#X}"))
        } else if !direct && !self.farm_channels.contains(&channel) {
            (6, format!("the spacecraft has no virtual channel {channel}"))
        } else if length > MAX_FRAME_LEN {
            (2, format!("the frame has {length} bytes, but the limit is {MAX_FRAME_LEN}"))
        } else if direct && !matches!(content, Content::Expedited(d) if d.len() == DIRECT_DATA_LEN)
        {
            (0, format!("virtual channel {channel} takes only Type-BD frames with 2 bytes of data"))
        } else if bypass && self.unnumbered_bypass && sequence != 0 {
            (0, format!("a Type-B frame's sequence number must be 0, not {sequence}"))
        } else {
            return Ok(frame);
        };
        Err(invalid(status, reason))
    }
}
