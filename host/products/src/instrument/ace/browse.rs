//! The primary sensor without its bad points: means from a second to a day, and `field.png`.

use framelock_ccsds::time::Utc;
use framelock_missions::ace::axes::{Vector, magnitude};
use serde_json::{Value, json};

use super::level1::{Axes, DECIMALS};
use super::part::{ACE, CLOCK_NAME};
use super::spikes::is_spike;
use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND};
use crate::instrument::means::{Means, Names, Point, Sums};
use crate::instrument::plot::{self, Envelope, Labels};
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

/// The lengths of the means and of the browse periods, in seconds.
const MEANS: [i64; 2] = [1, 16];
const PERIODS: [(&str, i64); 3] = [("minute", 60), ("hour", 3600), ("day", 86_400)];

const PICTURE: &str = "ace-mag/field.png";

/// The plot's line breaks where good points are further apart than this.
const GAP: i64 = 3 * SECOND;

/// One of the primary sensor's averages.
pub(super) struct Sample {
    pub(super) micros: i64,
    pub(super) restarts: u64,
    /// The seconds that it is the average of.
    pub(super) seconds: f64,
    /// `None` if it is not to be trusted.
    pub(super) field: Option<Vector>,
}

/// A browse period.
#[derive(Clone, Copy, Default, PartialEq)]
struct Period {
    /// Its start, in the instrument's microseconds and in UTC.
    start: i64,
    utc: Option<Utc>,
    restarts: u64,
}

impl Period {
    /// The period of `length` microseconds that a sample is in. Where UTC is known, periods start
    /// on its minute, hour or day, and a leap second belongs to the period that it ends.
    fn of(sample: &Sample, length: i64, clock: &Clock) -> Self {
        let Sample { micros, restarts, .. } = *sample;
        let round_down = |time: Utc| {
            let micros = time.micros() - u64::from(time.is_leap_second()) * SECOND as u64;
            Utc::from_micros(micros - micros % length as u64)
        };
        let utc = clock.utc(micros).filter(|_| restarts == 0).and_then(round_down);
        let start = utc.and_then(|utc| clock.count(utc));
        Self { start: start.unwrap_or(micros - micros.rem_euclid(length)), utc, restarts }
    }
}

/// The table of one length of period, and the sums over the open period.
struct Averager {
    length: i64,
    table: Table,
    period: Option<Period>,
    sums: Sums,
}

impl Averager {
    fn add(&mut self, clock: &Clock, sample: &Sample, point: Option<Point>) -> Result<()> {
        let period = Some(Period::of(sample, self.length, clock));
        if period != self.period {
            self.write(clock)?;
            self.period = period;
        }
        self.sums.add(point, sample.seconds);
        Ok(())
    }

    fn write(&mut self, clock: &Clock) -> Result<()> {
        let Some(Period { start, utc, restarts }) = self.period.take() else { return Ok(()) };
        let sums = std::mem::take(&mut self.sums);
        let row = self.table.fixed(start, 6).int(sums.points).int(sums.rejected);
        for mean in sums.mean() {
            row.rounded(mean, DECIMALS);
        }
        clock.end_row_at(row.int(restarts), utc)
    }
}

pub(super) struct Browse {
    axes: &'static Axes,
    clock: Clock,
    out: OutputDir,
    means: [Means; 2],
    averagers: [Averager; 3],
    /// Spikes are looked for a minute at a time. This is the minute being gathered.
    minute: Period,
    samples: Vec<Sample>,
    envelope: Envelope<4>,
    flagged: u64,
    spikes: u64,
}

impl Browse {
    pub(super) fn new(axes: &'static Axes, clock: &Clock, cdf: bool, out: &OutputDir) -> Self {
        let columns =
            [&["time_s", "points", "rejected"][..], &axes.columns, &["b_nt", "restarts"]].concat();
        let averagers = PERIODS.map(|(name, seconds)| Averager {
            length: seconds * SECOND,
            table: clock.table(out, &format!("ace-mag/browse-{name}.csv"), &columns),
            period: None,
            sums: Sums::default(),
        });
        let names = Names {
            mission: &ACE,
            table: "mean",
            dataset: "mag",
            field: format!("the field at ACE MAG's primary sensor, in {} axes", axes.name),
            time: "time_s",
            columns: axes.columns,
            vector: axes.variable,
            rms: "dBrms",
            labels: axes.components,
            decimals: DECIMALS,
            restarts: true,
        };
        Self {
            axes,
            clock: clock.clone(),
            out: out.clone(),
            means: MEANS.map(|seconds| Means::new(&names, seconds, clock, cdf, out)),
            averagers,
            minute: Period::default(),
            samples: Vec::new(),
            envelope: Envelope::default(),
            flagged: 0,
            spikes: 0,
        }
    }

    pub(super) fn add(&mut self, sample: Sample) -> Result<()> {
        let minute = Period::of(&sample, self.averagers[0].length, &self.clock);
        if minute != self.minute {
            self.close_minute()?;
            self.minute = minute;
        }
        self.samples.push(sample);
        Ok(())
    }

    fn close_minute(&mut self) -> Result<()> {
        let good: Vec<Vector> = self.samples.iter().filter_map(|sample| sample.field).collect();
        let mut spikes = (0..good.len()).map(|at| is_spike(&good, at));
        for sample @ Sample { micros, restarts, seconds, field } in self.samples.drain(..) {
            let kept = field.filter(|_| spikes.next() == Some(false));
            self.flagged += u64::from(field.is_none());
            self.spikes += u64::from(field.is_some() && kept.is_none());
            let point = kept.map(|field @ [x, y, z]| [x, y, z, magnitude(field)]);
            if let (Some(point), 0) = (point, restarts) {
                self.envelope.add(micros, point.map(|value| value as f32));
            }
            self.means
                .iter_mut()
                .try_for_each(|each| each.add((micros, restarts), point, seconds))?;
            self.averagers.iter_mut().try_for_each(|each| each.add(&self.clock, &sample, point))?;
        }
        Ok(())
    }

    pub(super) fn fail(&mut self) {
        self.means.iter_mut().for_each(Means::fail);
    }

    pub(super) fn finish(mut self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let closed = self.close_minute().inspect_err(|_| self.fail());
        let [short, long] = self.means.map(|means| means.finish(figures, findings));
        for averager in &mut self.averagers {
            averager.write(&self.clock)?;
            averager.table.flush()?;
        }
        closed.and(short).and(long)?;
        let Self { flagged, spikes, .. } = self;
        let minutes = self.averagers[0].table.rows();
        figures["browse"] = json!({ "minutes": minutes, "flagged": flagged, "spikes": spikes });
        let Some(outline) = self.envelope.outline(GAP) else {
            let cause = format!(
                "the primary sensor has no good point (flagged in vectors.csv: {flagged}, \
                 spikes: {spikes})"
            );
            findings.warnings.push(plot::left_out(PICTURE, &cause));
            return Ok(());
        };
        let title = format!("ACE MAG magnetic field, primary sensor, in {} axes", self.axes.name);
        let labels = Labels { title: &title, clock: &self.clock, count: CLOCK_NAME };
        let plot = plot::time_series(&labels, self.axes.panels(), &outline)?;
        findings.pictures.push(plot.save(&self.out, PICTURE)?);
        Ok(())
    }
}
