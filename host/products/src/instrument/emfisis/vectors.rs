//! Every vector, in `mag.csv` and in CDF files.

use framelock_missions::emfisis::mag::FULL_SCALE;
use serde_json::Value;

use super::field::{DECIMALS, DESPUN_COLUMNS, DESPUN_LABELS, Field, RBSP, Vector};
use super::options::Options;
use crate::cdf::{DailyFiles, Dataset, Type, Variable};
use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND, UtcCells};
use crate::instrument::means::{MAX_FIELD, as_written};
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

const COLUMNS: [&str; 13] = [
    "met",
    "u",
    "v",
    "w",
    "range_nt",
    "u_nt",
    "v_nt",
    "w_nt",
    "b_nt",
    "form",
    "calibrating",
    "range_unknown",
    "repeat",
];

/// Counts to nT, exactly: a count is `step` units of 10^-`decimals` nT.
#[derive(Clone, Copy)]
struct Scale {
    range: u32,
    step: i64,
    decimals: u32,
}

impl Scale {
    fn new(range: u32) -> Self {
        // 2^-n has n decimals.
        let decimals = FULL_SCALE.ilog2().saturating_sub(range.ilog2()).max(1);
        let step = i64::from(range) * 10i64.pow(decimals) / i64::from(FULL_SCALE);
        Self { range, step, decimals }
    }
}

/// A vector's magnitude in units of 0.001 nT.
#[inline]
fn thousandths(vector: &Vector) -> i64 {
    (vector.magnitude * 1000.0 + 0.5) as i64
}

/// The variables have the names of the archive's level 2 files in sensor axes.
fn dataset(options: &Options) -> Dataset {
    // At the nominal scale, single precision is exact.
    let kind = if options.calibration.is_some() { Type::Real8 } else { Type::Real4 };
    let (field, real) = ((-MAX_FIELD, MAX_FIELD), Type::Real8);
    let angle = |name, most: f64, description| {
        Variable::data(name, Type::Real4, "degrees", (-most, most), description)
    };
    let mut variables = vec![
        Variable::data("Mag", kind, "nT", field, "The field in sensor axes")
            .vector(["Bu", "Bv", "Bw"]),
        Variable::data("Magnitude", real, "nT", (0.0, MAX_FIELD), "The field's magnitude"),
        angle("delta", 90.0, "The field's angle out of the spin plane"),
        angle("lambda", 180.0, "The field's angle in the spin plane, from U towards V"),
        Variable::count("range_flag", 3, "0 is 256 nT, 1 is 4096 nT and 3 is 65536 nT"),
        Variable::count("calState", 1, "1 while the calibration field is on"),
        Variable::data("MET", real, "s", (0.0, 4.3e9), "Mission elapsed time").support(),
    ];
    let despun = Variable::data("Mag_despun", real, "nT", field, "The field in despun axes");
    variables.extend(options.despin.then_some(despun.vector(DESPUN_LABELS)));
    Dataset {
        mission: &RBSP,
        name: "mag-uvw".to_owned(),
        description: "EMFISIS magnetometer vectors".to_owned(),
        epoch: "The time of the vector",
        variables,
    }
}

pub(super) struct VectorFiles {
    clock: Clock,
    despin: bool,
    pub(super) table: Option<Table>,
    utc: UtcCells,
    cdf: Option<DailyFiles>,
}

impl VectorFiles {
    pub(super) fn new(options: &Options, clock: &Clock, out: &OutputDir) -> Self {
        let columns = (COLUMNS.into_iter().chain(clock.is_known().then_some("utc")))
            .chain(DESPUN_COLUMNS.into_iter().filter(|_| options.despin));
        Self {
            clock: clock.clone(),
            despin: options.despin,
            table: (!options.cdf_only).then(|| Table::new(out, "emfisis/mag.csv", columns)),
            utc: UtcCells::default(),
            cdf: options.writes_cdf().then(|| DailyFiles::new(out, dataset(options))),
        }
    }

    pub(super) fn write(&mut self, field: &Field<'_>) -> Result<()> {
        self.write_rows(field)?;
        // ISTP has one record for each time.
        if field.is_repeat { Ok(()) } else { self.write_records(field) }
    }

    fn write_rows(&mut self, field: &Field<'_>) -> Result<()> {
        let (Some(table), block) = (&mut self.table, field.block) else { return Ok(()) };
        let scale = block.range.nanotesla().map(Scale::new);
        let flags = [block.calibrating, scale.is_none(), field.is_repeat].map(u8::from);
        let shared = format!("{},{},{},{}", block.form.name(), flags[0], flags[1], flags[2]);
        for vector @ &Vector { time, counts: [u, v, w], .. } in &field.vectors {
            let row = table.fixed(time, 6).int(u).int(v).int(w);
            if let Some(scale) = scale {
                row.int(scale.range);
                for (count, value) in vector.counts.into_iter().zip(vector.sensor) {
                    match field.is_corrected {
                        true => row.rounded(value, DECIMALS),
                        false => row.fixed(i64::from(count) * scale.step, scale.decimals),
                    };
                }
                row.fixed(thousandths(vector), 3);
            } else {
                row.empty().empty().empty().empty().empty();
            }
            row.plain(shared.as_bytes());
            if let Some(tai) = self.clock.tai(time) {
                self.utc.write(row, tai);
            }
            if self.despin {
                vector.despun.iter().for_each(|&value| _ = row.rounded(value, DECIMALS));
            }
            row.end_row()?;
        }
        Ok(())
    }

    fn write_records(&mut self, field: &Field<'_>) -> Result<()> {
        let (Some(cdf), block) = (&mut self.cdf, field.block) else { return Ok(()) };
        let [range, calibrating] = [block.range as u8, block.calibrating.into()].map(f64::from);
        let rounded = |values: [f64; 3], wanted: bool| {
            if wanted { values.map(|value| as_written(value, DECIMALS)) } else { values }
        };
        let has_range = field.has_range();
        for vector in &field.vectors {
            let [u, v, w] = rounded(vector.sensor, field.is_corrected);
            let [x, y, z] = rounded(vector.despun, self.despin);
            let b = if has_range { thousandths(vector) as f64 / 1000.0 } else { f64::NAN };
            let angle = |y: f64, x: f64| f64::from((y as f32).atan2(x as f32).to_degrees());
            let (delta, lambda) = (angle(w, (u * u + v * v).sqrt()), angle(v, u));
            let met = vector.time as f64 / SECOND as f64;
            let record = [u, v, w, b, delta, lambda, range, calibrating, met, x, y, z];
            cdf.add(self.clock.tai(vector.time), &record)?;
        }
        Ok(())
    }

    pub(super) fn fail(&mut self) {
        self.cdf.iter_mut().for_each(DailyFiles::fail);
    }

    pub(super) fn finish(mut self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let flushed = self.table.iter_mut().try_for_each(Table::flush);
        flushed.and(self.cdf.map_or(Ok(()), |cdf| cdf.finish(figures, findings)))
    }
}
