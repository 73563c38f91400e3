//! Sorts a capture's segments into the chosen flow and the others.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::choice::{NOTABLE_SHARE, Sample};
use super::flow::{Flow, FlowChoice};
use super::network::Segment;
use super::tcp::Reassembly;
use crate::container::pieces::Pieces;

/// The most other flows that are counted, and that are named.
const MOST_FLOWS: usize = 4096;
const NAMED_FLOWS: usize = 5;

pub(super) struct Flows {
    pub(super) choice: Option<FlowChoice>,
    /// There is none once the chosen flow has been seen to hold frames.
    sample: Option<Sample>,
    /// Whether the sample has grown since its flows were tried.
    has_news: bool,
    pub(super) chosen: Option<Reassembly>,
    /// The flow that was chosen first, if another has taken its place.
    pub(super) given_up: Option<Flow>,
    chosen_bytes: u64,
    other_bytes: BTreeMap<Flow, u64>,
}

impl Flows {
    pub(super) fn new(choice: Option<FlowChoice>, vita_stream: Option<u32>) -> Self {
        Self {
            choice,
            sample: Some(Sample::new(vita_stream)),
            has_news: false,
            chosen: None,
            given_up: None,
            chosen_bytes: 0,
            other_bytes: BTreeMap::new(),
        }
    }

    pub(super) fn push(&mut self, segment: &Segment<&[u8]>, out: &mut Pieces) {
        let is_allowed = self.allows(segment.flow);
        let must_wait = is_allowed && self.chosen.is_none();
        let is_other = !must_wait && !self.sort(segment, out) && !segment.payload.is_empty();
        let Some(sample) = self.sample.as_mut().filter(|_| is_allowed) else { return };
        if must_wait || is_other || !sample.is_empty() {
            sample.push(segment);
            self.has_news = true;
            if sample.is_full() {
                self.choose(out);
            }
        }
    }

    /// Lets out all that waits for more input.
    pub(super) fn flush(&mut self, out: &mut Pieces) {
        if self.has_news {
            self.choose(out);
        }
        self.chosen.iter_mut().for_each(|chosen| chosen.flush(out));
    }

    /// The largest other flows, each with its flag: `all`, or only those that matter.
    pub(super) fn others(&self, all: bool) -> String {
        let mut others: Vec<_> = self.other_bytes.iter().collect();
        others.retain(|&(_, bytes)| all || NOTABLE_SHARE * bytes >= self.chosen_bytes);
        others.sort_by_key(|&(_, bytes)| Reverse(bytes));
        let chosen = self.chosen.as_ref().map(Reassembly::flow);
        let describe = |(flow, bytes): (&Flow, _)| {
            format!("{flow}, {bytes} bytes (--flow {})", flow.choice(chosen))
        };
        others.into_iter().take(NAMED_FLOWS).map(describe).collect::<Vec<_>>().join("; ")
    }

    fn allows(&self, flow: Flow) -> bool {
        self.choice.as_ref().is_none_or(|choice| choice.allows(flow))
    }

    /// Delivers a segment of the chosen flow or counts one of another, and says if it was the first.
    fn sort(&mut self, segment: &Segment<&[u8]>, out: &mut Pieces) -> bool {
        let len = segment.payload.len() as u64;
        // A connection that is made again may have lost the port that it was chosen by.
        let may_be_own = self.allows(segment.flow) || !segment.flow.is_udp();
        let is_own = may_be_own && self.chosen.as_mut().is_some_and(|own| own.push(segment, out));
        if is_own {
            self.chosen_bytes += len;
        } else if len > 0
            && (self.other_bytes.len() < MOST_FLOWS || self.other_bytes.contains_key(&segment.flow))
        {
            *self.other_bytes.entry(segment.flow).or_default() += len;
        }
        is_own
    }

    /// Chooses a flow, or gives up the chosen one if it has no frames and another has.
    fn choose(&mut self, out: &mut Pieces) {
        self.has_news = false;
        let Some(mut sample) = self.sample.take() else { return };
        let has_frames = if self.chosen.is_some() {
            self.choose_again(&sample, out)
        } else if let Some((flow, has_frames)) = sample.choose() {
            self.chosen = Some(Reassembly::new(flow));
            sample.segments().for_each(|segment| _ = self.sort(&segment, out));
            has_frames
        } else {
            false
        };
        if !has_frames {
            sample.shorten(self.chosen.as_ref().map(Reassembly::flow));
            self.sample = Some(sample);
        }
    }

    /// Returns whether the flow that is then chosen holds frames.
    fn choose_again(&mut self, sample: &Sample, out: &mut Pieces) -> bool {
        let Some(chosen) = &mut self.chosen else { return false };
        let is_other = |flow| self.other_bytes.contains_key(&flow);
        let Some(flow) = sample.choose_again(chosen.flow(), is_other) else { return false };
        if flow != chosen.flow() {
            self.given_up = Some(chosen.flow());
            chosen.change_to(flow, out);
            self.other_bytes.remove(&flow);
            self.chosen_bytes = 0;
            for segment in sample.segments().filter(|segment| segment.flow == flow) {
                self.sort(&segment, out);
            }
        }
        true
    }
}
