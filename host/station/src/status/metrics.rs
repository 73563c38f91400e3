//! The Prometheus text format. Counters run on from one pass to the next.

use std::fmt::{self, Write};
use std::time::UNIX_EPOCH;

use super::state::State;
use super::totals::{COUNTERS, Of};
use crate::counters::LiveCounts;
use crate::timeline::Timeline;

pub(super) const KIND: &str = "text/plain; version=0.0.4";

pub(super) fn text(state: &State, live: LiveCounts) -> String {
    let mut out = String::new();
    // Writing to a string cannot fail.
    let _ = write_counters(&mut out, state, live).and(write_gauges(&mut out, state));
    out
}

fn write_counters(out: &mut String, state: &State, live: LiveCounts) -> fmt::Result {
    for (values, (name, help, of)) in state.totals().0.iter().zip(COUNTERS) {
        let name = declare(out, &format!("{name}_total"), help, "counter")?;
        let label = match of {
            Of::Pass(_) => {
                writeln!(out, "{name} {}", values.get(&0).unwrap_or(&0))?;
                continue;
            }
            Of::Channel(_) => "channel",
            Of::Apid(_) => "apid",
        };
        values.iter().try_for_each(|(id, n)| writeln!(out, "{name}{{{label}=\"{id}\"}} {n}"))?;
    }
    for (name, help, count) in live.rows().chain([("passes", "passes ended", state.passes)]) {
        let name = declare(out, &format!("{name}_total"), help, "counter")?;
        writeln!(out, "{name} {count}")?;
    }
    Ok(())
}

fn write_gauges(out: &mut String, state: &State) -> fmt::Result {
    let in_pass = state.is_in_pass();
    let locked = in_pass && state.last_frame.is_some() && state.silent_for().is_none();
    let last = state.last_frame.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    for (name, help, value) in [
        ("in_pass", "1 while a pass is being decoded", u64::from(in_pass)),
        ("locked", "1 if a good frame came in the last 2 seconds", u64::from(locked)),
        ("last_frame_timestamp_seconds", "when a good frame came", last.map_or(0, |t| t.as_secs())),
    ] {
        let name = declare(out, name, help, "gauge")?;
        writeln!(out, "{name} {value}")?;
    }
    // These are left out between passes, so that a graph has a gap and not a stale line.
    let timeline =
        state.shown().timeline.as_ref().filter(|_| in_pass && state.silent_for().is_none());
    let Some(span) = timeline.and_then(Timeline::last_measured) else { return Ok(()) };
    for (name, help, mean) in [
        (
            "symbol_error_rate",
            "the share of the latest channel symbols that were wrong",
            span.symbol_error_rate,
        ),
        ("eb_n0_db", "the latest estimate of Eb/N0, in decibels", span.eb_n0),
    ] {
        if let Some(value) = mean.get() {
            let name = declare(out, name, help, "gauge")?;
            writeln!(out, "{name} {value}")?;
        }
    }
    Ok(())
}

/// Begins a metric, and returns its full name.
fn declare(out: &mut String, name: &str, help: &str, kind: &str) -> Result<String, fmt::Error> {
    let name = format!("framelock_{name}");
    writeln!(out, "# HELP {name} {help}\n# TYPE {name} {kind}").map(|()| name)
}
