//! The noise of a channel of ±1 symbols, taken to be white and Gaussian. Es/N0 is a ratio here, not decibels.

use std::f64::consts::{FRAC_2_PI, PI};

/// The share of wrong symbols at `es_n0`: erfc(√(Es/N0)) / 2, by Craig's integral.
pub fn error_rate_at(es_n0: f64) -> f64 {
    const STEPS: u32 = 24;
    let angle = |step: u32| (f64::from(step) + 0.5) * PI / f64::from(2 * STEPS);
    (0..STEPS).map(|step| (-es_n0 / angle(step).sin().powi(2)).exp()).sum::<f64>()
        / f64::from(2 * STEPS)
}

/// The Es/N0 at which `error_rate` of the symbols are wrong, from -20 dB up.
pub fn es_n0_at(error_rate: f64) -> f64 {
    // Newton's method, in the amplitude. The logarithm of the rate is concave, so it settles from anywhere.
    let mut amplitude: f64 = 1.0;
    for _ in 0..6 {
        let rate = error_rate_at(amplitude.powi(2));
        let slope = (-amplitude.powi(2)).exp() / (PI.sqrt() * rate);
        amplitude = (amplitude + (rate / error_rate).ln() / slope).clamp(0.1, 10.0);
    }
    amplitude.powi(2)
}

/// The Es/N0 of soft values, each with its sign set so that positive is right. `None` if they show no noise.
pub fn es_n0_of(values: &mut [i8]) -> Option<f64> {
    let (count, highest) = (values.len() as f64, *values.iter().max()?);
    let mean_of = |values: &[i8], each: &dyn Fn(f64) -> f64| {
        values.iter().map(|&value| each(value.into())).sum::<f64>() / count
    };
    let clipped = values.iter().filter(|&&value| value >= highest.saturating_sub(1)).count();
    let (signal, variance) = if 20 * clipped < values.len() {
        let mean = mean_of(values, &|value| value);
        (mean, mean_of(values, &|value| (value - mean).powi(2)))
    } else if 2 * clipped < values.len() {
        // Clipping leaves the lower half as it was.
        let median = f64::from(*values.select_nth_unstable(values.len() / 2).1);
        (median, (2.0 * mean_of(values, &|value| (median - value).max(0.0))).powi(2) / FRAC_2_PI)
    } else {
        return None;
    };
    (signal > 0.0 && variance > 0.0).then(|| signal.powi(2) / (2.0 * variance))
}
