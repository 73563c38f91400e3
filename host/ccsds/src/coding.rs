//! What an engine must know to turn bits into frames.

use crate::code::Code;
use crate::convolution::Convolution;
use crate::limits::{CodingError, MAX_PERIOD, MAX_SKEW, MAX_UNCODED_PERIOD};
use crate::randomizer::Randomizer;

/// The standard attached sync marker (CCSDS 131.0-B, section 9).
pub const MARKER: [u8; 4] = [0x1A, 0xCF, 0xFC, 0x1D];

/// Differential coding of the line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Nrzm {
    /// NRZ-L: the bits are as they stand.
    #[default]
    Off,
    /// NRZ-M on one stream.
    Single,
    /// NRZ-M on each of I and Q, whose bits alternate.
    Dual,
}

/// Everything that an engine is told about its input. `docs/synchronization.md` defines each part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coding {
    code: Code,
    marker: [u8; 4],
    randomizer: Option<Randomizer>,
    parity: bool,
    gap: usize,
    nrzm: Nrzm,
    skew: i8,
    rail_inverted: bool,
    rails_swapped: bool,
    convolution: Option<Convolution>,
}

impl Coding {
    /// CADUs as a spacecraft sends them: with the standard marker and the 255-bit randomizer, with
    /// the code's parity, back to back, in NRZ-L.
    pub const fn new(code: Code) -> Self {
        Self {
            code,
            marker: MARKER,
            randomizer: Some(Randomizer::Short),
            parity: code.strength().is_some(),
            gap: 0,
            nrzm: Nrzm::Off,
            skew: 0,
            rail_inverted: false,
            rails_swapped: false,
            convolution: None,
        }
    }

    /// The same marker, randomizer and line, around another code: with its parity, and no gap.
    #[must_use]
    pub const fn with_code(self, code: Code) -> Self {
        Self { code, parity: code.strength().is_some(), gap: 0, ..self }
    }

    /// Sets the sync marker.
    #[must_use]
    pub const fn with_marker(self, marker: [u8; 4]) -> Self {
        Self { marker, ..self }
    }

    /// Says whether the blocks are randomized. `true` keeps the kind of randomizer if one is set,
    /// and otherwise means the 255-bit one.
    #[must_use]
    pub const fn with_randomizer(self, randomized: bool) -> Self {
        self.with_randomizer_kind(match (randomized, self.randomizer) {
            (false, _) => None,
            (true, None) => Some(Randomizer::Short),
            (true, kind) => kind,
        })
    }

    /// Sets the kind of randomizer, or none.
    #[must_use]
    pub const fn with_randomizer_kind(self, randomizer: Option<Randomizer>) -> Self {
        Self { randomizer, ..self }
    }

    /// Says that the parity was stripped, so that nothing can be corrected.
    #[must_use]
    pub const fn without_parity(self) -> Self {
        Self { parity: false, ..self }
    }

    /// Says that `gap` bytes of something else stand between CADUs.
    pub const fn with_gap(self, gap: usize) -> Result<Self, CodingError> {
        let period = self.cadu_len().saturating_add(gap);
        match self.code.strength() {
            Some(_) if period > MAX_PERIOD => Err(CodingError::Period(period)),
            None if period > MAX_UNCODED_PERIOD => Err(CodingError::UncodedPeriod(period)),
            _ => Ok(Self { gap, ..self }),
        }
    }

    /// Sets the line code, and by how many symbols to delay the even rail (or the odd, if negative).
    pub const fn with_line(self, nrzm: Nrzm, skew: i8) -> Result<Self, CodingError> {
        if skew.unsigned_abs() > MAX_SKEW {
            return Err(CodingError::Skew(skew));
        }
        Ok(Self { nrzm, skew, ..self })
    }

    /// Says that one QPSK rail arrives inverted: every bit at an odd position. With a skew of one
    /// symbol, which swaps the rails, and the marker's polarity, this gives all eight ambiguities.
    #[must_use]
    pub const fn with_rail_inverted(self, rail_inverted: bool) -> Self {
        Self { rail_inverted, ..self }
    }

    /// Says that the two bits of each pair change places before NRZ-M is undone. Only NRZ-M on one
    /// stream needs this: otherwise a skew of one symbol, which comes after NRZ-M, does the same.
    #[must_use]
    pub const fn with_rails_swapped(self, rails_swapped: bool) -> Self {
        Self { rails_swapped, ..self }
    }

    /// Sets the convolutional code, which is decoded first. The rest of the coding then describes
    /// the decoded bits.
    #[must_use]
    pub const fn with_convolution(self, convolution: Option<Convolution>) -> Self {
        Self { convolution, ..self }
    }

    /// The convolutional code, if there is one.
    pub const fn convolution(self) -> Option<Convolution> {
        self.convolution
    }

    /// The sync marker.
    pub const fn marker(self) -> [u8; 4] {
        self.marker
    }

    /// The kind of randomizer, if there is one.
    pub const fn randomizer(self) -> Option<Randomizer> {
        self.randomizer
    }

    /// Whether one rail arrives inverted.
    pub const fn rail_inverted(self) -> bool {
        self.rail_inverted
    }

    /// Whether the rails change places before NRZ-M is undone.
    pub const fn rails_swapped(self) -> bool {
        self.rails_swapped
    }

    /// The shape of a codeblock.
    pub const fn code(self) -> Code {
        self.code
    }

    /// Whether the blocks are randomized, by any kind of randomizer.
    pub const fn randomized(self) -> bool {
        self.randomizer.is_some()
    }

    /// Whether the blocks have Reed-Solomon parity: the code has some, and it was not stripped.
    pub const fn parity(self) -> bool {
        self.parity
    }

    /// Bytes between one CADU and the next.
    pub const fn gap(self) -> usize {
        self.gap
    }

    /// The line code.
    pub const fn nrzm(self) -> Nrzm {
        self.nrzm
    }

    /// The rail skew, in symbols.
    pub const fn skew(self) -> i8 {
        self.skew
    }

    /// Applies or removes the randomizer that covers a whole block, parity included, if that is
    /// this coding's kind.
    pub fn randomize_block(self, block: &mut [u8]) {
        if let Some(randomizer) = self.randomizer.filter(|kind| !kind.is_inside_code()) {
            randomizer.apply(block);
        }
    }

    /// Applies or removes the randomizer inside the code, if that is this coding's kind. A sender
    /// does this before it adds the parity, and a receiver after it has corrected the frame.
    pub fn randomize_frame(self, frame: &mut [u8]) {
        if let Some(randomizer) = self.randomizer.filter(|kind| kind.is_inside_code()) {
            randomizer.apply(frame);
        }
    }

    /// Bytes after a marker.
    pub const fn block_len(self) -> usize {
        if self.parity { self.code.codeblock_len() } else { self.code.frame_len() }
    }

    /// Bytes in a marker and its block.
    pub const fn cadu_len(self) -> usize {
        MARKER.len() + self.block_len()
    }

    /// Bytes from one marker to the next.
    pub const fn period(self) -> usize {
        self.cadu_len() + self.gap
    }
}
