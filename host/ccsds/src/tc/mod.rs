//! Telecommand: CLTUs, transfer frames and COP-1.
//!
//! ```text
//! ground      data ─► Fop ─► Frame ─► cltu::encode ─► bits
//!                      ▲                               │
//!                      └───────── Clcw ───┐            ▼
//! spacecraft  data ◄──────────────────── Farm ◄─ Frame ◄─ cltu::Decoder
//! ```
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
