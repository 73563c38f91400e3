//! `framelock instrument`, and the instruments' flags for `decode`.

pub(crate) mod ace;
mod aqua;
pub(crate) mod emfisis;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use framelock_products::instrument::{self as products, FileReader};
use serde_json::Value;

use crate::console;
use crate::output::Destination;

/// Turn an instrument's telemetry into CSV tables and pictures
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  framelock instrument aqua pass/packets/apid-0064.pkts --out modis"
)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Aqua's packets, and Terra's MODIS: pictures, housekeeping, memory dumps and packet groups
    #[command(
        after_help = "Example:\n  framelock instrument aqua modis.pds --out modis --bands 1,31"
    )]
    #[command(aliases = ["AQUA", "Aqua"])]
    Aqua(Call<aqua::Flags>),
    /// RBSP EMFISIS packets or instrument transfer frames
    #[command(after_help = "Example:\n  framelock instrument emfisis day.pkts --out day")]
    #[command(aliases = ["EMFISIS", "Emfisis"])]
    Emfisis(Call<emfisis::Flags>),
    /// ACE MAG minor frames of 38 bytes
    #[command(after_help = "Example:\n  framelock instrument ace-mag frames.bin --out day")]
    #[command(aliases = ["ACE-MAG", "Ace-Mag"])]
    AceMag(Call<ace::Flags>),
}

#[derive(clap::Args)]
struct Call<F: clap::Args> {
    /// The file to read, or - for standard input
    input: PathBuf,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    flags: F,
}

pub(crate) fn run(args: Args) -> Result<()> {
    match args.command {
        Command::Aqua(call) => call.run::<products::aqua::Options>(),
        Command::Emfisis(call) => call.run::<products::emfisis::Options>(),
        Command::AceMag(call) => call.run::<products::ace::Options>(),
    }
}

impl<F: clap::Args> Call<F> {
    fn run<O: FileReader + From<F>>(self) -> Result<()> {
        let (options, out) = (O::from(self.flags), &self.destination.out);
        let findings = products::read_file(&options, &self.input, self.destination.settings())?;
        findings.warnings.iter().for_each(console::warn);
        print_figures("", &Value::Object(findings.summary))?;
        for picture in &findings.pictures {
            writeln!(io::stdout(), "{}: {}", out.join(&picture.path).display(), picture.caption)?;
        }
        Ok(writeln!(io::stdout(), "wrote {}", out.display())?)
    }
}

/// Prints a summary's figures, one a line. Lists and zeros are left to `summary.json`.
fn print_figures(name: &str, value: &Value) -> io::Result<()> {
    match value {
        Value::Object(entries) => entries.iter().try_for_each(|(key, value)| {
            print_figures(format!("{name} {}", key.replace('_', " ")).trim_start(), value)
        }),
        Value::Number(number) if number.as_u64() != Some(0) => {
            writeln!(io::stdout(), "{name:<40} {number:>12}")
        }
        Value::String(text) => writeln!(io::stdout(), "{name:<40} {text:>12}"),
        _ => Ok(()),
    }
}

/// An instrument whose packets `decode` can take in the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Instrument {
    Aqua,
    Emfisis,
}

/// The instruments' flags, which `decode` takes too.
#[derive(Clone, Default, clap::Args)]
#[group(id = "instrument-options")]
pub(crate) struct Options {
    #[command(flatten, next_help_heading = "With --instrument aqua")]
    aqua: aqua::Flags,
    #[command(flatten, next_help_heading = "With --instrument emfisis")]
    emfisis: emfisis::Flags,
}

impl From<Instrument> for products::Instrument {
    fn from(instrument: Instrument) -> Self {
        match instrument {
            Instrument::Aqua => Self::Aqua,
            Instrument::Emfisis => Self::Emfisis,
        }
    }
}

impl Options {
    /// The settings that these flags give.
    pub(crate) fn settings(&self) -> products::Options {
        let mut options = products::Options::default();
        options.aqua = self.aqua.clone().into();
        options.emfisis = self.emfisis.clone().into();
        options
    }
}
