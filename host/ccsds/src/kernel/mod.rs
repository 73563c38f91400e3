//! Vectors of bytes. An algorithm is written once over [`lanes::Lanes`], in safe code, and runs on
//! each instruction set. The `unsafe` is in the two implementations of that trait.

#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code, unused_imports))]

pub(crate) mod align;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
pub(crate) mod dispatch;
#[cfg(target_arch = "x86_64")]
pub(crate) mod gfni;
pub(crate) mod lanes;
