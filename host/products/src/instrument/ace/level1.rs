//! The field in the axes that the user's files make known.

use std::path::Path;

use framelock_missions::ace::Sensor;
use framelock_missions::ace::axes::{self, Matrix, Vector};
use serde::Deserialize;

use super::options::Options;
use super::zeros::Zeros;
use crate::error::{Context, Result, bail, invalid};
use crate::instrument::clock::SECOND;
use crate::sheet;
use crate::table::Table;
use crate::text;

/// Decimals of a value in nT: a five-hundredth of the finest count.
pub(super) const DECIMALS: u32 = 6;

/// A set of axes, and what its components are called in tables and on plots.
pub(super) struct Axes {
    pub(super) name: &'static str,
    pub(super) columns: [&'static str; 3],
    pub(super) labels: [&'static str; 3],
    /// The CDF variable, and its components' labels.
    pub(super) variable: &'static str,
    pub(super) components: [&'static str; 3],
}

/// Each set is reached from the one before it.
const AXES: [Axes; 3] = [
    Axes {
        name: "spacecraft",
        columns: ["sc_x_nt", "sc_y_nt", "sc_z_nt"],
        variable: "BSC",
        components: ["Bx SC", "By SC", "Bz SC"],
        labels: ["X (nT)", "Y (nT)", "Z (nT)"],
    },
    Axes {
        name: "despun",
        columns: ["despun_x_nt", "despun_y_nt", "despun_z_nt"],
        variable: "BDespun",
        components: ["Bx despun", "By despun", "Bz despun"],
        labels: ["X (nT)", "Y (nT)", "Z (nT)"],
    },
    Axes {
        name: "RTN",
        columns: ["r_nt", "t_nt", "n_nt"],
        labels: ["R (nT)", "T (nT)", "N (nT)"],
        variable: "BRTN",
        components: ["Br", "Bt", "Bn"],
    },
];

impl Axes {
    /// The labels of a plot's panels: the components, and the magnitude.
    pub(super) fn panels(&self) -> [&'static str; 4] {
        let [x, y, z] = self.labels;
        [x, y, z, "|B| (nT)"]
    }
}

/// A row of the attitude file, which holds until the next.
struct Attitude {
    seconds: f64,
    phase_degrees: f64,
    period_seconds: f64,
    to_rtn: Option<Matrix>,
}

pub(super) struct Level1 {
    pub(super) zeros: Zeros,
    /// The measured matrices of sensors A and B.
    alignment: Option<[Matrix; 2]>,
    attitude: Vec<Attitude>,
}

impl Level1 {
    pub(super) fn read(options: &Options) -> Result<Self> {
        Ok(Self {
            zeros: Zeros::read(options.zeros.as_deref())?,
            alignment: options.alignment.as_deref().map(read_alignment).transpose()?,
            attitude: options.attitude.as_deref().map_or(Ok(Vec::new()), read_attitude)?,
        })
    }

    fn axes(&self) -> &'static [Axes] {
        &AXES[..self.attitude.first().map_or(1, |row| 2 + usize::from(row.to_rtn.is_some()))]
    }

    /// The last set of axes that can be reached.
    pub(super) fn best(&self) -> &'static Axes {
        &AXES[self.axes().len() - 1]
    }

    /// The axes that can be reached without a time.
    pub(super) fn spacecraft(&self) -> &'static Axes {
        &AXES[0]
    }

    pub(super) fn describe(&self) -> String {
        let alignment = if self.alignment.is_some() { "measured" } else { "nominal" };
        let spinning = if self.attitude.is_empty() { ", not despun" } else { "" };
        format!("{}{spinning}, {alignment} alignment", self.best().name)
    }

    /// The columns that [`Level1::write`] fills.
    pub(super) fn columns(&self) -> impl Iterator<Item = &'static str> + use<> {
        ["x_nt", "y_nt", "z_nt", "b_nt"]
            .into_iter()
            .chain(self.axes().iter().flat_map(|axes| axes.columns))
    }

    /// Writes a sensor's field in its own axes and in the others, and gives it in the best.
    /// Without a time, the axes past the spacecraft's are left empty.
    pub(super) fn write(
        &self,
        row: &mut Table,
        sensor: Sensor,
        field: Vector,
        micros: Option<i64>,
    ) -> Option<Vector> {
        let alignment = self.alignment(sensor);
        let [despin, to_rtn] = micros.map_or([None; 2], |micros| self.rotations(micros));
        for value in field.into_iter().chain([axes::magnitude(alignment.apply(field))]) {
            row.rounded(value, DECIMALS);
        }
        let mut turned = Some(field);
        for matrix in [Some(alignment), despin, to_rtn].into_iter().take(self.axes().len()) {
            turned = turned.zip(matrix).map(|(field, matrix)| matrix.apply(field));
            for value in turned.unwrap_or([f64::NAN; 3]) {
                row.rounded(value, DECIMALS);
            }
        }
        turned
    }

    /// From a sensor's axes to the spacecraft's.
    pub(super) fn alignment(&self, sensor: Sensor) -> Matrix {
        self.alignment.map_or(Matrix::mounting(sensor), |both| both[sensor as usize])
    }

    fn rotations(&self, micros: i64) -> [Option<Matrix>; 2] {
        let seconds = micros as f64 / SECOND as f64;
        let after = self.attitude.partition_point(|row| row.seconds <= seconds);
        let Some(row) = self.attitude.get(after.saturating_sub(1)) else { return [None; 2] };
        let turns = ((seconds - row.seconds) / row.period_seconds).fract();
        [Some(Matrix::despin(row.phase_degrees + 360.0 * turns)), row.to_rtn]
    }
}

fn read_alignment(path: &Path) -> Result<[Matrix; 2]> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct File {
        a: Vec<Vec<f64>>,
        b: Vec<Vec<f64>>,
    }
    let matrix = |name: &str, rows: Vec<Vec<f64>>| {
        let rows: Option<Vec<Vector>> = rows.into_iter().map(|row| row.try_into().ok()).collect();
        let matrix = rows.and_then(|rows| rows.try_into().ok()).map(Matrix);
        let matrix =
            matrix.with_context(|| format!("`{name}` must be three rows of three numbers"))?;
        match matrix.determinant() {
            0.5..=2.0 => Ok(matrix),
            other => {
                bail!("`{name}` is far from a rotation: its determinant is {other:.3}, not near 1")
            }
        }
    };
    let parse = |text: String| -> Result<_> {
        let File { a, b } = toml::from_str(&text).map_err(invalid)?;
        Ok([matrix("a", a)?, matrix("b", b)?])
    };
    parse(text::read_toml(path)?).with_context(|| path.display().to_string())
}

fn read_attitude(path: &Path) -> Result<Vec<Attitude>> {
    let columns = ["time_s", "spin_phase_deg", "spin_period_s", "axis_r", "axis_t", "axis_n"];
    let mut rows = sheet::read(path, columns, None, |[seconds, phase, period, axis @ ..]| {
        let to_rtn = match axis {
            [Some(r), Some(t), Some(n)] => {
                Some(Matrix::to_rtn([r, t, n]).context("the spin axis is zero or lies along N")?)
            }
            [None, None, None] => None,
            _ => bail!("give all of axis_r, axis_t and axis_n, or none"),
        };
        Ok(Attitude {
            seconds: seconds.context("time_s is missing")?,
            phase_degrees: phase.context("spin_phase_deg is missing")?,
            period_seconds: period
                .filter(|&period| period >= 1.0)
                .context("spin_period_s must be at least 1")?,
            to_rtn,
        })
    })?;
    if rows.iter().any(|row| row.to_rtn.is_some() != rows[0].to_rtn.is_some()) {
        bail!("{}: give the spin axis in every row, or in none", path.display());
    }
    rows.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(rows)
}
