//! `framelock uplink`.

mod decode;
mod encode;
mod listing;
mod mission;
mod send;
mod spacecraft;
mod values;

use anyhow::Result;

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
