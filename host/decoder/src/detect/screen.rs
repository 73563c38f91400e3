//! A quick test of many Reed-Solomon codes at once.
//!
//! A shortened codeword is a full one that starts with zeros. So one codeword of each block, for
//! each interleave and fill in question, goes into one batch, and four decodes try them all.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use framelock_ccsds::{
    Basis, Batch, Code, Coding, MAX_INTERLEAVE, Randomizer, Record, Strength, rs,
};

const CODEWORD: usize = 255;

/// The longest codeblock.
pub(super) const LONGEST: usize = CODEWORD * MAX_INTERLEAVE;

/// A coding under which some codewords pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Survivor {
    pub(super) coding: Coding,
    pub(super) codewords: usize,
}

/// Every interleave and fill, each as its (255,223) code.
pub(super) fn all_shapes() -> impl Iterator<Item = Code> {
    let of = |interleave| (0..).map_while(move |fill| Code::new(interleave, fill).ok());
    (1..=MAX_INTERLEAVE).flat_map(of)
}

/// The (255,223) code of each interleave, with no fill.
pub(super) fn full_shapes() -> impl Iterator<Item = Code> {
    (1..=MAX_INTERLEAVE).filter_map(|interleave| Code::new(interleave, 0).ok())
}

/// Whether these symbols can pass Reed-Solomon whatever was sent: a run of one byte does, with or
/// without the 255-bit sequence on it. A block of mostly zeros is "corrected" to such a run.
pub(crate) fn is_trivial(symbols: &[u8], interleave: usize) -> bool {
    let obeys = |taps: &[usize]| {
        let sum = |at: usize| taps.iter().fold(0, |sum, tap| sum ^ symbols[at + tap * interleave]);
        let end = symbols.len().saturating_sub(taps[taps.len() - 1] * interleave);
        end > 4 * interleave && (interleave..end).all(|at| sum(at) == sum(at - interleave))
    };
    // The sequence's recurrence holds for its bytes too, and for every 2nd, 4th or 8th of them.
    // Every 3rd byte repeats after 85, and every 5th after 51.
    obeys(&[0, 3, 5, 7, 8]) || obeys(&[0, 85]) || obeys(&[0, 51])
}

/// The codings under which codewords of `blocks` pass, the best first, from among the interleaves
/// and fills of `shapes` in either strength and basis.
///
/// A codeword also passes with a slightly wrong fill, at the price of more corrections. Only the
/// best fill of each code is given.
pub(super) fn survivors(
    blocks: &[Vec<u8>],
    shapes: &[Code],
    randomizers: &[Option<Randomizer>],
) -> Vec<Survivor> {
    let Some(whole) = full_shapes().next() else { return Vec::new() };
    let (mut codewords, mut origins) = (Batch::new(Coding::new(whole)), Vec::new());
    for (kind, randomizer) in randomizers.iter().enumerate() {
        for (index, block) in blocks.iter().enumerate() {
            let mut block = block.clone();
            randomizer.inspect(|randomizer| randomizer.apply(&mut block));
            for shape in shapes.iter().filter(|shape| shape.codeblock_len() <= block.len()) {
                let (interleave, fill) = (shape.interleave(), shape.virtual_fill());
                let sent = &mut codewords.push(Record::default())[fill..];
                for (symbol, row) in sent.iter_mut().zip(block.chunks_exact(interleave)) {
                    *symbol = row[index % interleave];
                }
                origins.push((kind, interleave, fill));
            }
        }
    }
    let mut survivors = Vec::new();
    for strength in [Strength::Rs223, Strength::Rs239] {
        for basis in [Basis::Dual, Basis::Conventional] {
            let code =
                |interleave, fill| Code::reed_solomon(strength, basis, interleave, fill).ok();
            let Some(whole) = code(1, 0).filter(|_| !origins.is_empty()) else { continue };
            let mut batch = codewords.clone();
            rs::Decoder::new(whole).correct(&mut batch);
            let mut scores = BTreeMap::<_, (usize, u32)>::new();
            for ((record, word), &origin) in batch.iter().zip(&origins) {
                if word.is_some_and(|word| !is_trivial(word, 1)) {
                    let (passed, corrected) = scores.entry(origin).or_default();
                    *passed += 1;
                    *corrected += record.corrections.total().unwrap_or(0);
                }
            }
            let scores = Vec::from_iter(scores);
            let codes = scores.chunk_by(|(a, _), (b, _)| (a.0, a.1) == (b.0, b.1));
            let best = codes.filter_map(|fills| {
                fills.iter().max_by_key(|(_, (passed, corrected))| (passed, Reverse(corrected)))
            });
            survivors.extend(best.filter_map(|&((kind, interleave, fill), (codewords, _))| {
                let coding = Coding::new(code(interleave, fill)?);
                Some(Survivor { coding: coding.with_randomizer_kind(randomizers[kind]), codewords })
            }));
        }
    }
    survivors.sort_by_key(|survivor| Reverse(survivor.codewords));
    survivors
}
