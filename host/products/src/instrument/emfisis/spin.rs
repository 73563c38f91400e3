//! The spacecraft's spin, from its Time and Status messages.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use framelock_missions::emfisis::telemetry::Spin;

use crate::instrument::clock::SECOND;

/// How far from a message its phase is carried. The period comes in steps of 320 µs, which at a
/// spin of 11 s makes an error of 0.03° in this time.
pub(super) const REACH: i64 = 60 * SECOND;

/// The most messages that are kept: 36 hours of them, for an input that has them all before the
/// vectors. Past that, the earliest go.
const KEPT: usize = 1 << 17;

/// The messages so far, by the MET in microseconds that their phase is for.
#[derive(Default)]
pub(super) struct SpinHistory(BTreeMap<i64, Spin>);

impl SpinHistory {
    pub(super) fn add(&mut self, spin: Spin) {
        let time = spin.met.0 as i64;
        if self.0.len() >= KEPT {
            // After a step back in time, it is the latest that are of least use.
            match self.0.first_key_value() {
                Some((&first, _)) if first + REACH < time => self.0.pop_first(),
                _ => self.0.pop_last(),
            };
        }
        self.0.insert(time, spin);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The rotation at `time`, by the nearest message within reach, stepping by `interval`.
    pub(super) fn rotation(&self, time: i64, interval: i64) -> Option<Rotation> {
        let before = self.0.range(time - REACH..time).next_back();
        let after = self.0.range(time..=time + REACH).next();
        let (at, spin) = before.into_iter().chain(after).min_by_key(|(at, _)| at.abs_diff(time))?;
        let angle = |micros: i64| TAU * micros as f64 / SECOND as f64 / spin.period_seconds;
        let phase = spin.phase_degrees.to_radians() + angle(time - at);
        Some(Rotation { now: phase.sin_cos(), step: angle(interval).sin_cos() })
    }
}

/// The sine and cosine of the spin phase, and of its step from one vector to the next.
pub(super) struct Rotation {
    now: (f64, f64),
    step: (f64, f64),
}

impl Rotation {
    /// The despun X and Y of the next vector's U and V.
    #[inline]
    pub(super) fn despin(&mut self, u: f64, v: f64) -> [f64; 2] {
        let ((sin, cos), (step_sin, step_cos)) = (self.now, self.step);
        self.now = (sin * step_cos + cos * step_sin, cos * step_cos - sin * step_sin);
        [u * cos - v * sin, u * sin + v * cos]
    }
}
