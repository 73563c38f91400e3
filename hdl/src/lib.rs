//! The framelock gateware, in rust-hdl: a CCSDS downlink decoder and telecommand coder behind
//! registers and DMA.
//!
//! | Folder | What is in it |
//! |---|---|
//! | `decoder` | Frame synchronization, the derandomizer and Reed-Solomon |
//! | `viterbi` | The QPSK ambiguity, depuncturing and the Viterbi decoder |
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
mod generic;
mod linear;
mod shell;
mod store;
mod stream;
mod top;
mod trial;
mod uplink;
mod viterbi;

use rust_hdl_core::prelude::*;

/// The name of the top module. Every other module's name starts with it.
pub const MODULE: &str = "framelock_core";

/// The lanes of the core on the board and in the simulator. Each takes a byte a clock.
pub const LANES: usize = 4;

/// The whole core as Verilog-2001, with [`LANES`] lanes. It is the same text on every call.
pub fn verilog() -> String {
    verilog_with_lanes(LANES).expect("the board's number of lanes is a possible one")
}

/// The core with 1, 2, 4 or 8 lanes, or `None` for any other number. One lane is the small core,
/// which has no Viterbi decoder.
pub fn verilog_with_lanes(lanes: usize) -> Option<String> {
    let generate = match lanes {
        1 => generate::<1, 0>,
        2 => generate::<2, 2>,
        4 => generate::<4, 3>,
        8 => generate::<8, 4>,
        _ => return None,
    };
    // The design is built on the stack, and is larger than a thread's usual one.
    let thread = std::thread::Builder::new().stack_size(256 << 20).spawn(generate);
    Some(thread.expect("a thread can start").join().expect("the design is sound"))
}

fn generate<const N: usize, const UNITS: usize>() -> String {
    let mut top = Box::<top::Top<N, UNITS>>::default();
    top.connect_all();
    check_all(&*top).expect("the design has no open signal and no loop");
    let mut modules = ModuleDefines::default();
    top.accept(MODULE, &mut modules);
    format!(
        "// The framelock core, version {}, ABI {}, lanes: {N}. Generated from rust-hdl: do not edit.\n\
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
