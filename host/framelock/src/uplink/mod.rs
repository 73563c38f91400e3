//! `framelock uplink`.

pub(crate) mod coder;
mod decode;
mod downlink;
mod encode;
mod hex_text;
mod listing;
mod mission;
mod radiate;
mod send;
mod spacecraft;

use std::time::Duration;

use anyhow::Result;

use crate::input::Source;
use crate::live::{Endpoint, Input, Ledger};

/// Build, check, send and rehearse telecommands
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
    framelock uplink encode plan.toml --out plan.bin\n  \
    framelock uplink decode plan.bin --mission aqua")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Encode(encode::Args),
    Decode(decode::Args),
    Send(send::Args),
    Spacecraft(spacecraft::Args),
}

pub(crate) fn run(args: Args) -> Result<()> {
    match args.command {
        Command::Encode(args) => encode::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Send(args) => send::run(&args),
        Command::Spacecraft(args) => spacecraft::run(&args),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give seconds, from 0.001 to 86400")
}

/// `HOST:PORT`, with or without `tcp://` before it.
fn address(text: &str) -> Result<Endpoint, String> {
    text.strip_prefix("tcp://").or(text.strip_prefix("tcp-listen://")).unwrap_or(text).parse()
}

/// Opens a file, a pipe or a socket, and says where it listens if it does.
fn open(input: &Input, reconnect: Duration) -> Result<Source> {
    let source = input.open(Some(reconnect), &Ledger::default())?;
    input.announce(&source);
    Ok(source)
}
