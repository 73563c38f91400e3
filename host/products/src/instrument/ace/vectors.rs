//! `vectors.csv`, and the primary sensor's vectors as CDF.

use std::collections::BTreeMap;

use framelock_missions::ace::averages::Average;
use framelock_missions::ace::axes::magnitude;
use framelock_missions::ace::status::Half;
use framelock_missions::ace::sync::Found;
use framelock_missions::ace::{MINORS, calibration};
use serde_json::{Value, json};

use super::browse::{Browse, Sample};
use super::level1::{Axes, DECIMALS, Level1};
use super::part::{ACE, MAJOR_FRAME, Part, end_row};
use crate::cdf::{DailyFiles, Dataset, Type, Variable};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::instrument::means::{MAX_FIELD, as_written};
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

fn dataset(axes: &Axes) -> Dataset {
    let field = |name, least, description| {
        Variable::data(name, Type::Real8, "nT", (least, MAX_FIELD), description)
    };
    let quality = "0 if good; 2 if calibrating, flipped, saturated, in a new state or near a gap";
    Dataset {
        mission: &ACE,
        name: "mag-vectors".to_owned(),
        description: format!("The vectors of ACE MAG's primary sensor, in {} axes", axes.name),
        epoch: "The middle of the samples that the instrument averaged",
        variables: vec![
            field(axes.variable, -MAX_FIELD, "The field").vector(axes.components),
            field("Magnitude", 0.0, "The field's magnitude"),
            Variable::count("Q_FLAG", 2, quality),
            Variable::count("sensor", 1, "0 for sensor A, 1 for sensor B"),
            Variable::count("range", 7, "The sensor's range"),
        ],
    }
}

pub(super) struct VectorTable<'a> {
    level1: &'a Level1,
    clock: Clock,
    table: Table,
    cdf: Option<DailyFiles>,
    browse: Browse,
    /// The state during the previous minor frame.
    previous: Option<Half>,
    /// The number of the major frame that would follow the last.
    next: i64,
    without_mode: u64,
    /// The vectors of each sensor and range that the file of zero levels lacks.
    without_zeros: BTreeMap<(&'static str, u8), u64>,
}

impl<'a> VectorTable<'a> {
    pub(super) fn new(level1: &'a Level1, clock: &Clock, cdf: bool, out: &OutputDir) -> Self {
        let columns = BEFORE_FIELD.into_iter().chain(level1.columns()).chain(AFTER_FIELD);
        let table = clock.table(out, "ace-mag/vectors.csv", columns);
        let browse = Browse::new(level1.best(), clock, cdf, out);
        let (clock, cdf) =
            (clock.clone(), cdf.then(|| DailyFiles::new(out, dataset(level1.best()))));
        Self {
            level1,
            clock,
            table,
            cdf,
            browse,
            previous: None,
            next: 0,
            without_mode: 0,
            without_zeros: BTreeMap::new(),
        }
    }

    fn write(&mut self, found: &Found, minor: usize, average: Average) -> Result<()> {
        let Average { state, counts: counts @ [x, y, z], .. } = average;
        let micros = found.number * MAJOR_FRAME + average.micros;
        let row = self.table.int(found.frame.status.counter()).int(minor);
        row.text(state.sensor.name()).int(state.range).int(x).int(y).int(z);
        let (zeros, timed) = (&self.level1.zeros, (found.restarts == 0).then_some(micros));
        let field = zeros.nanotesla(state, counts);
        if zeros.is_given() && zeros.of(state).is_none() {
            *self.without_zeros.entry((state.sensor.name(), state.range)).or_default() += 1;
        }
        let best = self.level1.write(row, state.sensor, field, timed);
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
        end_row(row, &self.clock, Some(micros), found.restarts)?;
        if !average.primary {
            return Ok(());
        }
        let is_good = !doubts.contains(&true);
        if let Some(cdf) = &mut self.cdf {
            let [x, y, z] = best.unwrap_or([f64::NAN; 3]);
            let strength = magnitude(self.level1.alignment(state.sensor).apply(field));
            let [x, y, z, b] = [x, y, z, strength].map(|value| as_written(value, DECIMALS));
            let [quality, sensor, range] =
                [if is_good { 0 } else { 2 }, state.sensor as u8, state.range].map(f64::from);
            let tai = timed.and_then(|micros| self.clock.tai(micros));
            cdf.add(tai, &[x, y, z, b, quality, sensor, range])?;
        }
        let (seconds, field) = (average.seconds(), best.filter(|_| is_good));
        self.browse.add(Sample { micros, restarts: found.restarts, seconds, field })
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

    fn fail(&mut self) {
        self.cdf.iter_mut().for_each(DailyFiles::fail);
        self.browse.fail();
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
        for ((sensor, range), count) in &self.without_zeros {
            findings.warnings.push(format!(
                "vectors keep the ground calibration, since the file of zero levels has no row for \
                 sensor {sensor}, range {range}: {count}"
            ));
        }
        let cdf = self.cdf.map_or(Ok(()), |cdf| cdf.finish(figures, findings));
        self.table.flush().and(cdf).and(self.browse.finish(figures, findings))
    }
}
