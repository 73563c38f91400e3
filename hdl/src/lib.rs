//! The framelock gateware, in rust-hdl: a CCSDS downlink decoder and telecommand coder behind
//! registers and DMA.
//!
//! | Folder | What is in it |
//! |---|---|
//! | `decoder` | Frame synchronization, the derandomizer and Reed-Solomon |
//! | `uplink` | The CLTU decoder and the BCH encoder |
//! | `shell` | Registers, DMA in both directions, and the line input |
//!
//! The crate's one product is the Verilog. `docs/registers.md` describes its ports.
//!
//! ```
//! let verilog = framelock_hdl::verilog();
//! assert!(verilog.contains(&format!("module {}(", framelock_hdl::MODULE)));
//! ```
//!
//! rust-hdl's own simulator can disagree with the Verilog that it writes, so the design is tested
//! as Verilog, in `framelock-sim`.

mod decoder;
mod linear;
mod shell;
mod stream;
mod top;
mod uplink;

use rust_hdl_core::prelude::*;

/// The name of the top module. Every other module's name starts with it.
pub const MODULE: &str = "framelock_core";

/// The whole core as Verilog-2001. It is the same text on every call.
pub fn verilog() -> String {
    let mut top = Box::<top::Top>::default();
    top.connect_all();
    check_all(&*top).expect("the design has no open signal and no loop");
    let mut modules = ModuleDefines::default();
    top.accept(MODULE, &mut modules);
    format!(
        "// The framelock core, version {}, ABI {}. Generated from rust-hdl: do not edit.\n\
         // SPDX-License-Identifier: MIT OR Apache-2.0{}\n",
        env!("CARGO_PKG_VERSION"),
        framelock_abi::VERSION,
        modules.defines(),
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_verilog_is_the_same_every_time() {
        assert!(super::verilog() == super::verilog());
    }
}
