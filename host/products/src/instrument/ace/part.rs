//! What the files in `ace-mag/` have in common.

use framelock_missions::ace::MINORS;
use framelock_missions::ace::sync::Found;
use serde_json::Value;

use crate::cdf::Mission;
use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND};
use crate::product::Findings;
use crate::table::Table;

pub(super) const ACE: Mission = Mission {
    folder: "ace-mag",
    source: ("AC", "Advanced Composition Explorer"),
    group: "ACE",
    discipline: "Space Physics>Interplanetary Studies",
};

/// Microseconds in a major frame.
pub(super) const MAJOR_FRAME: i64 = MINORS as i64 * SECOND;

/// What plots call the clock that `time_s` counts.
pub(super) const CLOCK_NAME: &str = "instrument time";

/// Files that are made from the major frames.
pub(super) trait Part {
    fn add(&mut self, found: &Found) -> Result<()>;

    /// Notes that the run has failed, so that no CDF file that it cut short is named as whole.
    fn fail(&mut self) {}

    /// Finishes the files, and adds to the instrument's figures. It is called after a failure too.
    fn finish(self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()>;
}

/// Ends a row of a [`Clock::table`] whose last own column is `restarts`. A restart of the
/// counter makes the epoch void.
pub(super) fn end_row(
    table: &mut Table,
    clock: &Clock,
    micros: Option<i64>,
    restarts: u64,
) -> Result<()> {
    let time = micros.filter(|_| restarts == 0).and_then(|micros| clock.utc(micros));
    clock.end_row_at(table.int(restarts), time)
}
