//! A magnetometer packet's vectors in nT, in sensor axes and despun.

use framelock_missions::emfisis::Met;
use framelock_missions::emfisis::mag::{Block, FULL_SCALE, Form, INTERVAL};

use super::calibration::Correction;
use super::spin::Rotation;
use crate::cdf::Mission;
use crate::instrument::clock::SECOND;

pub(super) const RBSP: Mission = Mission {
    folder: "emfisis",
    source: ("RBSP", "Radiation Belt Storm Probes"),
    group: "Van Allen Probes (RBSP)",
    discipline: "Space Physics>Magnetospheric Science",
};

/// Decimals of a value in nT that has been calibrated, despun or averaged.
pub(super) const DECIMALS: u32 = 4;

pub(super) const DESPUN_COLUMNS: [&str; 3] = ["despun_x_nt", "despun_y_nt", "despun_z_nt"];
pub(super) const DESPUN_LABELS: [&str; 3] = ["Bx despun", "By despun", "Bz despun"];

/// One vector. What is not known is NaN.
#[derive(Clone, Copy)]
pub(super) struct Vector {
    /// MET in microseconds.
    pub(super) time: i64,
    pub(super) counts: [i16; 3],
    pub(super) sensor: [f64; 3],
    pub(super) despun: [f64; 3],
    pub(super) magnitude: f64,
}

impl Vector {
    #[inline]
    pub(super) fn is_saturated(&self) -> bool {
        self.counts.iter().any(|&count| count == i16::MIN || count == i16::MAX)
    }
}

/// A packet and its vectors.
pub(super) struct Field<'a> {
    pub(super) block: &'a Block,
    pub(super) vectors: Vec<Vector>,
    pub(super) is_corrected: bool,
    pub(super) is_despun: bool,
    /// Whether the packet before had the same time and vectors.
    pub(super) is_repeat: bool,
}

impl<'a> Field<'a> {
    pub(super) fn new(
        block: &'a Block,
        correction: Option<Correction>,
        mut rotation: Option<Rotation>,
        is_repeat: bool,
    ) -> Self {
        let a_count = block.range.nanotesla().map_or(f64::NAN, f64::from) / f64::from(FULL_SCALE);
        let (is_corrected, is_despun) = (correction.is_some(), rotation.is_some());
        let vector = |(met, counts): (Met, [i16; 3])| {
            let nominal = counts.map(|count| f64::from(count) * a_count);
            let sensor @ [u, v, w] = correction.map_or(nominal, |each| each.apply(nominal));
            let [x, y] = rotation.as_mut().map_or([f64::NAN; 2], |turn| turn.despin(u, v));
            let magnitude = (u * u + v * v + w * w).sqrt();
            Vector { time: met.0 as i64, counts, sensor, despun: [x, y, w], magnitude }
        };
        let vectors = block.samples().map(vector).collect();
        Self { block, vectors, is_corrected, is_despun, is_repeat }
    }

    pub(super) fn has_range(&self) -> bool {
        self.block.range.nanotesla().is_some()
    }

    /// Whether the vectors are the ambient field, in known units.
    pub(super) fn is_good(&self) -> bool {
        self.has_range() && !self.block.calibrating
    }

    /// The seconds from one vector to the next.
    pub(super) fn interval(&self) -> f64 {
        if self.block.form == Form::Failsafe { 1.0 } else { INTERVAL as f64 / SECOND as f64 }
    }
}
