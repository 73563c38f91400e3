//! Where and how hard to look.

use std::ops::Range;

use framelock_ccsds::MARKER;

use super::diagnosis::{Diagnosis, Evidence, Signs};
use super::fades::Fades;
use super::finding::{Finding, Sample, Wanted};
use super::grids::{self, GridScout};
use super::markers::MarkerScout;
use super::reading::Reading;
use super::scout::{BLOCK, Block, Scout};
use super::symbols::SymbolScout;
use super::trial::Trial;
use crate::form::{ALIGNMENT, Form, FormHints};
use crate::kept::Input;
use crate::link::Downlink;
use crate::settings::Settings;

/// This much input without frames is searched carefully: for markers under the common readings.
/// After that only one block of `SPARSE` is. Good frames earn back a quarter of their length.
const CAREFUL: u64 = 4 << 20;
const SPARSE: u64 = 31;

/// This much input after the last good frame is searched thoroughly: under every reading, and by
/// every scout. After that it is one block of so many, while all are searched carefully and later.
const THOROUGH: u64 = 256 << 10;
const THOROUGH_STEPS: [u64; 2] = [32, 8 * SPARSE];

/// After this many failed trials in a row, a reading's trials are spread out, so that input which
/// is all markers and no frames stays cheap. They come no further apart than the second figure.
const PATIENCE: u32 = 8;
const LONGEST_REST: u64 = 3 << 19;

/// How many readings that gave frames are tried everywhere, and how many failed ones are remembered.
const RECENT: usize = 8;
const REMEMBERED: usize = 256;

/// The start of the input that is kept for a diagnosis.
const HEAD: usize = 64 << 10;

/// A reading that a scout named, and the input that its trial takes.
struct Candidate {
    reading: Reading,
    sample: Range<u64>,
    /// Where the sample ended at its last trial, and in what state.
    tried: (u64, Sample),
}

/// A reading whose trials have failed since the last good frame.
struct Setback {
    reading: Reading,
    failures: u32,
    /// The input before the first position has been tried, and that before the second is passed over.
    tried: u64,
    rest_until: u64,
}

/// Searches the input since the last good frame, once, as it arrives.
pub(crate) struct Search {
    scouts: Vec<Box<dyn Scout>>,
    /// Whether a trial may decide before its sample is full.
    is_live: bool,
    /// Whether the user has said anything of the form.
    is_narrowed: bool,
    /// The input without frames starts here, and has been looked at up to here.
    start: u64,
    looked: u64,
    /// The middle of the last good frame. `start` is aligned, and may lie before that frame's marker.
    spent: u64,
    /// Bytes that may still be searched carefully.
    credit: u64,
    candidates: Vec<Candidate>,
    setbacks: Vec<Setback>,
    fades: Fades,
    recent: Vec<Reading>,
    /// The markers that are known beforehand, and after them those of the recent readings.
    markers: Vec<[u8; 4]>,
    given_markers: usize,
    evidence: Evidence,
    head: Vec<u8>,
}

impl Search {
    pub(crate) fn new(settings: &Settings) -> Self {
        let given = settings.link.as_ref().map(|link| link.coding().marker());
        let mut markers = Vec::from_iter(given.into_iter().chain([MARKER]));
        markers.dedup();
        Self {
            given_markers: markers.len(),
            markers,
            scouts: vec![
                Box::new(MarkerScout::new(&settings.form)),
                Box::new(SymbolScout::new(&settings.form)),
                Box::new(GridScout::new(&settings.form, settings.link.as_ref())),
            ],
            is_live: settings.live,
            is_narrowed: settings.form != FormHints::default(),
            start: 0,
            looked: 0,
            spent: 0,
            credit: CAREFUL,
            candidates: Vec::new(),
            setbacks: Vec::new(),
            fades: Fades::default(),
            recent: Vec::new(),
            evidence: Evidence::default(),
            head: Vec::new(),
        }
    }

    /// Keeps the start of the input. `bytes` start at `position`.
    pub(crate) fn keep_head(&mut self, position: u64, bytes: &[u8]) {
        let room = (HEAD as u64).saturating_sub(position) as usize;
        self.head.extend_from_slice(&bytes[..bytes.len().min(room)]);
    }

    /// Says that a good frame stands here, so that the search starts again after it.
    #[inline]
    pub(crate) fn pass_over(&mut self, frame: Range<u64>) {
        // The next frame may start inside this one, if that lacked its last few bytes.
        self.spent = frame.start.midpoint(frame.end);
        self.start = self.spent / ALIGNMENT * ALIGNMENT;
        self.looked = self.start;
        self.credit = CAREFUL.min(self.credit + (frame.end - frame.start) / 4);
        self.candidates.clear();
        self.setbacks.clear();
    }

    /// Says that a block at `extent` stands between two markers in `form`, and gave no frame.
    pub(crate) fn note_failure(&mut self, form: Form, extent: Range<u64>) {
        self.fades.add(form, extent);
    }

    /// The position before which the search has found all that it will.
    pub(crate) fn settled(&self) -> u64 {
        self.candidates.iter().map(|candidate| candidate.sample.start).fold(self.looked, u64::min)
    }

    /// Whether markers have been seen at the distance that `form` has.
    pub(crate) fn has_seen(&self, form: Form) -> bool {
        self.evidence.spacing == Some(8 * form.coding.period() as u64)
    }

    /// What was seen in `bytes` bytes, set against the link that was `given` and an `other` that was found.
    pub(crate) fn diagnosis(
        &self,
        bytes: u64,
        given: Option<(&Downlink, Form)>,
        other: Option<(&Downlink, Form)>,
    ) -> Diagnosis {
        let mut signs = Signs { is_narrowed: self.is_narrowed, ..Signs::default() };
        self.scouts.iter().for_each(|scout| scout.report(&mut signs));
        Diagnosis::new(bytes, &self.head, (&self.evidence, signs), given, other)
    }

    /// Searches on to position `until`, and gives the first finding that `is_news`.
    pub(crate) fn run(
        &mut self,
        input: Input<'_>,
        until: u64,
        state: Sample,
        wanted: &Wanted<'_>,
        is_news: &dyn Fn(&Finding) -> bool,
    ) -> Option<Finding> {
        self.start = self.start.max(input.start().next_multiple_of(ALIGNMENT));
        self.looked = self.looked.max(self.start);
        let is_urgent = self.is_live || state > Sample::Growing;
        if state > Sample::Growing && self.credit < BLOCK {
            // No more is coming for now, so go back over the blocks that were looked at only quickly.
            let back = (self.looked.saturating_sub(SPARSE * BLOCK) / BLOCK * BLOCK).max(self.start);
            (self.looked, self.credit) =
                (back, until.saturating_sub(back).min(2 * SPARSE * BLOCK) + BLOCK);
        }
        let mut has_all = false;
        loop {
            if let found @ Some(_) = self.try_candidates(input, until, state, wanted, is_news) {
                return found;
            }
            let (start, end) = (self.looked, (self.looked / BLOCK + 1) * BLOCK);
            let must_wait = !is_urgent && (end > until || !self.candidates.is_empty());
            if has_all || must_wait {
                return None;
            }
            has_all = end > until;
            self.look(input, start..end.min(until), end >= until, state);
            self.looked = if has_all { start } else { end };
        }
    }

    /// Has the scouts look at one block, and queues the readings that they name.
    fn look(
        &mut self,
        input: Input<'_>,
        Range { start, end }: Range<u64>,
        is_newest: bool,
        state: Sample,
    ) {
        let is_whole = end.is_multiple_of(BLOCK);
        let (has_credit, number) = (self.credit >= BLOCK, start / BLOCK);
        let is_last = is_newest && state > Sample::Growing;
        let is_thorough = has_credit && (is_last || start < self.start + THOROUGH)
            || number.is_multiple_of(THOROUGH_STEPS[usize::from(!has_credit)]);
        let is_careful = has_credit || number.is_multiple_of(SPARSE);
        self.credit =
            self.credit.saturating_sub(if is_whole { end.saturating_sub(start) } else { 0 });
        let (earliest, recent, markers) = (self.start, &self.recent[..], &self.markers[..]);
        let block = Block {
            input,
            start,
            end,
            earliest,
            is_careful,
            is_thorough,
            is_last,
            recent,
            markers,
        };
        let mut readings = Vec::from_iter(self.fades.reading(start..end).filter(|_| start < end));
        if start < end && readings.is_empty() {
            self.scouts.iter_mut().for_each(|scout| scout.look(block, &mut readings));
        }
        // A short input may hold one frame, with a damaged marker.
        let is_short =
            state == Sample::Last && start == 0 && input.end() <= Reading::plain().sample_len();
        readings.extend(is_short.then(|| Reading::plain().with_marker(markers[0])));
        readings.sort_by_key(|reading| recent.iter().position(|r| r == reading).unwrap_or(RECENT));
        for reading in readings {
            let setback = self.setbacks.iter().find(|setback| setback.reading == reading);
            let is_near_end = state > Sample::Growing && end + reading.sample_len() > input.end();
            let next = setback.map_or(0, |s| if is_near_end { s.tried } else { s.rest_until });
            if start >= next && self.candidates.iter().all(|other| other.reading != reading) {
                // The frame before the first clear marker may be good too.
                let form = reading.form();
                let lead = match form.has_markers() {
                    true => reading.sample_len() / 12,
                    false => grids::WINDOW.max(2 * form.period_bytes()),
                };
                let first = form.start_near(start.saturating_sub(lead), earliest);
                let sample = first..first + reading.sample_len();
                self.candidates.push(Candidate {
                    reading,
                    sample,
                    tried: (first, Sample::Growing),
                });
            }
        }
    }

    /// Tries the candidates whose samples are ready, and drops those that fail on a full one.
    fn try_candidates(
        &mut self,
        input: Input<'_>,
        until: u64,
        state: Sample,
        wanted: &Wanted<'_>,
        is_news: &dyn Fn(&Finding) -> bool,
    ) -> Option<Finding> {
        let mut index = 0;
        while let Some(Candidate { reading, sample, tried }) = self.candidates.get_mut(index) {
            let (reading, start, end) =
                (*reading, sample.start, until.clamp(sample.start, sample.end));
            let is_full = end == sample.end;
            let state = if is_full { Sample::Complete } else { state };
            if state == Sample::Growing && !self.is_live {
                // On a file, the order of the trials must not depend on the size of the chunks.
                return None;
            }
            // A growing sample is tried again only when it is an eighth longer.
            let has_grown = end > tried.0 + (tried.0 - start) / 8
                || state > Sample::Growing && (end, state) > *tried;
            if has_grown || is_full {
                *tried = (end, state);
                let longest = start + reading.long_sample_len();
                let can_grow = is_full && end < longest;
                let mut bytes = input.get(start..end);
                if start < self.spent && reading.form().has_markers() {
                    bytes
                        .to_mut()
                        .iter_mut()
                        .take((self.spent - start) as usize)
                        .for_each(|byte| *byte = 0);
                }
                let outcome = Trial::new(wanted, reading, (start, &bytes), state, can_grow).run();
                self.evidence.add(outcome.evidence);
                match outcome.finding {
                    Some(finding) if reading.allows(finding.form) && is_news(&finding) => {
                        return Some(self.found(finding, start));
                    }
                    None if outcome.wants_more => {
                        (sample.end, *tried) = (longest, (end, Sample::Growing));
                        continue;
                    }
                    _ => {}
                }
            }
            if is_full {
                self.candidates.remove(index);
                self.set_back(reading, start..end);
            } else {
                index += 1;
            }
        }
        None
    }

    /// Goes back to the start of the sample that gave `finding`, where something else may come first.
    fn found(&mut self, finding: Finding, sample_start: u64) -> Finding {
        let reading = Reading::of(finding.form);
        self.recent.retain(|&other| other != reading);
        self.recent.insert(0, reading);
        self.recent.truncate(RECENT);
        self.markers.truncate(self.given_markers);
        for marker in self.recent.iter().map(|reading| reading.form().coding.marker()) {
            if !self.markers.contains(&marker) {
                self.markers.push(marker);
            }
        }
        self.looked = self.settled().min(sample_start);
        self.candidates.clear();
        finding
    }

    fn set_back(&mut self, reading: Reading, sample: Range<u64>) {
        let earlier = self.setbacks.iter().position(|setback| setback.reading == reading);
        let failures = earlier.map_or(0, |index| self.setbacks.remove(index).failures) + 1;
        let len = sample.end - sample.start;
        // The next sample overlaps this one by a few frames.
        let tried = sample.end - len / 8;
        let rest = (len * u64::from(failures.saturating_sub(PATIENCE))).min(LONGEST_REST);
        if self.setbacks.len() == REMEMBERED {
            self.setbacks.remove(0);
        }
        self.setbacks.push(Setback { reading, failures, tried, rest_until: tried + rest });
    }
}
