//! Reed-Solomon (255,223) and (255,239), in either basis (CCSDS 131.0-B, section 4).

mod portable;
mod remainder;
#[cfg(target_arch = "x86_64")]
mod vector;

use std::fmt;

pub(crate) use self::portable::locator as error_locator;
use self::remainder::Divider;
use crate::code::Code;
#[cfg(target_arch = "x86_64")]
use crate::kernel::{avx2::Avx2, gfni::Gfni, lanes::Lanes};
use crate::record::{Batch, Corrections};

/// The instructions that a decoder uses. All paths give the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Path {
    /// Any processor.
    Portable,
    /// x86-64 with AVX2.
    Avx2,
    /// x86-64 with GFNI and AVX-512.
    Gfni,
}

impl Path {
    /// The paths that this processor can run, slowest first.
    pub fn available() -> Vec<Self> {
        let paths = [
            Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(|_| Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Gfni::detect().map(|_| Self::Gfni),
        ];
        paths.into_iter().flatten().collect()
    }

    /// The fastest path that this processor can run.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self::Portable)
    }
}

/// A path, with its working memory.
enum Implementation {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Box<vector::Vector<Avx2>>),
    #[cfg(target_arch = "x86_64")]
    Gfni(Box<vector::Vector<Gfni>>),
}

/// Corrects up to 16 symbols in each (255,223) codeword, or 8 in each (255,239) one.
pub struct Decoder {
    code: Code,
    implementation: Implementation,
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").field("code", &self.code).finish_non_exhaustive()
    }
}

impl Decoder {
    /// A decoder on the fastest path.
    pub fn new(code: Code) -> Self {
        Self::with_path(code, Path::best()).expect("the best path is available")
    }

    /// A decoder on a chosen path, or `None` if this processor cannot run it.
    pub fn with_path(code: Code, path: Path) -> Option<Self> {
        let implementation = match path {
            Path::Portable => Implementation::Portable,
            #[cfg(target_arch = "x86_64")]
            Path::Avx2 => Implementation::Avx2(vector::Vector::new(code)?),
            #[cfg(target_arch = "x86_64")]
            Path::Gfni => Implementation::Gfni(vector::Vector::new(code)?),
            #[cfg(not(target_arch = "x86_64"))]
            _ => return None,
        };
        Some(Self { code, implementation })
    }

    /// Corrects the frames of a batch of derandomized codeblocks, and fills in each record's
    /// corrections. The parity, and the whole of a block that failed, are left undefined. Frames
    /// with no code are left as they are.
    ///
    /// # Panics
    ///
    /// If the batch's blocks are not codeblocks of this decoder's code.
    pub fn correct(&mut self, batch: &mut Batch) {
        let (records, blocks) = batch.parts_mut();
        let len = self.code.codeblock_len();
        assert_eq!(blocks.len(), records.len() * len, "the batch is of another code");
        for record in records.iter_mut() {
            record.corrections = Corrections::default();
        }
        let Some(strength) = self.code.strength() else { return };
        match &mut self.implementation {
            Implementation::Portable => portable::correct(self.code, strength, records, blocks),
            #[cfg(target_arch = "x86_64")]
            Implementation::Avx2(vector) => vector.correct(records, blocks),
            #[cfg(target_arch = "x86_64")]
            Implementation::Gfni(vector) => vector.correct(records, blocks),
        }
    }
}

/// Adds parity to frames.
#[derive(Clone, Debug)]
pub struct Encoder {
    code: Code,
}

impl Encoder {
    /// An encoder of this code.
    pub fn new(code: Code) -> Self {
        Self { code }
    }

    /// Fills in the parity of a codeblock that starts with its frame. Bare frames have none.
    ///
    /// # Panics
    ///
    /// If `block` is not as long as a codeblock.
    pub fn encode(&self, block: &mut [u8]) {
        assert_eq!(block.len(), self.code.codeblock_len(), "the block is of another code");
        let Some(strength) = self.code.strength() else { return };
        let (interleave, divider) =
            (self.code.interleave(), Divider::of(strength, self.code.basis()));
        let (frame, check) = block.split_at_mut(self.code.frame_len());
        for lane in 0..interleave {
            let parity = divider.parity(frame, interleave, lane);
            for (row, symbol) in check.chunks_exact_mut(interleave).zip(parity) {
                row[lane] = symbol;
            }
        }
    }
}
