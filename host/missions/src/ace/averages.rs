//! The sensors' averages and their times (sections 3.1 to 3.4).

use std::ops::Range;

use super::frame::MajorFrame;
use super::sensor::Sensor;
use super::sizes::SAMPLE_RATE;
use super::status::SensorState;

const P: bool = true;
const S: bool = false;

/// The six vectors of each mode: primary or secondary sensor, and which of a second's 24 samples
/// are averaged.
const MODES: [[(bool, Range<i64>); 6]; 3] = [
    [(P, 0..8), (S, 0..8), (P, 8..16), (S, 8..16), (P, 16..24), (S, 16..24)],
    [(P, 0..6), (P, 6..12), (S, 0..12), (P, 12..18), (P, 18..24), (S, 12..24)],
    [(P, 0..4), (P, 4..8), (P, 8..12), (P, 12..16), (P, 16..20), (P, 20..24)],
];

/// Microseconds from the start of a sample until a sensor's y axis is read. Its x axis is read
/// 775 µs sooner, and its z axis 775 µs later.
pub(super) fn read_delay(sensor: Sensor) -> i64 {
    match sensor {
        Sensor::A => 3875,
        Sensor::B => 1550,
    }
}

/// One vector of averages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Average {
    /// The telemetry mode.
    pub mode: usize,
    /// Whether it is the primary sensor's.
    pub primary: bool,
    /// The sensor and its state.
    pub state: SensorState,
    /// Microseconds from the start of the major frame to the middle of the samples. They were
    /// taken during the minor frame before the one that carries them, so this may be negative.
    pub micros: i64,
    /// X, Y and Z.
    pub counts: [u16; 3],
}

impl Average {
    /// The seconds that its samples cover.
    pub fn seconds(&self) -> f64 {
        let of_sensor = MODES[self.mode].iter().filter(|(primary, _)| *primary == self.primary);
        1.0 / of_sensor.count() as f64
    }
}

impl MajorFrame {
    /// The vectors that a minor frame carries, in order, or `None` if its mode is the unused one.
    pub fn vectors(&self, minor: usize) -> Option<[Average; 6]> {
        let half = self.status.half(minor);
        let (mode, counts) = (half.mode()?, self.averages.get(minor)?);
        Some(std::array::from_fn(|n| {
            let (primary, ref samples) = MODES[mode][n];
            let sensor = if primary { half.primary() } else { half.primary().other() };
            let middle =
                ((samples.start + samples.end - 1) * 1_000_000 + SAMPLE_RATE) / (2 * SAMPLE_RATE);
            let micros = (minor as i64 - 1) * 1_000_000 + middle + read_delay(sensor);
            Average { mode, primary, state: half.state(sensor), micros, counts: counts[n] }
        }))
    }
}
