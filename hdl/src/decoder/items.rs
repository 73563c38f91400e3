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

/// The next `N` bytes of a block, the first lowest. Those past its end mean nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(super) struct BlockChunk {
    pub(super) valid: Bit,
    pub(super) bytes: Bits<64>,
    /// Valid, and the last of its block.
    pub(super) last: Bit,
}
