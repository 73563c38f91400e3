//! Finds single wrong points in a series of vectors.

use framelock_missions::ace::axes::{Vector, magnitude};

/// A point is judged by the median of this many around it, which follows a shock's step.
const WINDOW: usize = 7;

/// A spike stands off that median by more than all of: this many times the window's median
/// deviation, this part of the field's strength, and this many nT.
const DEVIATIONS: f64 = 6.0;
const PART_OF_FIELD: f64 = 0.2;
const FLOOR: f64 = 0.5;

/// Hampel's test of one point, on each component.
pub(super) fn is_spike(points: &[Vector], at: usize) -> bool {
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
