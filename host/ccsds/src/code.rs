//! The block code: Reed-Solomon in each of its CCSDS forms, or none (CCSDS 131.0-B, section 4).

use std::fmt;

use crate::limits::{CodingError, MAX_FRAME_LEN, MAX_INTERLEAVE, MAX_VIRTUAL_FILL, MIN_FRAME_LEN};

/// Symbols in a Reed-Solomon codeword, with its virtual fill.
pub(crate) const CODEWORD: usize = 255;

/// Which of the two CCSDS Reed-Solomon codes.
///
/// Every (255,223) codeword is also a (255,239) codeword, so a search must try the stronger first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Strength {
    /// (255,223), which corrects 16 symbols in a codeword.
    #[default]
    Rs223,
    /// (255,239), which corrects 8.
    Rs239,
}

impl Strength {
    /// The most wrong symbols that can be corrected in a codeword.
    pub const fn max_errors(self) -> usize {
        match self {
            Self::Rs223 => 16,
            Self::Rs239 => 8,
        }
    }

    /// Parity symbols in a codeword.
    pub const fn parity_len(self) -> usize {
        2 * self.max_errors()
    }
}

/// How a Reed-Solomon symbol is written as a byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Basis {
    /// Berlekamp's dual basis, which the standard requires.
    #[default]
    Dual,
    /// The powers of α, as Meteor-M and many small satellites send it.
    Conventional,
}

/// The shape of the block after a marker: a Reed-Solomon codeblock, or a bare frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    strength: Option<Strength>,
    basis: Basis,
    interleave: u8,
    virtual_fill: u8,
    frame_len: u32,
}

impl Code {
    /// A (255,223) codeblock in the dual basis: `interleave` codewords, each shortened by
    /// `virtual_fill` symbols.
    pub const fn new(interleave: usize, virtual_fill: usize) -> Result<Self, CodingError> {
        Self::reed_solomon(Strength::Rs223, Basis::Dual, interleave, virtual_fill)
    }

    /// A codeblock of either strength, in either basis.
    pub const fn reed_solomon(
        strength: Strength,
        basis: Basis,
        interleave: usize,
        virtual_fill: usize,
    ) -> Result<Self, CodingError> {
        if !matches!(interleave, 1..=5 | MAX_INTERLEAVE) {
            return Err(CodingError::Interleave(interleave));
        }
        if virtual_fill > MAX_VIRTUAL_FILL {
            return Err(CodingError::VirtualFill(virtual_fill));
        }
        Ok(Self {
            strength: Some(strength),
            basis,
            interleave: interleave as u8,
            virtual_fill: virtual_fill as u8,
            frame_len: (interleave * (CODEWORD - strength.parity_len() - virtual_fill)) as u32,
        })
    }

    /// Frames of `frame_len` bytes with no Reed-Solomon. Their interleave is 1, and their fill 0.
    pub const fn uncoded(frame_len: usize) -> Result<Self, CodingError> {
        if frame_len < MIN_FRAME_LEN || frame_len > MAX_FRAME_LEN {
            return Err(CodingError::FrameLen(frame_len));
        }
        let frame_len = frame_len as u32;
        Ok(Self { strength: None, basis: Basis::Dual, interleave: 1, virtual_fill: 0, frame_len })
    }

    /// Which Reed-Solomon code this is, or `None` for bare frames.
    pub const fn strength(self) -> Option<Strength> {
        self.strength
    }

    /// How the symbols are written.
    pub const fn basis(self) -> Basis {
        self.basis
    }

    /// The most wrong symbols that can be corrected in a codeword: 16, 8 or 0.
    pub const fn max_errors(self) -> usize {
        match self.strength {
            Some(strength) => strength.max_errors(),
            None => 0,
        }
    }

    /// Codewords in a codeblock.
    pub const fn interleave(self) -> usize {
        self.interleave as usize
    }

    /// Leading zero symbols of each codeword that are not sent.
    pub const fn virtual_fill(self) -> usize {
        self.virtual_fill as usize
    }

    /// Bytes in a frame.
    pub const fn frame_len(self) -> usize {
        self.frame_len as usize
    }

    /// Bytes in a frame and its parity.
    pub const fn codeblock_len(self) -> usize {
        self.frame_len() + 2 * self.max_errors() * self.interleave()
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(strength) = self.strength else { return f.write_str("no Reed-Solomon") };
        let data = CODEWORD - strength.parity_len();
        write!(f, "Reed-Solomon ({CODEWORD},{data}) at interleave {}", self.interleave)?;
        if self.virtual_fill > 0 {
            write!(f, " with virtual fill {}", self.virtual_fill)?;
        }
        if self.basis == Basis::Conventional {
            f.write_str(" in the conventional basis")?;
        }
        Ok(())
    }
}
