//! Trial decodes of a sample, which tell the code, the randomizer, the spacecraft and the gap.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use framelock_ccsds::frame::{FrameType, Header};
use framelock_ccsds::sync::Synchronizer;
use framelock_ccsds::{Batch, Code, Coding, MARKER, MAX_INTERLEAVE, MAX_PERIOD, rs};

use super::diagnosis::Evidence;
use super::finding::{Finding, Sample, Wanted};
use super::reading::Reading;
use crate::link::Downlink;
use crate::notice::Notice;

/// With this many markers, headers and the period can be trusted to show what is there.
const MANY: usize = 8;

/// The frames that one coding finds.
struct Vote {
    coding: Coding,
    spacecraft_id: u16,
    /// Where that spacecraft's frames start, in bits.
    offsets: Vec<u64>,
    /// How many of them stand between two markers.
    flanked: usize,
    /// Whether two of them are near each other on one channel.
    in_sequence: bool,
    corrected: u32,
}

pub(super) struct Trial<'a> {
    wanted: Wanted<'a>,
    reading: Reading,
    /// The input that the sample is.
    extent: std::ops::Range<u64>,
    bits: Vec<u8>,
    markers: usize,
    period: Option<usize>,
    sample: Sample,
}

/// The distance in bytes between most neighbours in `offsets`, which are in bits.
fn usual_distance(offsets: &[u64]) -> Option<usize> {
    let mut distances: Vec<u64> = offsets.windows(2).map(|pair| pair[1] - pair[0]).collect();
    distances.sort_unstable();
    let usual = distances.chunk_by(u64::eq).max_by_key(|run| (run.len(), Reverse(run[0])))?;
    let fits = usual[0].is_multiple_of(8) && usual[0] <= 8 * MAX_PERIOD as u64;
    (fits && 3 * usual.len() > distances.len()).then_some(usual[0] as usize / 8)
}

/// The code of every interleave whose codewords have this virtual fill.
fn codes_with(fill: impl Fn(usize) -> Option<usize>) -> impl Iterator<Item = Code> {
    (1..=MAX_INTERLEAVE).filter_map(move |interleave| Code::new(interleave, fill(interleave)?).ok())
}

impl<'a> Trial<'a> {
    pub(super) fn new(
        wanted: &Wanted<'a>,
        reading: Reading,
        start: u64,
        bytes: &[u8],
        sample: Sample,
    ) -> Self {
        let mut bits = reading.bits(bytes);
        let markers = reading.markers(&bits, &mut Vec::new());
        let markers: Vec<u64> = markers.into_iter().map(|(at, _)| at).collect();
        bits.extend((sample == Sample::Last).then_some(0));
        Self {
            wanted: *wanted,
            reading,
            extent: start..start + bytes.len() as u64,
            bits,
            markers: markers.len(),
            period: usual_distance(&markers),
            sample,
        }
    }

    /// Decides, or says what was seen instead.
    pub(super) fn run(mut self) -> Result<Finding, Evidence> {
        self.decide().or_else(|evidence| {
            // The link that was given may not be the only one here.
            let other = self.wanted.link.take().and_then(|_| self.decide().ok());
            other.filter(|finding| finding.is_proved).ok_or(evidence)
        })
    }

    fn decide(&self) -> Result<Finding, Evidence> {
        let headers = self.headers();
        let evidence = Evidence {
            markers: self.markers,
            period: self.period.filter(|_| self.markers > 3),
            spacecraft_id: headers
                .as_ref()
                .filter(|vote| vote.in_sequence || vote.offsets.len() > 2.max(self.markers / 2))
                .map(|vote| vote.spacecraft_id),
        };
        if self.markers >= MANY && evidence.spacecraft_id.is_none() {
            return Err(evidence);
        }
        let parity = self.wanted.hints.parity;
        let verdict = match self.by_correction().filter(|_| parity != Some(false)) {
            Some(vote) => self.with_parity(&vote, headers.as_ref()),
            None => headers.and_then(|vote| self.by_headers(&vote)),
        };
        verdict.ok_or(evidence)
    }

    fn randomizers(&self) -> Vec<bool> {
        let never = self.wanted.link.as_ref().is_some_and(|given| !given.coding().randomized());
        match self.wanted.hints.randomized {
            Some(given) => vec![given],
            None if never => vec![false],
            None => vec![true, false],
        }
    }

    /// The frames whose headers are valid as they stand, without correction.
    fn headers(&self) -> Option<Vote> {
        let short = Coding::new(Code::new(1, 207).ok()?).without_parity();
        let votes =
            self.randomizers().into_iter().filter_map(|on| self.vote(short.with_randomizer(on)));
        votes.max_by_key(|vote| (vote.in_sequence, vote.offsets.len()))
    }

    /// The coding under which Reed-Solomon does best.
    fn by_correction(&self) -> Option<Vote> {
        let block = self.period.and_then(|period| period.checked_sub(MARKER.len()));
        let fitted = codes_with(|interleave| {
            255_usize
                .checked_sub(block.filter(|block| block.is_multiple_of(interleave))? / interleave)
        });
        let mut codes = Vec::new();
        for code in (self.wanted.heard.iter().map(|(_, form)| form.coding.code()))
            .chain(Downlink::all().iter().map(|known| known.coding().code()))
            .chain(codes_with(|_| Some(0)))
            .chain(fitted)
        {
            if !codes.contains(&code) {
                codes.push(code);
            }
        }
        let codes = self.wanted.link.as_ref().map_or(codes, |given| vec![given.coding().code()]);
        let mut votes = Vec::new();
        for (code, on) in codes
            .into_iter()
            .flat_map(|code| self.randomizers().into_iter().map(move |on| (code, on)))
        {
            match self.vote(Coding::new(code).with_randomizer(on)) {
                Some(vote) if self.expects(vote.spacecraft_id, code) => return Some(vote),
                vote => votes.extend(vote),
            }
        }
        // A shortened code also passes as a longer one, at the price of more corrections.
        votes.into_iter().min_by_key(|vote| (Reverse(vote.offsets.len()), vote.corrected))
    }

    /// The link that has been heard with this spacecraft and code.
    fn heard(&self, spacecraft_id: u16, code: Code) -> Option<&Arc<Downlink>> {
        let mut links = self.wanted.heard.iter().map(|(link, _)| link);
        links.find(|link| (link.spacecraft_id(), link.coding().code()) == (spacecraft_id, code))
    }

    /// Whether frames of this spacecraft would be no surprise. Once a link has been heard, its
    /// damaged blocks could name any other.
    fn expects(&self, spacecraft_id: u16, code: Code) -> bool {
        match self.wanted.link {
            Some(given) => given.spacecraft_id() == spacecraft_id,
            None if self.wanted.heard.is_empty() => {
                Downlink::known(FrameType::Aos, spacecraft_id, code).is_some()
            }
            None => self.heard(spacecraft_id, code).is_some(),
        }
    }

    fn finding(&self, vote: &Vote, coding: Coding, is_proved: bool) -> Option<Finding> {
        let (id, code) = (vote.spacecraft_id, coding.code());
        let given = self.wanted.link.filter(|given| given.spacecraft_id() == id);
        let given = given.filter(|given| given.coding().code() == code).cloned().map(Arc::new);
        let heard = || self.heard(id, code).cloned();
        let header = Header { spacecraft_id: id as u8, channel: 63, counter: 0 }.emit();
        let new = || Downlink::identify(&[&header], Coding::new(code), None).map(Arc::new);
        let downlink = given.or_else(heard).or_else(new)?;
        let form = self.reading.on(coding);
        let first = self.extent.start + form.bytes_before(*vote.offsets.first()?);
        Some(Finding { downlink, form, frames: first..self.extent.end, is_proved, notice: None })
    }

    fn vote(&self, coding: Coding) -> Option<Vote> {
        let coding = self.reading.on(coding).coding;
        let mut batch = Batch::new(coding);
        let mut synchronizer = Synchronizer::new(coding);
        synchronizer.feed(&self.bits, &mut batch);
        synchronizer.finish(&mut batch);
        if coding.parity() && !batch.records().is_empty() {
            rs::Decoder::new(coding.code()).correct(&mut batch);
        }
        let mut by_spacecraft = BTreeMap::<u16, Vec<_>>::new();
        for (record, frame) in batch.iter().filter(|(record, _)| record.marker_errors.is_some()) {
            // A run of one byte, as in a fill frame, is a codeblock of any shorter code.
            let varied = |frame: &&[u8]| !coding.parity() || frame[8..] != frame[..frame.len() - 8];
            if let Some(header) = frame.filter(varied).and_then(Header::parse) {
                by_spacecraft
                    .entry(header.spacecraft_id.into())
                    .or_default()
                    .push((record, header));
            }
        }
        let mut ranked: Vec<_> = by_spacecraft.into_iter().collect();
        ranked.sort_by_key(|(id, frames)| (frames.len(), self.expects(*id, coding.code())));
        let (spacecraft_id, frames) = ranked.pop()?;
        let mut counters: Vec<_> = frames.iter().map(|(_, h)| (h.channel, h.counter)).collect();
        counters.sort_unstable();
        Some(Vote {
            coding,
            spacecraft_id,
            offsets: frames.iter().map(|(record, _)| record.bit_offset).collect(),
            flanked: frames.iter().filter(|(record, _)| record.followed).count(),
            in_sequence: counters
                .windows(2)
                .any(|two| two[0].0 == two[1].0 && two[1].1 - two[0].1 < 16),
            corrected: frames.iter().filter_map(|(record, _)| record.corrections.total()).sum(),
        })
    }

    /// The verdict on frames that pass Reed-Solomon.
    fn with_parity(&self, vote: &Vote, headers: Option<&Vote>) -> Option<Finding> {
        let Vote { coding, spacecraft_id, flanked, .. } = *vote;
        // One corrected block may be a shifted one, whose spacecraft ID is garbage.
        let credible = vote.offsets.len() > 1
            || vote.corrected == 0
            || self.expects(spacecraft_id, coding.code());
        let enough = match self.sample {
            Sample::Growing => flanked > 0 && credible || vote.offsets.len() >= MANY,
            Sample::Complete => credible,
            Sample::Last => true,
        };
        let period = [Some(vote), headers]
            .into_iter()
            .flatten()
            .filter_map(|vote| usual_distance(&vote.offsets))
            .min();
        let seen = period
            .filter(|_| flanked == 0)
            .map_or(0, |period| period.saturating_sub(coding.cadu_len()));
        let coding = coding.with_gap(self.wanted.hints.gap.unwrap_or(seen)).ok()?;
        let is_proved = self.expects(spacecraft_id, coding.code())
            || vote.in_sequence
            || flanked > 0 && vote.corrected == 0;
        self.finding(vote, coding, is_proved).filter(|_| enough)
    }

    /// The verdict on frames that have good headers and fail Reed-Solomon: either they have no
    /// parity, or all of them are beyond repair.
    fn by_headers(&self, vote: &Vote) -> Option<Finding> {
        let (flags, frames) = (&self.wanted.hints, vote.offsets.len());
        let told = flags.parity == Some(false);
        let enough = frames >= MANY || self.sample >= Sample::Complete && (told || frames > 1);
        if !enough || frames < self.markers / 4 {
            return None;
        }
        let period = usual_distance(&vote.offsets).into_iter().chain(self.period).min();
        let coding_of = |code| Coding::new(code).with_randomizer(vote.coding.randomized());
        let room = |coding: Coding| {
            period.map_or(told.then_some(0), |period| period.checked_sub(coding.cadu_len()))
        };
        let exact = |coding: Coding| room(coding) == Some(flags.gap.unwrap_or(0));

        let known =
            Downlink::all().iter().filter(|known| known.spacecraft_id() == vote.spacecraft_id);
        let mut codings: Vec<Coding> = match &self.wanted.link {
            Some(given) => vec![coding_of(given.coding().code())],
            None => known.map(|known| coding_of(known.coding().code())).collect(),
        };
        if self.wanted.link.is_none() {
            let plain = codes_with(|_| Some(0)).map(coding_of);
            codings.extend(plain.filter(|&coding| exact(coding) || exact(coding.without_parity())));
        }
        codings.sort_by_key(|&coding| !exact(coding) && !exact(coding.without_parity()));
        let coding = codings.into_iter().find(|coding| room(coding.without_parity()).is_some())?;
        if !self.expects(vote.spacecraft_id, coding.code())
            && !exact(coding)
            && !exact(coding.without_parity())
        {
            return None;
        }

        // Where there is room for parity, frames that fail it must not be passed as having none.
        let parity =
            flags.parity.unwrap_or(room(coding).is_some() && !exact(coding.without_parity()));
        let coding = if parity { coding } else { coding.without_parity() };
        if parity && self.sample == Sample::Growing {
            return None;
        }
        let is_in_doubt = parity && flags.parity.is_none() && !coding.randomized();
        let coding = coding.with_gap(flags.gap.or(room(coding))?).ok()?;
        // Frames of a link that has had its parity are not taken for frames without.
        let had_parity = |(link, form): &(Arc<Downlink>, crate::form::Form)| {
            link.spacecraft_id() == vote.spacecraft_id && form.coding.parity()
        };
        let is_proved = !parity && vote.in_sequence && !self.wanted.heard.iter().any(had_parity);
        let notice = is_in_doubt.then_some(Notice::ParityInDoubt);
        Some(Finding { notice, ..self.finding(vote, coding, is_proved)? })
    }
}
