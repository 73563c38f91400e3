//! framelock beside its peers, as the tables of `docs/performance.md`:
//! `cargo bench -p framelock-bench --bench compare`.
//!
//! A time counts only once its output has been checked. A wrong output ends the run.

mod peer;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use framelock_bench::child::{self, Child, FRAMELOCK, Run};
use framelock_bench::codeblocks::{self, Codeblocks, UNCORRECTABLE};
use framelock_bench::magnetometer::{DAY, Field};
use framelock_bench::pass::{self, Errors, LINK, Sent};
use framelock_bench::table::{self, figure, rate};
use framelock_bench::{machine, median, shrink, time};
use framelock_ccsds::rs::{Decoder, Path};

const PASS_LEN: u64 = 130_000_000;
const DECODE: &[&str] = &["decode"];

/// Runs of a job that takes a fraction of a second.
const RUNS: usize = 15;

/// Where the input and the output of each job go.
struct Bench {
    input: PathBuf,
    out: PathBuf,
    len: u64,
}

fn main() -> Result<ExitCode> {
    child::main(&[peer::ROLE], compare)
}

fn compare() -> Result<()> {
    let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
    let (input, out) = (scratch.path().join("input"), scratch.path().join("out"));
    let bench = Bench { input, out, len: PASS_LEN / shrink() };
    writeln!(io::stdout(), "{}. Passes of {} MB.", machine::describe(), bench.len / 1_000_000)?;

    table::heading(&["Speed, measured", "framelock", "Beside", "Ratio"])?;
    let clean = bench.whole_job("Whole job, clean", 0)?;
    bench.copy(&clean)?;
    let worst = bench.whole_job("Whole job, 16 errors a codeword", 16)?;
    bench.without_frames(&worst)?;
    reed_solomon()?;
    let day = bench.magnetometer()?;
    bench.memory(&worst, &day)
}

impl Bench {
    fn run(&self, role: &str, command: &[&str]) -> Result<Run> {
        Child::start(role, command, &self.input, &self.out)?.wait()
    }

    fn decode(&self, sent: &Sent) -> Result<Run> {
        let run = self.run(FRAMELOCK, DECODE)?.succeeded()?;
        sent.check_summary(&self.out)?;
        sent.check_packets(&self.out)?;
        Ok(run)
    }

    fn whole_job(&self, name: &str, errors: usize) -> Result<Run> {
        let sent = pass::record(&self.input, self.len, Errors::Exactly(errors))?;
        let ours = median(RUNS, |run: &Run| run.seconds, || self.decode(&sent))?;
        let peer = self.run(peer::ROLE.0, &[])?.succeeded()?;
        sent.check_packets(&self.out).context("the ccsds crate's output")?;
        let peer = ("`ccsds` crate", rate(self.len, peer.seconds));
        table::ratio(name, rate(self.len, ours.seconds), peer)?;
        Ok(ours)
    }

    fn copy(&self, clean: &Run) -> Result<()> {
        let copy = self.input.with_extension("copy");
        let seconds = median(RUNS, f64::clone, || {
            let seconds = time(|| Ok(fs::copy(&self.input, &copy).map(drop)?))?;
            fs::remove_file(&copy)?;
            Ok(seconds)
        })?;
        let copy = ("copying the file", rate(self.len, seconds));
        table::ratio("Whole job, clean", rate(self.len, clean.seconds), copy)
    }

    /// Inputs that hold no good frame, which `decode` must read to their end and then refuse.
    /// With no link given, it spends the whole input trying to detect one.
    fn without_frames(&self, worst: &Run) -> Result<()> {
        let row = |name, command: &[&str], uncorrectable| {
            let run = || self.refuse(command, uncorrectable);
            let ours = rate(self.len, median(RUNS / 2, |run: &Run| run.seconds, run)?.seconds);
            table::ratio(name, ours, ("16 errors", rate(self.len, worst.seconds)))
        };
        let given = ["decode", "--link", "aqua-x"];
        self.write_input(&pass::noise(self.len as usize))?;
        row("Pure noise", DECODE, None)?;
        row("Pure noise, with `--link`", &given, None)?;
        let sent = pass::record(&self.input, self.len, Errors::Exactly(UNCORRECTABLE))?;
        row("Only uncorrectable frames", DECODE, None)?;
        row("Only uncorrectable frames, with `--link`", &given, Some(sent.frames))
    }

    fn refuse(&self, command: &[&str], uncorrectable: Option<u64>) -> Result<Run> {
        let run = self.run(FRAMELOCK, command)?;
        let refused = run.status == Some(1) && run.messages.contains("no frames");
        ensure!(refused, "expected no frames, but: {}", run.messages);
        let files = fs::read_dir(self.out.join("packets")).map_or(0, Iterator::count);
        ensure!(files == 0, "packets came from no frames");
        if let Some(sent) = uncorrectable {
            let counted = &pass::summary(&self.out)?["frames"]["uncorrectable"];
            ensure!(counted == sent, "{counted} uncorrectable frames of {sent}");
        }
        Ok(run)
    }

    fn write_input(&self, bytes: &[u8]) -> Result<()> {
        let mut file = File::create(&self.input)?;
        file.write_all(bytes)?;
        Ok(file.sync_all()?)
    }

    fn magnetometer(&self) -> Result<Run> {
        let field = Field::new(DAY / shrink());
        self.write_input(&field.packets().concat())?;
        let ours = median(3, |run: &Run| run.seconds, || field.decode(&self.input, &self.out))?;
        let bare = median(3, f64::clone, || {
            fs::remove_dir_all(&self.out)?;
            field.time_bare_loop(&self.out)
        })?;
        let ratio = bare / ours.seconds;
        table::row(&[
            &format!(
                "EMFISIS to CSV and plot, {:.1} million vectors",
                field.vectors() as f64 / 1e6
            ),
            &format!("{} s", figure(ours.seconds)),
            &format!("a bare loop: {} s", figure(bare)),
            &figure(ratio),
        ])?;
        Ok(ours)
    }

    fn memory(&self, once: &Run, day: &Run) -> Result<()> {
        let sent = pass::record(&self.input, 10 * self.len, Errors::Exactly(16))?;
        let tenfold = self.decode(&sent)?;
        table::heading(&["Peak memory, measured", "framelock"])?;
        let row = |name, run: &Run| table::row(&[name, &format!("{} MiB", figure(run.peak_mib))]);
        row("Whole job, 16 errors a codeword", once)?;
        row("Ten times the input", &tenfold)?;
        row("EMFISIS to CSV and plot", day)
    }
}

fn reed_solomon() -> Result<()> {
    for (errors, name) in [(0, "clean"), (16, "16 errors")] {
        let batches: Vec<_> = Codeblocks::with_errors(errors).take(RUNS).collect();
        let measure = |rounds: usize, time: &mut dyn FnMut(&Codeblocks) -> Result<f64>| {
            let mut turns = (0..batches.len()).cycle();
            let run = || time(&batches[turns.next().unwrap_or(0)]);
            anyhow::Ok(rate(codeblocks::BYTES as u64, median(rounds * RUNS, f64::clone, run)?))
        };
        let libfec = ("libfec", measure(1, &mut Codeblocks::time_libfec)?);
        let paths = [(Path::Gfni, "GFNI"), (Path::Avx2, "AVX2"), (Path::Portable, "portable")];
        for (path, instructions) in paths {
            let name = format!("Reed-Solomon on one core, {instructions}, {name}");
            let Some(mut decoder) = Decoder::with_path(LINK.code(), path) else {
                table::row(&[&name, "not on this processor", "", ""])?;
                continue;
            };
            let ours = measure(20, &mut |batch| batch.time_ours(&mut decoder))?;
            table::ratio(&name, ours, libfec)?;
        }
    }
    Ok(())
}
