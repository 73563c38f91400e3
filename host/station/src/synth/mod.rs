//! Seeded test signals.
//!
//! packets ──► frames ──► CADUs, with faults ──► channel symbols, with noise ──► a file

mod contents;
mod demo;
mod error;
mod files;
mod radio;
mod signal;

pub use self::contents::Contents;
pub use self::demo::Demo;
pub use self::error::SynthError;
pub use self::files::Pass;
pub use self::radio::{Fades, Radio, Symbols};
pub use self::signal::{Sent, Signal};
