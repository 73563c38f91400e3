//! A sample's vote under one coding: which spacecraft has the most frames, and how good they are.

use std::ops::Range;
use std::sync::Arc;

use framelock_ccsds::frame::FrameId;
use framelock_ccsds::{Code, Coding, MARKER, Randomizer, Record, Strength, rs};

use super::cadus::{Cadus, as_period, usual_distance};
use super::contents;
use super::finding::{Finding, Sample, Wanted};
use super::headers::{self, Mask, RANDOMIZERS, Spacecraft};
use super::reading::Reading;
use super::{screen, unmarked};
use crate::link::Downlink;

/// With this many markers, headers and the period can be trusted to show what is there.
pub(super) const MANY: usize = 8;

/// The spacecraft with the most headers under one randomizer.
pub(super) struct Vote {
    pub(super) spacecraft: Spacecraft,
    pub(super) randomizer: Option<Randomizer>,
    /// Where its frames' markers start, in bits.
    pub(super) offsets: Vec<u64>,
    /// How many of its frames are not fill.
    pub(super) data_frames: usize,
    /// How well its counters count, as [`headers::steps`] gives it, and whether two are near each other.
    pub(super) steps: usize,
    pub(super) are_near: bool,
    /// How many of its counters jump as bit errors would make them, and not as lost frames do.
    pub(super) breaks: usize,
    /// How many of them go back, as [`headers::faults`] gives it.
    pub(super) faults: usize,
}

/// A vote of frames that pass Reed-Solomon.
pub(super) struct Corrected {
    pub(super) vote: Vote,
    pub(super) code: Code,
    pub(super) frames: Vec<Vec<u8>>,
    /// How many of them stand between two markers, and the symbols that were corrected in all.
    pub(super) flanked: usize,
    pub(super) symbols: u32,
    /// Whether one of them has an exact marker, and ends the input.
    pub(super) ends_input: bool,
    /// The blocks that passed, whoever's they are.
    pub(super) passed: usize,
}

impl Vote {
    fn new(offsets: Vec<u64>, headers: &[FrameId], randomizer: Option<Randomizer>) -> Self {
        Self {
            spacecraft: Spacecraft::of(headers[0]),
            randomizer,
            offsets,
            data_frames: headers.iter().filter(|header| !header.on_fill_channel()).count(),
            steps: headers::steps(headers),
            are_near: headers::are_near(headers),
            // A wrong counter jumps there and back.
            breaks: headers::breaks(headers).min(2 * headers::strays(headers)),
            faults: headers::faults(headers),
        }
    }

    /// The bytes between most of its frames.
    pub(super) fn period(&self) -> Option<usize> {
        usual_distance(&self.offsets).and_then(as_period)
    }

    /// Whether `frame` has its spacecraft's header.
    pub(super) fn owns(&self, frame: &[u8]) -> bool {
        FrameId::read(frame).is_some_and(|header| Spacecraft::of(header) == self.spacecraft)
    }

    /// Whether a fair share of its counters go on by one.
    pub(super) fn counts(&self) -> bool {
        self.steps > 0 && 2 * self.steps >= self.data_frames
    }
}

/// A sample under one reading, with what is known beforehand.
#[derive(Clone)]
pub(super) struct Voting<'a> {
    pub(super) wanted: Wanted<'a>,
    pub(super) reading: Reading,
    /// The input that the sample is.
    pub(super) extent: Range<u64>,
    pub(super) sample: Sample,
    pub(super) cadus: Cadus,
}

impl Voting<'_> {
    /// The randomizers that headers may be under.
    pub(super) fn randomizers(&self) -> Vec<Option<Randomizer>> {
        let given = self.wanted.link.map(|link| link.coding().randomizer());
        let is_allowed = |kind: &Option<Randomizer>| match (self.wanted.hints.randomized, kind) {
            (Some(false), kind) => kind.is_none(),
            (Some(true), Some(_)) if given == Some(None) => true,
            // Clear headers may be Terra's.
            (_, kind) => kind.is_none() || given.is_none_or(|given| given == *kind),
        };
        RANDOMIZERS.into_iter().filter(is_allowed).collect()
    }

    /// The link that was given, or else those that have been heard and the built-in ones.
    pub(super) fn links(&self) -> Vec<&Downlink> {
        let heard = self.wanted.heard.iter().map(|(link, _)| &**link);
        self.wanted.link.map_or_else(|| heard.chain(Downlink::all()).collect(), |link| vec![link])
    }

    /// Whether the link that was given or one that has been heard is this spacecraft's.
    fn is_familiar(&self, spacecraft: Spacecraft) -> bool {
        let heard = self.wanted.heard.iter().map(|(link, _)| &**link);
        heard.chain(self.wanted.link).any(|link| spacecraft.has(link))
    }

    /// The link that has been heard with this spacecraft and code.
    fn heard(&self, spacecraft: Spacecraft, code: Code) -> Option<&Arc<Downlink>> {
        let mut links = self.wanted.heard.iter().map(|(link, _)| link);
        links.find(|link| spacecraft.has(link) && link.coding().code() == code)
    }

    /// Whether frames of this spacecraft would be no surprise. Once a link has been heard, its
    /// damaged blocks could name any other.
    pub(super) fn expects(&self, spacecraft: Spacecraft, code: Code) -> bool {
        match self.wanted.link {
            Some(given) => spacecraft.has(given),
            None if self.wanted.heard.is_empty() => {
                let known = Downlink::known(spacecraft.frame_type, spacecraft.id, code);
                known.is_some_and(|link| !link.has_common_id())
            }
            None => self.heard(spacecraft, code).is_some(),
        }
    }

    /// Whether the user has said that the input is this spacecraft's blocks, without markers.
    pub(super) fn is_told_of(&self, spacecraft: Spacecraft) -> bool {
        let told = self.wanted.link.filter(|link| unmarked::is_told(link, self.wanted.hints));
        told.is_some_and(|link| spacecraft.has(link))
    }

    /// Whether the marker is the standard's or a link's, and not one that was only seen to repeat.
    pub(super) fn knows_marker(&self) -> bool {
        let marker = self.reading.form().coding.marker();
        let heard = self.wanted.heard.iter().map(|(_, form)| form.coding);
        let mut codings = heard.chain(self.links().into_iter().map(Downlink::coding));
        marker == MARKER || codings.any(|coding| coding.marker() == marker)
    }

    /// The vote of the headers as they stand, without correction, under each randomizer. The
    /// likeliest comes first.
    pub(super) fn headers(&self) -> Vec<Vote> {
        let starts = self.cadus.markers.iter().map(|marker| marker.at);
        let heads = Vec::from_iter(starts.map(|at| (at, self.cadus.block(at, FrameId::MAX_LEN))));
        let room = self.cadus.period().unwrap_or(usize::MAX);
        let vote = |randomizer| {
            let mask = Mask::of(randomizer);
            let headers = heads.iter().filter_map(|(at, head)| Some((*at, mask.read(head)?)));
            let headers =
                headers.filter(|(_, h)| h.declared_len.is_none_or(|n| n as usize <= room));
            let all = headers::by_spacecraft(headers).into_iter();
            let (_, (offsets, headers)) = all
                .max_by_key(|(spacecraft, (all, _))| (all.len(), self.is_familiar(*spacecraft)))?;
            Some(Vote::new(offsets, &headers, randomizer))
        };
        let mut votes: Vec<Vote> = self.randomizers().into_iter().filter_map(vote).collect();
        votes.sort_by_cached_key(|vote| {
            let frames = vote.offsets.len();
            let familiar = if self.is_familiar(vote.spacecraft) { 2 * frames } else { 0 };
            let has_link = self.links().iter().any(|link| vote.spacecraft.has(link));
            std::cmp::Reverse((vote.steps + familiar, vote.are_near, frames, has_link))
        });
        votes
    }

    /// The vote of the frames that pass Reed-Solomon. If there is none, how many blocks passed.
    pub(super) fn corrected(&self, coding: Coding) -> Result<Corrected, usize> {
        let (code, batch) = (coding.code(), self.cadus.decode(coding));
        let blocks = batch.iter().filter(|(record, _)| record.marker_errors.is_some());
        let blocks = blocks.filter_map(|(record, frame)| Some((record, frame?)));
        let blocks: Vec<_> =
            blocks.filter(|(_, frame)| !screen::is_trivial(frame, code.interleave())).collect();
        let fits = |len: u32| len as usize == code.frame_len();
        let headers = blocks.iter().filter_map(|&block| Some((block, FrameId::read(block.1)?)));
        let headers = headers.filter(|(_, header)| header.declared_len.is_none_or(fits));
        let (_, (own, headers)) = (headers::by_spacecraft(headers).into_iter())
            .max_by_key(|(spacecraft, (own, _))| (own.len(), self.expects(*spacecraft, code)))
            .ok_or(blocks.len())?;
        let records = || own.iter().map(|(record, _)| record);
        let symbols = records().filter_map(|record| record.corrections.total()).sum();
        // One word of noise in 40,000 is 8 symbols from a (255,239) codeword.
        let is_weak = code.strength() == Some(Strength::Rs239) && code.interleave() == 1;
        if is_weak && own.len() == 1 && symbols as usize == code.max_errors() {
            return Err(0);
        }
        let is_placed = self.reading.form().has_markers() && self.knows_marker();
        if !is_placed && symbols as usize >= own.len() && self.are_shifted(coding, &own) {
            return Err(0);
        }
        let offsets = records().map(|record| record.bit_offset).collect();
        let is_last = |record: &&Record| {
            let after = self.cadus.block(record.bit_offset, coding.block_len() + MARKER.len());
            record.marker_errors == Some(0) && after.len() < coding.block_len() + MARKER.len()
        };
        Ok(Corrected {
            vote: Vote::new(offsets, &headers, coding.randomizer()),
            code,
            frames: own.iter().map(|(_, frame)| frame.to_vec()).collect(),
            flanked: records().filter(|record| record.followed).count(),
            symbols,
            ends_input: is_placed && self.sample == Sample::Last && records().any(is_last),
            passed: blocks.len(),
        })
    }

    /// Whether the vote's blocks are Terra's, with its randomizer taken off their parity too. The
    /// sequence is a codeword, so they pass Reed-Solomon, which "corrects" the header to another.
    pub(super) fn has_spoilt_parity(&self, vote: &Vote) -> bool {
        let is_terras = |link: &&Downlink| {
            vote.spacecraft.has(link) && link.coding().randomizer() == Some(Randomizer::Terra)
        };
        let link = self.links().into_iter().find(is_terras).filter(|_| vote.randomizer.is_none());
        link.is_some_and(|link| {
            let passed = match self.corrected(link.coding().with_randomizer(false)) {
                Ok(it) if it.vote.spacecraft == vote.spacecraft => 0,
                Ok(Corrected { passed, .. }) | Err(passed) => passed,
            };
            2 * passed >= vote.offsets.len()
        })
    }

    /// Whether nearly all of these frames had their first or their last byte corrected. The code is
    /// cyclic, so blocks that are read a few bytes early or late pass in that way.
    fn are_shifted(&self, coding: Coding, frames: &[(&Record, &[u8])]) -> bool {
        let (encoder, len) = (rs::Encoder::new(coding.code()), coding.block_len());
        let frames = &frames[..frames.len().min(MANY)];
        let is_off = |(record, frame): &&(&Record, &[u8])| {
            let (received, mut sent) = (self.cadus.block(record.bit_offset, len), frame.to_vec());
            sent.resize(len, 0);
            encoder.encode(&mut sent);
            coding.randomize_block(&mut sent);
            received.first() != sent.first() || received.last() != sent.last()
        };
        4 * frames.iter().filter(is_off).count() > 3 * frames.len()
    }

    /// The randomizer of `frames`, which is the vote's or else Terra's, if the hints allow it. If it
    /// is Terra's, this takes it off them.
    pub(super) fn settle_randomizer(
        &self,
        vote: &Vote,
        frames: &mut [Vec<u8>],
        have_parity: bool,
    ) -> Option<Option<Randomizer>> {
        let told = self.wanted.hints.randomized;
        if vote.randomizer.is_some() || told == Some(false) {
            return Some(vote.randomizer);
        }
        let len = frames.first().map_or(0, Vec::len);
        let links = self.links().into_iter().filter(|link| vote.spacecraft.has(link));
        let mut links = links.filter(|link| link.format().frame_len() <= len);
        let had_it = self.wanted.heard.iter().any(|(link, form)| {
            vote.spacecraft.has(link) && form.coding.randomizer() == Some(Randomizer::Terra)
        });
        let is_inside = match links.next().map(|link| link.coding().randomizer()) {
            _ if had_it => contents::are_randomized_inside(frames, vote.spacecraft, Some(true)),
            // Whoever takes this randomizer off spoils the parity.
            Some(Some(Randomizer::Terra)) => {
                told.is_some()
                    || contents::are_randomized_inside(frames, vote.spacecraft, Some(have_parity))
            }
            Some(_) if self.wanted.link.is_some() => false,
            _ => contents::are_randomized_inside(frames, vote.spacecraft, None),
        };
        if is_inside {
            frames.iter_mut().for_each(|frame| Randomizer::Terra.apply(frame));
            return Some(Some(Randomizer::Terra));
        }
        told.is_none().then_some(None)
    }

    /// The finding that the vote's `frames` are coded with `coding`.
    pub(super) fn finding(
        &self,
        vote: &Vote,
        frames: &[Vec<u8>],
        coding: Coding,
        is_proved: bool,
    ) -> Option<Finding> {
        let (code, form) = (coding.code(), self.reading.on(coding));
        let identify = || {
            let frames = frames.iter().filter_map(|frame| frame.get(..code.frame_len()));
            let sent = Coding::new(code)
                .with_marker(form.coding.marker())
                .with_randomizer_kind(coding.randomizer());
            Downlink::identify(&Vec::from_iter(frames), sent, self.wanted.link).map(Arc::new)
        };
        let downlink = self.heard(vote.spacecraft, code).cloned().or_else(identify)?;
        let first = self.extent.start + form.bytes_before(*vote.offsets.first()?);
        Some(Finding { downlink, form, frames: first..self.extent.end, is_proved, notice: None })
    }
}
