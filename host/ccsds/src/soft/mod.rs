//! Soft symbols as demodulators write them. This serves the decoder, and is not a supported interface.

mod noise;
mod rails;
mod sample;
mod sniff;

pub use self::noise::{error_rate_at, es_n0_at, es_n0_of};
pub use self::rails::{combine, neighbour_agreement};
pub use self::sample::{LEVEL, Sample, gather, spread};
pub use self::sniff::{Sniffed, sniff};
