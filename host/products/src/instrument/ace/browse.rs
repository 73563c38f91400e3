//! The primary sensor's minute, hour and day averages, and `field.png`.

use framelock_missions::ace::axes::{Vector, magnitude};
use serde_json::{Value, json};

use super::level1::{Axes, DECIMALS};
use super::part::{CLOCK_NAME, SECOND, end_row};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::instrument::plot::{self, Envelope, Labels};
use crate::output::OutputDir;
use crate::product::{Findings, Picture};
use crate::table::Table;

const PERIODS: [(&str, i64); 3] = [("minute", 60), ("hour", 3600), ("day", 86_400)];

const PICTURE: &str = "ace-mag/field.png";

/// The plot's line breaks where good points are further apart than this.
const GAP: i64 = 3 * SECOND;

/// A point is judged by the median of this many around it, which follows a shock's step.
const WINDOW: usize = 7;

/// A spike stands off that median by more than all of: this many times the window's median
/// deviation, this part of the field's strength, and this many nT.
const DEVIATIONS: f64 = 6.0;
const PART_OF_FIELD: f64 = 0.2;
const FLOOR: f64 = 0.5;

/// A period's start in microseconds, and the counter's restarts before it.
type Slot = (i64, u64);

/// The sums over one period, and their table.
struct Averager {
    length: i64,
    table: Table,
    slot: Option<Slot>,
    /// Of the three components, and of the magnitude.
    sums: [f64; 4],
    points: u64,
    rejected: u64,
}

impl Averager {
    /// Periods start on the UTC minute, hour or day if there is an epoch.
    fn slot(&self, clock: Clock, (micros, restarts): Slot) -> Slot {
        let epoch = clock.0.filter(|_| restarts == 0).map_or(0, |epoch| epoch.micros() as i64);
        (micros - (epoch + micros).rem_euclid(self.length), restarts)
    }

    fn add(&mut self, clock: Clock, at: Slot, point: Option<[f64; 4]>) -> Result<()> {
        let slot = Some(self.slot(clock, at));
        if slot != self.slot {
            self.write(clock)?;
            self.slot = slot;
        }
        match point {
            Some(point) => {
                self.sums = std::array::from_fn(|n| self.sums[n] + point[n]);
                self.points += 1;
            }
            None => self.rejected += 1,
        }
        Ok(())
    }

    fn write(&mut self, clock: Clock) -> Result<()> {
        let Some((start, restarts)) = self.slot.take() else { return Ok(()) };
        let row = self.table.fixed(start, 6).int(self.points).int(self.rejected);
        for sum in self.sums {
            row.rounded(sum / self.points as f64, DECIMALS);
        }
        (self.sums, self.points, self.rejected) = ([0.0; 4], 0, 0);
        end_row(row, clock, Some(start), restarts)
    }
}

pub(super) struct Browse {
    axes: &'static Axes,
    clock: Clock,
    out: OutputDir,
    averagers: [Averager; 3],
    /// The minute being gathered, and its points: `None` for one that is flagged.
    minute: Slot,
    points: Vec<(i64, Option<Vector>)>,
    envelope: Envelope<4>,
    flagged: u64,
    spikes: u64,
}

impl Browse {
    pub(super) fn new(axes: &'static Axes, clock: Clock, out: &OutputDir) -> Self {
        let columns =
            [&["time_s", "points", "rejected"][..], &axes.columns, &["b_nt", "restarts"]].concat();
        let averagers = PERIODS.map(|(name, seconds)| Averager {
            length: seconds * SECOND,
            table: clock.table(out, &format!("ace-mag/browse-{name}.csv"), &columns),
            slot: None,
            sums: [0.0; 4],
            points: 0,
            rejected: 0,
        });
        let (out, points, envelope) = (out.clone(), Vec::new(), Envelope::default());
        Self {
            axes,
            clock,
            out,
            averagers,
            minute: (0, 0),
            points,
            envelope,
            flagged: 0,
            spikes: 0,
        }
    }

    /// Takes the next vector, or `None` for one that is not to be trusted.
    pub(super) fn add(&mut self, micros: i64, restarts: u64, field: Option<Vector>) -> Result<()> {
        let minute = self.averagers[0].slot(self.clock, (micros, restarts));
        if minute != self.minute {
            self.close_minute()?;
            self.minute = minute;
        }
        self.points.push((micros, field));
        Ok(())
    }

    fn close_minute(&mut self) -> Result<()> {
        let good: Vec<Vector> = self.points.iter().filter_map(|point| point.1).collect();
        let mut spikes = (0..good.len()).map(|at| is_spike(&good, at));
        for (micros, field) in self.points.drain(..) {
            let kept = field.filter(|_| spikes.next() == Some(false));
            self.flagged += u64::from(field.is_none());
            self.spikes += u64::from(field.is_some() && kept.is_none());
            let point = kept.map(|field @ [x, y, z]| [x, y, z, magnitude(field)]);
            if let (Some(point), 0) = (point, self.minute.1) {
                self.envelope.add(micros, point.map(|value| value as f32));
            }
            self.averagers
                .iter_mut()
                .try_for_each(|each| each.add(self.clock, self.minute, point))?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        self.close_minute()?;
        for averager in &mut self.averagers {
            averager.write(self.clock)?;
            averager.table.flush()?;
        }
        let minutes = self.averagers[0].table.rows();
        figures["browse"] =
            json!({ "minutes": minutes, "flagged": self.flagged, "spikes": self.spikes });
        let Some(outline) = self.envelope.outline(GAP) else { return Ok(()) };
        let title = format!("ACE MAG magnetic field, primary sensor, in {} axes", self.axes.name);
        let labels =
            Labels { title: &title, clock: &|micros| self.clock.describe(CLOCK_NAME, micros) };
        let [x, y, z] = self.axes.labels;
        self.out.write(PICTURE, &plot::time_series(&labels, [x, y, z, "|B| (nT)"], &outline)?)?;
        findings.pictures.push(Picture::new(PICTURE, title));
        Ok(())
    }
}

/// Hampel's test of one point, on each component.
fn is_spike(points: &[Vector], at: usize) -> bool {
    let start = at.saturating_sub(WINDOW / 2).min(points.len().saturating_sub(WINDOW));
    let Some(window) = points[start..].first_chunk::<WINDOW>() else { return false };
    let median =
        |mut values: [f64; WINDOW]| *values.select_nth_unstable_by(WINDOW / 2, f64::total_cmp).1;
    let middle = [0, 1, 2].map(|axis| median(window.map(|point| point[axis])));
    let least = FLOOR.max(PART_OF_FIELD * magnitude(middle));
    (0..3).any(|axis| {
        let deviation = |point: Vector| (point[axis] - middle[axis]).abs();
        deviation(points[at]) > least
            && deviation(points[at]) > DEVIATIONS * median(window.map(deviation))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spikes_go_but_the_spin_and_a_shock_stay() {
        let point = |n: u8| {
            let ((sin, cos), strength) =
                ((f64::from(n) * 10.0).to_radians().sin_cos(), if n < 100 { 5.0 } else { 20.0 });
            [strength * cos, strength * sin, strength / 2.0]
        };
        let mut points: Vec<_> = (0..180).map(point).collect();
        for at in [0, 50, 51, 179] {
            points[at][at % 3] += 60.0;
        }
        assert_eq!(Vec::from_iter((0..180).filter(|&at| is_spike(&points, at))), [0, 50, 51, 179]);
    }
}
