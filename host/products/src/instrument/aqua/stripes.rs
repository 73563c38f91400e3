//! Removing the stripes that unequal detectors and mirror sides leave in a picture.
//!
//! Neighbouring rows mostly see the same level. So each detector gets the gain and the offset that
//! make it agree best with the one before. The fit is of least absolute differences, in which even
//! ground counts, where stripes show, and the edges of clouds hardly do.

use super::plane::{BLANK, Plane, between};

/// The level of 4,095 counts. A saturated pixel says nothing of its detector, and stays as it is.
const SATURATED: u16 = 4096;

/// The pixels of each detector that a fit needs, and that it takes at most.
const LEAST_PIXELS: usize = 150;
const MOST_PIXELS: usize = 4096;

/// A scene with less spread than this, in counts, shows offsets but no gains.
const LEAST_SPREAD: f64 = 3.0;

/// A line from one detector's levels to another's.
#[derive(Clone, Copy)]
struct Correction {
    gain: f64,
    offset: f64,
}

impl Correction {
    const NONE: Self = Self { gain: 1.0, offset: 0.0 };

    /// The line that takes the levels `from` nearest to the levels `to`.
    fn fit(from: &[f64], to: &[f64]) -> Self {
        // The difference is fitted against the mean, since both levels have the scene's noise.
        let points = || from.iter().zip(to).map(|(from, to)| ((from + to) / 2.0, to - from));
        let (mut slope, mut intercept) = (0.0, 0.0);
        for round in 0..16 {
            let mut sums = [0.0; 5];
            for (x, y) in points() {
                let residual = if round == 0 { 1.0 } else { y - slope * x - intercept };
                let weight = 1.0 / f64::abs(residual).max(0.5);
                let terms = [1.0, x, y, x * x, x * y];
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += weight * term);
            }
            let [_, x, y, xx, xy] = sums.map(|sum| sum / sums[0]);
            slope = ((xy - x * y) / (xx - x * x + LEAST_SPREAD.powi(2))).clamp(-1.2, 1.2);
            intercept = y - slope * x;
        }
        let scale = 1.0 - slope / 2.0;
        Self { gain: (1.0 + slope / 2.0) / scale, offset: intercept / scale }
    }

    fn then(self, next: Self) -> Self {
        Self { gain: next.gain * self.gain, offset: next.gain * self.offset + next.offset }
    }

    fn inverse(self) -> Self {
        Self { gain: 1.0 / self.gain, offset: -self.offset / self.gain }
    }

    fn apply(self, level: &mut u16) {
        if is_measured(*level) {
            let corrected = self.gain * f64::from(*level) + self.offset + 0.5;
            *level = (corrected as u16).clamp(BLANK + 1, SATURATED);
        }
    }
}

fn is_measured(level: u16) -> bool {
    level != BLANK && level < SATURATED
}

/// For each of `offsets`, the levels that far from a sample of the `places` where all are measured.
fn sample(
    plane: &Plane,
    places: impl Iterator<Item = usize>,
    offsets: &[usize],
) -> Option<Vec<Vec<f64>>> {
    let is_whole = |place: &usize| offsets.iter().all(|at| is_measured(plane.levels[place + at]));
    let places =
        Some(Vec::from_iter(places.filter(is_whole))).filter(|p| p.len() >= LEAST_PIXELS)?;
    let chosen = || places.iter().step_by(places.len().div_ceil(MOST_PIXELS));
    let levels = |at| chosen().map(|place| f64::from(plane.levels[place + at])).collect();
    Some(offsets.iter().map(levels).collect())
}

/// Evens out the rows of a scan, and the `phases` columns of a cell, which have their own offsets.
/// The rows of a dead detector are filled from their neighbours.
pub(super) fn even_detectors(plane: &mut Plane, phases: usize) {
    let (width, rows, scan_len) = (plane.width, plane.rows, plane.scan_len());
    let scans = (0..plane.levels.len()).step_by(scan_len);
    let cells = scans.flat_map(|scan| (scan..scan + width).step_by(phases));
    let offsets = Vec::from_iter((0..rows * phases).map(|n| n / phases * width + n % phases));
    let Some(samples) = sample(plane, cells, &offsets) else { return };
    let (alive, dead) = sort_rows(&samples, phases);
    let corrections = chain(&samples, &alive, phases);
    for scan in plane.levels.chunks_exact_mut(scan_len) {
        for (&row, corrections) in alive.iter().zip(corrections.chunks(phases)) {
            let levels = scan[row * width..][..width].iter_mut();
            levels.zip(corrections.iter().cycle()).for_each(|(level, line)| line.apply(level));
        }
        for &row in &dead {
            let next = alive.partition_point(|&alive| alive < row);
            let (above, below) = (alive[next.saturating_sub(1)], alive[next.min(alive.len() - 1)]);
            let share = row.saturating_sub(above) as f32 / (below - above).max(1) as f32;
            for column in 0..width {
                let [from, to, own] = [above, below, row].map(|row| scan[row * width + column]);
                scan[row * width + column] =
                    if own == BLANK { own } else { between(from, to, share) };
            }
        }
    }
}

/// The rows whose detectors respond to the scene, of which there is at least one, and the others.
fn sort_rows(samples: &[Vec<f64>], phases: usize) -> (Vec<usize>, Vec<usize>) {
    let spread = |levels: &Vec<f64>| {
        let mean = levels.iter().sum::<f64>() / levels.len() as f64;
        levels.iter().map(|level| (level - mean).abs()).sum::<f64>() / levels.len() as f64
    };
    let spreads: Vec<f64> = samples.iter().step_by(phases).map(spread).collect();
    // Most detectors of Aqua's band 6 are dead, so the median is no measure of a live one.
    let usual = quantile(spreads.iter().copied(), 0.8);
    (0..spreads.len()).partition(|&row| usual < LEAST_SPREAD || spreads[row] > usual / 4.0)
}

/// For each phase of each of `rows`, what takes it to the median detector.
fn chain(samples: &[Vec<f64>], rows: &[usize], phases: usize) -> Vec<Correction> {
    let levels = |n: usize| &samples[rows[n / phases] * phases + n % phases];
    let mut to_first = vec![Correction::NONE];
    for n in 1..rows.len() * phases {
        let neighbour = n - if n < phases { 1 } else { phases };
        to_first.push(Correction::fit(levels(n), levels(neighbour)).then(to_first[neighbour]));
    }
    let gain = quantile(to_first.iter().map(|line| line.gain), 0.5);
    let offset = quantile(to_first.iter().map(|line| line.offset), 0.5);
    to_first.iter().map(|line| line.then(Correction { gain, offset }.inverse())).collect()
}

/// Evens out odd and even scans, which come from the two sides of the mirror. The last row of each
/// scan must lie next to the first row of the next, with their overlap removed.
pub(super) fn even_mirror_sides(plane: &mut Plane) {
    let (width, scan_len) = (plane.width, plane.scan_len());
    let (mut even, mut odd) = (Vec::new(), Vec::new());
    for side in [0, 1] {
        let seams = (scan_len * (side + 1)..plane.levels.len()).step_by(2 * scan_len);
        let above = seams.flat_map(|seam| seam - width..seam);
        if let Some(samples) = sample(plane, above, &[0, width]) {
            even.extend(&samples[side]);
            odd.extend(&samples[1 - side]);
        }
    }
    if !even.is_empty() {
        let line = Correction::fit(&even, &odd);
        plane.levels.chunks_mut(scan_len).step_by(2).flatten().for_each(|level| line.apply(level));
    }
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gains_offsets_mirror_sides_and_a_dead_detector_leave_no_stripe() {
        let scene = |y: usize, x: usize| {
            let (y, x) = (y as f64, x as f64);
            1500.0 + 700.0 * (x / 23.0 + y / 31.0).sin() + 300.0 * (x / 7.0 - y / 50.0).cos()
        };
        let mut plane = Plane::new(1354, 10, false);
        for (y, x) in (0..400).flat_map(|y| (0..1354).map(move |x| (y, x))) {
            let (gain, offset) = match y % 10 {
                2 => (1.08, -30.0),
                5 => (0.0, 12.0),
                7 => (0.95, 90.0),
                _ => (1.0, 0.0),
            };
            let mirror = if y / 10 % 2 == 0 { 0.97 } else { 1.0 };
            plane.set(y / 10, y % 10, x, (mirror * gain * scene(y, x) + offset).round() as u16);
        }
        plane.levels[5000] = BLANK;
        even_detectors(&mut plane, 1);
        even_mirror_sides(&mut plane);
        assert_eq!(std::mem::replace(&mut plane.levels[5000], scene(3, 938) as u16), BLANK);
        let errors = (plane.levels.iter().enumerate())
            .map(|(n, &level)| (f64::from(level - 1) - scene(n / 1354, n % 1354)).abs());
        let worst = errors.fold(0.0, f64::max);
        assert!(worst < 8.0, "{worst}");
    }
}
