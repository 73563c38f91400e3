//! From the symbols of a block that failed to its frame.

use std::sync::OnceLock;

use super::erasures::ErasureDecoder;
use super::evidence::{Evidence, Proved, prove_frame};
use super::ordered::Equations;
use super::pinning::{LEVELS, Pinning};
use super::signal::{Excerpt, Lane, Place, Signal, word};
use super::splice::{Ends, Splicer};
use super::trellis::Trellis;
use super::work::Work;
use crate::coding::{Coding, MARKER};
use crate::record::Corrections;

/// The work of a search for a burst or a slip.
const SPLICE_WORK: u64 = 200;

/// How far the search in soft symbols goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Up to about ten milliseconds for a frame.
    Normal,
    /// Up to about half a second.
    Deep,
}

/// A frame whose codewords are all proved. It has yet to pass the judge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rescued {
    /// The frame, as an engine would give it.
    pub frame: Vec<u8>,
    /// The symbols corrected in each codeword.
    pub corrections: Corrections,
}

/// Rescues the blocks of one coding.
#[derive(Debug)]
pub struct Rescuer {
    coding: Coding,
    depth: Depth,
    decoder: ErasureDecoder,
    evidence: Evidence,
    /// Made at the first need.
    equations: OnceLock<Equations>,
    /// What the randomizer adds to a block.
    sequence: Vec<u8>,
}

impl Rescuer {
    /// A rescuer, or `None` if the blocks have no parity to prove anything by.
    pub fn new(coding: Coding, depth: Depth) -> Option<Self> {
        let decoder = ErasureDecoder::new(coding.code()).filter(|_| coding.parity())?;
        let evidence = Evidence::new(&decoder, coding.code().interleave());
        let mut sequence = vec![0; coding.block_len()];
        coding.randomize_block(&mut sequence);
        Some(Self { coding, depth, decoder, evidence, equations: OnceLock::new(), sequence })
    }

    /// Rescues the block at `place` from noise or a burst. `is_followed` says that a marker comes one
    /// period later. Only a frame that `is_wanted` is given.
    pub fn mend(
        &self,
        excerpt: Excerpt<'_>,
        place: Place,
        is_followed: bool,
        work: &mut Work,
        is_wanted: &dyn Fn(&[u8]) -> bool,
    ) -> Option<Rescued> {
        let signal = Signal::read(self.coding, excerpt, place.bit);
        let lanes = self.lanes(place);
        let bytes = if excerpt.is_soft || signal.is_coded {
            let mut pinning = Pinning {
                decoder: &self.decoder,
                evidence: &self.evidence,
                equations: self.equations.get_or_init(|| Equations::new(&self.decoder)),
                signal: &signal,
                trellis: Trellis::new(&signal),
                lanes: lanes.clone(),
            };
            let marker = self.coding.marker().map(|byte| byte ^ place.polarity());
            let bytes = pinning.start(marker, is_followed && self.coding.gap() == 0, work);
            let levels = if self.depth == Depth::Deep { &LEVELS } else { &LEVELS[..2] };
            let codewords = pinning.finish(&bytes, levels, work);
            if let found @ Some(_) = codewords.and_then(|all| self.assemble(&all, is_wanted)) {
                return found;
            }
            bytes
        } else {
            signal.signs()
        };
        let words = words(&lanes, &bytes);
        self.search(words.clone(), words, work, is_wanted)
    }

    /// Rescues a block that starts as the one at `head` does, and ends as the one at `tail` does.
    pub fn splice(
        &self,
        excerpt: Excerpt<'_>,
        [head, tail]: [Place; 2],
        work: &mut Work,
        is_wanted: &dyn Fn(&[u8]) -> bool,
    ) -> Option<Rescued> {
        let [heads, tails] = [head, tail].map(|place| {
            let signal = Signal::read(self.coding, excerpt, place.bit);
            if !signal.is_coded {
                return words(&self.lanes(place), &signal.signs());
            }
            let mut trellis = Trellis::new(&signal);
            trellis.run();
            words(&self.lanes(place), &trellis.bytes())
        });
        self.search(heads, tails, work, is_wanted)
    }

    fn search(
        &self,
        heads: Vec<Vec<u8>>,
        tails: Vec<Vec<u8>>,
        work: &mut Work,
        is_wanted: &dyn Fn(&[u8]) -> bool,
    ) -> Option<Rescued> {
        work.spend(SPLICE_WORK);
        let lanes = heads.into_iter().zip(tails).map(|(head, tail)| Ends { head, tail });
        let splicer = Splicer { decoder: &self.decoder, evidence: &self.evidence };
        splicer.search(&Vec::from_iter(lanes), |codewords| self.assemble(&codewords, is_wanted))
    }

    fn lanes(&self, place: Place) -> Vec<Lane> {
        let interleave = self.coding.code().interleave();
        let bytes = (MARKER.len()..).zip(self.sequence.iter().map(|byte| byte ^ place.polarity()));
        let lane = |lane| bytes.clone().skip(lane).step_by(interleave).collect();
        (0..interleave).map(lane).collect()
    }

    fn assemble(&self, codewords: &[Proved], is_wanted: &dyn Fn(&[u8]) -> bool) -> Option<Rescued> {
        let interleave = codewords.len();
        // A stuck receiver gives one byte over and over, which is a codeword with no chance involved.
        let is_stuck = |(lane, proved): (usize, &Proved)| {
            let sequence = self.sequence[lane..].iter().step_by(interleave);
            let mut sent = proved.codeword.iter().zip(sequence).map(|(byte, added)| byte ^ added);
            sent.next().is_some_and(|first| sent.all(|byte| byte == first))
        };
        if codewords.iter().enumerate().any(is_stuck) {
            return None;
        }
        let byte = |index: usize| codewords[index % interleave].codeword[index / interleave];
        let mut frame: Vec<u8> = (0..self.coding.code().frame_len()).map(byte).collect();
        self.coding.randomize_frame(&mut frame);
        let mut corrections = Corrections::default();
        for (count, proved) in corrections.0.iter_mut().zip(codewords) {
            *count = proved.corrected.min(usize::from(Corrections::FAILED - 1)) as u8;
        }
        (prove_frame(codewords) && is_wanted(&frame)).then_some(Rescued { frame, corrections })
    }
}

fn words(lanes: &[Lane], bytes: &[u8]) -> Vec<Vec<u8>> {
    lanes.iter().map(|lane| word(lane, bytes)).collect()
}
