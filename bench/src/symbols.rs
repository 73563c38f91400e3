//! Soft symbols at rate 1/2, made fast enough to feed a decoder live.
//!
//! Noise is drawn once for each level, and each piece of the signal starts at a random place in it.

use fastrand::Rng;
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, MEMORY, Rate, pack};
use framelock_ccsds::soft::spread;

use crate::pass::LINK;

/// The code as Suomi NPP and VOLK have it, with neither generator inverted.
pub const CODE: Convolution = Convolution::new(Rate::Half);

/// Symbols for each byte of a pass.
pub const PER_BYTE: usize = 16;

/// Samples of noise at each level, and the bytes of a pass that are sent from one place in them.
const SAMPLES: usize = 1 << 20;
const PIECE: usize = 509;

/// What is received when ones are sent. For a zero, the value is negated.
pub struct Level(Vec<u8>);

impl Level {
    /// White noise at `eb_n0` decibels, counted on frame bits.
    pub fn new(eb_n0: f64) -> Self {
        let frame_share = LINK.code().frame_len() as f64 / LINK.coding().cadu_len() as f64;
        let mut ones = Vec::new();
        Channel::new(5, eb_n0, frame_share / 2.0)
            .send(std::iter::repeat_n(true, SAMPLES), &mut ones);
        Self(ones)
    }
}

/// Turns a pass into signed bytes.
pub struct Modulator {
    /// The symbols of a byte, by that byte and the bits before it.
    symbols: Vec<u16>,
    register: usize,
    rng: Rng,
    /// How far from the true phase the receiver's carrier is locked.
    pub quarter_turns: u8,
}

impl Default for Modulator {
    fn default() -> Self {
        let symbols = (0..=u16::MAX >> (8 - MEMORY)).map(|bits| {
            let sent = pack(&Encoder::encode(CODE, &bits.to_be_bytes()));
            u16::from_be_bytes([sent[2], sent[3]])
        });
        Self { symbols: symbols.collect(), register: 0, rng: Rng::with_seed(6), quarter_turns: 0 }
    }
}

impl Modulator {
    /// Fills `out` with the symbols of the next `bytes`.
    pub fn send(&mut self, bytes: &[u8], level: &Level, out: &mut Vec<u8>) {
        out.resize(PER_BYTE * bytes.len(), 0);
        let turned = |pairs: u16, _| !pairs << 1 & 0xAAAA | pairs >> 1 & 0x5555;
        for (bytes, out) in bytes.chunks(PIECE).zip(out.chunks_mut(PER_BYTE * PIECE)) {
            let ones = level.0[self.rng.usize(..SAMPLES - out.len())..].as_chunks::<PER_BYTE>().0;
            for ((&byte, out), ones) in
                bytes.iter().zip(out.as_chunks_mut::<PER_BYTE>().0).zip(ones)
            {
                self.register = (self.register << 8 | usize::from(byte)) % (1 << (8 + MEMORY));
                let pairs = (0..self.quarter_turns % 4).fold(self.symbols[self.register], turned);
                let signs = pairs.to_be_bytes().map(|eight| spread(eight, 1));
                *out = std::array::from_fn(|n| ones[n].wrapping_mul(signs.as_flattened()[n]));
            }
        }
    }
}
