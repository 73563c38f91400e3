//! Formats that wrap the signal: packet captures, VITA-49 and Cortex messages.
//!
//! ```text
//! input ──► pcap, pcapng: the payloads of one flow ──► VITA-49, Cortex: their payloads ──► the decoder
//! ```
//!
//! Each layer tells its format by the first bytes, and passes anything else through untouched.

mod capture;
mod cortex;
mod format;
mod layer;
mod pieces;
mod tar;
#[cfg(test)]
mod tests;
mod trial;
mod unwrapped;
mod vita49;

pub use self::capture::FlowChoice;
pub use self::format::Unwrapping;
pub use self::unwrapped::{ContainerOptions, Unwrapped};
