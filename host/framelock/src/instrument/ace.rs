//! The flags of `instrument ace-mag`, and `synth ace-mag`.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::value_parser;
use framelock_ccsds::time::Utc;
use framelock_missions::ace::health::{HEATER_WATTS_PER_VOLT, Side};
use framelock_products::instrument::ace::{Options, Simulation};
use framelock_products::instrument::parse_time;

#[derive(Clone, clap::Args)]
#[group(id = "ace-mag-options")]
pub(crate) struct Flags {
    /// The UTC at which major frame 0 began, such as 1997-08-25T18:00:00Z; adds a utc column
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    epoch: Option<Utc>,
    /// A CSV file of time_s and utc, which corrects the clock's drift
    #[arg(long, value_name = "FILE")]
    clock: Option<PathBuf>,
    /// Write the primary sensor's vectors and means as a CDF file for each day; needs --epoch or --clock
    #[arg(long)]
    cdf: bool,
    /// A CSV file of the sensors' zero levels in flight
    #[arg(long, value_name = "FILE")]
    zeros: Option<PathBuf>,
    /// The processor that is powered, which telemetry does not say [default: a]
    #[arg(long, value_enum, ignore_case = true)]
    side: Option<Processor>,
    /// A CSV file of the spacecraft's analog channels: sensor temperatures and heaters, in volts
    #[arg(long, value_name = "FILE")]
    analog: Option<PathBuf>,
    /// The scale of the heaters' analog channels
    #[arg(long, value_name = "NUMBER", default_value_t = HEATER_WATTS_PER_VOLT, value_parser = parse_scale)]
    heater_watts_per_volt: f64,
    /// A TOML file of measured matrices from each sensor's axes to the spacecraft's
    #[arg(long, value_name = "FILE")]
    alignment: Option<PathBuf>,
    /// A CSV file of spin phase, to despin, and of the spin axis, to rotate to RTN
    #[arg(long, value_name = "FILE")]
    attitude: Option<PathBuf>,
}

impl From<Flags> for Options {
    fn from(flags: Flags) -> Self {
        let mut options = Self::default();
        options.epoch = flags.epoch;
        options.clock = flags.clock;
        options.cdf = flags.cdf;
        options.zeros = flags.zeros;
        options.side = flags.side.map(|side| match side {
            Processor::A => Side::A,
            Processor::B => Side::B,
        });
        options.analog = flags.analog;
        options.heater_watts_per_volt = flags.heater_watts_per_volt;
        options.alignment = flags.alignment;
        options.attitude = flags.attitude;
        options
    }
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Processor {
    A,
    B,
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    let scale = text.parse().ok().filter(|scale: &f64| scale.is_finite() && *scale > 0.0);
    scale.ok_or("expected a number above 0")
}

/// Make ACE MAG minor frames from a model of the solar wind, with a shock every 91 minutes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock synth ace-mag --out frames.bin --mode 1")]
pub(crate) struct SynthArgs {
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The same seed gives the same file
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many minor frames, one a second; at most a year. The default holds two snapshots
    #[arg(long, default_value_t = 10_880, value_parser = value_parser!(u32).range(1..=31_622_400))]
    seconds: u32,
    /// The seconds from the instrument's reset to the first minor frame
    #[arg(long, value_name = "SECONDS", default_value_t = 0)]
    start: u32,
    /// The telemetry mode
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u8).range(0..=2))]
    mode: u8,
    /// Make sensor A the primary
    #[arg(long)]
    swap: bool,
    /// Lose a run of minor frames from this percentage of the major frames
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = value_parser!(u8).range(..=100))]
    lose: u8,
}

pub(crate) fn synth(args: SynthArgs) -> Result<()> {
    let SynthArgs { out, seed, seconds, start, mode, swap, lose } = args;
    let simulation = Simulation { seed, seconds, start, mode, swap, lose };
    let count = (File::create(&out).and_then(|file| simulation.write(BufWriter::new(file))))
        .with_context(|| format!("cannot write {}", out.display()))?;
    Ok(writeln!(io::stdout(), "wrote {count} ACE MAG minor frames to {}", out.display())?)
}
