//! A live feed of soft symbols that fades away and comes back, over loopback at its real rate.

use std::io::Write;
use std::net::TcpListener;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use framelock_bench::child::{Child, FRAMELOCK};
use framelock_bench::pass::{self, Errors};
use framelock_bench::symbols::{Level, Modulator, PER_BYTE};
use framelock_bench::table::{self, count, figure, rate, speed};

/// Decoded bytes a second, and those that are sent at a time.
const RATE: f64 = 150e6 / 8.0;
const BURST: usize = 8 << 10;

/// Eb/N0 between the fades, and at each step down into one. No frame fails at the first two levels, rescue
/// has work from 2.2 dB, and at the last there is only noise. The way up is the same.
const LEVELS: [f64; 12] = [4.0, 3.0, 2.5, 2.2, 2.0, 1.8, 1.6, 1.3, 1.0, 0.0, -3.0, -30.0];

/// Steps from one fade to the next, which is ten seconds in a feed of a minute, and those in only noise.
const STEPS: usize = 100;
const SILENT_STEPS: usize = 10;
const FADES: usize = 6;

const MOST_MIB: f64 = 256.0;

/// The index in `LEVELS` at `step`.
fn depth(step: usize) -> usize {
    let from_middle = (step % STEPS).abs_diff(STEPS / 2).saturating_sub(SILENT_STEPS / 2);
    (LEVELS.len() - 1).saturating_sub(from_middle)
}

pub(crate) fn run(seconds: f64, out: &Path) -> Result<()> {
    let (levels, mut modulator) = (LEVELS.map(Level::new), Modulator::default());
    let len = (RATE * seconds) as u64;
    let step_at = |position: u64| (position * (FADES * STEPS) as u64 / len) as usize;

    let listener = TcpListener::bind("127.0.0.1:0")?;
    let url = format!("tcp://{}", listener.local_addr()?);
    let decoder = Child::start(FRAMELOCK, &["decode", "--reconnect", "0"], Path::new(&url), out)?;
    let (mut stream, _) = listener.accept()?;
    drop(listener);

    let (start, mut done, mut latest) = (Instant::now(), 0, Duration::ZERO);
    let mut symbols = Vec::with_capacity(PER_BYTE * BURST);
    let sent = pass::send(len, Errors::Exactly(0), |piece| {
        piece.chunks(BURST).try_for_each(|bytes| {
            let step = step_at(done);
            // The carrier locks another quarter turn on after each fade.
            modulator.quarter_turns = ((step + STEPS / 2) / STEPS) as u8;
            modulator.send(bytes, &levels[depth(step)], &mut symbols);
            done += bytes.len() as u64;
            let due = start + Duration::from_secs_f64(done as f64 / RATE);
            thread::sleep(due.saturating_duration_since(Instant::now()));
            stream.write_all(&symbols)?;
            latest = latest.max(due.elapsed());
            Ok(())
        })
    });
    let seconds = start.elapsed().as_secs_f64();
    drop(stream);
    // If the decoder failed, its message says more than the broken connection does.
    let run = decoder.wait()?.succeeded()?;
    let (sent, summary) = (sent?, pass::summary(out)?);
    let check = sent.check_packets_but(out, |position| depth(step_at(position)) > 0);
    let number = |value: &serde_json::Value| value.as_u64().map_or("unknown".into(), count);

    table::heading(&["Live feed of soft symbols, with fades", "Measured"])?;
    for (name, value) in [
        ("Length", format!("{seconds:.0} s")),
        ("Decoded bits", speed(rate(sent.bytes, seconds))),
        ("Input", speed(rate(PER_BYTE as u64 * sent.bytes, seconds))),
        ("Frames sent", count(sent.frames)),
        ("Frames delivered", number(&summary["frames"]["good"])),
        ("Of those, rescued", number(&summary["frames"]["rescued"])),
        ("No packet wrong, and none lost outside a fade", check.is_ok().to_string()),
        ("Times that the input buffer was full", number(&summary["live"]["buffer_full"])),
        ("The most that the sender was late", format!("{latest:.0?}")),
        ("Share of one core", format!("{:.0}%", 100.0 * run.cpu_seconds / seconds)),
        ("Peak memory", format!("{} MiB", figure(run.peak_mib))),
    ] {
        table::row(&[name, &value])?;
    }
    check?;
    // TCP makes a sender wait, where a receiver that cannot wait would lose input.
    ensure!(summary["live"]["buffer_full"] == 0, "the input had to wait");
    ensure!(sent.bytes as f64 > 0.99 * RATE * seconds, "the feed fell behind");
    ensure!(run.peak_mib < MOST_MIB, "over {MOST_MIB} MiB");
    Ok(())
}
