//! The trial of a sample, which tells the code, the randomizer, the spacecraft and the gap.
//!
//! Reed-Solomon is the best witness, so it is asked first: with the codes of the links that the
//! headers name, then with those that fit the period, and last with every code. If nothing passes,
//! [`uncorrected`](super::uncorrected) weighs the headers and the CRC.

use std::cmp::Reverse;

use framelock_ccsds::{Code, Coding, MARKER, MAX_PERIOD, Strength};

use super::cadus::Cadus;
use super::diagnosis::{Blocks, Evidence};
use super::finding::{Finding, Sample, Wanted};
use super::reading::Reading;
use super::screen::{self, Survivor};
use super::slipped;
use super::uncorrected::{self, Verdict};
use super::vote::{Corrected, MANY, Vote, Voting};
use crate::form::FormHints;

/// The blocks of a sample that are screened: for the likely codes, for those at the end of the
/// input, where no other sample will come, and for all codes.
const SCREENED: usize = 16;
const SCREENED_AT_END: usize = 256;
const SCREENED_FOR_ALL: usize = 3;

/// What a trial came to.
#[derive(Default)]
pub(super) struct Outcome {
    pub(super) finding: Option<Finding>,
    pub(super) evidence: Evidence,
    /// Whether a longer sample could decide where this one did not.
    pub(super) wants_more: bool,
}

pub(super) struct Trial<'a> {
    voting: Voting<'a>,
    /// Whether a longer sample is to be had for the asking.
    can_grow: bool,
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        wanted: &Wanted<'a>,
        reading: Reading,
        (start, bytes): (u64, &[u8]),
        sample: Sample,
        can_grow: bool,
    ) -> Self {
        let cadus = Cadus::new(reading, bytes, sample == Sample::Last);
        let extent = start..start + bytes.len() as u64;
        Self { voting: Voting { wanted: *wanted, reading, extent, sample, cadus }, can_grow }
    }

    pub(super) fn run(mut self) -> Outcome {
        let mut outcome = self.decide();
        // The link that was given may not be the only one here.
        let is_proved = |finding: &Finding| finding.is_proved;
        let is_open = !outcome.finding.as_ref().is_some_and(is_proved);
        if is_open && self.voting.wanted.link.take().is_some() {
            let other = self.decide();
            outcome.finding = other.finding.filter(is_proved).or(outcome.finding);
            outcome.wants_more |= other.wants_more;
        }
        let Voting { cadus, .. } = &self.voting;
        let may_be_long = cadus.markers.len() < 2 * MANY
            && cadus.markers.iter().any(|marker| marker.errors == 0)
            && cadus.period().is_none_or(|period| period > MAX_PERIOD);
        outcome.wants_more = self.can_grow && (outcome.wants_more || may_be_long);
        outcome
    }

    fn decide(&self) -> Outcome {
        let voting = &self.voting;
        let mut headers = voting.headers();
        let markers = voting.cadus.markers.len();
        let is_credible = |vote: &Vote| vote.are_near || vote.offsets.len() > 2.max(markers / 2);
        let mut outcome = Outcome::default();
        if voting.knows_marker() {
            outcome.evidence = Evidence {
                markers,
                exact_markers: voting.cadus.markers.iter().filter(|it| it.errors == 0).count(),
                are_put_back: !voting.reading.form().has_markers(),
                spacing: voting.cadus.spacing.filter(|_| markers > 3),
                spacecraft: (headers.first())
                    .filter(|vote| is_credible(vote) && vote.steps > 0)
                    .map(|vote| vote.spacecraft),
                blocks: Blocks::Unknown,
            };
        }
        headers.retain(|vote| markers < MANY || is_credible(vote));
        let hints = voting.wanted.hints;
        if hints.parity.is_none() && headers.first().is_some_and(|it| voting.has_spoilt_parity(it))
        {
            let hints = &FormHints { parity: Some(false), ..hints.clone() };
            let voting = Voting { wanted: Wanted { hints, ..voting.wanted }, ..voting.clone() };
            return Trial { voting, can_grow: self.can_grow }.decide();
        }
        let may_have_parity = voting.wanted.hints.parity != Some(false);
        let (mut seen, blocks) = (None, &mut outcome.evidence.blocks);
        if may_have_parity {
            let vote = self.by_links(&headers).or_else(|| {
                let count = if voting.sample == Sample::Last { SCREENED_AT_END } else { SCREENED };
                let survivors = self.screen(&self.likely_shapes(&headers), count);
                seen = survivors.first().filter(|best| best.codewords > 1).map(|best| best.coding);
                self.best(&survivors, blocks).map(|best| self.trimmed(best))
            });
            if let Some(vote) = vote {
                outcome.finding = self.with_parity(vote, headers.first());
                return outcome;
            }
            let is_open = |_: &&Vote| voting.wanted.hints.gap.is_none();
            outcome.finding =
                headers.first().filter(is_open).and_then(|it| slipped::find(voting, it));
            if outcome.finding.is_some() {
                return outcome;
            }
        }
        match uncorrected::weigh(voting, &headers, seen.map(Coding::code), self.can_grow) {
            Verdict::Nothing => {}
            Verdict::NeedsMore => outcome.wants_more = true,
            Verdict::OfLink(finding) => outcome.finding = Some(finding),
            Verdict::Uncoded(finding) => {
                // A receiver's wrapping hides the length of a shortened codeblock.
                let shapes = screen::all_shapes().filter(|_| may_have_parity);
                let room = finding.form.coding.period() - MARKER.len();
                let shapes = Vec::from_iter(shapes.filter(|shape| shape.codeblock_len() < room));
                outcome.finding = match self.best(&self.screen(&shapes, SCREENED_FOR_ALL), blocks) {
                    Some(vote) => self.with_parity(vote, headers.first()),
                    None => Some(finding),
                };
            }
        }
        let coding = outcome.finding.as_ref().map(|finding| finding.form.coding);
        if let Some(coding) = coding.filter(|coding| coding.parity()) {
            *blocks = Blocks::Failing(coding.code());
        }
        outcome
    }

    /// The first vote for a spacecraft that is expected, under the code of a link that the headers
    /// name. With few markers the headers may all be damaged, and any link will do.
    fn by_links(&self, headers: &[Vote]) -> Option<Corrected> {
        let voting = &self.voting;
        let is_any = voting.cadus.markers.len() < MANY || voting.wanted.link.is_some();
        let mut tried = Vec::new();
        for link in voting.links().into_iter().filter(|link| link.coding().parity()) {
            for randomizer in voting.randomizers() {
                let names =
                    |vote: &Vote| vote.spacecraft.has(link) && vote.randomizer == randomizer;
                let coding = Coding::new(link.coding().code()).with_randomizer_kind(randomizer);
                let is_its_own = randomizer.is_none() || randomizer == link.coding().randomizer();
                let is_likely = is_any && is_its_own || headers.iter().any(names);
                if is_likely && !tried.contains(&coding) {
                    tried.push(coding);
                    let found = voting.corrected(coding).ok();
                    let found = found.filter(|it| voting.expects(it.vote.spacecraft, it.code));
                    if found.is_some() {
                        return found;
                    }
                }
            }
        }
        None
    }

    /// The interleaves and fills of the links, those with no fill, and those that fill the period.
    fn likely_shapes(&self, headers: &[Vote]) -> Vec<Code> {
        let voting = &self.voting;
        let periods = [voting.cadus.period(), headers.first().and_then(Vote::period)];
        let gap = MARKER.len() + voting.wanted.hints.gap.unwrap_or(0);
        let of_links = Vec::from_iter(voting.links().iter().map(|link| link.coding().code()));
        let is_likely = |shape: &Code| {
            let (interleave, fill) = (shape.interleave(), shape.virtual_fill());
            fill == 0
                || periods.contains(&Some(shape.codeblock_len() + gap))
                || of_links.iter().any(|c| (c.interleave(), c.virtual_fill()) == (interleave, fill))
        };
        screen::all_shapes().filter(is_likely).collect()
    }

    /// Screens `count` blocks from all over the sample. With a link given there is nothing to find.
    fn screen(&self, shapes: &[Code], count: usize) -> Vec<Survivor> {
        let Voting { cadus, wanted, .. } = &self.voting;
        if wanted.link.is_some() {
            return Vec::new();
        }
        let markers = cadus.markers.iter().step_by(cadus.markers.len().div_ceil(count).max(1));
        let blocks = Vec::from_iter(markers.map(|marker| cadus.block(marker.at, screen::LONGEST)));
        screen::survivors(&blocks, shapes, &self.voting.randomizers())
    }

    /// The best vote under any of `survivors`. Notes in `blocks` a code that passes no frames.
    fn best(&self, survivors: &[Survivor], blocks: &mut Blocks) -> Option<Corrected> {
        let mut votes = Vec::new();
        for &Survivor { coding, .. } in survivors {
            let passed = match self.voting.corrected(coding) {
                // More than half of all bytes start a header, so a stray one among many is none.
                Ok(it) if it.vote.steps == 0 && 2 * it.frames.len() <= it.passed => it.passed,
                Ok(it) => {
                    votes.push(it);
                    continue;
                }
                Err(passed) => passed,
            };
            if passed > 1 && matches!(blocks, Blocks::Unknown) {
                *blocks = Blocks::NotFrames(coding.code());
            }
        }
        // Every (255,223) codeword is a (255,239) one, and the 255-bit sequence is often a codeword.
        let best = votes.into_iter().min_by_key(|it| {
            let is_expected = self.voting.expects(it.vote.spacecraft, it.code);
            let rank = (it.frames.len(), it.vote.steps, it.code.max_errors(), is_expected);
            (Reverse(rank), it.symbols, it.code.codeblock_len())
        })?;
        Some(self.stronger(&best).unwrap_or(best))
    }

    /// The vote under (255,223), if most frames of a (255,239) vote pass that too. The weaker code
    /// may pass a stray block more, but its own frames never pass the stronger.
    fn stronger(&self, weak: &Corrected) -> Option<Corrected> {
        let code = Some(weak.code).filter(|code| code.strength() == Some(Strength::Rs239))?;
        let (interleave, fill) = (code.interleave(), code.virtual_fill());
        let code = Code::reed_solomon(Strength::Rs223, code.basis(), interleave, fill).ok()?;
        let coding = Coding::new(code).with_randomizer_kind(weak.vote.randomizer);
        self.voting.corrected(coding).ok().filter(|it| 2 * it.frames.len() >= weak.frames.len())
    }

    /// The vote under the fill that needs the fewest corrections. A few bytes of wrapping pass as the
    /// end of a longer codeblock, in which they are corrected to zeros.
    fn trimmed(&self, vote: Corrected) -> Corrected {
        let (code, words) = (vote.code, vote.frames.len() * vote.code.interleave());
        if (vote.symbols as usize) < words / 2 {
            return vote;
        }
        let fills = code.virtual_fill()..=code.virtual_fill() + code.max_errors();
        let shapes = Vec::from_iter(fills.flat_map(|fill| Code::new(code.interleave(), fill)));
        let trimmed = self.best(&self.screen(&shapes, SCREENED), &mut Blocks::Unknown);
        trimmed.filter(|it| it.frames.len() >= vote.frames.len()).unwrap_or(vote)
    }

    /// The finding of frames that pass Reed-Solomon, if there are enough of them.
    fn with_parity(&self, corrected: Corrected, headers: Option<&Vote>) -> Option<Finding> {
        let Corrected { vote, code, mut frames, flanked, symbols, ends_input, .. } = corrected;
        let voting = &self.voting;
        let is_expected = voting.expects(vote.spacecraft, code);
        // One corrected block may be a shifted one, whose spacecraft ID is garbage.
        let is_credible = frames.len() > 1 || symbols == 0 || is_expected;
        // Only counters show which randomizer is on, and only packets show Terra's.
        let is_clear = is_expected || vote.steps > 0 && vote.randomizer.is_some();
        let is_enough = match voting.sample {
            Sample::Growing => flanked > 0 && is_credible && is_clear || frames.len() >= MANY,
            Sample::Complete => is_credible,
            Sample::Last => true,
        };
        // What only looks like a marker may be steady bytes inside the codeblocks.
        let has_room = |period| period >= MARKER.len() + code.codeblock_len();
        let is_marked =
            voting.knows_marker() || vote.counts() && vote.period().is_some_and(has_room);
        if !is_enough || !is_marked {
            return None;
        }
        let randomizer = voting.settle_randomizer(&vote, &mut frames, true)?;
        let coding = Coding::new(code).with_randomizer_kind(randomizer);
        let periods = [Some(&vote), headers].into_iter().flatten().filter_map(Vote::period);
        let period = periods.min().filter(|&period| flanked == 0 && period <= MAX_PERIOD);
        let seen = period.map_or(0, |period| period.saturating_sub(coding.cadu_len()));
        let coding = coding.with_gap(voting.wanted.hints.gap.unwrap_or(seen)).ok()?;
        let is_proved = is_expected || vote.are_near || (flanked > 0 || ends_input) && symbols == 0;
        // A damaged frame or two of a link that is heard can pass a code that is much like its own.
        let is_heard = voting.wanted.heard.iter().any(|(link, _)| {
            vote.spacecraft.has(link) && link.coding().code().interleave() == code.interleave()
        });
        let is_proved = is_proved && (is_expected || !is_heard || frames.len() >= MANY);
        voting.finding(&vote, &frames, coding, is_proved)
    }
}
