//! The card's functions: how each is set up, and how its records are checked and read.

mod frames;
mod function;
mod uplink;

pub use frames::Frames;
pub use function::Format;
pub(crate) use function::Slot;
pub use uplink::{BchEncoding, Cltus};
