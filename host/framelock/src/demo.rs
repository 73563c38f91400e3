//! `framelock demo`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use framelock_products::instrument::Instrument;
use framelock_products::output::{Destination, Output};
use framelock_station::input::Address;
use framelock_station::summary::Summary;
use framelock_station::synth::Demo;
use framelock_station::{Observer, Run, Settings, open_link};
use indicatif::HumanCount;

use crate::console::{self, note};
use crate::engine::Choice;
use crate::pass_table::PassTable;

const DEFAULT_OUT: &str = "framelock-demo";

/// Make a weak pass, decode it, and check the result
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
    let mut settings = Settings::default();
    settings.products.instruments = vec![Instrument::Emfisis];
    args.engine.apply(&mut settings);
    settings.check()?;
    let destination = Destination::new(args.out.unwrap_or_else(|| DEFAULT_OUT.into()));
    let out = settings.complete(destination.overwrite(overwrite).writes([Output::Raw])).create()?;

    note(
        "Sending compressed EMFISIS magnetometer data over a weak Aqua X-band link, as soft symbols.",
    );
    note(format_args!(
        "Its Eb/N0 fades from {:.1} dB to {:.1} dB.",
        Demo::EB_N0,
        Demo::EB_N0 - Demo::FADE
    ));
    note("The data are made up, and no spacecraft flew that combination.");
    let demo = Demo::default();
    demo.send(&open_link("aqua-x")?, &out)?;

    let (signal, mut kept) = (Address::Path(out.path().join(Demo::SIGNAL)), KeptSummary(None));
    Run::open(&signal, settings, &console::context())?.decode_in(out.clone(), &mut kept)?;
    let summary = kept.0.context("the signal gave no frames")?;
    let vectors = demo.check(out.path())?;

    let mut stdout = io::stdout().lock();
    write!(stdout, "{}", PassTable(&summary))?;
    writeln!(
        stdout,
        "\nThe standard decoder gave up {} frames in the fades, and rescue won them back.",
        summary.frames.rescued
    )?;
    writeln!(
        stdout,
        "All {} packets and {} vectors match what was sent.",
        demo.packets(),
        HumanCount(vectors)
    )?;
    for (file, what) in [
        ("report.html", "the pass at a glance"),
        (Demo::TABLE, "the vectors"),
        (&Demo::packet_file(), "the packets"),
        ("summary.json", "the counts"),
        (Demo::SIGNAL, "the signal, to try `framelock decode --rescue off` on"),
    ] {
        writeln!(stdout, "  {}: {what}", out.path().join(file).display())?;
    }
    Ok(())
}

struct KeptSummary(Option<Summary>);

impl Observer for KeptSummary {
    fn pass_ended(&mut self, _folder: &Path, summary: &Summary) {
        self.0 = Some(summary.clone());
    }
}
