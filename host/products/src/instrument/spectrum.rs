//! Power spectra of evenly sampled series, in bands whose width grows with frequency.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;

/// Samples in a transform.
pub(super) const LEN: usize = 1024;

pub(super) const BANDS: usize = 48;

/// Power density in each band: the series' unit squared, over the unit of its sample rate.
pub(super) type Spectrum = [f64; BANDS];

pub(super) struct Analyzer {
    rate: f64,
    /// The Hann window.
    window: Box<[f64; LEN]>,
    /// The first frequency of the transform in each band, and then the end of the last band.
    edges: [usize; BANDS + 1],
}

impl Analyzer {
    /// For series with `rate` samples in a unit of time.
    pub(super) fn new(rate: f64) -> Self {
        let window = Box::new(from_fn(|n| 0.5 - 0.5 * (TAU * n as f64 / LEN as f64).cos()));
        let edge =
            |n| (((LEN / 2) as f64).powf(n as f64 / BANDS as f64).round() as usize).max(n + 1);
        Self { rate, window, edges: from_fn(edge) }
    }

    /// The frequencies that each band covers.
    pub(super) fn bands(&self) -> [Range<f64>; BANDS] {
        let frequency = |n: usize| (self.edges[n] as f64 - 0.5) * self.rate / LEN as f64;
        from_fn(|n| frequency(n)..frequency(n + 1))
    }

    /// Adds the one-sided power density of `series`, less its straight trend, to `spectrum`.
    pub(super) fn add(&self, series: &[f64; LEN], spectrum: &mut Spectrum) {
        const N: f64 = LEN as f64;
        // The trend is fitted under the window, or a strong tone's ends would tilt it.
        let place = |n: usize| f64::from(n as u16) - N / 2.0;
        let (mut sum, mut moment, mut spread) = (0.0, 0.0, 0.0);
        for (n, (value, weight)) in series.iter().zip(self.window.iter()).enumerate() {
            sum += weight * value;
            moment += weight * place(n) * value;
            spread += weight * place(n) * place(n);
        }
        let (mean, slope) = (sum / (N / 2.0), moment / spread);
        let mut samples =
            from_fn(|n| ((series[n] - mean - slope * place(n)) * self.window[n]) as f32);
        let transform = microfft::real::rfft_1024(&mut samples);
        // The squares of the window add up to 3/8 of its length.
        let scale = 2.0 / (self.rate * 0.375 * N);
        for (density, edges) in spectrum.iter_mut().zip(self.edges.windows(2)) {
            let band = &transform[edges[0]..edges[1]];
            let power: f64 = band.iter().map(|value| f64::from(value.norm_sqr())).sum();
            *density += scale * power / band.len() as f64;
        }
    }
}

/// The logarithms of a spectrum, for a plot. Less than `least` is drawn as that.
pub(super) fn levels(spectrum: &Spectrum, least: f64) -> [f32; BANDS] {
    spectrum.map(|density| (density.max(least) as f32).log10())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tone_on_a_steep_trend_has_half_its_amplitude_squared_at_its_frequency() {
        let (analyzer, mut spectrum) = (Analyzer::new(64.0), [0.0; BANDS]);
        let sample = |n| 3e4 + 2.0 * n as f64 + 3.0 * (TAU * 5.0 * n as f64 / 64.0).sin();
        analyzer.add(&from_fn(sample), &mut spectrum);
        let bands = analyzer.bands();
        let power = |n: usize| spectrum[n] * (bands[n].end - bands[n].start);
        assert!(((0..BANDS).map(power).sum::<f64>() - 4.5).abs() < 0.01);
        assert!(power(bands.iter().position(|band| band.contains(&5.0)).unwrap()) > 3.7);
    }
}
