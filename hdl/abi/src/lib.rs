//! The interface between the framelock card and its host. The gateware, the driver and the tables
//! of `docs/registers.md` are all built from this one definition.
//!
//! - [`register`] lists the registers in BAR 0, and the fields of each.
//! - [`report`] is the word in host memory in which the card tells its progress.
//! - [`record`] and [`uplink`] are the records that the card writes to the output ring.
//!
//! Each field is a [`Field`], which packs a value into a word and takes it out again:
//!
//! ```
//! use framelock_abi::register::{self, coding};
//!
//! // Aqua's X-band: four interleaved codewords, randomized, with their parity.
//! let word = coding::INTERLEAVE.put(4) | coding::RANDOMIZED.put(1) | coding::PARITY.put(1);
//! assert_eq!((register::CODING.offset, word), (0x14, 0x0300_0004));
//! assert_eq!(coding::INTERLEAVE.get(word), 4);
//! ```

#![no_std]

mod constants;
mod field;
pub mod record;
pub mod register;
pub mod report;
pub mod uplink;

pub use constants::{
    BURST, CLOCK_HZ, IDENTITY, MAX_RING, PAGE, PCI_CLASS, PCI_DEVICE, PCI_VENDOR, REGISTER_SPACE,
    VERSION, WORD,
};
pub use field::Field;
