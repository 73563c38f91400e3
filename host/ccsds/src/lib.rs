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
mod coding;
pub mod convolution;
pub mod demux;
pub mod frame;
pub mod judge;
mod kernel;
mod link;
#[doc(hidden)]
pub mod number;
pub mod packet;
mod randomizer;
mod record;
pub mod rs;
pub mod sync;
pub mod synth;
pub mod tc;
pub mod time;

pub use coding::{Code, Coding, CodingError, MARKER, MAX_INTERLEAVE, MAX_PERIOD, Nrzm};
pub use link::{LayoutError, Link};
pub use randomizer::randomize;
pub use record::{Batch, Corrections, Record};
