//! A day of EMFISIS to CDF, beside the same day to CSV: `cargo bench -p framelock-bench --bench cdf`.

use std::fs;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use framelock_bench::child::{self, Run};
use framelock_bench::magnetometer::{DAY, Field};
use framelock_bench::table::{self, figure};
use framelock_bench::{machine, median, shrink};

/// Memory is flat if three days take no more than this over one.
const GROWTH_MIB: f64 = 2.0;

fn main() -> Result<ExitCode> {
    child::main(&[], cdf)
}

fn cdf() -> Result<()> {
    let scratch = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let (input, out) = (scratch.path().join("mag.pkts"), scratch.path().join("out"));
    let measure = |days: u64, runs: usize, flags: &[&str]| {
        let field = Field::new(days * DAY / shrink());
        fs::write(&input, field.packets().concat())?;
        median(runs, |run: &Run| run.seconds, || field.decode_dated(&input, &out, flags))
    };
    let (csv, cdf) = (measure(1, 3, &[])?, measure(1, 3, &["--cdf-only"])?);
    let (both, longer) = (measure(1, 3, &["--cdf"])?, measure(3, 1, &["--cdf-only"])?);

    writeln!(io::stdout(), "{}.", machine::describe())?;
    table::heading(&["EMFISIS", "Time", "Processor time", "Rate over CSV's", "Peak memory"])?;
    for (name, days, run) in [
        ("A day to CSV", 1.0, &csv),
        ("A day to CDF, with `--cdf-only`", 1.0, &cdf),
        ("A day to both, with `--cdf`", 1.0, &both),
        ("Three days to CDF", 3.0, &longer),
    ] {
        table::row(&[
            name,
            &format!("{} s", figure(run.seconds)),
            &format!("{} s", figure(run.cpu_seconds)),
            &figure(days * csv.seconds / run.seconds),
            &format!("{} MiB", figure(run.peak_mib)),
        ])?;
    }
    ensure!(longer.peak_mib - cdf.peak_mib <= GROWTH_MIB, "memory is not flat");
    Ok(())
}
