//! The verdict on frames that have good headers and pass no Reed-Solomon code.
//!
//! Either they have no parity, or all of them are beyond repair. Taking the second for the first
//! would deliver wrong frames, so a doubt goes to the code.

use std::ops::RangeInclusive;

use framelock_ccsds::frame::{FrameId, FrameType};
use framelock_ccsds::{Code, Coding, MARKER, Randomizer};

use super::finding::{Finding, Sample};
use super::headers::{self, Mask};
use super::vote::{MANY, Vote, Voting};
use super::{contents, pointers, screen};
use crate::notice::Notice;

/// The most frames that are looked into.
const MOST_FRAMES: usize = 256;

/// The lengths of a recorder's prefix that are told from a trailer.
const PREFIX_LENS: RangeInclusive<u64> = 4..=64;

pub(super) enum Verdict {
    Nothing,
    /// A longer sample would show whether the frames are free of errors.
    NeedsMore,
    /// Frames of a link or a code that is known, with or without their parity.
    OfLink(Finding),
    /// Frames that have no Reed-Solomon, as far as the likely codes show.
    Uncoded(Finding),
}

/// One vote of the headers, with the blocks that they start.
struct Case<'a> {
    voting: &'a Voting<'a>,
    vote: &'a Vote,
    period: Option<usize>,
    randomizer: Option<Randomizer>,
    /// All the bytes between two markers, derandomized.
    blocks: Vec<Vec<u8>>,
    /// Whether their pointers lead to packets.
    has_packets: bool,
}

/// Weighs the `votes` of the headers, the likeliest first. Single codewords pass the code `seen`.
pub(super) fn weigh(
    voting: &Voting<'_>,
    votes: &[Vote],
    seen: Option<Code>,
    can_grow: bool,
) -> Verdict {
    let cases = Vec::from_iter(votes.iter().filter_map(|vote| Case::new(voting, vote)));
    if let Some(verdict) = cases.iter().find_map(Case::by_crc) {
        return verdict;
    }
    let is_likeliest = |case: &&Case<'_>| std::ptr::eq(case.vote, &votes[0]);
    // Any record that has a counter after four constant bytes can pass for a marker and a header.
    let case = cases.iter().find(|case| case.has_packets).or(cases.first().filter(is_likeliest));
    let Some(case) = case.filter(|_| voting.knows_marker()) else { return Verdict::Nothing };
    let is_bare = !voting.reading.form().has_markers();
    if is_bare && !case.are_frames() && !voting.is_told_of(case.vote.spacecraft) {
        return Verdict::Nothing;
    }
    match case.fitting_code(seen) {
        Some(code) => case.of_code(code).map_or(Verdict::Nothing, Verdict::OfLink),
        None => case.unchecked(can_grow),
    }
}

impl<'a> Case<'a> {
    fn new(voting: &'a Voting<'a>, vote: &'a Vote) -> Option<Self> {
        let (cadus, frames) = (&voting.cadus, vote.offsets.len());
        let is_told = voting.wanted.hints.parity == Some(false);
        let is_enough = frames > 1 || voting.sample >= Sample::Complete && is_told;
        if !is_enough || frames < cadus.markers.len() / 4 {
            return None;
        }
        // Other spacecraft may stand between the frames, and a marker's pattern inside them.
        let period = match (vote.period(), cadus.period()) {
            (Some(own), Some(all)) if own.is_multiple_of(all) => Some(all),
            (own, all) => own.or(all),
        };
        let len = period.map_or(0, |period| period - MARKER.len());
        let blocks = vote.offsets.iter().take(MOST_FRAMES).map(|&at| cadus.block(at, len));
        let mut blocks = Vec::from_iter(blocks.filter(|block| block.len() == len));
        for block in &mut blocks {
            vote.randomizer.inspect(|randomizer| randomizer.apply(block));
        }
        let randomizer = voting.settle_randomizer(vote, &mut blocks, false)?;
        let has_packets =
            pointers::lead_to_packets(blocks.iter().map(Vec::as_slice), vote.spacecraft);
        let is_tm = vote.spacecraft.frame_type == FrameType::Tm;
        if is_tm && !has_packets && 4 * vote.steps < 5 * frames && contents::are_packets(&blocks) {
            return None;
        }
        Some(Self { voting, vote, period, randomizer, blocks, has_packets })
    }

    /// Whether the counters or the packets show that the blocks are frames.
    fn are_frames(&self) -> bool {
        self.vote.counts() || self.has_packets
    }

    fn coding(&self, code: Code) -> Coding {
        Coding::new(code).with_randomizer_kind(self.randomizer)
    }

    /// The bytes that CADUs of `coding` leave between them, if they fit.
    fn room(&self, coding: Coding) -> Option<usize> {
        let is_told = self.voting.wanted.hints.parity == Some(false);
        self.period.map_or(is_told.then_some(0), |period| period.checked_sub(coding.cadu_len()))
    }

    fn is_exact(&self, coding: Coding) -> bool {
        self.room(coding) == Some(self.voting.wanted.hints.gap.unwrap_or(0))
    }

    /// The codes of this spacecraft's links, or that of the link that was given.
    fn link_codes(&self) -> Vec<Code> {
        let is_given = self.voting.wanted.link.is_some();
        let links = self.voting.links().into_iter();
        let links = links.filter(|link| is_given || self.vote.spacecraft.has(link));
        links.map(|link| link.coding().code()).collect()
    }

    /// Whether this spacecraft has had frames with parity. They are then not taken for frames without.
    fn had_parity(&self) -> bool {
        let mut heard = self.voting.wanted.heard.iter();
        heard.any(|(link, form)| self.vote.spacecraft.has(link) && form.coding.parity())
    }

    /// The verdict on frames that end in a CRC, which gives their length and shows them to be good.
    fn by_crc(&self) -> Option<Verdict> {
        let Voting { wanted, .. } = self.voting;
        let (len, crc) =
            contents::checked_len(&self.blocks).filter(|_| wanted.hints.parity != Some(true))?;
        let of_link = self.link_codes().into_iter().find(|code| code.frame_len() == len);
        let code = of_link.or(Code::uncoded(len).ok().filter(|_| wanted.link.is_none()))?;
        let coding = self.coding(code).without_parity();
        let coding = coding.with_gap(wanted.hints.gap.or(self.room(coding))?).ok()?;
        let frames = self.blocks.iter().map(|block| block[..len].to_vec());
        let frames = Vec::from_iter(frames.filter(|frame| crc.holds(frame)));
        // Randomized fill repeats, so a part of it can pass for a marker, and the rest for one frame.
        if !self.voting.knows_marker() && frames.iter().all(|frame| *frame == frames[0]) {
            return None;
        }
        // Frames whose errors all fell in their parity are no reason to do without it.
        let is_proved = !self.had_parity() || self.room(self.coding(code)).is_none();
        let finding = self.voting.finding(self.vote, &frames, coding, is_proved)?;
        let is_settled = of_link.is_some() || coding.gap() == 0;
        Some(if is_settled { Verdict::OfLink(finding) } else { Verdict::Uncoded(finding) })
    }

    /// A code whose frames, with or without parity, fit the period: the one that was `seen`, a
    /// link's, or one with no fill that fits exactly.
    fn fitting_code(&self, seen: Option<Code>) -> Option<Code> {
        let Self { voting, vote, .. } = self;
        let is_exact = |code: Code| {
            self.is_exact(self.coding(code)) || self.is_exact(self.coding(code).without_parity())
        };
        let mut codes = self.link_codes();
        // TM frames of these lengths are as often from a turbo code, and zeros are a TM header.
        let is_aos = vote.spacecraft.frame_type == FrameType::Aos;
        let is_plain = |code: &Code| {
            is_exact(*code) && is_aos || self.is_exact(self.coding(*code)) && self.are_frames()
        };
        codes.extend(
            screen::full_shapes().filter(|_| voting.wanted.link.is_none()).filter(is_plain),
        );
        codes.retain(|&code| is_exact(code) || voting.expects(vote.spacecraft, code));
        codes.sort_by_key(|&code| !is_exact(code));
        // Fill frames and runs of zeros are codewords, even on a link that is known to have no code.
        let has_none =
            codes.first().is_some_and(|&code| code.strength().is_none() && is_exact(code));
        let mut codes = seen.filter(|_| !has_none).into_iter().chain(codes);
        codes.find(|&code| self.room(self.coding(code).without_parity()).is_some())
    }

    /// The finding of frames of `code`. Where there is room for parity, they are taken to have it.
    fn of_code(&self, code: Code) -> Option<Finding> {
        let Self { voting, vote, .. } = self;
        let (hints, coding) = (voting.wanted.hints, self.coding(code));
        let has_room = self.room(coding).is_some() && !self.is_exact(coding.without_parity());
        let parity = coding.parity() && hints.parity.unwrap_or(has_room);
        if voting.sample == Sample::Growing && (parity || vote.offsets.len() < MANY) {
            return None;
        }
        let coding = if parity { coding } else { coding.without_parity() };
        let coding = coding.with_gap(hints.gap.or(self.room(coding))?).ok()?;
        let is_proved = !parity && vote.are_near && !self.had_parity();
        let is_in_doubt = parity && hints.parity.is_none() && !coding.randomized();
        let notice = is_in_doubt.then_some(Notice::ParityInDoubt);
        Some(Finding { notice, ..voting.finding(vote, &self.blocks, coding, is_proved)? })
    }

    /// The verdict on frames that nothing can check.
    ///
    /// They may yet have a code or a CRC that they all fail. But so many errors would show in the
    /// markers and headers too, so those must be almost free of them.
    fn unchecked(&self, can_grow: bool) -> Verdict {
        let Self { voting, vote, .. } = self;
        let (hints, frames) = (voting.wanted.hints, vote.offsets.len());
        let gap = hints.gap.or_else(|| self.prefix_len()).unwrap_or(0);
        let len = self.period.and_then(|period| period.checked_sub(MARKER.len() + gap));
        let coding = len.and_then(|len| Code::uncoded(len).ok()).map(|code| self.coding(code));
        let coding = coding.and_then(|coding| coding.with_gap(gap).ok());
        let is_allowed = voting.wanted.link.is_none() && hints.parity != Some(true);
        let Some(coding) = coding.filter(|_| is_allowed && self.are_frames()) else {
            return Verdict::Nothing;
        };
        let damaged = self.damaged(8 * coding.period() as u64);
        let is_clean = if hints.parity == Some(false) {
            true
        } else if voting.reading.form().has_markers() {
            // A slip or a cut can take a header with it, and says nothing of bit errors.
            let distances = vote.offsets.windows(2).map(|two| two[1] - two[0]);
            let slips = distances.filter(|bits| bits % (8 * coding.period() as u64) != 0).count();
            let damaged = damaged.max(vote.breaks).saturating_sub(slips);
            match voting.sample {
                _ if can_grow && damaged <= frames / 8 => return Verdict::NeedsMore,
                Sample::Growing => frames >= 2 * MANY && damaged == 0,
                Sample::Complete | Sample::Last => damaged <= frames / 24,
            }
        } else {
            // Frames are saved without markers only by a decoder, which may keep its failures.
            let is_enough = frames >= MANY || voting.sample > Sample::Growing;
            is_enough && damaged <= frames / 2 && (self.has_packets || self.show_in_headers())
        };
        // A few cut frames of a link that has been heard are no link of another length.
        let is_heard = voting.wanted.heard.iter().any(|(link, _)| vote.spacecraft.has(link));
        let is_proved = !self.had_parity() && (!is_heard || frames >= 2 * MANY);
        let finding = voting.finding(vote, &self.blocks, coding, is_proved);
        finding.filter(|_| is_clean).map_or(Verdict::Nothing, Verdict::Uncoded)
    }

    /// Whether the headers alone show that blocks without markers are frames. Line numbers, time
    /// stamps and the counts in packets go up too, so these must be nearly perfect.
    fn show_in_headers(&self) -> bool {
        let Self { voting, vote, blocks, .. } = self;
        let frames = vote.offsets.len();
        // Such frames are seldom left randomized, and a wrong randomizer makes some counters count.
        let steps = if vote.randomizer.is_some() { 5 } else { 3 };
        let has_usual_flags = |block: &&Vec<u8>| match vote.spacecraft.frame_type {
            FrameType::Aos => block[5] & 0x30 == 0,
            // Either the data is not packets, or they are in order and not in segments.
            FrameType::Tm => matches!(block[4] >> 3 & 0xF, 0 | 3 | 8..),
            _ => true,
        };
        let starts_input = voting.extent.start == 0 && vote.offsets[0] == 0;
        (starts_input || frames >= MANY)
            && 4 * vote.steps >= steps * vote.data_frames
            && vote.faults <= frames / 16
            && 4 * blocks.iter().filter(has_usual_flags).count() >= 3 * blocks.len()
    }

    /// The bytes that a recorder has put before each frame, such as a time stamp. They show if the
    /// input starts with that many, and the packets leave as many unused at the end of each block.
    fn prefix_len(&self) -> Option<usize> {
        let Self { voting, vote, blocks, .. } = self;
        let bit = vote.offsets.first().filter(|bit| bit.is_multiple_of(8))?;
        let first = voting.extent.start + voting.reading.form().bytes_before(*bit);
        let len = PREFIX_LENS.contains(&first).then_some(first as usize)?;
        let trailer = contents::trailer_len(blocks, vote.spacecraft)?;
        // An OCF may stand before them.
        [len, len + 4].contains(&trailer).then_some(len)
    }

    /// How many CADUs on the grid of this spacecraft's frames have a wrong bit in their marker, or
    /// a header like no other.
    fn damaged(&self, period: u64) -> usize {
        let Self { voting: Voting { cadus, .. }, vote, .. } = self;
        let is_among = |at: u64| {
            let next = vote.offsets.partition_point(|&own| own < at);
            let is_inside = next > 0 || vote.offsets[0] == at;
            is_inside && vote.offsets.get(next).is_some_and(|own| (own - at).is_multiple_of(period))
        };
        let markers = Vec::from_iter(cadus.markers.iter().filter(|marker| is_among(marker.at)));
        let mask = Mask::of(vote.randomizer);
        let headers = markers.iter().filter(|marker| marker.errors == 0).filter_map(|marker| {
            Some((marker.at, mask.read(&cadus.block(marker.at, FrameId::MAX_LEN))?))
        });
        let groups = headers::by_spacecraft(headers).into_values();
        markers.len() - groups.map(|(all, _)| all.len()).filter(|&len| len > 1).sum::<usize>()
    }
}
