//! Tables in Markdown, printed a row at a time.

use std::io::{self, Write};

use anyhow::Result;

/// Prints one row of Markdown.
pub fn row(cells: &[&str]) -> Result<()> {
    Ok(writeln!(io::stdout(), "| {} |", cells.join(" | "))?)
}

/// Starts a table.
pub fn heading(cells: &[&str]) -> Result<()> {
    writeln!(io::stdout())?;
    row(cells)?;
    Ok(writeln!(io::stdout(), "|{}", "---|".repeat(cells.len()))?)
}

/// A number to about three figures.
pub fn figure(value: f64) -> String {
    let decimals = [10.0, 100.0].iter().filter(|&&limit| value < limit).count();
    if decimals == 0 { count(value.round() as u64) } else { format!("{value:.decimals$}") }
}

/// A whole number, with commas between its thousands.
pub fn count(value: u64) -> String {
    match value / 1000 {
        0 => value.to_string(),
        thousands => format!("{},{:03}", count(thousands), value % 1000),
    }
}

/// The bits a second of a job.
pub fn rate(bytes: u64, seconds: f64) -> f64 {
    8.0 * bytes as f64 / seconds
}

/// Bits a second, with their unit.
pub fn speed(rate: f64) -> String {
    let (scale, prefix) = if rate < 1e9 { (1e6, 'M') } else { (1e9, 'G') };
    format!("{} {prefix}bit/s", figure(rate / scale))
}

/// Prints our rate beside another, and their ratio.
pub fn ratio(name: &str, ours: f64, other: (&str, f64)) -> Result<()> {
    let beside = format!("{}: {}", other.0, speed(other.1));
    row(&[name, &speed(ours), &beside, &figure(ours / other.1)])
}
