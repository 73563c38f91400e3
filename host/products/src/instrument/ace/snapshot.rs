//! `snapshot-dumps.csv` and `snapshots.csv`, and a plot of each snapshot.

use framelock_missions::ace::axes::magnitude;
use framelock_missions::ace::dump::{Collector, Dump};
use framelock_missions::ace::snapshot::{self, History, VECTORS};
use framelock_missions::ace::status::SNAPSHOT_FIELDS;
use framelock_missions::ace::sync::Found;
use framelock_missions::ace::{SAMPLE_RATE, calibration};
use serde_json::Value;

use super::dumps::DumpTable;
use super::level1::Level1;
use super::part::{CLOCK_NAME, Part, end_row};
use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND};
use crate::instrument::plot::{self, Envelope, Labels};
use crate::output::OutputDir;
use crate::product::{Findings, Picture};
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

/// The most snapshots that are plotted: four days of them.
const MAX_PLOTS: usize = 64;

/// A plot's line breaks where good samples are more microseconds apart than this.
const GAP: i64 = SECOND / 10;

pub(super) struct SnapshotTables<'a> {
    level1: &'a Level1,
    clock: Clock,
    collector: Collector,
    history: History,
    dumps: DumpTable,
    table: Table,
    out: OutputDir,
    pictures: Vec<Picture>,
    /// Snapshots with no plot: those with no good point, and those past [`MAX_PLOTS`].
    without_points: u64,
    past_limit: u64,
}

impl<'a> SnapshotTables<'a> {
    pub(super) fn new(level1: &'a Level1, clock: &Clock, out: &OutputDir) -> Self {
        let columns = BEFORE_FIELD.into_iter().chain(level1.columns()).chain(AFTER_FIELD);
        Self {
            level1,
            clock: clock.clone(),
            collector: snapshot::collector(),
            history: History::default(),
            dumps: DumpTable::new("snapshot", SNAPSHOT_FIELDS, &["vectors", "located"], clock, out),
            table: clock.table(out, "ace-mag/snapshots.csv", columns),
            out: out.clone(),
            pictures: Vec::new(),
            without_points: 0,
            past_limit: 0,
        }
    }

    fn write(&mut self, dump: &Dump) -> Result<()> {
        let (samples, restarts) = (self.history.samples(dump), dump.frames[0].restarts);
        let located = samples.iter().any(|sample| sample.micros.is_some());
        let number = self.dumps.write(dump, |row| _ = row.int(samples.len()).flag(located))?;
        let (is_timed, mut envelope) = (located && restarts == 0, Envelope::default());
        for (n, sample) in samples.into_iter().enumerate() {
            let (state, [x, y, z]) = (sample.state, sample.counts);
            let row = self.table.int(number).int(sample.major_frame).optional(sample.index);
            row.text(state.sensor.name()).int(state.range).int(x).int(y).int(z);
            let field = self.level1.zeros.nanotesla(state, sample.counts);
            let micros = sample.micros.filter(|_| is_timed);
            let best = self.level1.write(row, state.sensor, field, micros);
            row.rounded(sample.micros.map_or(f64::NAN, |micros| micros as f64 / SECOND as f64), 6);
            for part in sample.status_word.parts() {
                row.int(part);
            }
            let doubts =
                [state.calibrating, state.flipped, calibration::is_saturated(sample.counts)];
            doubts.into_iter().for_each(|doubt| _ = row.flag(doubt));
            row.flag(!sample.state_known).flag(dump.is_complete());
            end_row(row, &self.clock, sample.micros, restarts)?;
            if !doubts.contains(&true) {
                let frames = dump.frames[n / VECTORS].number - dump.frames[0].number;
                let place = frames * VECTORS as i64 + (n % VECTORS) as i64;
                let untimed = || self.level1.alignment(state.sensor).apply(field);
                let field @ [x, y, z] = best.unwrap_or_else(untimed);
                let time = micros.unwrap_or(place * SECOND / SAMPLE_RATE);
                envelope.add(time, [x, y, z, magnitude(field)].map(|value| value as f32));
            }
        }
        self.draw(number, envelope, is_timed)
    }

    fn draw(&mut self, number: u64, envelope: Envelope<4>, is_timed: bool) -> Result<()> {
        let Some(outline) = envelope.outline(GAP) else {
            self.without_points += 1;
            return Ok(());
        };
        if self.pictures.len() == MAX_PLOTS {
            self.past_limit += 1;
            return Ok(());
        }
        let axes = if is_timed { self.level1.best() } else { self.level1.spacecraft() };
        let title = format!("ACE MAG snapshot {number}, in {} axes", axes.name);
        let plot = if is_timed {
            let labels = Labels { title: &title, clock: &self.clock, count: CLOCK_NAME };
            plot::time_series(&labels, axes.panels(), &outline)
        } else {
            let panels = outline.panels(axes.panels(), SECOND as f64);
            let title = format!("{title}; its time is not known, and its range may be wrong");
            plot::curves(&title, "Seconds after the first vector that came", &panels)
        };
        self.pictures.push(plot?.save(&self.out, &format!("ace-mag/snapshot-{number:03}.png"))?);
        Ok(())
    }
}

impl Part for SnapshotTables<'_> {
    fn add(&mut self, found: &Found) -> Result<()> {
        self.collector.add(found).iter().try_for_each(|dump| self.write(dump))?;
        self.history.add(found);
        Ok(())
    }

    fn finish(mut self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let last = self.collector.finish().map_or(Ok(()), |dump| self.write(&dump));
        findings.pictures.append(&mut self.pictures);
        for (count, cause) in [
            (self.without_points, "every point is calibrating, flipped or saturated"),
            (self.past_limit, &format!("only the first {MAX_PLOTS} are drawn")),
        ] {
            if count > 0 {
                findings.warnings.push(format!("snapshot plots are left out, as {cause}: {count}"));
            }
        }
        self.dumps.finish(&mut figures["snapshots"]).and(self.table.flush()).and(last)
    }
}
