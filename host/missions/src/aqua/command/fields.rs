//! The fields that spacecraft commands, bus messages and stored commands share.

use crate::plan::format::Field;

pub(super) const ECHO: Field = Field::flag("echo").or(0);
pub(super) const ADDRESS: Field = Field::hex("address", 23);

pub(super) const fn opcode(value: i64) -> Field {
    Field::fixed(4, value)
}

pub(super) const fn spare(bits: u32) -> Field {
    Field::fixed(bits, 0)
}
