//! CCSDS coding, synchronization, frames, packets and telecommand, with no I/O.
//!
//! ```text
//! bits ──► sync ──► rs ──► judge ──► demux ──► packets
//!               records        frames
//! ```
//!
//! A [`Link`] says what a spacecraft sends, and a [`Coding`] how that arrives. [`sync`] fills a
//! [`Batch`] with proposed frames, and [`rs`] corrects them. [`judge`] passes those that are frames,
//! and [`demux`] turns them into [`packet`]s. [`synth`] goes the other way, and [`tc`] is the uplink.

pub mod catalog;
mod code;
mod coding;
pub mod convolution;
mod corrector;
pub mod demux;
pub mod encapsulation;
mod field;
pub mod frame;
pub mod judge;
mod kernel;
mod limits;
#[doc(hidden)]
pub mod number;
pub mod packet;
mod randomizer;
mod record;
#[doc(hidden)]
pub mod rescue;
pub mod rs;
pub mod sequence;
#[doc(hidden)]
pub mod soft;
pub mod sync;
pub mod synth;
mod table;
pub mod tc;
pub mod time;

pub use code::{Basis, Code, Strength};
pub use coding::{Coding, MARKER, Nrzm};
pub use corrector::Corrector;
pub use frame::{LayoutError, Link};
pub use limits::{
    CodingError, MAX_FRAME_LEN, MAX_INTERLEAVE, MAX_PERIOD, MAX_UNCODED_PERIOD, MIN_FRAME_LEN,
};
pub use randomizer::{Randomizer, randomize};
pub use record::{Batch, Corrections, Record};
