//! What the benchmarks share: inputs with known answers, and ways to time a run.
//! `docs/performance.md` gives the method.

pub mod child;
pub mod codeblocks;
pub mod machine;
pub mod magnetometer;
pub mod pass;
pub mod symbols;
pub mod table;

use std::time::Instant;

use anyhow::{Context, Result};

/// The seconds that `work` takes.
pub fn time(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}

/// Of `runs` results, the one whose `seconds` are the median.
pub fn median<T>(
    runs: usize,
    seconds: impl Fn(&T) -> f64,
    run: impl FnMut() -> Result<T>,
) -> Result<T> {
    let mut results: Vec<T> = std::iter::repeat_with(run).take(runs).collect::<Result<_>>()?;
    results.sort_by(|a, b| seconds(a).total_cmp(&seconds(b)));
    Ok(results.swap_remove(runs / 2))
}

/// What to divide every input's size by: 50 under `--quick`, which only tries the benchmark out.
pub fn shrink() -> u64 {
    if std::env::args().any(|argument| argument == "--quick") { 50 } else { 1 }
}

/// A folder for a benchmark's files, in `$TMPDIR` if that is set, or else in `default`.
pub fn scratch(default: &str) -> std::io::Result<tempfile::TempDir> {
    tempfile::tempdir_in(std::env::var_os("TMPDIR").unwrap_or(default.into()))
}

/// The seconds that follow `flag` on the command line, or else `default`, shrunk.
pub fn seconds(flag: &str, default: u64) -> Result<f64> {
    let given = std::env::args().skip_while(|argument| argument != flag).nth(1);
    let given = given.map(|text| text.parse().with_context(|| format!("{flag} takes seconds")));
    given.unwrap_or(Ok(default as f64 / shrink() as f64))
}
