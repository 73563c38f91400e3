//! From a downlink's bits to what a demodulator writes.
//!
//! bits ──► NRZ-M ──► convolutional code ──► I and Q ──► carrier phase ──► slips ──► fades, noise ──► bytes

use std::f64::consts::PI;

use fastrand::Rng;
use framelock_ccsds::convolution::{Channel, Convolution, Encoder, pack, unpack};
use framelock_ccsds::soft::Sample;
use framelock_ccsds::{Coding, Nrzm};
use framelock_decoder::Packing;

/// Symbols for which a fade holds one level.
const FADE_STEP: u64 = 64;

/// How bits are modulated, received and saved. The default leaves them as they are.
#[derive(Clone, Debug, Default)]
pub struct Radio {
    /// The line code, which is inside any convolutional code.
    pub nrzm: Nrzm,
    /// The convolutional code.
    pub convolution: Option<Convolution>,
    /// Whether each symbol is sent on both I and Q.
    pub same_on_both_rails: bool,
    /// How far from the true phase the carrier locks at first.
    pub quarter_turns: u8,
    /// The carrier locks again, at another phase, once in this many frames.
    pub relock_every: Option<u64>,
    /// A symbol is lost or repeated once in this many frames.
    pub slip_every: Option<u64>,
    /// The level of white noise: Eb/N0 in decibels, counted on frame bits.
    pub eb_n0: Option<f64>,
    /// Fades below that level.
    pub fades: Option<Fades>,
    /// How the symbols are saved.
    pub packing: Packing,
    /// The value of a soft 1 without noise. The default is a quarter of an integer's range, or 1 for floats.
    pub amplitude: Option<f32>,
}

/// Fades that come at even distances. Each falls and rises smoothly, and lasts half of that distance.
#[derive(Clone, Copy, Debug)]
pub struct Fades {
    /// The deepest loss, in decibels.
    pub depth: f64,
    /// Frames from one to the next.
    pub every: u64,
}

/// The channel symbols that were received.
#[derive(Clone, Copy, Debug, Default)]
pub struct Symbols {
    /// How many there are.
    pub all: u64,
    /// Those whose sign the noise changed.
    pub wrong: u64,
}

/// The moments of something that happens once in each period, at a random place in its middle half.
struct Schedule {
    period: u64,
    /// The symbol at which it next happens.
    next: u64,
}

impl Schedule {
    fn new(period: Option<u64>, rng: &mut Rng) -> Self {
        let period = period.unwrap_or(u64::MAX).max(4);
        Self { period, next: period / 4 + rng.u64(..period / 2) }
    }

    fn is_due(&mut self, symbol: u64, rng: &mut Rng) -> bool {
        let is_due = symbol >= self.next;
        if is_due {
            let start = symbol.next_multiple_of(self.period);
            self.next = start.saturating_add(Self::new(Some(self.period), rng).next);
        }
        is_due
    }
}

/// A [`Radio`] part of the way through a signal.
pub(super) struct Receiver<'a> {
    radio: &'a Radio,
    rng: Rng,
    /// The last two bits on the line, the latest first.
    line: [bool; 2],
    encoder: Option<Encoder>,
    /// Symbols that are yet to be sent, as they wait to make a pair of I and Q.
    unsent: Vec<bool>,
    quarter_turns: u8,
    relocks: Schedule,
    slips: Schedule,
    channel: Option<Channel>,
    symbols_per_frame: f64,
    /// What a fade leaves of the signal just now.
    level: f32,
    /// Hard symbols that do not yet fill a byte.
    unpacked: Vec<bool>,
    pub(super) symbols: Symbols,
}

impl Radio {
    /// Whether the bits come out as they went in.
    fn is_transparent(&self) -> bool {
        (self.nrzm, self.packing, self.quarter_turns) == (Nrzm::Off, Packing::Msb, 0)
            && (self.convolution, self.eb_n0) == (None, None)
            && (self.relock_every, self.slip_every) == (None, None)
            && !self.same_on_both_rails
    }

    /// Starts on a signal of CADUs in `coding`, unless there is nothing to do.
    pub(super) fn receiver(&self, coding: Coding, seed: u64) -> Option<Receiver<'_>> {
        if self.is_transparent() {
            return None;
        }
        let mut rng = Rng::with_seed(seed).fork();
        let noise_seed = rng.u64(..);
        let rails = if self.same_on_both_rails { 2.0 } else { 1.0 };
        let symbols_per_bit = rails / self.convolution.map_or(1.0, |code| code.rate().ratio());
        let symbols_per_frame = 8.0 * coding.period() as f64 * symbols_per_bit;
        let frame_share = coding.code().frame_len() as f64 / coding.cadu_len() as f64;
        let mut schedule = |frames: Option<u64>| {
            Schedule::new(frames.map(|frames| (frames as f64 * symbols_per_frame) as u64), &mut rng)
        };
        Some(Receiver {
            radio: self,
            line: [false; 2],
            encoder: self.convolution.map(Encoder::new),
            unsent: Vec::new(),
            quarter_turns: self.quarter_turns % 4,
            relocks: schedule(self.relock_every),
            slips: schedule(self.slip_every),
            channel: self
                .eb_n0
                .map(|db| Channel::new(noise_seed, db, frame_share / symbols_per_bit)),
            symbols_per_frame,
            level: 1.0,
            unpacked: Vec::new(),
            symbols: Symbols::default(),
            rng,
        })
    }
}

impl Receiver<'_> {
    /// Takes packed bits, and gives what is saved of them. The signal ends with them if they are the `last`.
    pub(super) fn receive(&mut self, bytes: &[u8], is_last: bool) -> Vec<u8> {
        let line = self.line_code(bytes);
        let (mut symbols, mut out) = (Vec::new(), Vec::new());
        match &mut self.encoder {
            Some(encoder) => encoder.push(&line, &mut symbols),
            None => symbols.extend(unpack(&line)),
        }
        if let Some(encoder) = self.encoder.take_if(|_| is_last) {
            encoder.finish(&mut symbols);
        }
        let copies = 1 + usize::from(self.radio.same_on_both_rails);
        let mut unsent = std::mem::take(&mut self.unsent);
        unsent.extend(symbols.into_iter().flat_map(|symbol| std::iter::repeat_n(symbol, copies)));
        if is_last {
            unsent.resize(unsent.len().next_multiple_of(2), false);
        }
        let (pairs, rest) = unsent.as_chunks();
        pairs.iter().for_each(|&pair| self.send_pair(pair, &mut out));
        self.unsent = rest.to_vec();

        let whole = if is_last { self.unpacked.len() } else { self.unpacked.len() / 8 * 8 };
        let hard: Vec<bool> = self.unpacked.drain(..whole).collect();
        match self.radio.packing {
            Packing::Unpacked => out.extend(hard.into_iter().map(u8::from)),
            Packing::Lsb => out.extend(pack(&hard).into_iter().map(u8::reverse_bits)),
            _ => out.extend(pack(&hard)),
        }
        out
    }

    fn line_code(&mut self, bytes: &[u8]) -> Vec<u8> {
        let back = match self.radio.nrzm {
            Nrzm::Off => return bytes.to_vec(),
            Nrzm::Single => 0,
            Nrzm::Dual => 1,
        };
        let level = |bit: bool| {
            self.line = [bit ^ self.line[back], self.line[0]];
            self.line[0]
        };
        pack(&unpack(bytes).map(level).collect::<Vec<_>>())
    }

    fn send_pair(&mut self, sent: [bool; 2], out: &mut Vec<u8>) {
        if self.relocks.is_due(self.symbols.all, &mut self.rng) {
            self.quarter_turns = (self.quarter_turns + self.rng.u8(1..4)) % 4;
        }
        for symbol in (0..self.quarter_turns).fold(sent, |[i, q], _| [!q, i]) {
            let slips = self.slips.is_due(self.symbols.all, &mut self.rng);
            for _ in 0..if slips { 2 * self.rng.u8(..2) } else { 1 } {
                self.send(symbol, out);
            }
        }
    }

    fn send(&mut self, symbol: bool, out: &mut Vec<u8>) {
        if let Some(fades) = self.radio.fades.filter(|_| self.symbols.all.is_multiple_of(FADE_STEP))
        {
            self.level = fades.level(self.symbols.all as f64 / self.symbols_per_frame);
        }
        let noise = self.channel.as_mut().map_or(0.0, Channel::noise);
        let value = noise + if symbol { self.level } else { -self.level };
        self.symbols.all += 1;
        self.symbols.wrong += u64::from((value > 0.0) != symbol);
        match self.radio.packing.sample() {
            Some(sample) => {
                sample.write(value * self.radio.amplitude.unwrap_or(usual_amplitude(sample)), out);
            }
            None => self.unpacked.push(value > 0.0),
        }
    }
}

impl Fades {
    /// What is left of the signal's amplitude after `frames` frames.
    fn level(self, frames: f64) -> f32 {
        let through = 2.0 * (frames / self.every as f64).fract() - 0.5;
        let loss = self.depth * (PI * through.clamp(0.0, 1.0)).sin().powi(2);
        10_f64.powf(-loss / 20.0) as f32
    }
}

fn usual_amplitude(sample: Sample) -> f32 {
    match sample {
        Sample::I8 | Sample::U8 => 32.0,
        Sample::I16 | Sample::U16 => 8192.0,
        Sample::F32 => 1.0,
    }
}
