//! What the parts of the decoder pass to each other.

use rust_hdl_core::prelude::*;

/// How the synchronizer came to propose a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Marker {
    pub(crate) inverted: Bit,
    pub(crate) matched: Bit,
    /// The marker's wrong bits, or 0 if it did not match.
    pub(crate) errors: Bits<3>,
    pub(crate) followed: Bit,
}

/// A byte of a block, or its error. Blocks lie end to end in a ring of 8 KiB, at the same addresses
/// in every memory that holds them, so the readout alone decides whether there is room.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct BlockByte {
    pub(super) valid: Bit,
    pub(super) address: Bits<13>,
    pub(super) value: Bits<8>,
    /// Valid, and the last of its block.
    pub(super) last: Bit,
}
