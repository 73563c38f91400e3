//! A model of the solar wind's field, and of the instrument that measures it.

use std::array::from_fn;
use std::f64::consts::TAU;

use framelock_missions::ace::axes::{Matrix, Vector, magnitude};
use framelock_missions::ace::fft::{self, BINS};
use framelock_missions::ace::snapshot::{self, StatusWord, VECTORS};
use framelock_missions::ace::status::{SYNC, Status};
use framelock_missions::ace::{MAJOR_LEN, MINORS, MajorFrame, SAMPLE_RATE, Sensor, calibration};

/// Seconds a turn. The phase is 0 at time 0, and the spin axis points at the Sun.
const SPIN: f64 = 12.0;
const SPIN_AXIS: Vector = [-1.0, 0.0, 0.0];

/// The quiet field in RTN, in nT: a Parker spiral.
const QUIET: Vector = [3.5, -3.5, 0.5];

/// Seconds in a snapshot's readout. Each such period has one shock, which the next reads out.
const READOUT: i64 = snapshot::FRAMES * MINORS as i64;
const SHOCK_AT: i64 = 3000;

/// The seconds in which a shock's strength falls by a factor of e.
const DECAY: f64 = 700.0;

/// A wave's period in seconds, and its amplitude in nT and phase along each axis.
type Wave = (f64, [(f64, f64); 3]);

pub(super) struct Model {
    /// The mode and swap bits.
    mode: u8,
    swapped: bool,
    waves: Vec<Wave>,
    rng: fastrand::Rng,
}

impl Model {
    pub(super) fn new(seed: u64, mode: u8, swapped: bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let wave = |n| {
            let period = 7.0 * 2.1f64.powi(n) * (1.0 + 0.3 * rng.f64());
            (period, from_fn(|_| (0.05 * period.cbrt() * (0.5 + rng.f64()), TAU * rng.f64())))
        };
        Self { mode, swapped, waves: (0..10).map(wave).collect(), rng }
    }

    /// The major frame with this counter.
    pub(super) fn frame(&mut self, number: i64) -> MajorFrame {
        let mut frame = MajorFrame::parse(&[0; MAJOR_LEN]);
        frame.status = self.status(number);
        for minor in 0..MINORS {
            for (n, average) in frame.vectors(minor).into_iter().flatten().enumerate() {
                let seconds = (number * MINORS as i64) as f64 + average.micros as f64 / 1e6;
                let field = self.measured(average.state.sensor, seconds);
                frame.averages[minor][n] = calibration::counts(average.state, field);
            }
        }
        frame.fft = self.spectra(number);
        frame.snapshot = self.snapshot(number);
        frame
    }

    /// How many times the quiet field's strength the field has.
    fn compression(seconds: f64) -> f64 {
        1.0 + 3.0 * (-(seconds - SHOCK_AT as f64).rem_euclid(READOUT as f64) / DECAY).exp()
    }

    fn rtn(&self, seconds: f64) -> Vector {
        let waves = |axis: usize| {
            let wave = |(period, axes): &Wave| {
                axes[axis].0 * (TAU * seconds / period + axes[axis].1).sin()
            };
            self.waves.iter().map(wave).sum::<f64>()
        };
        let compression = Self::compression(seconds);
        from_fn(|axis| (QUIET[axis] + waves(axis)) * compression)
    }

    fn measured(&self, sensor: Sensor, seconds: f64) -> Vector {
        let to_rtn = Matrix::to_rtn(SPIN_AXIS).expect("the spin axis is not along N");
        let turns = [to_rtn, Matrix::despin(360.0 * seconds / SPIN), Matrix::mounting(sensor)];
        turns.iter().fold(self.rtn(seconds), |field, turn| turn.transposed().apply(field))
    }

    /// The status of ranges alone: range 1 unless the field is too strong at either end of a half.
    fn ranges(&self, number: i64) -> Status {
        let mut bytes = [0; MINORS];
        for minor in [0, 8] {
            let start = (number * MINORS as i64 + minor as i64) as f64;
            let strong = [start, start + 8.0].iter().any(|&at| magnitude(self.rtn(at)) > 13.0);
            let range = if strong { 2 << 2 } else { 1 << 2 };
            bytes[minor] = u8::from(self.swapped) << 6 | range;
            bytes[minor + 1] = self.mode << 6 | range;
        }
        Status(bytes)
    }

    fn status(&mut self, number: i64) -> Status {
        let Status(mut bytes) = self.ranges(number);
        let [.., high, middle, low] = number.to_be_bytes();
        // An event snapshot from the default trigger; every trigger on; μ-law, Hanning, despun.
        let st3 = 0x06 | u8::from(number % snapshot::FRAMES == 0);
        let st5 = 0x70 | u8::from(number % fft::FRAMES == 0) << 3;
        bytes[2..8].copy_from_slice(&[
            st3,
            0,
            st5,
            0x25,
            self.rng.u8(132..135),
            self.rng.u8(152..155),
        ]);
        bytes[10..].copy_from_slice(&[0, 2, high, middle, low, SYNC]);
        Status(bytes)
    }

    /// A power law with a band of waves after each shock. It is not the averages' transform.
    fn spectra(&mut self, number: i64) -> [u8; 2 * BINS] {
        let (bins, place) = (fft::bins(), (number % fft::FRAMES) as usize);
        let activity = Self::compression(((number - place as i64) * MINORS as i64) as f64);
        let half = self.ranges(number - place as i64).half(0);
        let scales = fft::scales(half.state(half.primary()));
        from_fn(|n| {
            let (bin, is_cross) = (&bins[n % BINS], (3..9).contains(&(2 * place + n / BINS)));
            let band = 4.0
                * (activity - 1.0)
                * (-(bin.frequency / (0.6 * activity)).ln().powi(2) * 12.0).exp();
            let mean = 0.024 / scales[2 * place + n / BINS]
                * activity
                * bin.frequency.powf(-5.0 / 6.0)
                * (1.0 + band)
                * (0.8 + 0.4 * self.rng.f64());
            let amplitude = mean * f64::from(bin.summed).sqrt() * if is_cross { 0.3 } else { 1.0 };
            let code = (0..0x7F).find(|&code| fft::mu_law(code) >= amplitude).unwrap_or(0x7F);
            code | u8::from(is_cross && self.rng.bool()) << 7
        })
    }

    fn snapshot(&self, number: i64) -> [u16; 4 * MINORS] {
        let shock = ((number / snapshot::FRAMES - 1) * READOUT + SHOCK_AT) * SAMPLE_RATE;
        let first = shock + (number % snapshot::FRAMES - snapshot::FRAMES / 2) * VECTORS as i64;
        let mut words = [StatusWord::of_sample(first + VECTORS as i64 - 1).0; 4 * MINORS];
        for (sample, counts) in (first..).zip(words.as_chunks_mut().0) {
            // The range is that of the minor frame which carries this second's averages.
            let carried = sample.div_euclid(SAMPLE_RATE) + 1;
            let status = self.ranges(carried.div_euclid(MINORS as i64));
            let half = status.half(carried.rem_euclid(MINORS as i64) as usize);
            let field = self.measured(half.primary(), sample as f64 / SAMPLE_RATE as f64);
            *counts = calibration::counts(half.state(half.primary()), field);
        }
        words
    }
}
