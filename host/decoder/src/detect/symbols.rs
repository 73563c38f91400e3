//! The scout for what hides the markers: a convolutional code, and the same data on I and Q.
//!
//! block ──► layouts ──► symbols, combined if they come in pairs ──► parity checks ──► Viterbi ──► markers
//!
//! The checks are cheap, and add up over the blocks until a weak signal stands out. Only then is anything decoded.

use std::sync::{Arc, LazyLock};

use framelock_ccsds::convolution::checks::{Checks, Scores, TILE};
use framelock_ccsds::convolution::{Convolution, Rate};
use framelock_ccsds::soft;
use framelock_ccsds::{Coding, Nrzm};

use super::diagnosis::Signs;
use super::layout::{Layout, Plausible, given_or};
use super::pattern;
use super::reading::Reading;
use super::scout::{BLOCK, Block, Scout};
use crate::form::{ALIGNMENT, Form, FormHints};
use crate::packing::{Combining, Packing};
use crate::unpack::Unpacker;

/// Standard deviations by which a check, or the likeness of I and Q, must beat chance. Noise then has about one block
/// in a hundred decoded for nothing.
const THRESHOLD: f32 = 4.5;

/// The symbols that are decoded in search of a marker. At rate 1/2 they hold a CADU of interleave 8.
const PROOF: u64 = 6 * TILE as u64;

/// The symbols that are decoded in search of a marker that is not known, and so must repeat.
const LONG_PROOF: u64 = 8 * PROOF;

/// After this many bytes without frames, only one block of soft symbols in `SPARSE` is watched, and
/// proofs come so much further apart. That keeps up with a fast link in a fade.
const WATCHED: u64 = 1 << 20;
const SPARSE: u64 = 8;

/// After this many bytes that could be noise, the unusual forms of hard symbols take turns.
const TURNS_AFTER: u64 = 8 * BLOCK;

/// Blocks for which a proof holds, and the most that pass between two that fail.
const LONGEST_REST: u64 = 24;

pub(super) struct SymbolScout {
    hints: FormHints,
    allowed: Vec<Layout>,
    /// Made at the first need.
    checks: Option<Arc<Checks>>,
    streams: Vec<Stream>,
    /// The form of the symbols, if the last thorough look found them to be soft. They are then watched in every block.
    soft: Option<Form>,
    /// The rate of the latest code that was beyond doubt, and showed no marker that is known.
    rate: Option<Rate>,
    /// The thorough looks so far.
    looks: usize,
}

/// What is known of the symbols in one layout and combining, since the last good frame.
#[derive(Clone)]
struct Stream {
    form: Form,
    scores: Scores,
    /// The position up to which it has been scored.
    scored: u64,
    /// The convolutions that were last decoded, the readings that showed markers, and until where that stands.
    tried: Vec<Vec<Convolution>>,
    proved: Vec<Reading>,
    rest_until: u64,
    /// The proofs in a row that have led to no frame.
    failures: u64,
    /// The next proof takes no symbols from before this position.
    proof_start: u64,
    /// The rate of a code that was beyond doubt, and showed no marker that is known.
    unmarked_rate: Option<Rate>,
}

/// The convolutions that the hints allow. Of those that do the same, the first is the plainest to tell of.
fn convolutions(hints: &FormHints) -> Vec<Convolution> {
    let mut all = Vec::new();
    let rates = hints.convolution.map_or(Rate::ALL.to_vec(), Vec::from_iter);
    for skew in given_or(hints.skew, &[0, 1, -1, 2, -2]) {
        for odd_inverted in given_or(hints.rail_inverted, &[false, true]) {
            for g2_first in given_or(hints.g2_first, &[false, true]) {
                for g2_inverted in given_or(hints.g2_inverted, &[false, true]) {
                    for &rate in &rates {
                        let code = Convolution::new(rate)
                            .with_g2_first(g2_first)
                            .with_g2_inverted(g2_inverted);
                        let phases = (0..rate.symbols())
                            .filter(|&phase| hints.phase.is_none_or(|given| given == phase));
                        all.extend(phases.filter_map(|phase| {
                            code.with_rails(skew, odd_inverted).ok()?.with_phase(phase).ok()
                        }));
                    }
                }
            }
        }
    }
    all
}

fn checks(hints: &FormHints) -> Arc<Checks> {
    static USUAL: LazyLock<Arc<Checks>> =
        LazyLock::new(|| Arc::new(Checks::new(convolutions(&FormHints::default()))));
    let given = convolutions(hints);
    if given == convolutions(&FormHints::default()) {
        Arc::clone(&USUAL)
    } else {
        Arc::new(Checks::new(given))
    }
}

/// The last `count` symbols of `form` up to the end of the block, but none from before position `earliest`.
fn last_symbols(form: Form, block: Block<'_>, count: u64, earliest: u64) -> std::ops::Range<u64> {
    block.end.saturating_sub(count * form.width() / 8).max(earliest).next_multiple_of(ALIGNMENT)
        ..block.end
}

fn is_sparse(block: Block<'_>) -> bool {
    block.end > block.earliest + WATCHED
}

/// How to combine `symbols`, if they come in pairs that are alike or opposite.
fn combining_of(symbols: &[u8]) -> Combining {
    let [even, odd] = soft::neighbour_agreement(symbols);
    let lead = (even.abs() - odd.abs()) as f32 / (symbols.len().max(1) as f32).sqrt();
    match (lead > THRESHOLD, lead < -THRESHOLD) {
        (true, _) if even > 0 => Combining::Sum,
        (true, _) => Combining::Difference,
        (_, true) if odd > 0 => Combining::LateSum,
        (_, true) => Combining::LateDifference,
        _ => Combining::Off,
    }
}

impl SymbolScout {
    pub(super) fn new(hints: &FormHints) -> Self {
        let allowed =
            if hints.markers == Some(false) { Vec::new() } else { Layout::allowed(hints) };
        Self {
            hints: hints.clone(),
            allowed,
            checks: None,
            streams: Vec::new(),
            soft: None,
            rate: None,
            looks: 0,
        }
    }

    /// The forms of the symbols that the block could hold.
    fn forms(&mut self, block: Block<'_>) -> Vec<Form> {
        let bytes = block.input.get(
            block.end.saturating_sub(BLOCK).max(block.earliest).next_multiple_of(ALIGNMENT)
                ..block.end,
        );
        let Plausible { layouts, is_uniform } =
            Plausible::among(&self.allowed, &bytes, block.recent);
        let mut forms = Vec::new();
        let take_turns = is_uniform && !block.is_last && block.end > block.earliest + TURNS_AFTER;
        self.looks += 1;
        for (index, &layout) in layouts.iter().enumerate() {
            let is_usual = layout == self.allowed[0]
                || block.recent.iter().any(|reading| Layout::of(reading.form()) == layout);
            let sits_out = take_turns && !is_usual && (index + self.looks).is_multiple_of(2);
            if sits_out || is_uniform && layout.packing == Packing::Unpacked {
                continue;
            }
            let form = layout.form();
            // The two bytes of a small 16-bit symbol have the same sign.
            let is_part = (8..layouts[0].packing.width()).contains(&layout.packing.width());
            let combining = self.hints.combining.unwrap_or_else(|| match is_part {
                true => Combining::Off,
                false => combining_of(&Unpacker::symbols(
                    form,
                    &block.input.get(last_symbols(form, block, TILE as u64, block.earliest)),
                )),
            });
            forms.extend((combining != Combining::Off).then_some(Form { combining, ..form }));
            forms.extend(
                self.hints.combining.is_none_or(|given| given == Combining::Off).then_some(form),
            );
        }
        self.soft = forms.first().copied().filter(|form| form.is_soft() && !is_uniform);
        forms
    }

    /// Takes the stream of `form` out of the list, or starts it.
    fn take_stream(&mut self, form: Form, block: Block<'_>) -> Stream {
        self.streams.retain(|stream| (block.earliest..block.end).contains(&stream.scored));
        match self.streams.iter().position(|stream| stream.form == form) {
            Some(index) => self.streams.swap_remove(index),
            None => Stream {
                form,
                scores: Scores::default(),
                scored: block.earliest,
                tried: Vec::new(),
                proved: Vec::new(),
                rest_until: 0,
                failures: 0,
                proof_start: 0,
                unmarked_rate: None,
            },
        }
    }
}

impl Scout for SymbolScout {
    fn look(&mut self, block: Block<'_>, found: &mut Vec<Reading>) {
        if !found.is_empty() || self.allowed.is_empty() {
            return;
        }
        let is_between =
            block.end.is_multiple_of(BLOCK) && !block.end.is_multiple_of(SPARSE * BLOCK);
        if is_sparse(block) && is_between && !block.is_thorough && !block.is_last {
            return;
        }
        let is_recent = |rate| {
            block
                .recent
                .iter()
                .any(|r| r.form().coding.convolution().is_some_and(|c| c.rate() == rate))
        };
        let wanted = |rate| block.is_thorough || rate == Rate::Half || is_recent(rate);
        for form in if block.is_thorough { self.forms(block) } else { Vec::from_iter(self.soft) } {
            let checks = Arc::clone(self.checks.get_or_insert_with(|| checks(&self.hints)));
            let mut stream = self.take_stream(form, block);
            // A block that is not whole may come again, so it leaves no trace.
            let before = (!block.end.is_multiple_of(BLOCK)).then(|| stream.clone());
            let tile = block.input.get(last_symbols(form, block, TILE as u64, stream.scored));
            checks.score(&Unpacker::symbols(form, &tile), wanted, &mut stream.scores);
            stream.scored = block.end;
            stream.prove(&checks, block, &self.hints, found);
            self.rate = stream.unmarked_rate.or(self.rate);
            self.streams.push(before.unwrap_or(stream));
        }
    }

    fn report(&self, signs: &mut Signs) {
        signs.convolution = self.rate;
    }
}

impl Stream {
    /// Names the readings under which the latest symbols decode to a marker.
    fn prove(
        &mut self,
        checks: &Checks,
        block: Block<'_>,
        hints: &FormHints,
        found: &mut Vec<Reading>,
    ) {
        self.proof_start = self.proof_start.max(block.earliest);
        let likely = checks.likely(&self.scores, THRESHOLD);
        let may_be_uncoded =
            self.form.combining != Combining::Off && hints.convolution.flatten().is_none();
        if likely.is_empty() && !may_be_uncoded {
            return;
        }
        let has_changed = !self.proved.is_empty() && likely.first() != self.tried.first();
        // After good frames, the markers that come first may be from before a relock.
        let may_be_stale = !block.recent.is_empty();
        let is_last = block.is_last && (self.proved.is_empty() || may_be_stale);
        if block.end >= self.rest_until || has_changed || is_last {
            let bytes = block.input.get(last_symbols(self.form, block, PROOF, self.proof_start));
            let mut codes = may_be_uncoded
                .then_some(None)
                .into_iter()
                .chain(likely.iter().flatten().copied().map(Some));
            let readings = |code| {
                Some(with_markers(self.form.with_convolution(code), &bytes, hints, block.markers))
                    .filter(|all| !all.is_empty())
            };
            self.proved = codes.find_map(readings).unwrap_or_default();
            if self.proved.is_empty() {
                self.proved = self.with_other_markers(checks, block, hints);
            }
            if may_be_stale && !self.proved.is_empty() {
                self.scores = Scores::default();
                self.proof_start =
                    block.end.saturating_sub(ALIGNMENT * self.form.width().div_ceil(8));
            }
            let is_open = self.proved.is_empty() || may_be_stale;
            self.failures = if is_open { self.failures + 1 } else { 0 };
            let rest = if is_open {
                self.failures * 8 / self.form.width().max(8) / 2
            } else {
                LONGEST_REST
            };
            // Files with runs of zeros pass the checks of many codes, again and again.
            let is_structured =
                self.proved.is_empty() && self.form.width() == 1 && !soft::sniff(&bytes).is_uniform;
            let rest = if is_structured {
                1 << (2 * self.failures).min(11)
            } else {
                rest.min(LONGEST_REST) * if is_sparse(block) { SPARSE } else { 1 }
            };
            (self.tried, self.rest_until) = (likely, block.end + BLOCK * rest);
        }
        found.extend(&self.proved);
    }

    /// The readings with a marker that repeats, under a code that is beyond doubt.
    fn with_other_markers(
        &mut self,
        checks: &Checks,
        block: Block<'_>,
        hints: &FormHints,
    ) -> Vec<Reading> {
        let codes = checks.likely(&self.scores, 2.5 * THRESHOLD).into_iter().next();
        let bytes =
            || block.input.get(last_symbols(self.form, block, LONG_PROOF, self.proof_start));
        for code in codes.into_iter().flatten() {
            let form = self.form.with_convolution(Some(code));
            let bits = Reading::of(form).bits(&bytes());
            // Runs of zeros pass the checks of every code.
            if !soft::sniff(&bits).is_uniform {
                break;
            }
            self.unmarked_rate = Some(code.rate());
            let repeats = pattern::repeats(&bits);
            let readings = pattern::readings(form, &repeats, &lines(form, hints), block.markers);
            if !readings.is_empty() {
                return readings;
            }
        }
        Vec::new()
    }
}

/// The coding of `form` with each line code that the hints allow.
fn lines(form: Form, hints: &FormHints) -> Vec<Coding> {
    let lines = given_or(hints.nrzm, &[Nrzm::Off, Nrzm::Single, Nrzm::Dual]).into_iter();
    lines.filter_map(|nrzm| form.coding.with_line(nrzm, 0).ok()).collect()
}

/// `form` with each line code under which `bytes` show one of `markers` exactly, or twice nearly so.
fn with_markers(form: Form, bytes: &[u8], hints: &FormHints, markers: &[[u8; 4]]) -> Vec<Reading> {
    let (bits, mut scratch) = (Reading::of(form).bits(bytes), Vec::new());
    let readings = lines(form, hints).into_iter().flat_map(|coding| {
        markers.iter().map(move |&marker| Reading::of(Form { coding, ..form }).with_marker(marker))
    });
    readings
        .filter(|reading| matches!(reading.markers(&bits, &mut scratch)[..], [(_, 0)] | [_, _, ..]))
        .collect()
}
