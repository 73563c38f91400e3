//! Commanding: plans, the bits for a modulator, sending under COP-1, and a spacecraft to rehearse with.
//!
//! ```text
//! load_plan ──► Bitstream ──► a file
//!           └─► Sender ─────► TCP ──► modulator, or Spacecraft
//!                  ▲                                    │
//!                  └── Downlink ◄── frames with CLCWs ◄─┘
//!
//! bits or hex text ──► Monitor ──► CLTUs, frames and named commands
//! ```

mod coder;
mod downlink;
mod error;
mod hex_text;
mod monitor;
mod plan;
mod radiate;
mod send;
mod spacecraft;

pub use self::coder::Coder;
pub use self::downlink::Downlink;
pub use self::error::{Error, Result};
pub use self::hex_text::HexError;
pub use self::monitor::{Encoding, Monitor, Received};
pub use self::plan::{LoadedPlan, load_plan, load_reader};
pub use self::radiate::{Bitstream, duration};
pub use self::send::{Sender, Sent};
pub use self::spacecraft::{Counts, Rehearsal, Spacecraft};
