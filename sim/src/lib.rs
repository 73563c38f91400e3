//! The Verilated framelock gateware, as a bus for the driver.
//!
//! ```text
//! driver ──► Sim ──► Model ──► the Verilated core
//!             │        ├─ memory ports: latency, stalls and the burst rules
//!          Memory ◄────┤
//!                      └─ Line: a demodulator on its own clock
//! ```
//!
//! [`Sim`] is a whole card in a host, [`Line`] a demodulator to connect to it, and [`Model`] the
//! bare core for another memory. [`replay`] records a card's answers, to time the driver alone.
//! Time passes only inside calls, so every run can be repeated to the cycle.
//!
//! ```
//! use framelock_ccsds::{Batch, Code, Coding, synth::Transmitter};
//! use framelock_driver::{Card, Frames, Options};
//!
//! // One frame, with 16 wrong symbols in its codeword.
//! let coding = Coding::new(Code::new(1, 0)?);
//! let (mut transmitter, mut signal) = (Transmitter::new(coding, 1), Vec::new());
//! transmitter.send(&[0x5A; 223], 16, None);
//! transmitter.finish(&mut signal);
//!
//! let mut card = Card::start(framelock_sim::Sim::new()?, Frames::new(coding), Options::default())?;
//! let mut batch = Batch::new(coding);
//! card.feed(&signal, &mut batch)?;
//! card.finish(&mut batch)?;
//! assert_eq!(batch.iter().next().unwrap().1, Some(&[0x5A; 223][..]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bus;
mod chip;
mod error;
mod line;
mod model;
mod pins;
mod ports;
pub mod replay;

pub use bus::Sim;
pub use error::Unavailable;
pub use line::Line;
pub use model::Model;
pub use ports::Memory;

/// The core as Verilog, whose top module is `framelock_core`. It is here even without Verilator.
pub const VERILOG: &str = include_str!(concat!(env!("OUT_DIR"), "/core.v"));
