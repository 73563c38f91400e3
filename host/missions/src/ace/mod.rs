//! MAG, the magnetometer of the Advanced Composition Explorer.
//!
//! ```text
//!                                          ┌─► averages ─► calibration ─► axes
//! bytes ─► sync::Synchronizer ─► MajorFrame ─► status ─► health
//!                                          └─► dump::Collector ─► fft, snapshot
//! ```

pub mod averages;
pub mod axes;
pub mod calibration;
pub(crate) mod command;
mod dictionary;
pub mod dump;
pub mod fft;
mod frame;
pub mod health;
mod sensor;
mod sizes;
pub mod snapshot;
pub mod status;
pub mod sync;

pub use frame::MajorFrame;
pub use sensor::Sensor;
pub use sizes::{MAJOR_LEN, MINOR_LEN, MINORS, SAMPLE_RATE};
