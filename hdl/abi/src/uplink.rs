//! The records of the telecommand functions.

/// Bytes in a BCH codeblock, which is the whole of the encoder's record.
pub const CODEBLOCK_LEN: usize = 8;

/// A record of the CLTU decoder: a word with these fields, and then the codeblock.
///
/// The codeblock is in true polarity. Its information is corrected, and its last byte is as received.
pub mod codeblock {
    crate::field::fields! {
        /// Where the codeblock's first bit is in the input, modulo 2⁵⁶.
        BIT_OFFSET = 0..56;
        /// It comes straight after a start sequence.
        FIRST = 56..57;
        /// That start sequence was inverted.
        INVERTED = 57..58;
        /// One bit was wrong, in the information or the parity.
        CORRECTED = 58..59;
        /// The codeblock was refused, which ends its CLTU.
        REJECTED = 59..60;
        /// Always 1, so that neither zeros nor ones pass for a record.
        TAG = 62..64;
    }

    /// The value of [`TAG`].
    pub const TAG_VALUE: u64 = 1;

    /// Bytes in a record.
    pub const LEN: usize = crate::constants::WORD + super::CODEBLOCK_LEN;
}
