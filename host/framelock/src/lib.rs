//! The command line of framelock, a ground-station decoder for CCSDS spacecraft links.
//!
//! To decode in a program of your own, use the crate `framelock-decoder`. This one turns flags into
//! the settings of the crates below it, and prints what they return. Its [`engine`] module gives
//! frame records from bits:
//!
//! ```
//! use framelock::engine::{self, Kind};
//! use framelock_ccsds::{Batch, Code, Coding};
//!
//! let coding = Coding::new(Code::new(4, 0)?);
//! let (mut engine, mut batch) = (engine::open(Kind::Software, None, coding)?, Batch::new(coding));
//! engine.feed(&[0; 4096], &mut batch)?;
//! engine.finish(&mut batch)?;
//! assert!(batch.records().is_empty());
//! # Ok::<(), anyhow::Error>(())
//! ```

#![forbid(unsafe_code)]

mod card;
mod cli;
mod console;
mod decode;
mod demo;
pub mod engine;
mod flags;
mod form;
mod inspect;
mod instrument;
mod merge;
mod output;
mod pass_table;
mod synth;
mod uplink;

pub use cli::main;
