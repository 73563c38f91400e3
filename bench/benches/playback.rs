//! A ten-minute playback through a pipe: `cargo bench -p framelock-bench --bench playback`.
//!
//! It needs 10 GB free under `target`, and removes what it wrote.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use framelock_bench::child::{self, Child};
use framelock_bench::pass::{self, Errors};
use framelock_bench::table::count;
use framelock_bench::{machine, shrink};
use nix::sys::statvfs::statvfs;

/// Aqua's playback rate, 150 Mbit/s, for a minute.
const MINUTE: u64 = 150_000_000 / 8 * 60;
const MINUTES: u64 = 10;

/// Memory is flat if it grows by no more than this after the first minute.
const GROWTH_MIB: f64 = 2.0;

fn main() -> Result<ExitCode> {
    child::main(&[], playback)
}

fn playback() -> Result<()> {
    let minute = MINUTE / shrink();
    let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
    let disk = statvfs(scratch.path())?;
    let free = disk.blocks_available() as f64 * disk.fragment_size() as f64;
    ensure!(free > 0.9 * (MINUTES * minute) as f64, "too little room in {:?}", scratch.path());

    let out = scratch.path().join("out");
    let mut decoder = Child::start(child::FRAMELOCK, &["decode"], Path::new("-"), &out)?;
    let (mut written, mut resident) = (0, Vec::new());
    let sent = pass::send(MINUTES * minute, Errors::Varying, |piece| {
        decoder.input().write_all(piece)?;
        written += piece.len() as u64;
        if written / minute > resident.len() as u64 {
            resident.push(decoder.resident_mib()?);
        }
        Ok(())
    });
    // If the decoder failed, its message says more than the broken pipe does.
    let run = decoder.wait()?.succeeded()?;
    let sent = sent?;
    sent.check_summary(&out)?;
    sent.check_packets(&out)?;

    let samples: Vec<_> = resident.iter().map(|mib| format!("{mib:.1}")).collect();
    let rows = [
        ("Input, with 0 to 16 errors a codeword", format!("{:.2} GB", sent.bytes as f64 / 1e9)),
        ("Frames sent, and decoded", count(sent.frames)),
        ("Symbols damaged, and corrected", count(sent.errors)),
        ("Packets sent, and written with every byte right", count(sent.packets)),
        ("Time, with the generator on the same cores", format!("{:.1} s", run.seconds)),
        ("The decoder's processor time", format!("{:.1} s", run.cpu_seconds)),
        ("Resident memory after each minute of signal", format!("{} MiB", samples.join(", "))),
        ("Peak memory", format!("{:.1} MiB", run.peak_mib)),
    ];
    let mut stdout = io::stdout();
    writeln!(stdout, "{}.\n\n| Playback | Measured |\n|---|---|", machine::describe())?;
    for (name, value) in rows {
        writeln!(stdout, "| {name} | {value} |")?;
    }
    ensure!(resident.iter().all(|mib| mib - resident[0] <= GROWTH_MIB), "memory is not flat");
    Ok(())
}
