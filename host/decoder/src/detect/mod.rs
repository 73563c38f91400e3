//! Finding the link and the form of an input, wherever it gives no good frames.
//!
//! input ──► scouts: a quick look at each block ──► readings ──► trial: decode a sample ──► finding
//!
//! A *reading* is one way to get from the input's bytes to bits and markers. A *scout* names the readings that
//! show signs of a downlink in a block. A *trial* decodes a sample under one of them, and finds the
//! code and the spacecraft. The [`Search`] decides where and how hard to look, which bounds the
//! cost of noise.

mod cadus;
mod contents;
mod diagnosis;
mod fades;
mod finding;
mod grids;
mod headers;
mod layout;
mod markers;
mod pattern;
mod pointers;
mod reading;
mod scout;
mod screen;
mod search;
mod slipped;
mod symbols;
mod trial;
mod uncorrected;
mod unmarked;
mod vote;

pub use self::diagnosis::Diagnosis;
pub(crate) use self::finding::{Finding, Sample, Wanted};
pub(crate) use self::screen::is_trivial;
pub(crate) use self::search::Search;
