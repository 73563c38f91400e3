//! This build beside another build of the program, such as the last release:
//! `cargo bench -p framelock-bench --bench against -- /path/to/framelock`.
//!
//! The two take turns on the same files, so that a change in the machine's load meets both.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use framelock_bench::child::{self, Child, FRAMELOCK, ROLE};
use framelock_bench::codeblocks::UNCORRECTABLE;
use framelock_bench::pass::{self, Errors, Sent};
use framelock_bench::table::{self, figure, rate, speed};
use framelock_bench::{machine, shrink};
use nix::sys::resource::{UsageWho, getrusage};

const PASS_LEN: u64 = 130_000_000;
const RUNS: usize = 15;

/// The role of a small process that runs a program and measures it. A program started straight from
/// the benchmark would count the benchmark's memory in its peak.
const METER: &str = "meter";

/// What one run took.
#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    peak_mib: f64,
}

fn main() -> Result<ExitCode> {
    child::main(&[(METER, meter)], compare)
}

/// Runs the program in the arguments, and prints its seconds, peak kibibytes and exit status.
fn meter() -> Result<()> {
    let mut arguments = env::args_os().skip(1);
    let mut command = Command::new(arguments.next().context("no program")?);
    command.args(arguments).env(ROLE, FRAMELOCK).stderr(Stdio::null());
    let start = Instant::now();
    let status = command.status()?.code().context("the program was killed")?;
    let seconds = start.elapsed().as_secs_f64();
    eprint!("{seconds} {} {status}", getrusage(UsageWho::RUSAGE_CHILDREN)?.max_rss());
    Ok(())
}

fn compare() -> Result<()> {
    let other = env::args().skip(1).find(|argument| !argument.starts_with("--"));
    let Some(other) = other else {
        return Ok(writeln!(io::stdout(), "not run: give the path of another framelock after --")?);
    };
    let other = fs::canonicalize(&other).with_context(|| format!("cannot find {other}"))?;
    let programs = [env::current_exe()?, other];
    let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
    let (input, len) = (scratch.path().join("input"), PASS_LEN / shrink());
    writeln!(io::stdout(), "{}. Passes of {} MB.", machine::describe(), len / 1_000_000)?;
    table::heading(&["Input", "This build", "The other", "Ratio", "Of 16 errors", "Peak memory"])?;

    let mut worst = None;
    let mut row = |name: &str, flags: &[&str], sent: Option<Sent>| {
        let [ours, theirs] = take_turns(&programs, flags, &input, sent)?;
        table::row(&[
            name,
            &speed(rate(len, ours.seconds)),
            &speed(rate(len, theirs.seconds)),
            &figure(theirs.seconds / ours.seconds),
            &figure(*worst.get_or_insert(ours.seconds) / ours.seconds),
            &format!("{} MiB, against {}", figure(ours.peak_mib), figure(theirs.peak_mib)),
        ])
    };
    let given = ["--link", "aqua-x"];
    row("16 errors a codeword", &[], Some(pass::record(&input, len, Errors::Exactly(16))?))?;
    row("Clean", &[], Some(pass::record(&input, len, Errors::Exactly(0))?))?;
    pass::record(&input, len, Errors::Exactly(UNCORRECTABLE))?;
    row("Only uncorrectable frames", &[], None)?;
    row("Only uncorrectable frames, with `--link`", &given, None)?;
    fs::write(&input, pass::noise(len as usize))?;
    fs::File::open(&input)?.sync_all()?;
    row("Pure noise", &[], None)?;
    row("Pure noise, with `--link`", &given, None)
}

/// Each program's median time and greatest peak. It must deliver `sent`, or else find no frames.
fn take_turns(
    programs: &[PathBuf; 2],
    flags: &[&str],
    input: &Path,
    sent: Option<Sent>,
) -> Result<[Cost; 2]> {
    let (out, mut costs) = (input.with_file_name("out"), [Vec::new(), Vec::new()]);
    for which in (0..2 * RUNS).map(|turn| turn % 2) {
        let program = programs[which].to_str().context("the program's path is not UTF-8")?;
        let command = [&[program, "decode"], flags].concat();
        let printed = Child::start(METER, &command, input, &out)?.wait()?.succeeded()?.messages;
        let figures: Vec<f64> = printed.split(' ').map(str::parse).collect::<Result<_, _>>()?;
        let [seconds, kibibytes, status] = figures[..].try_into()?;
        ensure!(status == f64::from(sent.is_none()), "{program} ended with status {status}");
        if let Some(sent) = sent {
            sent.check_summary(&out)?;
            sent.check_packets(&out)?;
        }
        costs[which].push(Cost { seconds, peak_mib: kibibytes / 1024.0 });
    }
    Ok(costs.map(|mut costs| {
        costs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let peak_mib = costs.iter().map(|cost| cost.peak_mib).fold(0.0, f64::max);
        Cost { seconds: costs[RUNS / 2].seconds, peak_mib }
    }))
}
