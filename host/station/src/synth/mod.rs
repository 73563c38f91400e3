//! Seeded test signals.
//!
//! packets ──► frames ──► CADUs, with faults ──► a file

mod contents;
mod demo;
mod error;
mod files;
mod signal;

pub use self::contents::Contents;
pub use self::demo::Demo;
pub use self::error::SynthError;
pub use self::files::Pass;
pub use self::signal::{Sent, Signal, aos_link};
