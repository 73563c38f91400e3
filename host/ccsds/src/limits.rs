//! The limits on a coding's settings, and the error for a setting past them.

use thiserror::Error;

/// The deepest interleave.
pub const MAX_INTERLEAVE: usize = 8;

/// The longest distance between markers, in bytes, with Reed-Solomon or on the gateware.
pub const MAX_PERIOD: usize = 4096;

/// The longest frame, in bytes, which is USLP's limit.
pub const MAX_FRAME_LEN: usize = 65_536;

/// The longest distance between markers, in bytes, with no Reed-Solomon.
pub const MAX_UNCODED_PERIOD: usize = MAX_FRAME_LEN + 4;

/// The shortest frame, in bytes: room for a frame's header and a packet.
pub const MIN_FRAME_LEN: usize = 16;

/// The largest virtual fill: it leaves one (255,223) codeword room for the shortest frame.
pub(crate) const MAX_VIRTUAL_FILL: usize = 223 - MIN_FRAME_LEN;

/// The most symbols by which one rail may trail the other.
pub(crate) const MAX_SKEW: u8 = 3;

/// A setting that no engine can decode with.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodingError {
    /// The interleave is not one that CCSDS allows.
    #[error("interleave is {0}, but must be 1 to 5, or 8")]
    Interleave(usize),
    /// The virtual fill leaves no room for a frame.
    #[error("virtual_fill is {0}, but must be at most {MAX_VIRTUAL_FILL}")]
    VirtualFill(usize),
    /// The gap puts the markers too far apart.
    #[error("markers would be {0} bytes apart, but the limit is {MAX_PERIOD}")]
    Period(usize),
    /// The rails are too far apart.
    #[error("rail skew is {0}, but must be -{MAX_SKEW} to {MAX_SKEW}")]
    Skew(i8),
    /// A frame with no Reed-Solomon is too short or too long.
    #[error("frame_length is {0}, but must be {MIN_FRAME_LEN} to {MAX_FRAME_LEN}")]
    FrameLen(usize),
    /// The gap puts the markers of frames with no Reed-Solomon too far apart.
    #[error("markers would be {0} bytes apart, but the limit is {MAX_UNCODED_PERIOD}")]
    UncodedPeriod(usize),
}
