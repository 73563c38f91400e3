//! `framelock demo`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use framelock_station::synth::Demo;
use indicatif::HumanCount;

use crate::cli::note;
use crate::decode::{Job, Products, table};
use crate::engine::Choice;
use crate::input::Source;
use crate::instrument::Instrument;
use crate::links::AQUA_X;
use crate::output::{Destination, OutputDir};

const DEFAULT_OUT: &str = "framelock-demo";

/// Make a noisy pass, decode it, and check the result
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock demo --out demo --engine sim")]
pub(crate) struct Args {
    /// The folder to write to [default: framelock-demo, replacing an earlier demo's files]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace framelock's own files in a folder that is not empty
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    engine: Choice,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let overwrite = args.overwrite || args.out.is_none();
    let destination =
        Destination { out: args.out.unwrap_or_else(|| DEFAULT_OUT.into()), overwrite };
    let products = Products { instrument: vec![Instrument::Emfisis], ..Products::default() };
    let job = Job { engine: args.engine, products, ..Job::default() };
    job.check()?;
    let out = OutputDir::create(&destination)?;

    note("Sending compressed EMFISIS magnetometer data over a noisy Aqua X-band link.");
    note("The data are made up, and no spacecraft flew that combination.");
    let demo = Demo::default();
    demo.send(AQUA_X.link, &out)?;

    let summary = job.run(Source::open(&out.path().join(Demo::SIGNAL))?, &out)?;
    let vectors = demo.check(out.path())?;

    let mut stdout = io::stdout().lock();
    table::write(&mut stdout, &summary)?;
    writeln!(
        stdout,
        "\nAll {} packets and {} vectors match what was sent.",
        demo.packets(),
        HumanCount(vectors)
    )?;
    for (file, what) in [
        ("report.html", "the pass at a glance"),
        (Demo::TABLE, "the vectors"),
        (&Demo::packet_file(), "the packets"),
        ("summary.json", "the counts"),
        (Demo::SIGNAL, "the signal, to try `framelock inspect` on"),
    ] {
        writeln!(stdout, "  {}: {what}", out.path().join(file).display())?;
    }
    Ok(())
}
