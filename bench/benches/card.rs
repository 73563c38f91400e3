//! The card beside software, as the table of `docs/performance.md`:
//! `cargo bench -p framelock-bench --bench card`.
//!
//! There is no physical card. Its cycles are counted in Verilator, and the driver is timed on a
//! recording of the simulator's answers.

use std::fs;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use framelock::engine::{self, Kind};
use framelock_bench::child::{self, Child, FRAMELOCK, Run, cpu_seconds};
use framelock_bench::pass::{self, Errors, LINK, Sent};
use framelock_bench::table::{self, figure, rate, speed};
use framelock_bench::{machine, median, shrink, time};
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, Rate};
use framelock_ccsds::{Batch, Coding, Record};
use framelock_driver::{Bus, Card, Frames, Options};
use framelock_sim::Sim;
use framelock_sim::replay::Tape;

/// The clock that the design is routed for.
const CLOCK_HZ: f64 = 125e6;

/// The input is fed in pieces of the size that `decode` reads.
const PIECE: usize = 256 << 10;

/// What is allowed for a register read over PCIe, and for a wake-up by an interrupt.
const READ_SECONDS: f64 = 1e-6;
const WAKE_SECONDS: f64 = 5e-6;

const RUNS: usize = 7;

/// A kind of input, and the bytes of CADUs in the whole job and in the simulation.
struct Load {
    name: &'static str,
    code: Option<Convolution>,
    errors: usize,
    job_len: u64,
    simulated_len: u64,
}

const LOADS: [Load; 2] = [
    Load {
        name: "Hard bits, 16 errors a codeword",
        code: None,
        errors: 16,
        job_len: 130_000_000,
        simulated_len: 5_000_000,
    },
    Load {
        name: "Soft symbols, rate 1/2, 4 dB",
        code: Some(Convolution::ccsds(Rate::Half)),
        errors: 0,
        job_len: 16_000_000,
        simulated_len: 400_000,
    },
];

fn main() -> Result<ExitCode> {
    child::main(&[], || {
        let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
        writeln!(io::stdout(), "{}.", machine::describe())?;
        table::heading(&["Input", "Figure", "Software, measured", "Card, projected", "Ratio"])?;
        LOADS.iter().try_for_each(|load| load.compare(scratch.path()))
    })
}

impl Load {
    fn coding(&self) -> Coding {
        LINK.coding().with_convolution(self.code)
    }

    /// The input that carries at least `len` bytes of CADUs.
    fn signal(&self, len: u64) -> Result<(Vec<u8>, Sent)> {
        let (bits, sent) = pass::signal(len, Errors::Exactly(self.errors))?;
        Ok((self.send(bits), sent))
    }

    fn send(&self, bits: Vec<u8>) -> Vec<u8> {
        let Some(code) = self.code else { return bits };
        let frame_bits = LINK.code().frame_len() as f64 / LINK.coding().period() as f64;
        let mut soft = Vec::new();
        Channel::new(1, 4.0, frame_bits / 2.0).send(Encoder::encode(code, &bits), &mut soft);
        soft
    }

    fn compare(&self, scratch: &Path) -> Result<()> {
        let row = |name, show: &dyn Fn(f64) -> String, software: f64, card: f64| {
            table::row(&[self.name, name, &show(software), &show(card), &figure(card / software)])
        };
        let (signal, sent) = self.signal(self.job_len / shrink())?;
        let job = whole_job(&signal, &sent, scratch)?;
        let software = median(RUNS, f64::clone, || self.software(&signal, |_| Ok(())))?;
        let gigabits = 8e-9 * sent.bytes as f64;
        let (job_cost, software_cost) = (job.cpu_seconds / gigabits, software / gigabits);

        let (short, short_sent) = self.signal(self.simulated_len / shrink())?;
        let tape = Tape::default();
        let (cycles, _) = self.drive(tape.record(Sim::new()?), &short)?;
        let replayed = median(RUNS, f64::clone, || Ok(self.drive(tape.replay(), &short)?.1))?;
        let calls = tape.calls();
        let waits = calls.register_reads as f64 * READ_SECONDS + calls.waits as f64 * WAKE_SECONDS;
        let driver_cost = (replayed + waits) / (8e-9 * short_sent.bytes as f64);

        let card_rate = rate(short_sent.bytes, cycles as f64 / CLOCK_HZ);
        row("Rate of the whole job", &speed, rate(sent.bytes, job.seconds), card_rate)?;
        let (software_latency, card_latency) = self.latencies()?;
        let microseconds = |seconds: f64| format!("{} µs", figure(1e6 * seconds));
        row("Time for a lone frame", &microseconds, software_latency, card_latency)?;
        let milliseconds = |seconds: f64| format!("{} ms", figure(1e3 * seconds));
        row("Host time a gigabit: engine or driver", &milliseconds, software_cost, driver_cost)?;
        let with_card = job_cost - software_cost + driver_cost;
        row("Host time a gigabit: whole job", &milliseconds, job_cost, with_card)
    }

    /// The seconds from the start of an input of one frame to its record, in software and on the card.
    fn latencies(&self) -> Result<(f64, f64)> {
        let (mut bits, _) = pass::signal(1, Errors::Exactly(self.errors))?;
        bits.truncate(pass::LEAD_IN.div_ceil(8) + LINK.coding().period());
        let lone = self.send(bits);
        let software = median(RUNS, f64::clone, || {
            let mut engine = engine::open(Kind::Software, None, self.coding())?;
            let mut batch = Batch::new(self.coding());
            time(|| engine.feed(&lone, &mut batch).and_then(|()| engine.finish(&mut batch)))
        })?;
        Ok((software, self.drive(Sim::new()?, &lone)?.0 as f64 / CLOCK_HZ))
    }

    /// The processor seconds of the software engine alone. `take` gets each batch.
    fn software(&self, signal: &[u8], take: impl FnMut(&Batch) -> Result<()>) -> Result<f64> {
        let mut engine = engine::open(Kind::Software, None, self.coding())?;
        self.in_pieces(signal, take, |piece, batch| match piece {
            Some(piece) => engine.feed(piece, batch),
            None => engine.finish(batch),
        })
    }

    /// The cycles and the processor seconds that the driver takes on `bus`, if its records are the software's.
    fn drive(&self, bus: impl Bus, signal: &[u8]) -> Result<(u64, f64)> {
        let (mut got, mut expected) = (Vec::new(), Vec::new());
        let keep = |records: &mut Vec<_>, batch: &Batch| {
            records
                .extend(batch.iter().map(|(record, frame)| (*record, frame.map(<[u8]>::to_vec))));
            Ok(())
        };
        self.software(signal, |batch| keep(&mut expected, batch))?;
        let mut card = Card::start(bus, Frames::new(self.coding()), Options::default())?;
        let step = |piece: Option<&[u8]>, batch: &mut Batch| match piece {
            Some(piece) => Ok(card.feed(piece, batch)?),
            None => Ok(card.finish(batch)?),
        };
        let seconds = self.in_pieces(signal, |batch| keep(&mut got, batch), step)?;
        ensure!(expected.iter().any(|(_, frame)| frame.is_some()), "the signal has no frame");
        ensure!(got == expected, "the gateware's records are not the software's");
        Ok((card.counts().cycles, seconds))
    }

    /// The processor seconds of `step` on each piece and then on none. A piece is in the
    /// processor's cache, as it is just after it was read.
    fn in_pieces(
        &self,
        signal: &[u8],
        mut take: impl FnMut(&Batch) -> Result<()>,
        mut step: impl FnMut(Option<&[u8]>, &mut Batch) -> Result<()>,
    ) -> Result<f64> {
        let (mut batch, mut seconds) = (Batch::new(self.coding()), 0.0);
        // The batch's pages are touched now. In a whole pass that cost is too small to see.
        (0..4096).for_each(|_| batch.push(Record::default()).fill(1));
        for piece in signal.chunks(PIECE).map(Some).chain([None]) {
            let piece = piece.map(<[u8]>::to_vec);
            batch.clear();
            let start = cpu_seconds()?;
            step(piece.as_deref(), &mut batch)?;
            seconds += cpu_seconds()? - start;
            take(&batch)?;
        }
        Ok(seconds)
    }
}

/// `framelock decode` on the software engine, from a file to packet files.
fn whole_job(signal: &[u8], sent: &Sent, scratch: &Path) -> Result<Run> {
    let (input, out) = (scratch.join("input"), scratch.join("out"));
    fs::write(&input, signal)?;
    median(
        RUNS,
        |run: &Run| run.cpu_seconds,
        || {
            let run = Child::start(FRAMELOCK, &["decode"], &input, &out)?.wait()?.succeeded()?;
            sent.check_packets(&out)?;
            Ok(run)
        },
    )
}
