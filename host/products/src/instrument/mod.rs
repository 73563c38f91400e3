//! Tables and pictures of an instrument's telemetry.
//!
//! Each instrument has a module with its `Options`. [`read_file`] runs those on a file, and
//! [`Instrument::product`] makes a [`Product`] of them for packets as they are decoded.

pub mod ace;
pub mod aqua;
mod clock;
pub mod emfisis;
mod means;
mod plot;
mod reader;
mod spectrum;

use std::path::Path;

pub use self::clock::parse_time;
pub use self::reader::{FileReader, read_file};
use crate::error::Result;
use crate::output::{Output, OutputDir};
use crate::product::Product;

/// An instrument whose telemetry comes in space packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instrument {
    /// Aqua's instruments and bus.
    Aqua,
    /// RBSP EMFISIS.
    Emfisis,
}

impl Instrument {
    /// The kind of file that it writes.
    pub fn output(self) -> Output {
        match self {
            Self::Aqua => aqua::Options::WRITES,
            Self::Emfisis => emfisis::Options::WRITES,
        }
    }

    /// The product that writes its tables and pictures under `out`.
    pub fn product(self, options: &Options, out: &OutputDir) -> Result<Box<dyn Product>> {
        match self {
            Self::Aqua => aqua::product(&options.aqua, out),
            Self::Emfisis => emfisis::product(&options.emfisis, out),
        }
    }
}

/// The settings of every [`Instrument`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// For [`Instrument::Aqua`].
    pub aqua: aqua::Options,
    /// For [`Instrument::Emfisis`].
    pub emfisis: emfisis::Options,
}

impl Options {
    /// Refuses bad settings, and bad files that they name, before anything is written.
    pub fn check(&self) -> Result<()> {
        self.aqua.check()?;
        self.emfisis.check()
    }

    /// The files that the settings name.
    pub fn files(&self) -> Vec<&Path> {
        [self.aqua.files(), self.emfisis.files()].concat()
    }
}
