//! Rescue from soft symbols: each codeword that is proved is pinned, which makes the others surer.

use super::alternatives::{Alternatives, CAUTIONS};
use super::erasures::ErasureDecoder;
use super::evidence::{Evidence, Proved, differences};
use super::ordered::{Equations, Reach};
use super::signal::{Lane, Signal, word};
use super::trellis::Trellis;
use super::work::Work;
use crate::coding::MARKER;
use crate::limits::MAX_INTERLEAVE;

/// One strength of search.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    reach: Reach,
    /// A codeword is passed over if it is expected to need more changes than this besides those solved for.
    most_expected: f64,
    work: u64,
}

/// The searches, weakest first. A stronger one is made only when no codeword yields to a weaker.
pub(super) const LEVELS: [Level; 4] = [
    Level { reach: Reach { changes: 640, key_bits: 12 }, most_expected: 3.5, work: 150 },
    Level { reach: Reach { changes: 1536, key_bits: 16 }, most_expected: 4.0, work: 1_000 },
    Level { reach: Reach { changes: 3072, key_bits: 19 }, most_expected: 4.5, work: 10_000 },
    Level { reach: Reach { changes: 4096, key_bits: 21 }, most_expected: 3.5, work: 70_000 },
];

/// No search is made if every codeword is expected to need more changes than this.
const HOPELESS: f64 = 4.5;

/// The changes that are listed for each one that takes part.
const LISTED: usize = 2;

/// The most sets of chances under which one codeword is weighed.
const WEIGHINGS: usize = CAUTIONS.len() * LEVELS.len() * MAX_INTERLEAVE;

/// The work of a run of the trellis and of listing changes, for each codeword.
const RUN_WORK: u64 = 50;
const LIST_WORK: u64 = 60;

pub(super) struct Pinning<'a> {
    pub(super) decoder: &'a ErasureDecoder,
    pub(super) evidence: &'a Evidence,
    pub(super) equations: &'a Equations,
    pub(super) signal: &'a Signal,
    pub(super) trellis: Trellis<'a>,
    pub(super) lanes: Vec<Lane>,
}

impl Pinning<'_> {
    /// Pins the marker before the block, and the one after it if `is_followed`, and runs the trellis.
    /// Gives the bytes of the best path.
    pub(super) fn start(&mut self, marker: [u8; 4], is_followed: bool, work: &mut Work) -> Vec<u8> {
        let after = MARKER.len() + self.lanes.len() * self.decoder.len();
        for first in [0].into_iter().chain(is_followed.then_some(after)) {
            (first..).zip(marker).for_each(|(index, byte)| self.trellis.pin(index, byte));
        }
        self.run(work)
    }

    /// Proves every codeword, from the `first` bytes that [`Self::start`] gave.
    pub(super) fn finish(
        mut self,
        first: &[u8],
        levels: &[Level],
        work: &mut Work,
    ) -> Option<Vec<Proved>> {
        let (mut bytes, bits_per_cost) = (first.to_vec(), self.trellis.bits_per_cost());
        let mut proved: Vec<Option<Proved>> = vec![None; self.lanes.len()];
        loop {
            let open: Vec<usize> =
                (0..proved.len()).filter(|&lane| proved[lane].is_none()).collect();
            let decode = |&lane: &usize| Some((lane, self.decode(lane, &bytes, bits_per_cost)?));
            let mut found: Vec<(usize, Proved)> = open.iter().filter_map(decode).collect();
            for &level in levels {
                if found.is_empty() {
                    found = self.search(&open, level, bits_per_cost, work)?;
                }
            }
            if found.is_empty() {
                return None;
            }
            for (lane, mut new) in found {
                for (&(index, inverted), byte) in self.lanes[lane].iter().zip(&new.codeword) {
                    self.trellis.pin(index, byte ^ inverted);
                }
                new.corrected = differences(&new.codeword, &word(&self.lanes[lane], first));
                proved[lane] = Some(new);
            }
            if proved.iter().all(Option::is_some) {
                return proved.into_iter().collect();
            }
            bytes = self.run(work);
        }
    }

    fn run(&mut self, work: &mut Work) -> Vec<u8> {
        work.spend(RUN_WORK * self.lanes.len() as u64);
        self.trellis.run();
        self.trellis.bytes()
    }

    fn list(&self, lane: usize, level: Level, bits_per_cost: f64) -> Alternatives {
        let wanted = LISTED * level.reach.changes;
        Alternatives::list(self.signal, &self.trellis, &self.lanes[lane], wanted, bits_per_cost)
    }

    fn weigh(&self, codeword: &[u8], alternatives: &Alternatives) -> Option<Proved> {
        let bits = alternatives.bits_to_tell(codeword) + (WEIGHINGS as f64).log2();
        self.evidence.weigh(codeword, 0, bits)
    }

    /// Decodes a codeword as the standard decoder does.
    fn decode(&self, lane: usize, bytes: &[u8], bits_per_cost: f64) -> Option<Proved> {
        let word = word(&self.lanes[lane], bytes);
        let codeword = self.decoder.decode(&word, &[])?;
        let by_count = self.evidence.of_errors(&codeword, &word);
        by_count.or_else(|| self.weigh(&codeword, &self.list(lane, LEVELS[0], bits_per_cost)))
    }

    /// Searches the `open` codewords, the most hopeful first, until one is proved. Gives `None` if a
    /// stronger search would be of no use.
    fn search(
        &self,
        open: &[usize],
        level: Level,
        bits_per_cost: f64,
        work: &mut Work,
    ) -> Option<Vec<(usize, Proved)>> {
        work.spend(LIST_WORK * open.len() as u64);
        let prepare = |&lane: &usize| {
            let alternatives = self.list(lane, level, bits_per_cost);
            let chosen = self.equations.choose(&alternatives.changes, level.reach);
            let others = chosen.get(self.equations.solved(level.reach)..)?;
            Some((alternatives.expected(others), lane, alternatives, chosen))
        };
        let mut hopeful: Vec<_> = open.iter().filter_map(prepare).collect();
        hopeful.sort_by(|a, b| a.0.total_cmp(&b.0));
        hopeful.first().filter(|best| best.0 <= HOPELESS)?;
        for (expected, lane, alternatives, chosen) in hopeful {
            if expected > level.most_expected {
                break;
            }
            work.take(level.work)?;
            let accept = |codeword: &[u8]| self.weigh(codeword, &alternatives);
            let found = self.equations.search(&alternatives.word, chosen, level.reach, accept);
            if let Some(proved) = found {
                return Some(vec![(lane, proved)]);
            }
        }
        Some(Vec::new())
    }
}
