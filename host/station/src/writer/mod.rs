//! Writing a pass's folder, on a thread of its own.
//!
//! ```text
//! decoding ══ batches ══► raw.bin, packet files ──► other products ──► summary, report
//!          ◄══ pool ═════
//! ```
//!
//! The decoding goes on, and so does the live output, until the pool has lent all its batches.

mod batch;
mod channel_files;
mod finish;
mod folder;
mod handle;

pub(crate) use self::batch::{BATCH_LEN, Item, Pool};
pub(crate) use self::channel_files::ChannelFile;
pub(crate) use self::finish::{Closing, Written};
pub(crate) use self::handle::Writer;
