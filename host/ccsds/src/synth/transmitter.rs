//! Frames into CADUs, through a link that damages them.

use fastrand::Rng;

use super::bits::BitWriter;
use crate::coding::{Coding, MARKER};
use crate::rs;

const MARKER_BITS: usize = 8 * MARKER.len();

/// Something that goes wrong with one CADU. Where in it is drawn from the seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// One to three bits of the block are lost, or as many are added.
    Slip,
    /// Up to 100 bytes of the block are lost, most often near its start.
    DroppedBytes,
    /// The CADU is cut short.
    Cut,
    /// The polarity flips: before the marker, in it, or in the block.
    Flip,
    /// One to four bits of the marker are wrong.
    DamagedMarker,
    /// The marker is noise.
    DestroyedMarker,
    /// The marker's pattern stands in the block.
    FalseMarker,
    /// A run of bytes is noise, up to twice as long as can be corrected.
    Burst,
    /// Up to 12 periods of noise come before the CADU.
    Noise,
    /// The receiver sticks at zeros or ones in the block, for up to 12 periods.
    Stuck,
}

impl Fault {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Slip,
        Self::DroppedBytes,
        Self::Cut,
        Self::Flip,
        Self::DamagedMarker,
        Self::DestroyedMarker,
        Self::FalseMarker,
        Self::Burst,
        Self::Noise,
        Self::Stuck,
    ];
}

/// Encodes, randomizes and damages frames. It sends NRZ-L, whatever the coding's line code.
pub struct Transmitter {
    coding: Coding,
    encoder: rs::Encoder,
    rng: Rng,
    bits: BitWriter,
    inverted: bool,
    cadu: Vec<u8>,
    /// A shuffle of a codeword's positions, whose head is drawn anew for each set of errors.
    positions: Vec<u16>,
}

impl Transmitter {
    /// A transmitter whose damage is drawn from `seed`.
    pub fn new(coding: Coding, seed: u64) -> Self {
        let symbols = coding.block_len() / coding.code().interleave();
        Self {
            coding,
            encoder: rs::Encoder::new(coding.code()),
            rng: Rng::with_seed(seed),
            bits: BitWriter::default(),
            inverted: false,
            cadu: Vec::new(),
            positions: (0..=u16::MAX).take(symbols).collect(),
        }
    }

    /// Sends random bits.
    pub fn noise(&mut self, bits: usize) {
        let mut bytes = vec![0; bits.div_ceil(8)];
        self.rng.fill(&mut bytes);
        self.bits.push_bits(&bytes, 0..bits);
    }

    /// Inverts all that is sent from here on.
    pub fn invert(&mut self) {
        self.inverted = !self.inverted;
    }

    /// Sends a frame, cut or padded to the code's length, with exactly `errors` wrong symbols in
    /// each codeword and then the fault. Returns whether its block arrives whole and correctable.
    pub fn send(&mut self, frame: &[u8], errors: usize, fault: Option<Fault>) -> bool {
        self.encode(frame);
        let sent = fault.map(|_| self.cadu.clone());
        self.add_errors(errors);
        let limit = if self.coding.parity() { self.coding.code().max_errors() } else { 0 };
        let correctable = match fault.zip(sent) {
            Some((fault, sent)) => self.send_with(fault) && self.worst_codeword(&sent) <= limit,
            None => {
                self.send_bits(0, 8 * self.cadu.len());
                errors <= limit
            }
        };
        self.noise(8 * self.coding.gap());
        correctable
    }

    /// Moves the whole bytes sent so far to the end of `out`.
    pub fn drain(&mut self, out: &mut Vec<u8>) {
        self.bits.drain(out);
    }

    /// Ends the signal, and moves the rest of it to the end of `out`.
    pub fn finish(mut self, out: &mut Vec<u8>) {
        self.bits.pad();
        self.bits.drain(out);
    }

    fn encode(&mut self, frame: &[u8]) {
        let code = self.coding.code();
        self.cadu.clear();
        self.cadu.extend(self.coding.marker());
        self.cadu.extend_from_slice(frame);
        self.cadu.resize(MARKER.len() + code.frame_len(), 0);
        self.coding.randomize_frame(&mut self.cadu[MARKER.len()..]);
        self.cadu.resize(MARKER.len() + code.codeblock_len(), 0);
        self.encoder.encode(&mut self.cadu[MARKER.len()..]);
        self.cadu.truncate(self.coding.cadu_len());
        self.coding.randomize_block(&mut self.cadu[MARKER.len()..]);
    }

    fn add_errors(&mut self, errors: usize) {
        let interleave = self.coding.code().interleave();
        let symbols = self.positions.len();
        for lane in 0..interleave {
            for index in 0..errors.min(symbols) {
                self.positions.swap(index, self.rng.usize(index..symbols));
                let at = MARKER.len() + usize::from(self.positions[index]) * interleave + lane;
                self.cadu[at] ^= self.rng.u8(1..);
            }
        }
    }

    /// The most symbols in which a codeword of the CADU differs from `sent`.
    fn worst_codeword(&self, sent: &[u8]) -> usize {
        let interleave = self.coding.code().interleave();
        let wrong = |lane: usize| {
            let pairs = self.cadu.iter().zip(sent).skip(MARKER.len() + lane).step_by(interleave);
            pairs.filter(|(got, sent)| got != sent).count()
        };
        (0..interleave).map(wrong).max().unwrap_or(0)
    }

    fn send_bits(&mut self, from: usize, to: usize) {
        if self.inverted {
            let inverse: Vec<u8> = self.cadu.iter().map(|byte| !byte).collect();
            self.bits.push_bits(&inverse, from..to);
        } else {
            self.bits.push_bits(&self.cadu, from..to);
        }
    }

    /// Sends the CADU with a fault. Returns whether every bit of its block kept its place.
    fn send_with(&mut self, fault: Fault) -> bool {
        let len = 8 * self.cadu.len();
        let anywhere = self.rng.usize(MARKER_BITS..len);
        let long = self.rng.usize(1..=12 * 8 * self.coding.period());
        // The bits from `stop` to `resume` are not sent; something else may be, in their place.
        let (stop, resume) = match fault {
            Fault::Slip if self.rng.bool() => (anywhere, anywhere),
            Fault::Slip => (anywhere, anywhere + self.rng.usize(1..=3)),
            Fault::DroppedBytes => {
                let early = MARKER_BITS + 8 * self.rng.usize(..self.coding.block_len().min(32));
                let stop = if self.rng.u8(0..4) > 0 { early } else { anywhere / 8 * 8 };
                (stop, stop + 8 * self.rng.usize(1..=100))
            }
            Fault::Cut if self.rng.bool() => (anywhere / 8 * 8, len),
            Fault::Cut | Fault::Stuck => (anywhere, len),
            Fault::Flip => {
                let at = [0, self.rng.usize(0..=MARKER_BITS), anywhere][self.rng.usize(0..3)];
                (at, at)
            }
            Fault::Noise => (0, 0),
            Fault::DamagedMarker | Fault::DestroyedMarker | Fault::FalseMarker | Fault::Burst => {
                self.overwrite(fault);
                (0, 0)
            }
        };
        self.send_bits(0, stop);
        match fault {
            Fault::Slip if stop == resume => self.noise(1 + long % 3),
            Fault::Flip => self.invert(),
            Fault::Noise => self.noise(long),
            Fault::Stuck => {
                let level = if self.rng.bool() { 0xFF } else { 0x00 };
                self.bits.push_bits(&vec![level; long.div_ceil(8)], 0..long);
            }
            _ => {}
        }
        self.send_bits(resume.min(len), len);
        stop == 0 || fault == Fault::Flip && stop <= MARKER_BITS
    }

    /// Applies a fault that changes bits and moves none.
    fn overwrite(&mut self, fault: Fault) {
        let len = self.cadu.len();
        match fault {
            Fault::DamagedMarker => {
                for _ in 0..self.rng.usize(1..=4) {
                    self.cadu[self.rng.usize(..MARKER.len())] ^= 1 << self.rng.u8(..8);
                }
            }
            Fault::DestroyedMarker => self.rng.fill(&mut self.cadu[..MARKER.len()]),
            Fault::FalseMarker => {
                let start = self.rng.usize(MARKER_BITS..=8 * len - MARKER_BITS);
                for bit in 0..MARKER_BITS {
                    let (byte, shift) = ((start + bit) / 8, (start + bit) % 8);
                    self.cadu[byte] &= !(0x80 >> shift);
                    self.cadu[byte] |= (self.coding.marker()[bit / 8] << (bit % 8) & 0x80) >> shift;
                }
            }
            _ => {
                let start = self.rng.usize(..len);
                let end = start + self.rng.usize(1..=32 * self.coding.code().interleave());
                self.rng.fill(&mut self.cadu[start..end.min(len)]);
            }
        }
    }
}
