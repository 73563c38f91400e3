//! The input of a run, from the address that the user typed to the bytes that are decoded.
//!
//! ```text
//! Address ──► Source ──► (Feed) ──► Stream: Input ──► the decoder
//!             raw bytes  read ahead  decompressed, in chunks
//! ```
//!
//! A [container](crate::container) that wraps the signal is an [`Input`] that reads another.

mod address;
mod chunk;
mod decompress;
mod feed;
mod members;
mod nested;
mod parts;
mod read_ahead;
mod source;
mod stream;
mod tap;
mod tcp;
mod udp;
mod zip;

pub use self::address::{Address, Timeouts};
pub use self::chunk::{Chunk, Ending, Input};
pub use self::feed::Feed;
pub(crate) use self::feed::FeedState;
pub use self::source::Source;
pub use self::stream::Stream;
pub(crate) use self::tap::Tap;
