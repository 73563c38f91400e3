//! The command line.

mod manual;

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::{Parser, Subcommand};
use framelock_station::input::Address;
use framelock_station::{Context, Level, Log, Stop};

use crate::{card, decode, demo, inspect, instrument, merge, synth, uplink};

/// A ground-station decoder for CCSDS spacecraft links
#[derive(Parser)]
#[command(name = "framelock", version)]
#[command(after_help = "Examples:\n  framelock demo\n  framelock decode pass.bin --out pass")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Args),
    Decode(Box<decode::Args>),
    Inspect(inspect::Args),
    Instrument(instrument::Args),
    Merge(merge::Args),
    Synth(synth::Args),
    Uplink(uplink::Args),
    Card(card::Args),
    Completions(manual::Completions),
    Manual(manual::Manual),
}

/// Flags that do not go together, in a way that clap cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct WrongCall(pub(crate) &'static str);

/// Runs the command that the process was called with.
pub fn main() -> ExitCode {
    // A limit on file size then fails the write, as a full disk does, instead of killing the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    let result = match Cli::parse().command {
        Command::Demo(args) => demo::run(args),
        Command::Decode(args) => decode::run(*args),
        Command::Inspect(args) => inspect::run(args),
        Command::Instrument(args) => instrument::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Synth(args) => synth::run(args),
        Command::Uplink(args) => uplink::run(args),
        Command::Card(args) => card::run(args),
        Command::Completions(args) => args.run(),
        Command::Manual(args) => args.run(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("error: {error:#}"));
            if error.is::<WrongCall>() { ExitCode::from(2) } else { ExitCode::FAILURE }
        }
    }
}

/// Writes a line to standard error. A pass goes on even if nobody is reading that.
pub(crate) fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub(crate) fn warn(warning: impl Display) {
    note(format_args!("warning: {warning}"));
}

/// A station's context that logs to standard error.
#[allow(dead_code)]
pub(crate) fn context() -> Context {
    let log = Log::new(|level, message| match level {
        Level::Note => note(message),
        Level::Warning => warn(message),
    });
    Context::new(log, Stop::default())
}

/// Reads an input's path or URL.
#[allow(dead_code)]
pub(crate) fn address_parser() -> impl TypedValueParser<Value = Address> {
    OsStringValueParser::new().try_map(Address::parse)
}

/// `word` as one word of a shell command.
pub(crate) fn quote(word: &str) -> Cow<'_, str> {
    if !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "_-./:+=,@%".contains(c)) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''")).into()
    }
}
