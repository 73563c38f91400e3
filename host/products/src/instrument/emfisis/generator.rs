//! Magnetometer data from a spinning spacecraft in an eccentric orbit through a dipole field.

use std::f64::consts::TAU;

use framelock_missions::emfisis::Met;
use framelock_missions::emfisis::mag::{Block, FULL_SCALE, Form, INTERVAL, Range, VECTORS};

/// The orbit's period and the spin period, in seconds.
const ORBIT: f64 = 9.0 * 3600.0;
pub(super) const SPIN: f64 = 11.0;

/// The semi-major axis in Earth radii, and the eccentricity.
const SEMI_MAJOR: f64 = 3.45;
const ECCENTRICITY: f64 = 0.68;

/// The field on the equator at one Earth radius, in nT.
const DIPOLE: f64 = 31_000.0;

/// The noise, its spikes and the wave, as shares of the field's strength. So they are the same in nT
/// on both sides of a change of range, and the noise is at least about a count in each.
const NOISE: f64 = 8e-4;
const SPIKE: f64 = 5e-3;
const WAVE: f64 = 2e-3;

/// A seeded source of magnetometer packets, which also gives the vectors in each.
pub struct MagGenerator {
    rng: fastrand::Rng,
    start: Met,
    next: Met,
    /// Seconds from perigee to `start`.
    past_perigee: f64,
    /// The next sequence count of each form.
    counts: [u16; 3],
}

impl MagGenerator {
    /// The same seed gives the same packets.
    pub fn new(seed: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let start =
            Met(Met::from_seconds(rng.u32(80_000_000..90_000_000)).0 + 50 * rng.u64(..20_000));
        let past_perigee = 1200.0 + 300.0 * rng.f64();
        Self { rng, start, next: start, past_perigee, counts: [0; 3] }
    }

    /// The time of the next packet.
    pub(super) fn met(&self) -> Met {
        self.next
    }

    /// The next packet, and what it holds. It covers four seconds, or one in the failsafe form.
    pub fn packet(&mut self, form: Form) -> (Vec<u8>, Block) {
        let (met, count) = (self.next, if form == Form::Failsafe { 1 } else { VECTORS });
        let seconds = (met.0 - self.start.0) as f64 / 1e6;
        let (first, last) = (self.strength(seconds), self.strength(seconds + 4.0));
        let fits =
            |range: &Range| range.nanotesla().is_some_and(|full| first < 0.9 * f64::from(full));
        let range = [Range::Low, Range::Middle].into_iter().find(fits).unwrap_or(Range::High);
        let counts_a_nanotesla = f64::from(FULL_SCALE) / f64::from(range.nanotesla().unwrap_or(1));
        let vector = |n| {
            let part = n as f64 / VECTORS as f64;
            let strength = first + (last - first) * part;
            direction(seconds + 4.0 * part).map(|share| {
                ((share + self.noise()) * strength * counts_a_nanotesla).round() as i16
            })
        };
        let vectors = (0..count).map(vector).collect();
        self.next.0 += if form == Form::Failsafe { 1_000_000 } else { VECTORS as u64 * INTERVAL };
        let block = Block { met, form, range, calibrating: false, vectors };
        (self.emit(&block), block)
    }

    /// The packet of a block, with its form's next sequence count.
    pub(super) fn emit(&mut self, block: &Block) -> Vec<u8> {
        let count = &mut self.counts[block.form as usize];
        let bytes = block.emit(*count).expect("the block has its form's number of vectors");
        *count = count.wrapping_add(1);
        bytes
    }

    /// The field's strength in nT, this many seconds after the start.
    fn strength(&self, seconds: f64) -> f64 {
        let mean = TAU * (self.past_perigee + seconds) / ORBIT;
        let eccentric = (0..40).fold(mean, |anomaly, _| mean + ECCENTRICITY * anomaly.sin());
        DIPOLE / (SEMI_MAJOR * (1.0 - ECCENTRICITY * eccentric.cos())).powi(3)
    }

    /// White noise, and now and then a spike that may end a subpacket early.
    fn noise(&mut self) -> f64 {
        let size = if self.rng.u16(..1000) == 0 { SPIKE } else { NOISE };
        size * (2.0 * self.rng.f64() - 1.0)
    }
}

/// The field over its strength. U and V turn with the spin. W lies along the spin axis, and carries
/// a slow pulsation and a wave that sweeps between 1 and 3 Hz.
fn direction(seconds: f64) -> [f64; 3] {
    const SWEEP: f64 = 900.0;
    let (sin, cos) = (TAU * seconds / SPIN).sin_cos();
    let pulsation = 0.02 * (TAU * seconds / 150.0).sin();
    let wave = WAVE * (TAU * 2.0 * seconds + SWEEP * (TAU * seconds / SWEEP).sin()).sin();
    [0.8 * cos, -0.8 * sin, 0.6 + pulsation + wave]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instrument::emfisis::field::Field;
    use crate::instrument::spectrum::{Analyzer, BANDS};

    #[test]
    fn the_spectrum_keeps_its_level_at_each_change_of_range() {
        let mut generator = MagGenerator::new(1);
        let blocks: Vec<_> = (0..2700).map(|_| generator.packet(Form::Uncompressed).1).collect();
        // The power of W around the wave, and that above it, in 64 s.
        let analyzer = Analyzer::new(64.0);
        let powers = |blocks: &[Block]| {
            let vectors = blocks.iter().flat_map(|b| Field::new(b, None, None, false).vectors);
            let series: Vec<_> = vectors.map(|vector| vector.sensor[2]).collect();
            let mut spectrum = [0.0; BANDS];
            series.as_chunks().0.iter().for_each(|run| analyzer.add(run, &mut spectrum));
            [0.7..4.0, 5.0..32.0].map(|hertz| {
                let bands = analyzer.bands().into_iter().zip(spectrum);
                let inside = bands.filter(|(band, _)| hertz.contains(&band.start));
                inside.map(|(band, density)| density * (band.end - band.start)).sum::<f64>()
            })
        };
        let changes = (1..blocks.len()).filter(|&n| blocks[n].range != blocks[n - 1].range);
        let ratios = changes.flat_map(|n| {
            let (before, after) = (powers(&blocks[n - 16..n]), powers(&blocks[n..n + 16]));
            [0, 1].map(|part| before[part] / after[part])
        });
        let ratios: Vec<_> = ratios.collect();
        assert!(ratios.len() == 4 && ratios.iter().all(|r| (0.7..1.6).contains(r)), "{ratios:?}");
    }
}
