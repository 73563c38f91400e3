//! Command link transmission units (CCSDS 231.0-B, section 5).
//!
//! ```text
//! bits ──► Decoder ──► Codeblock records ──► Assembler ──► Cltu
//! ```
//!
//! The gateware mirrors [`Decoder`] record for record; `docs/telecommand-coding.md` has the rules.

use super::bch::{self, CODEBLOCK_LEN, INFORMATION_LEN, Mode, Verdict};

/// The start sequence.
pub const START: u16 = 0xEB90;

/// The tail sequence that CCSDS recommends: it stays uncorrectable with one wrong bit.
pub const TAIL: [u8; CODEBLOCK_LEN] = [0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0xC5, 0x79];

/// The tail sequence of the standard's early issues.
pub const ALTERNATING_TAIL: [u8; CODEBLOCK_LEN] = [FILL; CODEBLOCK_LEN];

/// The byte that fills the last codeblock.
pub(crate) const FILL: u8 = 0x55;

/// The most codeblocks kept of one CLTU: enough for the longest frame, 1,024 bytes.
pub const MAX_CODEBLOCKS: usize = 1024_usize.div_ceil(INFORMATION_LEN);

/// One codeblock of a CLTU, and the result of its check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Codeblock {
    /// Where its first bit is in the input.
    pub bit_offset: u64,
    /// Whether it comes straight after the start sequence.
    pub first: bool,
    /// Whether the start sequence was inverted.
    pub inverted: bool,
    /// Its bits in true polarity: the information, corrected, then the last byte as received.
    pub bytes: [u8; CODEBLOCK_LEN],
    /// The result of its BCH check.
    pub verdict: Verdict,
}

#[derive(Clone, Copy, Debug)]
enum State {
    Search,
    Decode { first: bool, inverted: bool },
}

/// Finds start sequences and decodes the codeblocks after them, a bit at a time.
#[derive(Clone, Debug)]
pub struct Decoder {
    mode: Mode,
    state: State,
    /// The newest bits, the last in bit 0.
    window: u64,
    /// How many bits have come since the state was entered, or since the last codeblock.
    held: u32,
    /// Bits taken in all.
    position: u64,
}

impl Decoder {
    /// A decoder that is searching.
    pub fn new(mode: Mode) -> Self {
        Self { mode, state: State::Search, window: 0, held: 0, position: 0 }
    }

    /// Takes bytes, most significant bit first, and appends each codeblock that they complete.
    pub fn feed(&mut self, bytes: &[u8], out: &mut Vec<Codeblock>) {
        for byte in bytes {
            for place in (0..8).rev() {
                if let Some(codeblock) = self.step(byte >> place & 1) {
                    out.push(codeblock);
                }
            }
        }
    }

    #[inline]
    fn step(&mut self, bit: u8) -> Option<Codeblock> {
        self.window = self.window << 1 | u64::from(bit);
        self.held = (self.held + 1).min(u64::BITS);
        self.position += 1;
        match self.state {
            State::Search => {
                let newest = self.window as u16;
                if (newest == START || newest == !START) && self.held >= u16::BITS {
                    self.state = State::Decode { first: true, inverted: newest != START };
                    self.held = 0;
                }
                None
            }
            State::Decode { .. } if self.held < u64::BITS => None,
            State::Decode { first, inverted } => {
                let mut bytes = if inverted { !self.window } else { self.window }.to_be_bytes();
                let verdict = bch::decode(&mut bytes, self.mode);
                self.held = 0;
                self.state = match verdict {
                    Verdict::Rejected => State::Search,
                    _ => State::Decode { first: false, inverted },
                };
                let bit_offset = self.position - u64::from(u64::BITS);
                Some(Codeblock { bit_offset, first, inverted, bytes, verdict })
            }
        }
    }
}

/// Why a CLTU ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// The refused codeblock was a tail sequence, with at most two wrong bits.
    Tail,
    /// A codeblock failed its BCH check, and it is not a tail sequence.
    Rejected,
    /// It ran past [`MAX_CODEBLOCKS`]. The rest is dropped.
    TooLong,
    /// The input ended.
    Cut,
}

/// A received CLTU.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cltu {
    /// Where its start sequence begins in the input.
    pub bit_offset: u64,
    /// Whether it came inverted.
    pub inverted: bool,
    /// The information of the accepted codeblocks, fill included.
    pub data: Vec<u8>,
    /// How many bits were corrected.
    pub corrected_bits: u32,
    /// Why it ended.
    pub end: End,
}

/// Gathers codeblocks, from the software decoder or the gateware, into CLTUs.
#[derive(Clone, Debug, Default)]
pub struct Assembler(Option<Cltu>);

impl Assembler {
    /// Takes the next codeblock, and gives the CLTU that it ends.
    pub fn push(&mut self, codeblock: &Codeblock) -> Option<Cltu> {
        if codeblock.first {
            self.0 = Some(Cltu {
                bit_offset: codeblock.bit_offset.saturating_sub(u16::BITS.into()),
                inverted: codeblock.inverted,
                data: Vec::new(),
                corrected_bits: 0,
                end: End::Cut,
            });
        }
        let cltu = self.0.as_mut()?;
        cltu.end = match codeblock.verdict {
            Verdict::Rejected if is_tail(codeblock.bytes) => End::Tail,
            Verdict::Rejected => End::Rejected,
            _ if cltu.data.len() == MAX_CODEBLOCKS * INFORMATION_LEN => End::TooLong,
            verdict => {
                cltu.data.extend(&codeblock.bytes[..INFORMATION_LEN]);
                cltu.corrected_bits += u32::from(verdict == Verdict::Corrected);
                return None;
            }
        };
        self.0.take()
    }

    /// Ends the input, and gives the CLTU that was still open.
    pub fn finish(&mut self) -> Option<Cltu> {
        self.0.take()
    }
}

fn is_tail(bytes: [u8; CODEBLOCK_LEN]) -> bool {
    let distance = |tail| (u64::from_be_bytes(bytes) ^ u64::from_be_bytes(tail)).count_ones();
    distance(TAIL).min(distance(ALTERNATING_TAIL)) <= 2
}

/// Cuts a frame into the information of its codeblocks, and fills the last.
pub fn split(frame: &[u8]) -> impl Iterator<Item = [u8; INFORMATION_LEN]> {
    frame.chunks(INFORMATION_LEN).map(|chunk| {
        let mut information = [FILL; INFORMATION_LEN];
        information[..chunk.len()].copy_from_slice(chunk);
        information
    })
}

/// The CLTU of these codeblocks.
pub fn wrap(codeblocks: &[[u8; CODEBLOCK_LEN]], tail: [u8; CODEBLOCK_LEN]) -> Vec<u8> {
    [&START.to_be_bytes(), codeblocks.as_flattened(), &tail].concat()
}

/// The CLTU that carries `frame`.
pub fn encode(frame: &[u8], tail: [u8; CODEBLOCK_LEN]) -> Vec<u8> {
    wrap(&split(frame).map(bch::encode).collect::<Vec<_>>(), tail)
}
