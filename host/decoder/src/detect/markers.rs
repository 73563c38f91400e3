//! The scout for sync markers, under every reading of hard bits.

use framelock_ccsds::{Coding, MAX_PERIOD, Nrzm};

use super::layout::{Layout, Plausible, given_or};
use super::reading::Reading;
use super::scout::{Block, Scout};
use crate::form::{ALIGNMENT, Form, FormHints};
use crate::packing::Combining;

/// The staggers of NRZ-M on one stream that no swap of the rails undoes.
const STAGGERS: [i8; 3] = [-1, 2, -2];

/// The marker after the last good frame comes within this many bits of where the search starts.
const FIRST_DUE: u64 = 8 * (MAX_PERIOD as u64 / 2 + ALIGNMENT);

/// Watches each reading for markers that noise would seldom make.
pub(super) struct MarkerScout {
    /// The probes that unpack the input in the same way stand together. The plainest is first.
    probes: Vec<Probe>,
    layouts: Vec<Layout>,
    /// Each line code, with its stagger.
    lines: Vec<(i8, Coding)>,
    /// The markers that the probes were made for.
    markers: Vec<[u8; 4]>,
    scratch: Vec<u8>,
}

struct Probe {
    reading: Reading,
    /// The bit position of the latest marker.
    latest: Option<u64>,
}

/// The line codes and QPSK ambiguities that the hints allow, the plainest first.
pub(super) fn lines(hints: &FormHints) -> Vec<Coding> {
    let mut lines = Vec::new();
    for nrzm in given_or(hints.nrzm, &[Nrzm::Off, Nrzm::Single, Nrzm::Dual]) {
        // Swapped rails are a skew of 1, and so are staggered ones; both together are 0 or 2.
        // NRZ-M on one stream spans both rails, so there the swap must come first.
        let (skews, swaps): (&[i8], &[bool]) = match nrzm {
            Nrzm::Single => (&[0], &[false, true]),
            Nrzm::Off | Nrzm::Dual => (&[0, 1, -1, 2, -2], &[false]),
        };
        // NRZ-M turns an inverted rail into no change, or into the other polarity.
        let inversions: &[bool] = if nrzm == Nrzm::Off { &[false, true] } else { &[false] };
        for skew in given_or(hints.skew, skews) {
            let line = Reading::plain().form().coding.with_line(nrzm, skew);
            for swapped in given_or(hints.rails_swapped, swaps) {
                for inverted in given_or(hints.rail_inverted, inversions) {
                    let line = line.clone().map(|line| line.with_rails_swapped(swapped));
                    lines.extend(line.map(|line| line.with_rail_inverted(inverted)));
                }
            }
        }
    }
    lines
}

/// The layouts in which the hints allow markers to stand in plain sight.
pub(super) fn layouts(hints: &FormHints) -> Vec<Layout> {
    let is_hidden = hints.convolution.flatten().is_some()
        || hints.combining.unwrap_or_default() != Combining::Off;
    if is_hidden || hints.markers == Some(false) { Vec::new() } else { Layout::allowed(hints) }
}

impl MarkerScout {
    pub(super) fn new(hints: &FormHints) -> Self {
        let (probes, markers, scratch) = Default::default();
        let all = lines(hints);
        let stagger = hints.stagger.unwrap_or(0);
        let possible = all.iter().filter(|line| line.with_line(Nrzm::Off, stagger).is_ok());
        let mut lines = Vec::from_iter(possible.map(|&line| (stagger, line)));
        let is_serial = |line: &&Coding| line.nrzm() == Nrzm::Single && !line.rails_swapped();
        if let Some(&line) = all.iter().find(is_serial).filter(|_| hints.stagger.is_none()) {
            lines.extend(STAGGERS.map(|stagger| (stagger, line)));
        }
        Self { probes, layouts: layouts(hints), lines, markers, scratch }
    }

    fn make_probes(&mut self, markers: &[[u8; 4]]) {
        self.markers = markers.to_vec();
        self.probes.clear();
        for layout in &self.layouts {
            for &(stagger, coding) in &self.lines {
                let reading = Reading::of(Form { coding, stagger, ..layout.form() });
                let probe = |&marker| Probe { reading: reading.with_marker(marker), latest: None };
                self.probes.extend(markers.iter().map(probe));
            }
        }
    }
}

impl Scout for MarkerScout {
    fn look(&mut self, block: Block<'_>, found: &mut Vec<Reading>) {
        if self.markers != block.markers {
            self.make_probes(block.markers);
        }
        // A marker that ends in this block may start in the one before.
        let start = block.start.saturating_sub(ALIGNMENT).max(block.earliest);
        let bytes = block.input.get(start..block.end);
        let plainest = self.probes.first().map(|probe| probe.reading);
        let has_own_probe = |&reading: &Reading| {
            Some(reading) != plainest && reading.form().coding.convolution().is_none()
        };
        if !block.is_careful && !block.recent.iter().any(has_own_probe) {
            let probe = self.probes.first_mut();
            let seen = probe
                .and_then(|p| p.look(&p.reading.bits(&bytes), start, block, &mut self.scratch));
            return found.extend(seen);
        }
        let unpacking = |probe: &Probe| {
            let form = probe.reading.form();
            (Layout::of(form), form.stagger)
        };
        let plausible =
            block.is_careful.then(|| Plausible::among(&self.layouts, &bytes, block.recent));
        let is_uniform = plausible.as_ref().is_some_and(|plausible| plausible.is_uniform);
        for probes in self.probes.chunk_by_mut(|a, b| unpacking(a) == unpacking(b)) {
            let (own, stagger) = unpacking(&probes[0]);
            let is_common = stagger == self.lines[0].0
                && match own.packing.width() {
                    1 => own.word_order == self.layouts[0].word_order,
                    8 => !is_uniform,
                    _ => true,
                };
            let is_plausible = (is_common || block.is_thorough)
                && plausible.as_ref().is_some_and(|all| all.layouts.contains(&own));
            let mut bits = None;
            for probe in probes {
                let reading = probe.reading;
                if is_plausible || Some(reading) == plainest || block.recent.contains(&reading) {
                    let bits = bits.get_or_insert_with(|| reading.bits(&bytes));
                    found.extend(probe.look(bits, start, block, &mut self.scratch));
                }
            }
        }
    }
}

impl Probe {
    /// Its reading, if the bits from input byte `start` on hold an exact marker, the second of a
    /// pair, or one where the next frame was due. A relock there spoils its first bits under NRZ-M.
    fn look(
        &mut self,
        bits: &[u8],
        start: u64,
        block: Block<'_>,
        scratch: &mut Vec<u8>,
    ) -> Option<Reading> {
        let form = self.reading.form();
        let first_bit = form.bits_in(start);
        let is_due = |at| !block.recent.is_empty() && at < form.bits_in(block.earliest) + FIRST_DUE;
        let mut is_promising = false;
        for (bit, errors) in self.reading.markers(bits, scratch) {
            let at = first_bit + bit;
            let since = self.latest.replace(at).map_or(0, |latest| at.saturating_sub(latest));
            let is_paired = since.is_multiple_of(8) && (1..=8 * MAX_PERIOD as u64).contains(&since);
            is_promising |= errors == 0 || is_paired || is_due(at);
        }
        is_promising.then_some(self.reading)
    }
}
