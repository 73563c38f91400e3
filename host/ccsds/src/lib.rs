//! CCSDS coding, synchronization, frames, packets and telecommand, with no I/O.
//!
//! ```text
//! bits ──► sync ──► rs ──► judge ──► demux ──► packets
//!               records        frames
//! ```
//!
//! These are the parts. To decode a recording, use `framelock-decoder`, which finds the link and
//! runs them in order.
//!
//! A [`Coding`] says how bits arrive, and [`convolution`] undoes a convolutional code. [`sync`] fills
//! a [`Batch`] with proposed frames, and [`rs`] corrects them. [`judge`] passes those that are frames,
//! [`frame`] reads their headers, and [`demux`] turns them into [`packet`]s. A [`Link`] is the layout
//! of one spacecraft's AOS frames. [`sequence`] tells when packets are missing, [`time`] reads their
//! time codes, and a [`catalog`] says which APID has which. [`synth`] goes the other way, and [`tc`]
//! is the uplink.
//!
//! ```
//! use framelock_ccsds::packet::{Apid, Header, Packet};
//! use framelock_ccsds::sequence::{FrameHistory, Sequences};
//!
//! let (apid, mut sequences, mut missing) = (Apid::new(64).unwrap(), Sequences::default(), 0);
//! for count in [7, 8, 11] {
//!     let bytes = Header::telemetry(apid, count).emit(b"science").unwrap();
//!     let packet = Packet::parse(&bytes).unwrap();
//!     assert_eq!((packet.apid(), packet.data()), (apid, &b"science"[..]));
//!     missing += sequences.push(packet, None, FrameHistory::NoKnownLoss).missing();
//! }
//! assert_eq!(missing, 2);
//! ```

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
