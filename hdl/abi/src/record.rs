//! The records in the output ring. Each is padded with zeros to whole words.

/// No record is longer than this many bytes.
pub const MAX_LEN: usize = 2048;

/// A downlink record: a word with these fields, a word of corrections, and the frame.
///
/// The corrections have a byte for each codeword, the first lowest: the symbols corrected, or
/// [`FAILED`](frame::FAILED). Bytes past the interleave are 0.
pub mod frame {
    crate::field::fields! {
        /// Where the marker starts in the input, in bits, modulo 2⁵⁶.
        BIT_OFFSET = 0..56;
        /// The marker's wrong bits (0 to 4), or 0 if none matched.
        MARKER_ERRORS = 56..59;
        /// A marker matched.
        MATCHED = 59..60;
        /// The block was inverted to get the frame.
        INVERTED = 60..61;
        /// A marker matched one period later.
        FOLLOWED = 61..62;
        /// Always 2, so that neither zeros nor ones pass for a record.
        TAG = 62..64;
    }

    /// The value of [`TAG`].
    pub const TAG_VALUE: u64 = 2;

    /// Bytes before the frame.
    pub const HEADER_LEN: usize = 2 * crate::constants::WORD;

    /// The corrections of a codeword that could not be corrected.
    pub const FAILED: u8 = 0xFF;
}
