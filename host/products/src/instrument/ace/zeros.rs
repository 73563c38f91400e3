//! The sensors' zero levels in flight, from the user's file.

use std::path::Path;

use framelock_missions::ace::axes::Vector;
use framelock_missions::ace::status::SensorState;
use framelock_missions::ace::{Sensor, calibration};

use crate::error::{Context, Result, ensure};
use crate::sheet::{Columns, Row};
use crate::text;

const COLUMNS: [&str; 5] = ["sensor", "range", "zero_x_counts", "zero_y_counts", "zero_z_counts"];

/// The counts at zero field, by sensor and range, where they are given.
#[derive(Default)]
pub(super) struct Zeros([[Option<Vector>; 8]; 2]);

impl Zeros {
    pub(super) fn read(path: Option<&Path>) -> Result<Self> {
        let mut zeros = Self::default();
        let Some(path) = path else { return Ok(zeros) };
        let columns = Columns { names: COLUMNS, required: 5, remarks: None, short_rows: false };
        let read = columns.each_row(&text::read(path)?, |row| {
            let (sensor, range, counts) = parse(&row)?;
            let earlier = zeros.0[sensor as usize][range].replace(counts);
            ensure!(earlier.is_none(), "sensor {}, range {range} comes twice", sensor.name());
            Ok(())
        });
        read.with_context(|| path.display().to_string()).map(|()| zeros)
    }

    pub(super) fn is_given(&self) -> bool {
        self.0.as_flattened().iter().any(Option::is_some)
    }

    pub(super) fn of(&self, state: SensorState) -> Option<Vector> {
        self.0[state.sensor as usize][usize::from(state.range & 7)]
    }

    /// The field in the sensor's axes. A range that the file lacks has the document's zero levels.
    pub(super) fn nanotesla(&self, state: SensorState, counts: [u16; 3]) -> Vector {
        let Some(zeros) = self.of(state) else { return calibration::nanotesla(state, counts) };
        let slopes = calibration::slopes(state);
        std::array::from_fn(|axis| (f64::from(counts[axis]) - zeros[axis]) * slopes[axis])
    }
}

fn parse(row: &Row<'_, 5>) -> Result<(Sensor, usize, Vector)> {
    let is_named = |sensor: &Sensor| sensor.name().eq_ignore_ascii_case(row.cells[0]);
    let sensor =
        [Sensor::A, Sensor::B].into_iter().find(is_named).context("sensor must be A or B")?;
    let range = row.number(1)?;
    let range = (0..8).find(|&each| range == Some(each as f64)).context("range must be 0 to 7")?;
    let count = |column: usize| {
        let count = row.number(column)?.filter(|count| (256.0..3840.0).contains(count));
        count.with_context(|| {
            format!("{} must be the count at zero field, near 2048", COLUMNS[column])
        })
    };
    Ok((sensor, range, [count(2)?, count(3)?, count(4)?]))
}
