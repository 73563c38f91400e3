//! `framelock uplink decode`.

use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use anyhow::{Result, bail};
use framelock_ccsds::tc::bch::INFORMATION_LEN;
use framelock_ccsds::tc::cltu::{Cltu, End, MAX_CODEBLOCKS};
use framelock_missions::uplink::Reading;
use framelock_station::input::{Address, Timeouts};
use framelock_station::uplink::{Coder, Encoding, Error, Monitor, Received};
use serde::Serialize;

use super::listing::{self, count};
use super::mission;
use crate::console;
use crate::engine::{Choice, Kind};

/// Turn a bit stream, or hex text, into CLTUs, frames, packets and named commands
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
    framelock uplink decode radiated.bin --mission hessi --json\n  \
    echo 'EB90 209A 4006 00C0 009E C5C5 C5C5 C5C5 C579' | framelock uplink decode - --mission aqua")]
pub(super) struct Args {
    /// A file, - for standard input, or a socket as for `framelock decode`
    #[arg(value_parser = crate::flags::address_parser())]
    input: Address,
    #[command(flatten)]
    receiver: mission::Receiver,
    #[command(flatten)]
    engine: Choice,
    /// Print a line of JSON for each CLTU
    #[arg(long)]
    json: bool,
    /// The input is hex text [default: detected]
    #[arg(long, conflicts_with = "binary")]
    hex: bool,
    /// The input is raw bits [default: detected]
    #[arg(long)]
    binary: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let reader = args.receiver.reader()?;
    let (mission, Choice { engine, device }) = (reader.mission(), &args.engine);
    let coder = (reader.profile()).map(|profile| {
        Coder::new((*engine).into(), device.as_deref(), args.receiver.mode(profile))
    });
    let has_cltus = coder.is_some();
    if !has_cltus && *engine != Kind::Software {
        bail!(Error::NoCltus { mission, wanted: "--engine" });
    }
    let context = console::context();
    let source = args.input.open(Timeouts::ONE_CONNECTION, &context)?;
    let (name, live) = (source.name.clone(), source.len.is_none());
    if live {
        context.stop.catch_signals()?;
    }
    source.announce(&context.log);
    let encoding = [(args.hex, Encoding::Hex), (args.binary, Encoding::Binary)]
        .into_iter()
        .find_map(|(given, encoding)| given.then_some(encoding));
    let out = BufWriter::new(io::stdout().lock());
    let mut printer = Printer { out, json: args.json, found: 0, rejected: 0 };
    let monitor = Monitor::new(reader, coder, |received, reading| {
        match received {
            Received::Cltu(cltu) => printer.cltu(cltu, reading)?,
            Received::Unit { offset, bytes } => printer.unit(offset, bytes, &reading)?,
        }
        if live { printer.out.flush() } else { Ok(()) }
    });
    let outcome = monitor.run(source, encoding, &context);
    let bytes = match printer.out.flush().map_err(Error::Output).and(outcome) {
        Err(Error::Output(error)) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
        outcome => outcome?,
    };
    let Printer { found, rejected, .. } = printer;
    if has_cltus && found == 0 {
        bail!(
            "no CLTU in {name} ({bytes} bytes read)\n  \
             a CLTU is EB90, at any bit offset and in either polarity, and then whole codeblocks"
        );
    }
    if !has_cltus && found == rejected {
        bail!("no {mission} command in {name} ({bytes} bytes read)");
    }
    let noun = if has_cltus { "CLTU" } else { "unit" };
    console::note(format_args!("{}, {rejected} rejected", count(found, noun)));
    Ok(())
}

#[derive(Serialize)]
struct CltuLine<'a> {
    bit_offset: u64,
    inverted: bool,
    data: String,
    corrected_bits: u32,
    end: &'static str,
    #[serde(flatten)]
    reading: &'a Reading,
}

#[derive(Serialize)]
struct UnitLine<'a> {
    offset: usize,
    data: String,
    #[serde(flatten)]
    reading: &'a Reading,
}

struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    json: bool,
    found: usize,
    rejected: usize,
}

impl Printer {
    fn cltu(&mut self, cltu: &Cltu, mut reading: Reading) -> io::Result<()> {
        let (&Cltu { bit_offset, inverted, corrected_bits, .. }, accepted) =
            (cltu, cltu.data.len() / INFORMATION_LEN);
        let (end, cause) = match cltu.end {
            End::Tail => ("tail", None),
            End::Rejected => {
                ("rejected", Some(format!("codeblock {} fails its BCH check", accepted + 1)))
            }
            End::TooLong => {
                ("too-long", Some(format!("no tail comes within {MAX_CODEBLOCKS} codeblocks")))
            }
            _ => ("cut", Some("the input ends before the tail".into())),
        };
        if let (Some(cause), Some(reason), None) = (&cause, &mut reading.rejection, reading.frame) {
            *reason = format!("{cause}, and {reason}");
        }
        if self.json {
            let (data, reading) = (hex::encode(&cltu.data), &reading);
            return self.line(
                &CltuLine { bit_offset, inverted, data, corrected_bits, end, reading },
                reading,
            );
        }
        let corrected =
            (corrected_bits > 0).then(|| count(corrected_bits as usize, "corrected bit"));
        let facts = [
            Some(count(accepted, "codeblock")),
            corrected,
            inverted.then(|| "inverted".into()),
            cause,
        ];
        let facts: Vec<String> = facts.into_iter().flatten().collect();
        self.text(&format!("CLTU at bit {bit_offset}: {}", facts.join(", ")), &reading)
    }

    fn unit(&mut self, offset: usize, bytes: &[u8], reading: &Reading) -> io::Result<()> {
        if self.json {
            return self.line(&UnitLine { offset, data: hex::encode(bytes), reading }, reading);
        }
        self.text(&format!("at byte {offset}: {}", count(bytes.len(), "byte")), reading)
    }

    fn line(&mut self, line: &impl Serialize, reading: &Reading) -> io::Result<()> {
        self.tally(reading);
        writeln!(self.out, "{}", serde_json::to_string(line)?)
    }

    fn text(&mut self, title: &str, reading: &Reading) -> io::Result<()> {
        self.tally(reading);
        writeln!(self.out, "{title}")?;
        listing::write(&mut self.out, reading)
    }

    fn tally(&mut self, reading: &Reading) {
        self.found += 1;
        self.rejected += usize::from(reading.rejection.is_some());
    }
}
