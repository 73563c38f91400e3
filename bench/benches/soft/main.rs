//! Soft symbols with a convolutional code: beside VOLK's Viterbi kernel, and as a live feed.
//!
//! `cargo bench -p framelock-bench --bench soft -- [--live 60]`
//!
//! The number is the seconds of the live feed, and 0 leaves it out.

mod feed;
mod volk;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use framelock_bench::child::{self, Child, FRAMELOCK};
use framelock_bench::pass::{self, Errors, Sent};
use framelock_bench::symbols::{CODE, Level, Modulator, PER_BYTE};
use framelock_bench::table::{self, figure, rate};
use framelock_bench::{machine, seconds, shrink, time};
use framelock_ccsds::convolution::{Instructions, Viterbi};

use self::volk::Volk;

const EB_N0: f64 = 4.0;

/// Bytes of the pass before it is coded: for the whole job, and for the kernels.
const PASS_LEN: u64 = 32_000_000;
const KERNEL_LEN: usize = 512 << 10;

/// Symbols that our kernels are given at a time.
const PUSH: usize = 1 << 20;

const ROUNDS: usize = 9;

/// The targets, as multiples of VOLK's speed.
const WHOLE_JOB: f64 = 6.0;
const AVX2_KERNEL: f64 = 3.0;

fn main() -> Result<ExitCode> {
    child::main(&[], || {
        let live = seconds("--live", 60)?;
        let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
        writeln!(io::stdout(), "{}.", machine::describe())?;
        let speeds = beside_volk(scratch.path());
        let feed = if live > 0.0 { feed::run(live, &scratch.path().join("out")) } else { Ok(()) };
        speeds.and(feed)
    })
}

/// All take turns, so that a change in the machine's load meets each of them.
fn beside_volk(scratch: &Path) -> Result<()> {
    let volk = Volk::load()?;
    let (input, out) = (scratch.join("input"), scratch.join("out"));
    let sent = record(&input)?;
    let (mut bits, mut symbols) = (pass::noise(KERNEL_LEN), Vec::new());
    bits.extend([0; 1024]);
    Modulator::default().send(&bits, &Level::new(EB_N0), &mut symbols);
    let paths = Instructions::available();

    let (mut theirs, mut whole, mut peak_mib) = (Vec::new(), Vec::new(), 0.0_f64);
    let mut kernels = vec![Vec::new(); paths.len()];
    for _ in 0..ROUNDS {
        let (decoded, seconds) = volk.decode(&symbols);
        check_bits("VOLK", &decoded, &bits)?;
        theirs.push(rate(decoded.len() as u64, seconds));

        for (&path, rates) in paths.iter().zip(&mut kernels) {
            let (mut viterbi, mut decoded) = (Viterbi::with_instructions(CODE, path), Vec::new());
            let seconds = time(|| {
                symbols.chunks(PUSH).for_each(|symbols| viterbi.push(symbols, &mut decoded));
                Ok(())
            })?;
            check_bits(&format!("{path:?}"), &decoded, &bits)?;
            rates.push(rate(decoded.len() as u64, seconds));
        }

        let run = Child::start(FRAMELOCK, &["decode"], &input, &out)?.wait()?.succeeded()?;
        sent.check_packets(&out)?;
        whole.push(rate(sent.bytes, run.seconds));
        peak_mib = peak_mib.max(run.peak_mib);
    }

    let (theirs, whole) = (median(theirs), median(whole));
    let beside = ("VOLK's kernel", theirs);
    table::heading(&["Rate 1/2 at 4 dB, in decoded bits", "framelock", "Beside", "Ratio"])?;
    table::ratio(&format!("Whole job, in {} MiB", figure(peak_mib)), whole, beside)?;
    let kernels: Vec<_> = paths.into_iter().zip(kernels.into_iter().map(median)).collect();
    for (path, rate) in &kernels {
        table::ratio(&format!("Viterbi on one core, {path:?}"), *rate, beside)?;
    }
    ensure!(whole >= WHOLE_JOB * theirs, "the whole job is not {WHOLE_JOB} times VOLK's speed");
    let is_slow = |&(path, rate): &_| path == Instructions::Avx2 && rate < AVX2_KERNEL * theirs;
    ensure!(!kernels.iter().any(is_slow), "AVX2 is not {AVX2_KERNEL} times VOLK's speed");
    Ok(())
}

/// Writes a pass as soft symbols. It is on the disk, so that writing it back does not disturb a timing.
fn record(path: &Path) -> Result<Sent> {
    let (mut modulator, level) = (Modulator::default(), Level::new(EB_N0));
    let (mut file, mut symbols) = (File::create(path)?, Vec::with_capacity(PER_BYTE << 17));
    let sent = pass::send(PASS_LEN / shrink(), Errors::Exactly(0), |piece| {
        modulator.send(piece, &level, &mut symbols);
        Ok(file.write_all(&symbols)?)
    })?;
    file.sync_all()?;
    Ok(sent)
}

/// A sound decoder gets about one bit in 10,000 wrong at this level.
fn check_bits(name: &str, decoded: &[u8], sent: &[u8]) -> Result<()> {
    ensure!(decoded.len() >= KERNEL_LEN, "{name} decoded only {} bytes", decoded.len());
    let wrong: u32 = decoded.iter().zip(sent).map(|(a, b)| (a ^ b).count_ones()).sum();
    ensure!((wrong as usize) < 8 * KERNEL_LEN / 500, "{name} got {wrong} bits wrong");
    Ok(())
}

fn median(mut rates: Vec<f64>) -> f64 {
    rates.sort_by(f64::total_cmp);
    rates[rates.len() / 2]
}
