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
            field(strength, seconds + 4.0 * part)
                .map(|nanotesla| (nanotesla * counts_a_nanotesla + self.noise()) as i16)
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

    /// A few counts, and now and then a spike that ends a subpacket early.
    fn noise(&mut self) -> f64 {
        let spike = if self.rng.u16(..1000) == 0 { self.rng.i16(-150..150) } else { 0 };
        f64::from(self.rng.i16(-3..=3) + spike)
    }
}

/// U and V turn with the spin; W lies along the spin axis and carries a slow pulsation.
fn field(strength: f64, seconds: f64) -> [f64; 3] {
    let (sin, cos) = (TAU * seconds / SPIN).sin_cos();
    let pulsation = 0.02 * (TAU * seconds / 150.0).sin();
    [0.8 * cos, -0.8 * sin, 0.6 + pulsation].map(|part| part * strength)
}
