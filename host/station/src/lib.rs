//! Runs framelock's decoder as a ground station.
//!
//! This crate serves the `framelock` program. It is unsupported as a library, and may change.

#![forbid(unsafe_code)]

mod context;
#[allow(dead_code)]
mod counters;
mod error;
pub mod input;
mod link;
mod lock;
mod log;
pub mod net;
mod stop;
pub mod synth;
pub mod uplink;

pub use self::context::Context;
pub use self::error::{Error, Result};
pub use self::link::open_link;
pub use self::log::{Level, Log};
pub use self::stop::Stop;
