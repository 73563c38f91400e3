//! `framelock merge`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use framelock_decoder::{Decoder, Downlink, Event};
use framelock_products::merge::{self, Link, Settings};
use framelock_station::open_link;
use serde_json::Value;

use crate::console;
use crate::output::Destination;

/// Join the packets of overlapping passes or of two antennas, in time order and without duplicates
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock merge antenna-1 antenna-2 --out pass --pds")]
pub(crate) struct Args {
    /// Files of packets or frames, or folders that `decode` wrote or that hold .pkts or .PDS files
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// The link that gives the spacecraft and its time code [default: the inputs' own]
    #[arg(long, value_name = "NAME|FILE.toml")]
    link: Option<String>,
    /// Also write production data sets, in pds/
    #[arg(long)]
    pds: bool,
}

pub(crate) fn run(args: Args) -> Result<()> {
    let mut settings = Settings::default();
    settings.link = args.link.as_deref().map(open_link).transpose()?.as_ref().map(link);
    settings.known = Downlink::all().iter().map(link).collect();
    settings.identify = Some(identify);
    (settings.inputs, settings.pds) = (args.inputs, args.pds);
    let findings = merge::run(&settings, args.destination.settings().consults(&args.link))?;
    findings.warnings.iter().for_each(console::warn);
    print_table(&findings.summary["apids"])?;
    Ok(writeln!(io::stdout(), "wrote {}", args.destination.out.display())?)
}

fn link(downlink: &Downlink) -> Link {
    Link::new(downlink.name(), downlink.format(), downlink.catalog().clone())
}

/// The link that `decode` would find in these bytes.
fn identify(bytes: &[u8]) -> Option<Link> {
    let mut found = None;
    let mut on_event = |event: Event<'_>| {
        if let Event::LinkFound { downlink, .. } = event {
            found.get_or_insert_with(|| link(downlink));
        }
    };
    let mut decoder = Decoder::new(Default::default()).ok()?;
    decoder.push(bytes, &mut on_event).and_then(|()| decoder.finish(&mut on_event)).ok()?;
    found
}

fn print_table(apids: &Value) -> io::Result<()> {
    let mut rows: Vec<_> = apids.as_object().into_iter().flatten().collect();
    rows.sort_by_key(|(apid, _)| apid.parse::<u16>().ok());
    let mut stdout = io::stdout().lock();
    writeln!(stdout, "APID    packets duplicates    missing  first                        last")?;
    for (apid, row) in rows {
        let [packets, duplicates, missing] =
            ["packets", "duplicates", "missing"].map(|key| row[key].to_string());
        let [first, last] = ["first", "last"].map(|key| row[key].as_str().unwrap_or("-"));
        writeln!(
            stdout,
            "{apid:>4} {packets:>10} {duplicates:>10} {missing:>10}  {first:<27}  {last}"
        )?;
    }
    Ok(())
}
