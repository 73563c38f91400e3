//! Virtual channels: their counters, and the packets or other data that they carry.
//!
//! [`FrameDemux`] takes any frame type. [`Demultiplexer`] is its short form for AOS and space packets.

mod aos;
mod apids;
mod channels;
mod continuity;
mod fit;
mod lane;
mod output;
mod reassembly;
mod search;
mod survey;
mod zone;

pub use self::aos::Demultiplexer;
pub use self::apids::ApidCounts;
pub use self::channels::FrameDemux;
pub use self::output::{ChannelCounts, DataUnit, Origin};
pub use self::reassembly::MAX_ENCAPSULATION_LEN;
pub use self::survey::Trust;
