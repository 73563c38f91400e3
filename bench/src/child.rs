//! Whole programs, each run in a process of its own.
//!
//! A benchmark starts its own executable again in a *role*. So the program measured is always the
//! one just built, and its memory is not mixed with the benchmark's.

use std::ffi::OsStr;
use std::path::Path;
use std::process::{self, Command, ExitCode, Stdio};
use std::time::Instant;
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

/// The environment variable that gives a child its role.
pub const ROLE: &str = "FRAMELOCK_BENCH_ROLE";

/// The role of the `framelock` program.
pub const FRAMELOCK: &str = "framelock";

/// Starts the last line of a child's standard error, which says what it used.
const USED: &str = "\nused: ";

/// A program that a benchmark can start: its role, and its `main`.
pub type Role = (&'static str, fn() -> Result<()>);

/// A benchmark's `main`: runs `benchmark`, or in a child `framelock` or one of `roles`.
pub fn main(roles: &[Role], benchmark: fn() -> Result<()>) -> Result<ExitCode> {
    let Ok(role) = env::var(ROLE) else {
        // `cargo test --all-targets` runs benchmarks too, unoptimized and without this flag.
        if env::args().any(|argument| argument == "--bench") {
            benchmark()?;
        }
        return Ok(ExitCode::SUCCESS);
    };
    let status = match roles.iter().find(|(name, _)| *name == role) {
        Some((_, program)) => program().map(|()| ExitCode::SUCCESS)?,
        None => framelock::main(),
    };
    // The peak that the parent could ask for would include its own, from before the exec.
    eprintln!("{USED}{} {}", cpu_seconds()?, memory(process::id(), "VmHWM")?);
    Ok(status)
}

/// The processor time of this process so far, in the kernel too.
pub fn cpu_seconds() -> Result<f64> {
    let usage = getrusage(UsageWho::RUSAGE_SELF)?;
    Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
}

/// A process's memory in MiB: `VmRSS` now, or `VmHWM` at its peak.
fn memory(process: u32, field: &str) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status"))?;
    let line = status.lines().find(|line| line.starts_with(field));
    let kibibytes = line.and_then(|line| line.split_whitespace().nth(1));
    Ok(kibibytes.with_context(|| format!("no {field} in /proc"))?.parse::<f64>()? / 1024.0)
}

/// What a child did.
#[derive(Clone, Debug)]
pub struct Run {
    /// From its start to its exit.
    pub seconds: f64,
    /// Its processor time, on all threads.
    pub cpu_seconds: f64,
    /// Its peak resident memory.
    pub peak_mib: f64,
    /// Its exit status.
    pub status: Option<i32>,
    /// Its standard error.
    pub messages: String,
}

impl Run {
    /// This run, if it succeeded.
    pub fn succeeded(self) -> Result<Self> {
        ensure!(self.status == Some(0), "exit status {:?}: {}", self.status, self.messages);
        Ok(self)
    }
}

/// A running child.
pub struct Child {
    process: process::Child,
    start: Instant,
}

impl Child {
    /// Starts `ROLE COMMAND.. INPUT --out OUT`, after removing `out`.
    pub fn start(role: &str, command: &[&str], input: &Path, out: &Path) -> Result<Self> {
        if out.exists() {
            fs::remove_dir_all(out)?;
        }
        let mut call = Command::new(env::current_exe()?);
        call.env(ROLE, role).args(command).args([input.as_os_str(), OsStr::new("--out")]).arg(out);
        call.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped());
        let start = Instant::now();
        Ok(Self { process: call.spawn()?, start })
    }

    /// Its standard input.
    pub fn input(&mut self) -> &mut process::ChildStdin {
        self.process.stdin.as_mut().expect("standard input is a pipe")
    }

    /// Its resident memory now.
    pub fn resident_mib(&self) -> Result<f64> {
        memory(self.process.id(), "VmRSS")
    }

    /// Ends its input, and waits for it.
    pub fn wait(self) -> Result<Run> {
        let output = self.process.wait_with_output()?;
        let seconds = self.start.elapsed().as_secs_f64();
        let text = String::from_utf8_lossy(&output.stderr);
        let parts = text.rsplit_once(USED).and_then(|(messages, used)| {
            let (cpu, peak) = used.trim().split_once(' ')?;
            Some((messages.to_owned(), cpu.parse().ok()?, peak.parse().ok()?))
        });
        let (messages, cpu_seconds, peak_mib) =
            parts.with_context(|| format!("a child ended early ({}): {text}", output.status))?;
        Ok(Run { seconds, cpu_seconds, peak_mib, status: output.status.code(), messages })
    }
}

/// In a child, its input and its output folder.
pub fn paths() -> Result<(String, String)> {
    let arguments: Vec<_> = env::args().collect();
    let [input, _, out] = arguments.last_chunk().context("expected INPUT --out DIR")?.clone();
    Ok((input, out))
}
