//! The sending end of a downlink, with chosen faults: seeded signals for tests and rehearsals.
//!
//! packets ──► [`Packer`] ──► frames ──► [`Transmitter`] ──► bits

mod bits;
mod packer;
mod transmitter;

pub use self::packer::{Packer, fill_frame, idle_frame, set_master_counter};
pub use self::transmitter::{Fault, Transmitter};
