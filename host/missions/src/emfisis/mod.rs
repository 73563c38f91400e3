//! EMFISIS, the fields instrument of the Radiation Belt Storm Probes.

pub mod command;
mod compression;
pub mod itf;
pub mod mag;
mod packet;
pub mod telemetry;
pub mod waves;

pub use packet::{APIDS, Malformed, Met};
