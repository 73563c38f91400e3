//! What the gateware does in simulation, and what that projects to on a card.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use framelock::engine::{self, Kind};
use framelock_bench::child::{Run, cpu_seconds};
use framelock_bench::pass::{self, Errors, LINK, PacketFiles, Sent};
use framelock_bench::{median, shrink, time};
use framelock_ccsds::demux::Demultiplexer;
use framelock_ccsds::frame::Frame;
use framelock_ccsds::judge::Judge;
use framelock_ccsds::{Batch, Record};
use framelock_driver::{Bus, Card, Frames, Options};
use framelock_sim::Sim;
use framelock_sim::replay::Tape;

use framelock_bench::table::{self, figure, rate, speed};

/// The clock that the design is routed for.
const CLOCK_HZ: f64 = 125e6;

const SIMULATED_FRAMES: u64 = 5000;

/// The input is fed in pieces of the size that `decode` reads.
const PIECE: usize = 256 << 10;

/// What is allowed for a register read over PCIe, and for a wake-up by an interrupt.
const READ_SECONDS: f64 = 1e-6;
const WAKE_SECONDS: f64 = 5e-6;

pub(crate) fn rows(out: &Path, len: u64, [clean, worst]: [&Run; 2]) -> Result<()> {
    table::heading(&["Gateware, 16 errors a codeword", "Figure", "Basis"])?;
    let driver = match Sim::new() {
        Ok(_) => Some(simulated()?),
        Err(_) => {
            table::row(&["Simulation", "not run", "built without Verilator"]).map(|()| None)?
        }
    };
    let row = |name, seconds_a_byte: f64, basis| {
        let cost = format!("{} ms", figure(1e3 * seconds_a_byte * 1e9 / 8.0));
        table::row(&[&format!("Host processor time a gigabit: {name}"), &cost, basis])
    };
    let later = after_the_engine(out, len)? / len as f64;
    row("software engine", worst.cpu_seconds / len as f64, "measured")?;
    row("software engine, clean", clean.cpu_seconds / len as f64, "measured")?;
    row("without the decoding stages", later, "measured: judge, reassembly and files")?;
    let basis = "projected: that, and the driver on replayed answers";
    driver.map_or(Ok(()), |driver| row("with a card", later + driver, basis))
}

/// Prints the simulator's rows, and returns the driver's seconds for each byte.
fn simulated() -> Result<f64> {
    let period = LINK.coding().period() as u64;
    let (signal, sent) = pass::signal(SIMULATED_FRAMES / shrink() * period, Errors::Exactly(16))?;
    let tape = Tape::default();
    let (cycles, seconds) = drive(tape.record(Sim::new()?), &signal)?;
    let a_frame = cycles as f64 / sent.frames as f64;
    let (lone, _) = drive(Sim::new()?, &signal[..pass::LEAD_IN.div_ceil(8) + period as usize])?;

    let measured = "measured in Verilator, DMA included";
    table::row(&["Cycles a frame of 1,024 bytes", &figure(a_frame), measured])?;
    let name = "Latency of a lone frame, from its last byte to its record";
    table::row(&[name, &format!("{} cycles", table::count(lone - period)), measured])?;
    let projected = speed(rate(period, a_frame / CLOCK_HZ));
    let name = format!("Rate at {} MHz, the clock it is routed for", CLOCK_HZ / 1e6);
    table::row(&[&name, &projected, "projected from the cycles"])?;
    let clock = figure(cycles as f64 / seconds / 1e3);
    let pace = format!("{clock} thousand cycles/s, {}", speed(rate(sent.bytes, seconds)));
    table::row(&["Simulation speed", &pace, "measured"])?;

    let replayed = median(crate::RUNS, f64::clone, || Ok(drive(tape.replay(), &signal)?.1))?;
    let calls = tape.calls();
    let waiting = calls.register_reads as f64 * READ_SECONDS + calls.waits as f64 * WAKE_SECONDS;
    Ok((replayed + waiting) / sent.bytes as f64)
}

/// The cycles and the seconds that the driver takes on `bus`, if its records are the software's.
fn drive(bus: impl Bus, signal: &[u8]) -> Result<(u64, f64)> {
    let mut software = engine::open(Kind::Software, None, LINK.coding())?;
    let mut expected = Batch::new(LINK.coding());
    software.feed(signal, &mut expected)?;
    software.finish(&mut expected)?;
    ensure!(expected.iter().any(|(_, frame)| frame.is_some()), "the signal has no frame");

    let mut card = Card::start(bus, Frames::new(LINK.coding()), Options::default())?;
    let (mut batch, mut seconds) = (Batch::new(LINK.coding()), 0.0);
    let mut expected = expected.iter();
    for piece in signal.chunks(PIECE).map(Some).chain([None]) {
        batch.clear();
        seconds += time(|| match piece {
            Some(piece) => Ok(card.feed(piece, &mut batch)?),
            None => Ok(card.finish(&mut batch)?),
        })?;
        let same = batch.iter().all(|record| Some(record) == expected.next());
        ensure!(same, "the gateware's records are not the software's");
    }
    ensure!(expected.next().is_none(), "the gateware lost a frame");
    Ok((card.counts().cycles, seconds))
}

/// The processor seconds that the judge, reassembly and the files take, given the records.
fn after_the_engine(out: &Path, len: u64) -> Result<f64> {
    let mut engine = engine::open(Kind::Software, None, LINK.coding())?;
    let mut batches = Vec::new();
    let sent = pass::send(len, Errors::Exactly(16), |piece| {
        let mut batch = Batch::new(LINK.coding());
        engine.feed(piece, &mut batch)?;
        batches.push(batch);
        Ok(())
    })?;
    engine.finish(batches.last_mut().context("the pass is empty")?)?;
    median(crate::RUNS, f64::clone, || {
        fs::remove_dir_all(out)?;
        let start = cpu_seconds()?;
        write_packets(&batches, &sent, out)?;
        let seconds = cpu_seconds()? - start;
        sent.check_packets(out)?;
        Ok(seconds)
    })
}

fn write_packets(batches: &[Batch], sent: &Sent, out: &Path) -> Result<()> {
    let (mut files, mut outcome) = (PacketFiles::create(out)?, Ok(()));
    let mut demultiplexer = Demultiplexer::default();
    let mut deliver = |frame: Frame<'_>, _: &Record| {
        demultiplexer.push(frame, true, |packet, _| {
            if outcome.is_ok() {
                outcome = files.write(packet.apid().get(), packet.bytes());
            }
        });
    };
    let mut judge = Judge::new(LINK, LINK.coding());
    batches.iter().for_each(|batch| judge.judge(batch, &mut deliver));
    judge.finish(8 * sent.bytes, &mut deliver);
    outcome?;
    Ok(files.finish()?)
}
