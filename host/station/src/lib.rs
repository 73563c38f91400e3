//! Runs framelock's decoder as a ground station.
//!
//! ```text
//! input ──► Decoder ──► passes ══► writer: packet files, products, summary, report
//!                         ├──────► outlets: frames and packets, live
//!                         └──────► status: the report so far, and metrics
//! ```
//!
//! A [`Run`] opens an [input](input::Address) with its [`Settings`], and decodes it on the caller's
//! thread. Each spacecraft that is heard is a pass, with a folder that a thread of its own writes.
//! An [`Observer`] gets the [summary](summary::Summary) of each. [`inspect`] takes a short look and
//! writes nothing. [`synth`] makes test signals, and [`uplink`] sends commands.
//!
//! ```
//! use framelock_products::output::Destination;
//! use framelock_station::input::Address;
//! use framelock_station::{Context, Error, Run, Settings};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (recording, out) = (folder.path().join("zeros.bin"), folder.path().join("pass"));
//! std::fs::write(&recording, [0; 4096])?;
//! let run = Run::open(&Address::Path(recording), Settings::default(), &Context::default())?;
//! let result = run.decode_to(Destination::new(&out), &mut ());
//! assert!(matches!(result, Err(Error::NoFrames(_))));
//! assert!(out.join("report.html").exists());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! This crate serves the `framelock` program. It is unsupported as a library, and may change.

#![forbid(unsafe_code)]

mod closer;
pub mod container;
mod context;
mod counters;
mod disk;
mod error;
pub mod input;
mod inspect;
mod link;
mod lock;
mod log;
pub mod net;
mod no_frames;
mod observer;
mod outlet;
mod pass;
mod passes;
mod recent;
mod report;
mod run;
mod settings;
mod signal;
mod station;
mod status;
mod stop;
pub mod summary;
pub mod synth;
mod timeline;
pub mod uplink;
mod verdict;
mod view;
mod wording;
mod writer;

pub use self::context::Context;
pub use self::error::{Error, Result};
pub use self::inspect::{Inspection, LinkInspection, inspect};
pub use self::link::open_link;
pub use self::log::{Level, Log};
pub use self::no_frames::quote;
pub use self::observer::{Observer, RunProgress};
pub use self::outlet::{Route, Unit};
pub use self::run::Run;
pub use self::settings::{DEFAULT_SILENCE, Live, Products, Settings};
pub use self::stop::Stop;
pub use self::verdict::{Assessment, Verdict};
