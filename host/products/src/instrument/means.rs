//! Means of a magnetic field over intervals of the instrument's clock, as a table and as CDF.

use serde_json::Value;

use super::clock::{Clock, SECOND};
use crate::cdf::{DailyFiles, Dataset, Mission, Type, Variable};
use crate::error::Result;
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

/// No component that either magnetometer measures is larger, in any axes, in nT.
pub(super) const MAX_FIELD: f64 = 250_000.0;

/// An interval is full if its points cover this much of it. Jitter in the time stamps may move one
/// point in 64 to the next interval.
const FULL: f64 = 0.98;

/// The three components of a field, and its magnitude, in nT.
pub(super) type Point = [f64; 4];

/// The number that [`Table::rounded`] writes, so that a CDF file has exactly the table's values.
#[inline]
pub(super) fn as_written(value: f64, decimals: u32) -> f64 {
    let scale = 10u64.pow(decimals) as f64;
    (value * scale).round() / scale
}

/// The sums over the points of one interval. A component that is NaN in any point has no mean.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    sums: Point,
    /// The first point, and the squared distances from it. Squares of the field itself would lose
    /// a small RMS to rounding.
    first: Point,
    squares: f64,
    seconds: f64,
    pub(super) points: u64,
    pub(super) rejected: u64,
}

impl Sums {
    /// Adds a point that stands for this many seconds, or counts one that was rejected.
    #[inline]
    pub(super) fn add(&mut self, point: Option<Point>, seconds: f64) {
        let Some(point) = point else { return self.rejected += 1 };
        if self.points == 0 {
            self.first = point;
        }
        self.sums = std::array::from_fn(|n| self.sums[n] + point[n]);
        self.squares += squared_distance(point, self.first);
        self.seconds += seconds;
        self.points += 1;
    }

    /// The mean components, and the mean of the magnitudes.
    pub(super) fn mean(&self) -> Point {
        self.sums.map(|sum| sum / self.points as f64)
    }

    /// The root of the mean squared distance of the vectors from their mean.
    fn rms(&self) -> f64 {
        let variance =
            self.squares / self.points as f64 - squared_distance(self.mean(), self.first);
        if variance < 0.0 { 0.0 } else { variance.sqrt() }
    }

    fn quality(&self, seconds: f64) -> u8 {
        let is_full = self.rejected == 0 && self.seconds >= FULL * seconds;
        match self.points {
            0 => 2,
            _ => u8::from(!is_full || self.rms().is_nan()),
        }
    }
}

#[inline]
fn squared_distance(a: Point, b: Point) -> f64 {
    (0..3).map(|n| (a[n] - b[n]) * (a[n] - b[n])).sum()
}

/// What an instrument calls its means.
pub(super) struct Names {
    pub(super) mission: &'static Mission,
    /// What the names of the tables, and of the CDF files, start with.
    pub(super) table: &'static str,
    pub(super) dataset: &'static str,
    /// What is averaged, for a description.
    pub(super) field: String,
    /// The columns of the time and of the components.
    pub(super) time: &'static str,
    pub(super) columns: [&'static str; 3],
    /// The CDF variables of the components and of the RMS, and the components' labels.
    pub(super) vector: &'static str,
    pub(super) rms: &'static str,
    pub(super) labels: [&'static str; 3],
    pub(super) decimals: u32,
    /// Whether the clock can start again, so that the table has the column `restarts`.
    pub(super) restarts: bool,
}

impl Names {
    fn dataset(&self, seconds: i64) -> Dataset {
        let field = |name, least, description| {
            Variable::data(name, Type::Real8, "nT", (least, MAX_FIELD), description)
        };
        let quality = "0 if the interval is full, 1 if only part of it is known, 2 if none is";
        Dataset {
            mission: self.mission,
            name: format!("{}-{seconds}s", self.dataset),
            description: format!("{seconds} s means of {}", self.field),
            epoch: "The start of the interval",
            variables: vec![
                field(self.vector, -MAX_FIELD, "The mean field").vector(self.labels),
                field("Magnitude", 0.0, "The mean of the magnitudes"),
                field(self.rms, 0.0, "The RMS of the vectors about their mean"),
                Variable::count("Q_FLAG", 2, quality),
                Variable::count("points", 99_999, "The vectors in the mean"),
            ],
        }
    }
}

/// The means over intervals of one length. An interval in which no vector came has no row.
pub(super) struct Means {
    /// The length of an interval, in microseconds.
    length: i64,
    clock: Clock,
    decimals: u32,
    has_restarts: bool,
    pub(super) table: Table,
    cdf: Option<DailyFiles>,
    /// The open interval's start, and the clock's restarts before it.
    start: i64,
    restarts: u64,
    sums: Sums,
}

impl Means {
    pub(super) fn new(
        names: &Names,
        seconds: i64,
        clock: &Clock,
        cdf: bool,
        out: &OutputDir,
    ) -> Self {
        let path = format!("{}/{}-{seconds}s.csv", names.mission.folder, names.table);
        let columns = ([names.time, "points", "rejected", "quality"].into_iter())
            .chain(names.columns)
            .chain(["b_nt", "rms_nt"])
            .chain(names.restarts.then_some("restarts"));
        Self {
            length: seconds * SECOND,
            clock: clock.clone(),
            decimals: names.decimals,
            has_restarts: names.restarts,
            table: clock.table(out, &path, columns),
            cdf: cdf.then(|| DailyFiles::new(out, names.dataset(seconds))),
            start: 0,
            restarts: 0,
            sums: Sums::default(),
        }
    }

    /// Takes a point as [`Sums::add`] does, at a count of microseconds after this many restarts.
    #[inline]
    pub(super) fn add(
        &mut self,
        (micros, restarts): (i64, u64),
        point: Option<Point>,
        seconds: f64,
    ) -> Result<()> {
        if !(0..self.length).contains(&(micros - self.start)) || restarts != self.restarts {
            self.write()?;
            (self.start, self.restarts) = (micros - micros.rem_euclid(self.length), restarts);
        }
        self.sums.add(point, seconds);
        Ok(())
    }

    fn write(&mut self) -> Result<()> {
        let sums = std::mem::take(&mut self.sums);
        if sums.points + sums.rejected == 0 {
            return Ok(());
        }
        let ([x, y, z, b], quality) = (sums.mean(), sums.quality((self.length / SECOND) as f64));
        let values = [x, y, z, b, sums.rms()];
        let row = self.table.fixed(self.start, 6).int(sums.points).int(sums.rejected).int(quality);
        for value in values {
            row.rounded(value, self.decimals);
        }
        if self.has_restarts {
            row.int(self.restarts);
        }
        // A restart of the clock makes the epoch void.
        let start = (self.restarts == 0).then_some(self.start);
        self.clock.end_row_at(row, start.and_then(|start| self.clock.utc(start)))?;
        let Some(cdf) = &mut self.cdf else { return Ok(()) };
        let [x, y, z, b, rms] = values.map(|value| as_written(value, self.decimals));
        let record = [x, y, z, b, rms, quality.into(), sums.points as f64];
        cdf.add(start.and_then(|start| self.clock.tai(start)), &record)
    }

    /// See [`DailyFiles::fail`].
    pub(super) fn fail(&mut self) {
        self.cdf.iter_mut().for_each(DailyFiles::fail);
    }

    pub(super) fn finish(mut self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let written = self.write().inspect_err(|_| self.fail()).and(self.table.flush());
        written.and(self.cdf.map_or(Ok(()), |cdf| cdf.finish(figures, findings)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_rms_is_kept_beside_a_strong_field() {
        let mut sums = Sums::default();
        for wobble in [0.003, -0.003].repeat(128) {
            sums.add(Some([60_000.1 + wobble, 0.0, wobble * 4.0 / 3.0, 0.0]), 1.0 / 64.0);
        }
        assert!((sums.rms() - 0.005).abs() < 1e-9, "{}", sums.rms());
        assert_eq!([sums.quality(4.0), sums.quality(5.0), Sums::default().quality(4.0)], [0, 1, 2]);
    }
}
