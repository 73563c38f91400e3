//! `framelock synth`.

mod pass;
mod radio;

use anyhow::Result;

use crate::instrument::{ace, emfisis};

/// Make a seeded test signal
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  framelock synth pass --out pass.bin --frames 5000 --errors 8 --fault slip"
)]
pub(crate) struct Args {
    #[command(subcommand)]
    signal: Signal,
}

#[derive(clap::Subcommand)]
enum Signal {
    Pass(Box<pass::Args>),
    Emfisis(emfisis::SynthArgs),
    AceMag(ace::SynthArgs),
}

pub(crate) fn run(args: Args) -> Result<()> {
    match args.signal {
        Signal::Pass(args) => pass::run(*args),
        Signal::Emfisis(args) => emfisis::synth(args),
        Signal::AceMag(args) => ace::synth(args),
    }
}
