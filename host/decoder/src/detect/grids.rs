//! The scout for frames with no marker that is known: they have another one, or none.
//!
//! Either shows only in something that comes again at even steps, so it looks at a window of
//! several blocks, and seldom.

use std::cmp::Reverse;

use framelock_ccsds::{Code, Coding, soft};

use super::diagnosis::Signs;
use super::headers::{Mask, RANDOMIZERS, Spacecraft};
use super::layout::{Layout, Plausible, given_or};
use super::reading::Reading;
use super::scout::{BLOCK, Block, Scout};
use super::unmarked::Blocks;
use super::{markers, pattern, unmarked};
use crate::form::{ALIGNMENT, Form, FormHints};
use crate::link::Downlink;
use crate::packing::{Packing, WordOrder};

/// The bytes of hard bits before a block's end in which a grid is looked for at any offset.
pub(super) const WINDOW: u64 = 4 * BLOCK;

/// The first bytes of the input, which are looked at as a whole. They have room for three of the
/// longest frames.
const HEAD: u64 = 40 * BLOCK;

/// Other markers are looked for each time that the input without frames has doubled, until that
/// is the first of these steps. Much later the steps grow again, up to the second.
const PATTERN_STEPS: [u64; 2] = [256 << 10, 2 << 20];

/// The most looks that are left out after one at bytes which were not random, and gave no frames.
const LONGEST_REST: u32 = 15;

pub(super) struct GridScout {
    /// The randomizers that frames without markers may have.
    masks: Vec<Mask>,
    /// The word orders that they may be in, the usual one first.
    word_orders: Vec<WordOrder>,
    /// The spacecraft and each length of block that the user has told of.
    told: Vec<(Spacecraft, usize)>,
    /// The layouts and line codes that another marker may be in.
    layouts: Vec<Layout>,
    lines: Vec<Coding>,
    /// The end of the latest window, of the latest head, and of the latest search for markers.
    scanned: u64,
    headed: u64,
    patterned: u64,
    /// The looks in a row at bytes that were not random, such as soft symbols or text.
    uneven_looks: u32,
    /// What the windows have shown.
    repeat: Option<usize>,
    is_uneven: bool,
}

impl GridScout {
    pub(super) fn new(hints: &FormHints, link: Option<&Downlink>) -> Self {
        let may_be_unmarked =
            hints.markers != Some(true) && hints.packing.is_none_or(|given| given == Packing::Msb);
        let kinds = RANDOMIZERS.into_iter().filter(|_| may_be_unmarked);
        let kinds = kinds.filter(|kind| hints.randomized != Some(false) || kind.is_none());
        let told =
            link.filter(|link| unmarked::is_told(link, hints)).into_iter().flat_map(|link| {
                let (coding, frame_type) = (link.coding(), link.format().frame_type());
                let spacecraft = Spacecraft { frame_type, id: link.spacecraft_id() };
                let lens = [coding.code().frame_len(), coding.block_len()];
                lens.map(|len| (spacecraft, len + hints.gap.unwrap_or(0)))
            });
        Self {
            masks: kinds.map(Mask::of).collect(),
            word_orders: given_or(hints.word_order, WordOrder::ALL),
            told: told.collect(),
            layouts: markers::layouts(hints),
            lines: markers::lines(hints),
            scanned: 0,
            headed: 0,
            patterned: 0,
            uneven_looks: 0,
            repeat: None,
            is_uneven: false,
        }
    }

    /// The reading of blocks without markers, and whether the input starts with one.
    fn unmarked(&mut self, block: Block<'_>) -> Option<(Reading, bool)> {
        // A long head is read again only when it has doubled, and at its end.
        let step = if block.end <= WINDOW || block.end + WINDOW > HEAD { 0 } else { self.headed };
        let is_at_start =
            block.earliest == 0 && block.end <= HEAD && is_due(block, &mut self.headed, step);
        let start =
            if is_at_start { 0 } else { block.end.saturating_sub(WINDOW).max(block.earliest) };
        let start = start.next_multiple_of(ALIGNMENT);
        let bytes = block.input.get(start..block.end);
        let is_text = unmarked::is_text(&bytes[bytes.len().saturating_sub(BLOCK as usize)..])
            && unmarked::is_text(&bytes);
        // Frames that carry text still have headers, and those have control characters.
        let is_control = |&byte: &u8| (1..b' ').contains(&byte) && !byte.is_ascii_whitespace();
        if is_text && !bytes.iter().any(is_control) {
            return None;
        }
        // Swapped words can read as another spacecraft's headers, one byte off. So the other orders
        // are tried wherever the usual one shows headers and nothing more.
        let mut found = Vec::<(WordOrder, Blocks)>::new();
        for (index, &order) in self.word_orders.iter().enumerate() {
            let may_be_anywhere = index == 0 || !found.is_empty();
            if found.iter().all(|(_, blocks)| !blocks.are_sure) && (may_be_anywhere || is_at_start)
            {
                let blocks = self.blocks(&order.undo(&bytes), is_at_start, may_be_anywhere);
                // With their words swapped, packets no longer show that they are not frames.
                let is_credible = |it: &Blocks| it.are_sure || !is_text && may_be_anywhere;
                found.extend(blocks.filter(is_credible).map(|it| (order, it)));
            }
        }
        let rank = |(_, it): &(WordOrder, Blocks)| (it.are_sure, start == 0 && it.start == 0);
        let (word_order, blocks) = found.into_iter().min_by_key(|it| Reverse(rank(it)))?;
        let first = start + blocks.start as u64;
        let form = Form { word_order, ..Form::plain(Coding::new(Code::uncoded(blocks.len).ok()?)) };
        Some((Reading::of(form.without_markers(first)?), first == 0))
    }

    /// The blocks that start `bytes`, or else those in its last window.
    fn blocks(&self, bytes: &[u8], is_at_start: bool, may_be_anywhere: bool) -> Option<Blocks> {
        let (masks, window) = (&self.masks, bytes.len().saturating_sub(WINDOW as usize));
        let of_link = |&(spacecraft, len): &_| unmarked::of_link(bytes, masks, spacecraft, len);
        let from_start =
            || self.told.iter().find_map(of_link).or_else(|| unmarked::from_start(bytes, masks));
        let first = is_at_start.then(from_start).flatten();
        if !may_be_anywhere || first.is_some_and(|first| first.are_sure) {
            return first;
        }
        let later = unmarked::anywhere(&bytes[window..], masks);
        let later = later.map(|blocks| Blocks { start: window + blocks.start, ..blocks });
        // A count or a time before each frame can pass for the header.
        let is_better = |it: &Blocks| first.is_none_or(|first| it.are_sure && it.len == first.len);
        later.filter(is_better).or(first)
    }

    /// The readings with a marker that repeats in the window.
    fn other_markers(&mut self, block: Block<'_>) -> Vec<Reading> {
        let back = |len: u64| {
            let start = block.end.saturating_sub(len).max(block.earliest);
            block.input.get(start.next_multiple_of(ALIGNMENT)..block.end)
        };
        let latest = back(BLOCK);
        let Plausible { layouts, is_uniform } =
            Plausible::among(&self.layouts, &latest, block.recent);
        self.is_uneven |= latest.len() as u64 == BLOCK && !is_uniform;
        let mut readings = Vec::new();
        for (index, layout) in layouts.into_iter().enumerate() {
            let form = layout.form();
            // Of soft formats the likeliest will do. The signs of hard bits hold no marker.
            if form.width() > 1 && (is_uniform || index > 0 && form.is_soft()) {
                continue;
            }
            let is_swapped = form.word_order != self.layouts[0].word_order;
            if is_swapped && is_uniform && block.end > block.earliest + HEAD {
                continue;
            }
            let is_plain = form == Reading::plain().form();
            let is_at_start = block.earliest == 0 && block.end <= 2 * HEAD;
            let len =
                if is_at_start && is_plain { block.end } else { WINDOW * form.width().min(16) };
            let repeats = pattern::repeats(&Reading::of(form).bits(&back(len)));
            let period = repeats.first().filter(|_| is_plain).map(|repeat| repeat.period);
            self.repeat = self.repeat.or(period);
            readings = pattern::readings(form, &repeats, &self.lines, block.markers);
            if !readings.is_empty() {
                break;
            }
        }
        readings
    }
}

/// Whether `block` is `step` or more past the `last` that was looked at, which it then becomes.
fn is_due(block: Block<'_>, last: &mut u64, step: u64) -> bool {
    let is_due = block.is_last || !(*last..*last + step).contains(&block.end);
    *last = if is_due { block.end } else { *last };
    is_due
}

impl Scout for GridScout {
    fn look(&mut self, block: Block<'_>, found: &mut Vec<Reading>) {
        if !found.is_empty() || !block.is_thorough {
            return;
        }
        let barren = block.end - block.earliest;
        let step = (barren / 4).min(if barren < 4 * WINDOW { WINDOW / 2 } else { WINDOW });
        let pattern_step = (barren / 2).min((barren / 8).clamp(PATTERN_STEPS[0], PATTERN_STEPS[1]));
        if !is_due(block, &mut self.scanned, step) {
            return;
        }
        // Such bytes show many grids by chance, and each takes long to rule out.
        let was_soft = block.recent.first().is_some_and(|reading| reading.form().is_soft());
        let is_uneven = barren > if was_soft { BLOCK } else { 2 * HEAD }
            && !soft::sniff(&block.input.get(block.end - BLOCK..block.end)).is_uniform;
        self.uneven_looks = if is_uneven { self.uneven_looks.wrapping_add(1) } else { 0 };
        let is_resting =
            self.uneven_looks > 2 && !self.uneven_looks.is_multiple_of(LONGEST_REST + 1);
        let is_resting = is_resting && !block.is_last;
        let unmarked = if is_resting { None } else { self.unmarked(block) };
        // Blocks after another marker also pass for blocks with none, so the marker is tried first.
        let is_wanted = is_due(block, &mut self.patterned, pattern_step) || unmarked.is_some();
        if is_wanted && unmarked.is_none_or(|(_, starts_input)| !starts_input) {
            found.extend(self.other_markers(block));
        }
        found.extend(unmarked.map(|(reading, _)| reading));
    }

    fn report(&self, signs: &mut Signs) {
        (signs.repeat, signs.is_uneven) = (self.repeat, self.is_uneven);
    }
}
