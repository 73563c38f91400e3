//! The sizes of minor and major frames, and where their parts lie.

/// Bytes in a minor frame. One comes each second.
pub const MINOR_LEN: usize = 38;

/// Minor frames in a major frame.
pub const MINORS: usize = 16;

/// Bytes in a major frame.
pub const MAJOR_LEN: usize = MINORS * MINOR_LEN;

/// How often the field is sampled, each second.
pub const SAMPLE_RATE: i64 = 24;

/// Where a minor frame's parts start, in bytes (tables 1 to 3).
pub(super) const FFT_AT: usize = 27;
pub(super) const SNAPSHOT_AT: usize = 31;
pub(super) const STATUS_AT: usize = 37;

pub(super) const WORD_BITS: usize = 12;
