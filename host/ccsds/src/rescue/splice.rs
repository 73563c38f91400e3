//! The search for a burst or a slip in hard bits.
//!
//! Either leaves a block that is right at its start, unknown for a run of bytes, and right again to
//! its end. After a slip the two ends are read at different places, and after a burst at the same.

use super::erasures::{ErasureDecoder, Syndromes};
use super::evidence::{Evidence, Proved};

/// One codeword as it is read from the marker before it, and back from the marker after it.
#[derive(Clone, Debug)]
pub(super) struct Ends {
    pub(super) head: Vec<u8>,
    pub(super) tail: Vec<u8>,
}

pub(super) struct Splicer<'a> {
    pub(super) decoder: &'a ErasureDecoder,
    pub(super) evidence: &'a Evidence,
}

impl Splicer<'_> {
    /// Searches one codeword for the run, erases the same run in the others, and gives what
    /// `accept` makes of them all. The run that is best proved is tried first.
    pub(super) fn search<T>(
        &self,
        lanes: &[Ends],
        mut accept: impl FnMut(Vec<Proved>) -> Option<T>,
    ) -> Option<T> {
        let decoder = self.decoder;
        // A codeword that decodes as it stands would pass with the run at any place.
        let fails = |ends: &&Ends| decoder.locate(&decoder.syndromes(&ends.head)).is_none();
        let pilot = lanes.iter().find(fails).unwrap_or(&lanes[0]);
        let stride = decoder.parity_len() / 8;
        let mut syndromes = decoder.syndromes(&pilot.tail);
        let mut found: Vec<(Proved, usize)> = Vec::new();
        for start in (0..decoder.len()).step_by(stride) {
            // An odd number of erasures leaves a syndrome over, which refuses most places cheaply.
            let new = self.decode_at(pilot, start, syndromes, 1);
            let new = new.filter(|new| found.iter().all(|old| old.0.codeword != new.0.codeword));
            found.extend(new);
            for place in start..decoder.len().min(start + stride) {
                decoder.add(&mut syndromes, place, pilot.head[place] ^ pilot.tail[place]);
            }
        }
        // A slip of whole bytes can also give a rotation of the codeword, or its sum with one.
        found.sort_by(|a, b| b.0.margin.total_cmp(&a.0.margin));
        found.into_iter().find_map(|(proved, run)| {
            let all = lanes.iter().map(|ends| match std::ptr::eq(ends, pilot) {
                true => Some(proved.clone()),
                false => self.decode_near(ends, run),
            });
            all.collect::<Option<_>>().and_then(&mut accept)
        })
    }

    /// Decodes a codeword whose run starts within a symbol or two of `run`.
    fn decode_near(&self, ends: &Ends, run: usize) -> Option<Proved> {
        [run.saturating_sub(1), run, run + 1, run.saturating_sub(3)].into_iter().find_map(|start| {
            let start = start.min(self.decoder.len());
            let syndromes = self.decoder.syndromes(&ends.joined(start));
            self.decode_at(ends, start, syndromes, 0).map(|(proved, _)| proved)
        })
    }

    /// Decodes the word that is joined at `start`, with every second length of run from `shortest`
    /// erased there, the longest first. Also gives where the run really starts.
    fn decode_at(
        &self,
        ends: &Ends,
        start: usize,
        mut syndromes: Syndromes,
        shortest: usize,
    ) -> Option<(Proved, usize)> {
        let decoder = self.decoder;
        let longest = (decoder.parity_len() - 3).min(decoder.len() - start);
        let mut by_length = Vec::with_capacity(longest + 1);
        by_length.push(syndromes);
        for place in start..start + longest {
            decoder.erase(&mut syndromes, place);
            by_length.push(syndromes);
        }
        let lengths = (0..=longest).rev().filter(|&len| len % 2 == shortest || len == longest);
        lengths.into_iter().find_map(|len| {
            let errors = decoder.locate(&by_length[len])?;
            let codeword =
                decoder.fill_in(&ends.joined(start), (start..start + len).chain(errors))?;
            self.evidence.of_splice(&codeword, &ends.head, &ends.tail)
        })
    }
}

impl Ends {
    fn joined(&self, at: usize) -> Vec<u8> {
        [&self.head[..at], &self.tail[at..]].concat()
    }
}
