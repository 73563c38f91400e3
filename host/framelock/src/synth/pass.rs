//! `framelock synth pass`: a downlink with chosen contents and faults.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use framelock_ccsds::packet::Apid;
use framelock_ccsds::synth::Fault;
use framelock_station::open_link;
use framelock_station::synth::{self, Contents, Pass, Symbols};

use super::radio::RadioFlags;
use crate::console::note;

const FAULTS: [(&str, &[Fault]); 11] = [
    ("slip", &[Fault::Slip]),
    ("dropped-bytes", &[Fault::DroppedBytes]),
    ("cut", &[Fault::Cut]),
    ("flip", &[Fault::Flip]),
    ("damaged-marker", &[Fault::DamagedMarker]),
    ("destroyed-marker", &[Fault::DestroyedMarker]),
    ("false-marker", &[Fault::FalseMarker]),
    ("burst", &[Fault::Burst]),
    ("noise", &[Fault::Noise]),
    ("stuck", &[Fault::Stuck]),
    ("all", Fault::ALL),
];

/// Make a downlink with chosen contents and faults
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  framelock synth pass --out pass.bin --frames 5000 --errors 8 --fault slip\n  \
        framelock synth pass --out pass.s8 --convolution 1/2 --eb-n0 4 --fade 2"
)]
pub(crate) struct Args {
    /// The file to write, or - for standard output
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// A built-in link or a link file
    #[arg(long, value_name = "NAME|FILE.toml", default_value = "aqua-x")]
    link: String,
    /// Send this file's packets, instead of random ones
    #[arg(long, value_name = "FILE", conflicts_with = "apid")]
    packets: Option<PathBuf>,
    /// The APIDs of the random packets, taken in turn
    #[arg(long, value_delimiter = ',', default_value = "64", value_parser = value_parser!(u16).range(..0x7FF))]
    apid: Vec<u16>,
    /// Begin no packet after this many frames [default: 1000, or all of --packets]
    #[arg(long, value_name = "COUNT")]
    frames: Option<u64>,
    /// Also write the packets that were sent to this file
    #[arg(long, value_name = "FILE")]
    sent: Option<PathBuf>,
    #[command(flatten)]
    signal: Signal,
    #[command(flatten)]
    radio: RadioFlags,
}

/// How packets are sent, and what happens to them on the way.
#[derive(clap::Args)]
struct Signal {
    /// The virtual channel [default: 30, or 0 for TM frames]
    #[arg(long, value_parser = value_parser!(u8).range(..63))]
    channel: Option<u8>,
    /// Send a fill frame after every this many frames
    #[arg(long, value_name = "FRAMES", value_parser = value_parser!(u64).range(1..))]
    fill_every: Option<u64>,
    /// Wrong symbols in every codeword; more than 16 cannot be corrected
    #[arg(long, value_name = "SYMBOLS", default_value_t = 0)]
    errors: u8,
    /// Faults to draw from
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = fault_parser())]
    fault: Vec<&'static [Fault]>,
    /// Give one frame in this many a fault, on average
    #[arg(long, value_name = "FRAMES", default_value_t = 50, value_parser = value_parser!(u32).range(1..))]
    fault_every: u32,
    /// Bits of noise before the first marker
    #[arg(long, value_name = "BITS", default_value_t = 0, value_parser = value_parser!(u32).range(..=1 << 28))]
    bit_offset: u32,
    /// Start with the polarity inverted
    #[arg(long)]
    invert: bool,
    /// The same seed gives the same signal
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

fn fault_parser() -> impl TypedValueParser<Value = &'static [Fault]> {
    PossibleValuesParser::new(FAULTS.map(|(name, _)| name)).map(|given| {
        FAULTS.iter().find(|(name, _)| *name == given).map_or(&[][..], |(_, faults)| faults)
    })
}

pub(super) fn run(args: Args) -> Result<()> {
    let Signal { channel, fill_every, errors, fault, fault_every, bit_offset, invert, seed } =
        args.signal;
    let faults = fault.concat();
    let apids = args.apid.into_iter().filter_map(Apid::new).collect();
    let pass = Pass {
        out: args.out,
        sent: args.sent,
        link: open_link(&args.link)?,
        link_file: Some(args.link.into()),
        contents: args.packets.map_or(Contents::Random(apids), Contents::File),
        frames: args.frames,
        signal: synth::Signal {
            channel,
            fill_every,
            errors,
            faults,
            fault_every,
            bit_offset,
            invert,
            seed,
            radio: args.radio.radio()?,
        },
    };
    let sent = pass.write(&crate::console::context().log)?;
    note(format_args!(
        "sent {} packets in {} frames, {}",
        sent.packets,
        sent.frames,
        match sent.symbols {
            Some(Symbols { all, wrong }) =>
                format!("as {all} symbols, of which {wrong} have the wrong sign"),
            None => format!("of which {} are whole and correctable", sent.recoverable),
        }
    ));
    Ok(())
}
