//! Aqua (EOS PM-1) telemetry. Section numbers are those of its ground system ICD, TRW D22262.

pub mod airs;
pub mod amsr;
mod apids;
pub mod bus;
pub(crate) mod command;
pub mod gbad;
pub mod group;
pub mod modis;
pub mod status;
mod time;

pub use apids::{Assignment, Content, apid_name, assignment, channel_name, x_band_channel};
pub use time::{catalog, could_be_aquas, packet_time};

/// Aqua's spacecraft identifier.
pub const SPACECRAFT: u8 = 154;

/// The spacecraft identifier of Terra, whose MODIS sends the same packets as Aqua's.
pub const TERRA_SPACECRAFT: u8 = 42;
