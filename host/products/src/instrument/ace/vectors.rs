//! `vectors.csv`.

use framelock_missions::ace::averages::Average;
use framelock_missions::ace::status::Half;
use framelock_missions::ace::sync::Found;
use framelock_missions::ace::{MINORS, calibration};
use serde_json::{Value, json};

use super::browse::Browse;
use super::level1::Level1;
use super::part::{MAJOR_FRAME, Part, end_row};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

const BEFORE_FIELD: [&str; 7] = ["major_frame", "minor_frame", "sensor", "range", "x", "y", "z"];
const AFTER_FIELD: [&str; 9] = [
    "time_s",
    "mode",
    "primary",
    "calibrating",
    "flipped",
    "saturated",
    "state_changed",
    "near_gap",
    "restarts",
];

pub(super) struct VectorTable<'a> {
    level1: &'a Level1,
    clock: Clock,
    table: Table,
    browse: Browse,
    /// The state during the previous minor frame.
    previous: Option<Half>,
    /// The number of the major frame that would follow the last.
    next: i64,
    without_mode: u64,
}

impl<'a> VectorTable<'a> {
    pub(super) fn new(level1: &'a Level1, clock: Clock, out: &OutputDir) -> Self {
        let columns = BEFORE_FIELD.into_iter().chain(level1.columns()).chain(AFTER_FIELD);
        let table = clock.table(out, "ace-mag/vectors.csv", columns);
        let browse = Browse::new(level1.best(), clock, out);
        Self { level1, clock, table, browse, previous: None, next: 0, without_mode: 0 }
    }

    fn write(&mut self, found: &Found, minor: usize, average: Average) -> Result<()> {
        let Average { state, counts: counts @ [x, y, z], .. } = average;
        let micros = found.number * MAJOR_FRAME + average.micros;
        let row = self.table.int(found.frame.status.counter()).int(minor);
        row.text(state.sensor.name()).int(state.range).int(x).int(y).int(z);
        let field = calibration::nanotesla(state, counts);
        let best =
            self.level1.write(row, state.sensor, field, (found.restarts == 0).then_some(micros));
        // These averages were taken a second before the status that they come with.
        let changed = self.previous.is_some_and(|previous| {
            previous.state(state.sensor) != state
                || previous.mode() != Some(average.mode)
                || (previous.primary() == state.sensor) != average.primary
        });
        let doubts = [
            state.calibrating,
            state.flipped,
            calibration::is_saturated(counts),
            changed,
            found.near_gap,
        ];
        row.fixed(micros, 6).int(average.mode).flag(average.primary);
        for flag in doubts {
            row.flag(flag);
        }
        end_row(row, self.clock, Some(micros), found.restarts)?;
        if average.primary {
            self.browse.add(micros, found.restarts, best.filter(|_| !doubts.contains(&true)))?;
        }
        Ok(())
    }
}

impl Part for VectorTable<'_> {
    fn add(&mut self, found: &Found) -> Result<()> {
        self.previous = self.previous.filter(|_| found.number == self.next);
        self.next = found.number + 1;
        for minor in 0..MINORS {
            match found.frame.vectors(minor) {
                Some(vectors) => {
                    vectors.into_iter().try_for_each(|each| self.write(found, minor, each))?
                }
                None => self.without_mode += 1,
            }
            self.previous = Some(found.frame.status.half(minor));
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        figures["vectors"] = json!(self.table.rows());
        figures["minor_frames_without_mode"] = json!(self.without_mode);
        if self.without_mode > 0 {
            let count = self.without_mode;
            findings
                .warnings
                .push(format!("skipped the vectors of minor frames in the unused mode 3: {count}"));
        }
        self.table.flush().and(self.browse.finish(figures, findings))
    }
}
