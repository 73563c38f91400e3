//! What the files in `ace-mag/` have in common.

use framelock_missions::ace::MINORS;
use framelock_missions::ace::sync::Found;
use serde_json::Value;

use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::product::Findings;
use crate::table::Table;

/// Microseconds in a second, and in a major frame.
pub(super) const SECOND: i64 = 1_000_000;
pub(super) const MAJOR_FRAME: i64 = MINORS as i64 * SECOND;

/// What plots call the clock that `time_s` counts.
pub(super) const CLOCK_NAME: &str = "instrument time";

/// Files that are made from the major frames.
pub(super) trait Part {
    fn add(&mut self, found: &Found) -> Result<()>;

    /// Finishes the files, and adds to the instrument's figures. It is called after a failure too.
    fn finish(self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()>;
}

/// Ends a row of a [`Clock::table`] whose last own column is `restarts`. A restart of the
/// counter makes the epoch void.
pub(super) fn end_row(
    table: &mut Table,
    clock: Clock,
    micros: Option<i64>,
    restarts: u64,
) -> Result<()> {
    match micros.filter(|_| restarts == 0) {
        Some(micros) => clock.end_row(table.int(restarts), micros),
        None => clock.end_row_untimed(table.int(restarts)),
    }
}
