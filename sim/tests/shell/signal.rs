//! Test signals, and what the software makes of them.

use fastrand::Rng;
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, Symbols, pack, reference};
use framelock_ccsds::sync::Synchronizer;
use framelock_ccsds::synth::{Fault, Transmitter};
use framelock_ccsds::{Batch, Code, Coding, Corrector};
use framelock_driver::{Bus, Card, Frames, Options};
use framelock_sim::Sim;

pub(crate) fn coding(interleave: usize, virtual_fill: usize) -> Coding {
    Coding::new(Code::new(interleave, virtual_fill).unwrap())
}

/// Random frames, off the byte grid, with `errors` in every codeword.
pub(crate) fn frames(coding: Coding, count: usize, errors: usize) -> Vec<u8> {
    signal(coding, count, 1, |_| (errors, None))
}

/// Random frames with up to 17 errors a codeword, of which a quarter meet a fault.
pub(crate) fn rough_frames(coding: Coding, count: usize, seed: u64) -> Vec<u8> {
    signal(coding, count, seed, |rng| {
        (rng.usize(..=17), rng.choice(Fault::ALL).copied().filter(|_| rng.u8(..4) == 0))
    })
}

fn signal(
    coding: Coding,
    count: usize,
    seed: u64,
    damage: impl Fn(&mut Rng) -> (usize, Option<Fault>),
) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut transmitter = Transmitter::new(coding, seed);
    let mut frame = vec![0; coding.code().frame_len()];
    transmitter.noise(43);
    for _ in 0..count {
        rng.fill(&mut frame);
        let (errors, fault) = damage(&mut rng);
        transmitter.send(&frame, errors, fault);
    }
    let mut bytes = Vec::new();
    transmitter.finish(&mut bytes);
    bytes
}

/// `bits` as they arrive through the code and a channel at `eb_n0` decibels.
pub(crate) fn convolved(code: Convolution, bits: &[u8], eb_n0: f64) -> Vec<u8> {
    let rate = code.rate().bits() as f64 / code.rate().symbols() as f64;
    let mut soft = Vec::new();
    Channel::new(1, eb_n0, rate).send(Encoder::encode(code, bits), &mut soft);
    if code.symbols() == Symbols::Hard {
        return pack(&Vec::from_iter(soft.iter().map(|&symbol| symbol as i8 > 0)));
    }
    soft
}

pub(crate) fn software(coding: Coding, bytes: &[u8]) -> Batch {
    let decoded = coding.convolution().map(|code| reference::decode(code, bytes));
    let mut batch = Batch::new(coding);
    let mut synchronizer = Synchronizer::new(coding);
    synchronizer.feed(decoded.as_deref().unwrap_or(bytes), &mut batch);
    synchronizer.finish(&mut batch);
    Corrector::new(coding).correct(&mut batch);
    batch
}

pub(crate) fn sim() -> Sim {
    Sim::new().unwrap_or_else(|error| panic!("{error}"))
}

/// Rings of these sizes, and a patience that fails a hung test soon.
pub(crate) fn rings(input: usize, output: usize) -> Options {
    let mut options = Options::default();
    (options.input_ring, options.output_ring) = (input, output);
    options.patience = std::time::Duration::from_millis(6);
    options
}

/// The lanes of the simulated core.
pub(crate) fn lanes() -> usize {
    start(sim(), coding(1, 0), rings(4096, 4096)).capabilities().lanes()
}

pub(crate) fn start<B: Bus>(bus: B, coding: Coding, options: Options) -> Card<B, Frames> {
    Card::start(bus, Frames::new(coding), options).unwrap()
}

#[track_caller]
pub(crate) fn assert_same(got: &Batch, expected: &Batch) {
    assert_eq!(got.records(), expected.records());
    assert!(got == expected, "the frames differ");
}
