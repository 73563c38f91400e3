//! The flags of `instrument emfisis`, and `synth emfisis`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use framelock_ccsds::time::Utc;
use framelock_products::instrument::emfisis::{
    MagPackets, Options, Simulation, parse_housekeeping_apid,
};
use framelock_products::instrument::parse_time;

#[derive(Clone, Default, clap::Args)]
#[group(id = "emfisis-options")]
pub(crate) struct Flags {
    /// The UTC at which MET was 0, such as 2010-01-01T00:00:00Z; adds a utc column
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    epoch: Option<Utc>,
    /// A CSV file of met and utc, which corrects the clock's drift
    #[arg(long, value_name = "FILE")]
    clock: Option<PathBuf>,
    /// Write the magnetometer's vectors and means as a CDF file for each day; needs --epoch or --clock
    #[arg(long)]
    cdf: bool,
    /// As --cdf, but leave out mag.csv
    #[arg(long)]
    cdf_only: bool,
    /// A CSV file of the magnetometer's offsets and gains in each range
    #[arg(long, value_name = "FILE")]
    calibration: Option<PathBuf>,
    /// Give every vector in despun axes too, and not only the means
    #[arg(long)]
    despin: bool,
    /// The APID of housekeeping packets [default: 0x280]
    #[arg(long, value_name = "APID", value_parser = parse_housekeeping_apid)]
    housekeeping_apid: Option<u16>,
}

impl From<Flags> for Options {
    fn from(flags: Flags) -> Self {
        let mut options = Self::default();
        options.epoch = flags.epoch;
        options.clock = flags.clock;
        options.cdf = flags.cdf;
        options.cdf_only = flags.cdf_only;
        options.calibration = flags.calibration;
        options.despin = flags.despin;
        options.housekeeping_apid = flags.housekeeping_apid;
        options
    }
}

/// Make EMFISIS telemetry from a model of a spinning spacecraft in the radiation belts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock synth emfisis --out hour.pkts --seconds 3600")]
pub(crate) struct SynthArgs {
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The same seed gives the same file
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How long the instrument runs; at most a year
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u32).range(1..=31_622_400))]
    seconds: u32,
    /// The magnetometer's packets
    #[arg(long, value_enum, default_value = "compressed")]
    mag: Mag,
    /// Make no packets but the magnetometer's
    #[arg(long)]
    mag_only: bool,
    /// Put the packets in instrument transfer frames
    #[arg(long)]
    frames: bool,
    /// Lose this percentage of the packets
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=100))]
    lose: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Mag {
    Compressed,
    Uncompressed,
    Both,
    Failsafe,
}

impl From<Mag> for MagPackets {
    fn from(mag: Mag) -> Self {
        match mag {
            Mag::Compressed => Self::Compressed,
            Mag::Uncompressed => Self::Uncompressed,
            Mag::Both => Self::Both,
            Mag::Failsafe => Self::Failsafe,
        }
    }
}

pub(crate) fn synth(args: SynthArgs) -> Result<()> {
    let SynthArgs { out, seed, seconds, mag, mag_only, frames, lose } = args;
    let simulation = Simulation { seed, seconds, mag: mag.into(), mag_only, frames, lose };
    let count = (File::create(&out).and_then(|file| simulation.write(BufWriter::new(file))))
        .with_context(|| format!("cannot write {}", out.display()))?;
    Ok(writeln!(io::stdout(), "wrote {count} EMFISIS packets to {}", out.display())?)
}
