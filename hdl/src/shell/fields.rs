//! The fields of the ABI, as the logic reads them.

use framelock_abi::Field;
use rust_hdl_core::prelude::*;

/// Where a field of the ABI starts.
pub(super) type Shift = Constant<Bits<6>>;

/// The place of `field`, which the logic takes to be `width` bits wide.
pub(super) fn shift(field: Field, width: u32) -> Shift {
    assert_eq!(field.width, width, "the ABI and the gateware disagree on {}", field.name);
    Constant::new(u64::from(field.shift).into())
}

/// Where a ring is in host memory, in pages of 4 KiB.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Ring {
    pub(super) base: Bits<52>,
    /// The number of pages, less 1.
    pub(super) mask: Bits<18>,
}

/// The `MODE` register, decoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, LogicStruct)]
pub(crate) struct Mode {
    pub(super) downlink: Bit,
    pub(super) cltu: Bit,
    pub(super) encode: Bit,
    pub(super) correct: Bit,
    /// The input is the line, not the ring.
    pub(super) line: Bit,
    /// The line has two bits a clock.
    pub(super) paired: Bit,
    /// Q is the first of them.
    pub(super) swapped: Bit,
}
