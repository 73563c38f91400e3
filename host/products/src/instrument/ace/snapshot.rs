//! `snapshot-dumps.csv` and `snapshots.csv`.

use framelock_missions::ace::calibration;
use framelock_missions::ace::dump::{Collector, Dump};
use framelock_missions::ace::snapshot::{self, History};
use framelock_missions::ace::status::SNAPSHOT_FIELDS;
use framelock_missions::ace::sync::Found;
use serde_json::Value;

use super::dumps::DumpTable;
use super::level1::Level1;
use super::part::{Part, SECOND, end_row};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

const BEFORE_FIELD: [&str; 8] = ["dump", "major_frame", "index", "sensor", "range", "x", "y", "z"];
const AFTER_FIELD: [&str; 10] = [
    "time_s",
    "st_major",
    "st_minor",
    "st_sample",
    "calibrating",
    "flipped",
    "saturated",
    "range_assumed",
    "complete",
    "restarts",
];

pub(super) struct SnapshotTables<'a> {
    level1: &'a Level1,
    clock: Clock,
    collector: Collector,
    history: History,
    dumps: DumpTable,
    table: Table,
}

impl<'a> SnapshotTables<'a> {
    pub(super) fn new(level1: &'a Level1, clock: Clock, out: &OutputDir) -> Self {
        let columns = BEFORE_FIELD.into_iter().chain(level1.columns()).chain(AFTER_FIELD);
        Self {
            level1,
            clock,
            collector: snapshot::collector(),
            history: History::default(),
            dumps: DumpTable::new("snapshot", SNAPSHOT_FIELDS, &["vectors", "located"], clock, out),
            table: clock.table(out, "ace-mag/snapshots.csv", columns),
        }
    }

    fn write(&mut self, dump: &Dump) -> Result<()> {
        let (samples, restarts) = (self.history.samples(dump), dump.frames[0].restarts);
        let located = samples.iter().any(|sample| sample.micros.is_some());
        let number = self.dumps.write(dump, |row| _ = row.int(samples.len()).flag(located))?;
        for sample in samples {
            let (state, [x, y, z]) = (sample.state, sample.counts);
            let row = self.table.int(number).int(sample.major_frame).optional(sample.index);
            row.text(state.sensor.name()).int(state.range).int(x).int(y).int(z);
            let field = calibration::nanotesla(state, sample.counts);
            self.level1.write(row, state.sensor, field, sample.micros.filter(|_| restarts == 0));
            row.rounded(sample.micros.map_or(f64::NAN, |micros| micros as f64 / SECOND as f64), 6);
            for part in sample.status_word.parts() {
                row.int(part);
            }
            row.flag(state.calibrating)
                .flag(state.flipped)
                .flag(calibration::is_saturated(sample.counts));
            row.flag(!sample.state_known).flag(dump.is_complete());
            end_row(row, self.clock, sample.micros, restarts)?;
        }
        Ok(())
    }
}

impl Part for SnapshotTables<'_> {
    fn add(&mut self, found: &Found) -> Result<()> {
        self.collector.add(found).iter().try_for_each(|dump| self.write(dump))?;
        self.history.add(found);
        Ok(())
    }

    fn finish(mut self: Box<Self>, figures: &mut Value, _: &mut Findings) -> Result<()> {
        let last = self.collector.finish().map_or(Ok(()), |dump| self.write(&dump));
        self.dumps.finish(&mut figures["snapshots"]).and(self.table.flush()).and(last)
    }
}
