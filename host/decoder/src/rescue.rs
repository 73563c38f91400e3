//! Rescue: which failed records get another try, with what input, and at what cost.
//!
//! `docs/rescue.md` describes it, and [`framelock_ccsds::rescue`] does the decoding.

use std::ops::Range;
use std::time::Duration;

use framelock_ccsds::rescue::{Depth, Excerpt, Place, Rescued, Rescuer, Work};
use framelock_ccsds::{MARKER, Record};

use crate::budget::Budget;
use crate::form::ALIGNMENT;
use crate::kept::Input;
use crate::lock::Placement;
use crate::settings::{Effort, Settings};
use crate::unpack::Unpacker;

const MARKER_BITS: u64 = 8 * MARKER.len() as u64;

/// A block with no marker at either end is tried only this many periods after a frame, on its grid.
const LONGEST_UNMARKED: u64 = 8;

/// The bits before a marker whose symbols a rail skew or NRZ-M may reach.
const LEAD_BITS: u64 = 16;

/// A rescued frame, and the record that an engine would have given with it.
pub(crate) type Mended = (Record, Vec<u8>);

/// Says whether some bytes are a frame of the current link, and if asked, one with a likely counter.
pub(crate) type Recognizer<'a> = &'a dyn Fn(&[u8], bool) -> bool;

/// The rescue of one run of the engine.
pub(crate) struct Rescue {
    placement: Placement,
    depth: Depth,
    /// Made at the first failure.
    rescuer: Option<Rescuer>,
    budget: Budget,
    /// Where the latest failure between two markers starts.
    flanked: Option<u64>,
    latest: Option<Mended>,
}

impl Rescue {
    /// The rescue of a run, unless it is off, the host has no input, or the blocks have no parity.
    pub(crate) fn new(settings: &Settings, placement: Placement) -> Option<Self> {
        let depth = match settings.rescue {
            Effort::Off => return None,
            Effort::Normal => Depth::Normal,
            Effort::Deep => Depth::Deep,
        };
        let form = placement.form;
        let has_trellis = form.is_soft() || form.coding.convolution().is_some();
        let budget = Budget::new(depth, has_trellis, settings.live);
        let rescue = Self { placement, depth, rescuer: None, budget, flanked: None, latest: None };
        (settings.line.is_none() && form.coding.parity()).then_some(rescue)
    }

    /// Says that the decoder had to wait this long for a live input.
    pub(crate) fn rest(&mut self, time: Duration) {
        self.budget.rest(time);
    }

    /// Tries a record that failed Reed-Solomon. The latest frame started at bit `previous`.
    pub(crate) fn mend(
        &mut self,
        record: &Record,
        previous: Option<u64>,
        input: Input<'_>,
        recognizes: Recognizer<'_>,
    ) -> Option<Mended> {
        let (at, coding) = (record.bit_offset, self.placement.form.coding);
        let period = 8 * coding.period() as u64;
        let is_on_grid = [previous, self.flanked].into_iter().flatten().any(|start| {
            let since = at.saturating_sub(start);
            since.is_multiple_of(period) && since <= LONGEST_UNMARKED * period
        });
        let is_marked = record.marker_errors.is_some();
        if is_marked && record.followed {
            self.flanked = Some(at);
        }
        if self.is_inside(record, previous) || !(is_marked || record.followed || is_on_grid) {
            return None;
        }
        let bits = at..at + 8 * coding.cadu_len() as u64 + MARKER_BITS;
        let has_trellis = self.placement.form.is_soft() || coding.convolution().is_some();
        let may_be_shifted = !(has_trellis || is_marked && record.followed);
        let is_wanted = self.wanted(recognizes, may_be_shifted, true);
        self.attempt(record, bits, input, |rescuer, excerpt, place, work| {
            rescuer.mend(excerpt, place, record.followed, work, &is_wanted)
        })
    }

    /// Tries a record whose frame ends at the marker of `next`, which is off its grid or inverted.
    pub(crate) fn splice(
        &mut self,
        record: &Record,
        next: &Record,
        previous: Option<u64>,
        input: Input<'_>,
        recognizes: Recognizer<'_>,
    ) -> Option<Mended> {
        if self.is_inside(record, previous) {
            return None;
        }
        let (at, period) = (record.bit_offset, 8 * self.placement.form.coding.period() as u64);
        let slip = (next.bit_offset - at) as i64 - period as i64;
        let bits = at..next.bit_offset + MARKER_BITS;
        let is_wanted = self.wanted(recognizes, slip != 0 && slip % 8 == 0, slip < 0);
        self.attempt(record, bits, input, |rescuer, excerpt, head, work| {
            let tail = Place { bit: head.bit + slip, inverted: next.inverted };
            rescuer.splice(excerpt, [head, tail], work, &is_wanted)
        })
    }

    /// The test of a rescued frame. A block that `may_be_shifted` by whole bytes can give a rotation
    /// of its codeblock, which only its counter betrays. With no randomizer, one that also
    /// `lacks_bytes` can give the sum of the two, which is close to a frame whose bytes are mostly alike.
    fn wanted<'a>(
        &self,
        recognizes: Recognizer<'a>,
        may_be_shifted: bool,
        lacks_bytes: bool,
    ) -> impl Fn(&[u8]) -> bool + use<'a> {
        let may_be_sum = may_be_shifted && lacks_bytes && !self.placement.form.coding.randomized();
        move |frame| {
            let mut counts = [0; 256];
            frame.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
            let is_sparse = counts.iter().any(|&count: &usize| 2 * count > frame.len());
            !(may_be_sum && is_sparse) && recognizes(frame, may_be_shifted)
        }
    }

    /// Whether the engine's `frame` was just rescued. After a slip in a run of like bytes, both
    /// readings of a block can give it.
    #[inline]
    pub(crate) fn repeats(&self, record: &Record, frame: &[u8]) -> bool {
        self.latest.as_ref().is_some_and(|(earlier, rescued)| {
            self.is_inside(record, Some(earlier.bit_offset))
                && [0, 0xFF]
                    .iter()
                    .any(|bits| frame.iter().zip(rescued).all(|(a, b)| a ^ b == *bits))
        })
    }

    /// Whether `record` is another reading of the frame at `previous`, which must not come twice.
    fn is_inside(&self, record: &Record, previous: Option<u64>) -> bool {
        let period = 8 * self.placement.form.coding.period() as u64;
        previous.is_some_and(|start| record.bit_offset < start + period / 2)
    }

    /// Has `rescue` work on the symbols of the run's `bits`, if the budget allows.
    ///
    /// The engine has had all of those, so what is read does not depend on how the input was cut.
    fn attempt(
        &mut self,
        record: &Record,
        bits: Range<u64>,
        input: Input<'_>,
        rescue: impl FnOnce(&Rescuer, Excerpt<'_>, Place, &mut Work) -> Option<Rescued>,
    ) -> Option<Mended> {
        let mut work = self.budget.allow(bits.start)?;
        let (placement, form) = (self.placement, self.placement.form);
        let (start, bit) = if form.has_markers() {
            let before = form.bytes_before(bits.start.saturating_sub(LEAD_BITS));
            let before = before / ALIGNMENT * ALIGNMENT;
            let symbols = 8 * before / form.width();
            let rate = form.coding.convolution().map(|code| code.rate());
            let first = rate.map_or(symbols, |r| symbols / r.symbols() as u64 * r.bits() as u64);
            (placement.origin + before, bits.start as i64 - first as i64)
        } else {
            (placement.position(bits.start), -(MARKER_BITS as i64))
        };
        if start < input.start() {
            return None;
        }
        let symbols = Unpacker::symbols(form, &input.get(start..placement.position(bits.end)));
        let excerpt = Excerpt { symbols: &symbols, is_soft: form.is_soft() };
        if self.rescuer.is_none() {
            self.rescuer = Rescuer::new(form.coding, self.depth);
        }
        let place = Place { bit, inverted: record.inverted };
        let rescued = rescue(self.rescuer.as_ref()?, excerpt, place, &mut work);
        self.budget.settle(work, rescued.is_some());
        let Rescued { frame, corrections } = rescued?;
        Some(self.latest.insert((Record { corrections, ..*record }, frame)).clone())
    }
}
