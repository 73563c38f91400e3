//! `framelock card selftest`.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::{Result, ensure};
use fastrand::Rng;
use framelock_abi::CLOCK_HZ;
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, Rate};
use framelock_ccsds::synth::Transmitter;
use framelock_ccsds::tc::bch::{self, Mode};
use framelock_ccsds::tc::cltu::{self, START, TAIL};
use framelock_ccsds::{Batch, Code, Coding, Corrections, Record};
use framelock_decoder::engine::{self, start_gateware};
use framelock_driver::{Bus, Card, Frames, Source};
use framelock_station::uplink::Coder;

use crate::engine::{Choice, Kind};

const SEED: u64 = 1;
const INTERLEAVE: usize = 4;
/// Frames go round 0 to 16 errors a codeword, and then 17, which is one too many.
const LEVELS: usize = 18;
/// Different frames in the signal, which then repeats.
const DISTINCT: usize = 10 * LEVELS;
/// How far off the byte grid the frames stand, in bits.
const SHIFT: u32 = 3;
/// The frames that Viterbi is tested on, and their Eb/N0 in decibels, at which it makes some errors.
const SOFT_FRAMES: usize = 8;
const SOFT_EB_N0: f64 = 2.5;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// The gateware on a PCIe card
    Card,
    /// The gateware in Verilator
    Sim,
}

#[derive(clap::Args)]
pub(super) struct Args {
    /// What to test
    #[arg(long, value_enum, default_value = "card")]
    engine: Target,
    /// The card's PCI address, such as 0000:03:00.0 [default: the only card]
    #[arg(long, value_name = "BDF")]
    device: Option<String>,
    /// How many frames to send [default: 100000 to a card, 500 to the simulator]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    frames: Option<u32>,
}

/// A signal that can be sent end to end for ever, and the frames in it.
struct Signal {
    coding: Coding,
    frames: Vec<Vec<u8>>,
    bytes: Vec<u8>,
}

impl Signal {
    fn new() -> Result<Self> {
        let coding = Coding::new(Code::new(INTERLEAVE, 0)?);
        let mut rng = Rng::with_seed(SEED);
        let mut transmitter = Transmitter::new(coding, SEED);
        let mut frames = vec![vec![0; coding.code().frame_len()]; DISTINCT];
        for (index, frame) in frames.iter_mut().enumerate() {
            rng.fill(frame);
            transmitter.send(frame, index % LEVELS, None);
        }
        let mut cadus = Vec::new();
        transmitter.finish(&mut cadus);
        let earlier = cadus.iter().cycle().skip(cadus.len() - 1);
        let shifted = |(byte, earlier): (&u8, &u8)| earlier << (8 - SHIFT) | byte >> SHIFT;
        Ok(Self { coding, frames, bytes: cadus.iter().zip(earlier).map(shifted).collect() })
    }

    /// Checks the record and the frame that came at `index`, of `count` that were sent.
    fn check(&self, index: u64, count: u64, record: &Record, frame: Option<&[u8]>) -> Result<()> {
        let place = (index % DISTINCT as u64) as usize;
        let correctable = place % LEVELS < LEVELS - 1;
        let mut expected = Record {
            bit_offset: u64::from(SHIFT) + index * 8 * self.coding.period() as u64,
            marker_errors: Some(0),
            followed: index + 1 < count,
            ..Record::default()
        };
        let errors = if correctable { (place % LEVELS) as u8 } else { Corrections::FAILED };
        expected.corrections.0[..INTERLEAVE].fill(errors);
        ensure!(*record == expected, "frame {index} gave {record:?}\n  expected {expected:?}");
        let sent = correctable.then_some(&self.frames[place][..]);
        ensure!(frame == sent, "frame {index} came back with wrong bytes");
        Ok(())
    }
}

pub(super) fn run(args: &Args) -> Result<()> {
    let (engine, frames) = match args.engine {
        Target::Card => (Kind::Card, 100_000),
        Target::Sim => (Kind::Sim, 500),
    };
    let choice = Choice { engine, device: args.device.clone() };
    let signal = Signal::new()?;
    let format = Frames::new(signal.coding);
    let mut card = start_gateware(engine.into(), args.device.as_deref(), format, Source::Ring)?;
    let missing = Vec::from_iter(card.capabilities().missing()).join("; ");
    let lacks = if missing.is_empty() { missing } else { format!(". It lacks: {missing}") };
    writeln!(io::stdout(), "gateware  lanes: {}{lacks}", card.capabilities().lanes())?;
    test_downlink(&mut card, engine, &signal, args.frames.unwrap_or(frames).into())?;
    test_viterbi(&mut card, &signal)?;
    // A card serves one run at a time.
    drop(card);
    test_uplink(&choice)?;
    Ok(writeln!(io::stdout(), "selftest passed")?)
}

type Downlink = Card<Box<dyn Bus>, Frames>;

fn test_downlink(card: &mut Downlink, kind: Kind, signal: &Signal, count: u64) -> Result<()> {
    let mut batch = Batch::new(signal.coding);
    let len = count * signal.coding.period() as u64 + 1;
    let (mut left, mut checked, mut finished) = (len, 0, false);
    let start = Instant::now();
    while !finished {
        let chunk = &signal.bytes[..left.min(signal.bytes.len() as u64) as usize];
        left -= chunk.len() as u64;
        finished = chunk.is_empty();
        batch.clear();
        if finished { card.finish(&mut batch) } else { card.feed(chunk, &mut batch) }?;
        for (record, frame) in batch.iter() {
            signal.check(checked, count, record, frame)?;
            checked += 1;
        }
    }
    let seconds = start.elapsed().as_secs_f64();
    ensure!(checked == count, "{count} frames were sent, but {checked} came back");

    let megabits = 8e-6 * len as f64;
    let cycles = card.counts().cycles as f64;
    let refused = count / LEVELS as u64;
    let measured = if kind == Kind::Sim { "in the simulator" } else { "host to host" };
    Ok(writeln!(
        io::stdout(),
        "downlink  {} frames with 0 to 16 errors a codeword corrected, {refused} with 17 refused\n\
         cycles    {:.3} a byte, which is {:.0} Mbit/s at {} MHz\n\
         rate      {:.1} Mbit/s {measured}",
        count - refused,
        cycles / len as f64,
        megabits * CLOCK_HZ as f64 / cycles,
        CLOCK_HZ / 1_000_000,
        megabits / seconds,
    )?)
}

/// Sends noisy soft symbols, if the gateware takes them, and compares its records with the software's.
fn test_viterbi(card: &mut Downlink, signal: &Signal) -> Result<()> {
    let code = Convolution::ccsds(Rate::Half);
    let coding = signal.coding.with_convolution(Some(code));
    if card.capabilities().check(coding).is_err() {
        return Ok(());
    }
    let (bits, mut soft) = (&signal.bytes[..SOFT_FRAMES * coding.period() + 1], Vec::new());
    Channel::new(SEED, SOFT_EB_N0, 0.5).send(Encoder::encode(code, bits), &mut soft);
    let (mut got, mut expected) = (Batch::new(coding), Batch::new(coding));
    card.restart(Frames::new(coding))?;
    card.feed(&soft, &mut got).and_then(|()| card.finish(&mut got))?;
    let mut software = engine::open(engine::Kind::Software, None, coding)?;
    software.feed(&soft, &mut expected).and_then(|()| software.finish(&mut expected))?;
    ensure!(got == expected, "Viterbi gave other records than the software does");
    let count = got.records().len();
    Ok(writeln!(
        io::stdout(),
        "viterbi   {count} frames of soft symbols gave the software's records"
    )?)
}

/// Encodes a CLTU, and decodes it with a different wrong bit in each codeblock.
fn test_uplink(choice: &Choice) -> Result<()> {
    let mut rng = Rng::with_seed(SEED);
    let information: Vec<_> = (0..63).map(|_| std::array::from_fn(|_| rng.u8(..))).collect();
    let coder = || Coder::new(choice.engine.into(), choice.device.as_deref(), Mode::Correct);
    let mut codeblocks = coder().encode(&information)?;
    let expected: Vec<_> = information.into_iter().map(bch::encode).collect();
    ensure!(codeblocks == expected, "the BCH encoder gave wrong codeblocks");

    for (bit, codeblock) in codeblocks.iter_mut().enumerate() {
        codeblock[bit / 8] ^= 0x80 >> (bit % 8);
    }
    let bytes = [&START.to_be_bytes()[..], codeblocks.as_flattened(), &TAIL].concat();
    let (mut decoded, mut expected) = (Vec::new(), Vec::new());
    coder().decode(&bytes, &mut decoded)?;
    cltu::Decoder::new(Mode::Correct).feed(&bytes, &mut expected);
    ensure!(decoded == expected, "the CLTU decoder gave wrong codeblocks");
    Ok(writeln!(io::stdout(), "uplink    {} codeblocks encoded and corrected", codeblocks.len())?)
}
