//! The magnetometer's offsets and gains, from the user's file.

use std::path::Path;

use framelock_missions::emfisis::mag::Range;

use crate::error::{Context, Result, bail, ensure};
use crate::sheet;

const COLUMNS: [&str; 7] =
    ["range_nt", "offset_u_nt", "offset_v_nt", "offset_w_nt", "gain_u", "gain_v", "gain_w"];

/// The only other columns. Every offset and gain is optional, so a misnamed one would go unnoticed.
const REMARKS: [&str; 8] =
    ["comment", "comments", "date", "description", "note", "notes", "remark", "remarks"];

/// The correction in one range.
#[derive(Clone, Copy)]
pub(super) struct Correction {
    offsets: [f64; 3],
    gains: [f64; 3],
}

impl Correction {
    /// The true field, from the field at the nominal scale.
    #[inline]
    pub(super) fn apply(&self, nominal: [f64; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| (nominal[axis] - self.offsets[axis]) * self.gains[axis])
    }
}

/// The corrections of the ranges that have one, by range code.
#[derive(Default)]
pub(super) struct Calibration([Option<Correction>; 4]);

impl Calibration {
    pub(super) fn read(path: Option<&Path>) -> Result<Self> {
        let mut calibration = Self::default();
        let Some(path) = path else { return Ok(calibration) };
        for (range, correction) in sheet::read(path, COLUMNS, Some(&REMARKS), row)? {
            if calibration.0[range as usize].replace(correction).is_some() {
                let full = range.nanotesla().unwrap_or_default();
                bail!("{}: the range of {full} nT comes twice", path.display());
            }
        }
        Ok(calibration)
    }

    pub(super) fn is_given(&self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    pub(super) fn of(&self, range: Range) -> Option<Correction> {
        self.0[range as usize]
    }
}

fn row([full, u, v, w, gains @ ..]: [Option<f64>; 7]) -> Result<(Range, Correction)> {
    let is_named = |range: &Range| range.nanotesla().map(f64::from) == full;
    let range = [Range::Low, Range::Middle, Range::High].into_iter().find(is_named);
    let (range, full) = range.zip(full).context("range_nt must be 256, 4096 or 65536")?;
    ensure!(
        [[u, v, w], gains].as_flattened().iter().any(Option::is_some),
        "there is no offset or gain: the columns are {}",
        COLUMNS.join(", ")
    );
    let offsets = [u, v, w].map(|offset| offset.unwrap_or(0.0));
    let gains = gains.map(|gain| gain.unwrap_or(1.0));
    ensure!(offsets.iter().all(|offset| offset.abs() < full), "an offset is larger than its range");
    ensure!(
        gains.iter().all(|gain| (0.5..=2.0).contains(&gain.abs())),
        "a gain multiplies the nominal scale, so its size must be from 0.5 to 2"
    );
    Ok((range, Correction { offsets, gains }))
}
