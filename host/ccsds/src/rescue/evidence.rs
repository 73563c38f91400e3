//! When a codeword that a search found is believed. `docs/rescue.md` gives the reasoning.
//!
//! A codeword's *margin* is its parity bits, less the bits that it takes to tell it from what was
//! received. A wrong codeword reaches a margin of `m` with a chance of about 2⁻ᵐ.

use super::erasures::ErasureDecoder;
use crate::code::CODEWORD;
use crate::field::PARITY;

/// The least margin of each codeword of a rescued frame, and of all its codewords together.
const CODEWORD_MARGIN: f64 = 32.0;
const FRAME_MARGIN: f64 = 48.0;

/// A codeword that has the margin to be believed.
#[derive(Clone, Debug)]
pub(super) struct Proved {
    pub(super) codeword: Vec<u8>,
    /// The symbols in which it differs from what was received.
    pub(super) corrected: usize,
    pub(super) margin: f64,
}

/// Whether these codewords have the margin of a frame.
pub(super) fn prove_frame(codewords: &[Proved]) -> bool {
    codewords.iter().map(|proved| proved.margin).sum::<f64>() >= FRAME_MARGIN
}

/// Weighs codewords of one code.
#[derive(Clone, Debug)]
pub(super) struct Evidence {
    parity_bits: f64,
    /// The least margin of a codeword: that of a frame, if a frame has only one.
    least: f64,
    /// The bits that it takes to name each number of errors, with their places and values.
    error_bits: [f64; PARITY + 1],
}

impl Evidence {
    pub(super) fn new(decoder: &ErasureDecoder, interleave: usize) -> Self {
        let mut error_bits = [0.0; PARITY + 1];
        for count in 1..=PARITY {
            let choices = (decoder.len() + 1 - count) as f64 / count as f64 * 255.0;
            error_bits[count] = error_bits[count - 1] + choices.log2();
        }
        let least = if interleave == 1 { FRAME_MARGIN } else { CODEWORD_MARGIN };
        Self { parity_bits: 8.0 * decoder.parity_len() as f64, least, error_bits }
    }

    /// Takes `codeword` if it can be told in few enough `bits`.
    pub(super) fn weigh(&self, codeword: &[u8], corrected: usize, bits: f64) -> Option<Proved> {
        let margin = self.parity_bits - bits;
        (margin >= self.least).then(|| Proved { codeword: codeword.to_vec(), corrected, margin })
    }

    /// Weighs `codeword` as `word` with errors anywhere.
    pub(super) fn of_errors(&self, codeword: &[u8], word: &[u8]) -> Option<Proved> {
        let errors = differences(codeword, word);
        self.weigh(codeword, errors, *self.error_bits.get(errors)?)
    }

    /// Weighs `codeword` as the start of `head`, a run of unknown symbols and the end of `tail`, with
    /// errors anywhere. Also gives where that run starts.
    pub(super) fn of_splice(
        &self,
        codeword: &[u8],
        head: &[u8],
        tail: &[u8],
    ) -> Option<(Proved, usize)> {
        let len = codeword.len();
        let [in_head, in_tail] = [head, tail].map(|word| {
            let mut before = [0; CODEWORD + 1];
            (0..len).for_each(|i| before[i + 1] = before[i] + usize::from(word[i] != codeword[i]));
            before
        });
        let mut best = (f64::INFINITY, 0, 0);
        for start in 0..=len {
            for end in start..=len.min(start + PARITY) {
                let Some(bits) = self.error_bits.get(in_head[start] + in_tail[len] - in_tail[end])
                else {
                    continue;
                };
                let bits = bits + 8.0 * (end - start) as f64;
                if bits < best.0 {
                    best = (bits, start, in_head[end] + in_tail[len] - in_tail[end]);
                }
            }
        }
        let (bits, start, corrected) = best;
        Some((self.weigh(codeword, corrected, bits + (len as f64).log2())?, start))
    }
}

pub(super) fn differences(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).filter(|(a, b)| a != b).count()
}
