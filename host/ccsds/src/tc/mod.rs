//! Telecommand: CLTUs, transfer frames and COP-1.
//!
//! ```text
//! ground      data ─► Fop ─► Frame ─► cltu::encode ─► bits
//!                      ▲                               │
//!                      └───────── Clcw ───┐            ▼
//! spacecraft  data ◄──────────────────── Farm ◄─ Frame ◄─ cltu::Decoder
//! ```
//!
//! A CLTU is a frame as it is radiated: a start sequence, BCH codeblocks and a tail. COP-1 sends
//! lost frames again. Its sending end is the FOP, and its receiving end the FARM, which reports in
//! a word of the downlink, the CLCW. V(S) is the sequence number that the FOP sends next, and V(R)
//! the one that the FARM expects next.
//!
//! [`session`] drives the FOP to send a whole list of frames, and reports on each.

pub mod bch;
mod clcw;
pub mod cltu;
pub mod farm;
pub mod fop;
mod frame;
pub mod session;

pub use clcw::Clcw;
pub use frame::{Content, Frame, FrameError};
