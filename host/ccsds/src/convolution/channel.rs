//! A channel of white Gaussian noise, for tests and rehearsals.

/// Layers of the ziggurat (Marsaglia and Tsang, 2000), where its tail starts, and the area of a layer.
const LAYERS: usize = 128;
const TAIL: f64 = 3.442_619_855_899;
const AREA: f64 = 9.912_563_035_262_17e-3;

/// Adds seeded white Gaussian noise to symbols of ±1.
#[derive(Clone, Debug)]
pub struct Channel {
    random: fastrand::Rng,
    /// The width of each layer, from the bottom up.
    edges: [f64; LAYERS + 1],
    bits_per_symbol: f64,
    deviation: f64,
}

impl Channel {
    /// What [`send`](Self::send) gives for a 1 without noise.
    pub const AMPLITUDE: f32 = 32.0;

    /// A channel at `eb_n0` decibels. `bits_per_symbol` says which bits Eb counts: for the frame bits of
    /// 1,024-byte CADUs at rate 1/2 it is 892/1024 × 1/2.
    pub fn new(seed: u64, eb_n0: f64, bits_per_symbol: f64) -> Self {
        let mut edges = [0.0; LAYERS + 1];
        (edges[0], edges[1]) = (AREA / bell(TAIL), TAIL);
        for layer in 2..LAYERS {
            edges[layer] = (-2.0 * (AREA / edges[layer - 1] + bell(edges[layer - 1])).ln()).sqrt();
        }
        let mut channel =
            Self { random: fastrand::Rng::with_seed(seed), edges, bits_per_symbol, deviation: 0.0 };
        channel.set_eb_n0(eb_n0);
        channel
    }

    /// Changes the level of the noise.
    pub fn set_eb_n0(&mut self, eb_n0: f64) {
        self.deviation = (2.0 * self.bits_per_symbol * 10_f64.powf(eb_n0 / 10.0)).sqrt().recip();
    }

    /// The standard deviation of the noise.
    pub fn deviation(&self) -> f64 {
        self.deviation
    }

    /// One sample of the noise alone.
    pub fn noise(&mut self) -> f32 {
        (self.deviation * self.gaussian()) as f32
    }

    /// One symbol as it is received.
    pub fn sample(&mut self, symbol: bool) -> f32 {
        self.noise() + (2 * i8::from(symbol) - 1) as f32
    }

    /// Appends the symbols as they are received, a signed byte each.
    pub fn send(&mut self, symbols: impl IntoIterator<Item = bool>, out: &mut Vec<u8>) {
        out.extend(symbols.into_iter().map(|symbol| {
            let value = Self::AMPLITUDE * self.sample(symbol);
            ((value + 0.5_f32.copysign(value)) as i8).max(-i8::MAX) as u8
        }));
    }

    fn gaussian(&mut self) -> f64 {
        loop {
            let word = self.random.i64(..);
            let layer = word as usize % LAYERS;
            let x = (word >> 11) as f64 / (1_u64 << 52) as f64 * self.edges[layer];
            if x.abs() < self.edges[layer + 1] {
                return x;
            }
            if layer == 0 {
                return self.tail().copysign(x);
            }
            let (low, high) = (bell(self.edges[layer]), bell(self.edges[layer + 1]));
            if low + self.random.f64() * (high - low) < bell(x) {
                return x;
            }
        }
    }

    fn tail(&mut self) -> f64 {
        loop {
            let [x, y] = [(); 2].map(|()| -(1.0 - self.random.f64()).ln());
            if 2.0 * y > (x / TAIL).powi(2) {
                return TAIL + x / TAIL;
            }
        }
    }
}

fn bell(x: f64) -> f64 {
    (-0.5 * x * x).exp()
}
