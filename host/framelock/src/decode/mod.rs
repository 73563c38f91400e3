//! `framelock decode`.

mod check;
mod live;

use std::path::Path;

use anyhow::Result;
use clap::ArgMatches;
use framelock_decoder::Effort;
use framelock_station::input::Address;
use framelock_station::summary::Summary;
use framelock_station::{DEFAULT_SILENCE, Observer, Run, RunProgress, Settings, open_link};

use self::live::LiveFlags;
use crate::console;
use crate::engine::Choice;
use crate::flags::{address_parser, join_inputs, one_of};
use crate::form::FormFlags;
use crate::instrument::{self, Instrument};
use crate::output::Destination;
use crate::pass_table::PassTable;

const EFFORTS: [(Effort, &str); 3] =
    [(Effort::Off, "off"), (Effort::Normal, "normal"), (Effort::Deep, "deep")];

/// Decode a pass to packets
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  framelock decode pass.bin --out pass --frames\n  \
    framelock decode tcp-listen://0.0.0.0:4935 --out passes --service --pds --status 8080\n  \
    framelock decode udp://:5000 --out pass --silence 10 --send-frames udp://:10015,channel=30")]
pub(crate) struct Args {
    /// A file or its parts in order, - for standard input, tcp://HOST:PORT, tcp-listen://ADDR:PORT, udp://ADDR:PORT, or the card's line://serial|iq|qi
    #[arg(required = true, value_parser = address_parser())]
    input: Vec<Address>,
    /// Read on as the last file grows, until --silence [default silence: 30]
    #[arg(long)]
    follow: bool,
    #[command(flatten)]
    destination: Destination,
    /// Decode only this link: a built-in one, such as aqua-x, snpp or metop-b, or a link file [default: all that are detected]
    #[arg(long, value_name = "NAME|FILE.toml")]
    link: Option<String>,
    #[command(flatten)]
    engine: Choice,
    /// How hard to try with frames that the standard decoder gives up
    #[arg(long, value_name = "EFFORT", default_value = "normal", ignore_case = true)]
    #[arg(value_parser = one_of(EFFORTS))]
    rescue: Effort,
    /// Write every good frame to frames.bin
    #[arg(long)]
    frames: bool,
    /// Write production data sets to pds/
    #[arg(long)]
    pds: bool,
    /// Turn this instrument's packets into tables and pictures; may be repeated
    #[arg(long, value_enum, value_name = "NAME", ignore_case = true)]
    instrument: Vec<Instrument>,
    #[command(flatten)]
    live: LiveFlags,
    #[command(flatten)]
    form: FormFlags,
    #[command(flatten)]
    instruments: instrument::Options,
}

/// `given` tells which of the flags were typed.
pub(crate) fn run(args: Args, given: &ArgMatches) -> Result<()> {
    let input = join_inputs(args.input, args.follow)?;
    let mut settings = Settings::default();
    settings.decoder.link = args.link.as_deref().map(open_link).transpose()?;
    settings.decoder.rescue = args.rescue;
    settings.products.frames = args.frames;
    settings.products.pds = args.pds;
    settings.products.instruments = args.instrument.into_iter().map(Into::into).collect();
    settings.products.options = args.instruments.settings();
    // Of the instruments that send packets, only EMFISIS has CDF files.
    if settings.products.options.emfisis.writes_cdf() {
        settings.products.instruments.push(Instrument::Emfisis.into());
    }
    args.engine.apply(&mut settings);
    args.live.apply(&mut settings);
    args.form.apply(&mut settings);
    if args.follow {
        settings.live.silence.get_or_insert(DEFAULT_SILENCE);
    }

    let is_service = settings.live.service;
    let destination = args.destination.settings().consults(&args.link);
    let destination = input.paths().iter().fold(destination, |all, path| all.reads(path));
    if let Address::Line(_) = input {
        check::line_input(&settings)?;
    }
    if !is_service {
        settings.complete(destination.clone()).check()?;
    }

    let context = console::context();
    let stop = context.stop.clone();
    console::detach(move || is_service || stop.is_requested())?;
    let run = Run::open(&input, settings.clone(), &context)?;
    context.stop.catch_signals()?;
    check::idle_flags(given, &input, run.is_file(), &settings).iter().for_each(console::warn);

    let mut printer = Printer { is_service, tables: String::new() };
    let result = run.decode_to(destination, &mut printer);
    // The tables follow the warnings, and a service's next pass matters more than its tables.
    let printed = console::drain().and_then(|()| {
        console::print(printer.tables);
        console::drain()
    });
    result?;
    Ok(printed.or_else(|error| if is_service { Ok(()) } else { Err(error) })?)
}

/// Prints the table of each pass: a service's at once, and any other run's at its end.
struct Printer {
    is_service: bool,
    tables: String,
}

impl Observer for Printer {
    fn progress(&mut self, progress: RunProgress) {
        console::progress(progress);
    }

    fn pass_ended(&mut self, folder: &Path, summary: &Summary) {
        let (folder, table) = (folder.display(), PassTable(summary));
        if self.is_service {
            console::print(format!("pass     {folder}\n{table}\n"));
        } else if self.tables.is_empty() {
            self.tables = table.to_string();
        } else {
            self.tables += &format!("\nalso     {folder}\n{table}");
        }
    }
}
