//! The encoder, with the ambiguities of a receiver.

use std::collections::VecDeque;

use super::setting::Convolution;
use super::trellis::{MEMORY, STATES, sent};

/// The bits of `bytes`, high bit first.
pub fn unpack(bytes: &[u8]) -> impl Iterator<Item = bool> {
    bytes.iter().flat_map(|&byte| (0..8).map(move |bit| byte << bit >= 0x80))
}

/// Packs hard symbols eight to a byte, high bit first. Zeros fill the last byte.
pub fn pack(symbols: &[bool]) -> Vec<u8> {
    let byte = |bits: &[bool]| {
        bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit)) << (8 - bits.len())
    };
    symbols.chunks(8).map(byte).collect()
}

/// Makes the hard symbols that a [`Convolution`] decodes, bit for bit, to what was encoded.
///
/// So it also does what the setting undoes: it drops the symbols before the phase, and inverts and advances a rail.
#[derive(Clone, Debug)]
pub struct Encoder {
    convolution: Convolution,
    register: usize,
    /// The symbols of the period so far, and its bits.
    period: [bool; 8],
    bits: usize,
    /// Symbols still to be dropped for the phase.
    skip: usize,
    /// Symbols that wait for the other rail's, and the index of the first.
    waiting: VecDeque<bool>,
    index: i64,
}

impl Encoder {
    /// An encoder whose register is zero.
    pub fn new(convolution: Convolution) -> Self {
        let (skip, waiting) = (convolution.phase(), VecDeque::new());
        Self { convolution, register: 0, period: [false; 8], bits: 0, skip, waiting, index: 0 }
    }

    /// The symbols of a whole message.
    pub fn encode(convolution: Convolution, bytes: &[u8]) -> Vec<bool> {
        let (mut encoder, mut symbols) = (Self::new(convolution), Vec::new());
        encoder.push(bytes, &mut symbols);
        encoder.finish(&mut symbols);
        symbols
    }

    /// Takes bits, high bit first, and appends the symbols that are ready.
    pub fn push(&mut self, bytes: &[u8], out: &mut Vec<bool>) {
        unpack(bytes).for_each(|bit| self.step(bit, out));
    }

    /// Sends zeros until the last bit has left the register, and appends the last symbols.
    pub fn finish(mut self, out: &mut Vec<bool>) {
        (0..MEMORY).for_each(|_| self.step(false, out));
        while self.bits != 0 {
            self.step(false, out);
        }
        (0..self.waiting.len()).for_each(|_| self.send(false, out));
    }

    fn step(&mut self, bit: bool, out: &mut Vec<bool>) {
        let convolution = self.convolution;
        self.register = (2 * self.register + usize::from(bit)) % (2 * STATES);
        let [g1, g2] = sent(self.register);
        let places = convolution.places(self.bits as u64);
        for (place, symbol) in places.into_iter().zip([g1, g2 ^ convolution.g2_inverted()]) {
            if let Some(place) = place {
                self.period[usize::from(place)] = symbol;
            }
        }
        self.bits += 1;
        if self.bits == convolution.rate().bits() {
            self.bits = 0;
            for place in std::mem::take(&mut self.skip)..convolution.rate().symbols() {
                self.send(self.period[place], out);
            }
        }
    }

    fn send(&mut self, symbol: bool, out: &mut Vec<bool>) {
        let convolution = self.convolution;
        self.waiting.push_back(symbol);
        if self.waiting.len() > 2 * usize::from(convolution.skew().unsigned_abs()) {
            out.push(
                self.waiting[convolution.delay(self.index) as usize]
                    ^ convolution.negates(self.index),
            );
            self.waiting.pop_front();
            self.index += 1;
        }
    }
}
