//! The driver of the framelock card.
//!
//! ```text
//! Card: rings, credit, flush ── Format: a function's settings and records
//!   │
//!  Bus: registers, DMA memory, interrupt ── VFIO, or the Verilated gateware
//! ```
//!
//! [`Card`] runs one function of the gateware over a [`Bus`]: [`Frames`] for a downlink, [`Cltus`]
//! or [`BchEncoding`] for telecommand. [`vfio`] finds and opens a real card, and `framelock-sim`
//! has a simulated one. Nothing that the card writes is trusted: each count and each record is
//! checked before it is used.
//!
//! ```
//! use framelock_ccsds::{Batch, Code, Coding};
//! use framelock_driver::{Bus, Card, Error, Frames, Options, vfio};
//!
//! /// Counts the correctable frames in a recording of Aqua's X-band.
//! fn count_frames(bus: impl Bus, recording: &[u8]) -> Result<usize, Error> {
//!     let coding = Coding::new(Code::new(4, 0).unwrap());
//!     let mut card = Card::start(bus, Frames::new(coding), Options::default())?;
//!     let mut batch = Batch::new(coding);
//!     card.feed(recording, &mut batch)?;
//!     card.finish(&mut batch)?;
//!     Ok(batch.iter().filter(|(_, frame)| frame.is_some()).count())
//! }
//!
//! match vfio::open(Some("ffff:ff:1f.7")) {
//!     Ok(bus) => println!("{} frames", count_frames(bus, &std::fs::read("pass.cadu")?)?),
//!     Err(fault) => assert!(fault.to_string().contains("no PCI device")),
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bus;
mod card;
mod error;
mod format;
mod registers;
mod ring;
mod support;
pub mod vfio;

pub use bus::Bus;
pub use card::{Card, Options};
pub use error::Error;
pub use format::{BchEncoding, Cltus, Format, Frames};
pub use framelock_abi::register::mode::Source;
pub use registers::Counts;
pub use support::{Capabilities, Feature, Unsupported};
