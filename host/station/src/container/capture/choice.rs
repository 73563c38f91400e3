//! Which flow of a capture is the signal.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use super::flow::Flow;
use super::network::Segment;
use super::tcp::Reassembly;
use crate::container::format::Sniffed;
use crate::container::pieces::Pieces;
use crate::container::{trial, vita49};

/// The payload that is looked at before a flow is chosen, and the most segments.
const SAMPLE: usize = 4 << 20;
const MOST_SEGMENTS: usize = 32 << 10;

/// How many of the largest flows are tried for frames.
const TRIED: usize = 32;

/// Other flows matter beside the chosen one if they have this share of its bytes.
pub(super) const NOTABLE_SHARE: u64 = 20;

/// A stretch of a capture, held so that its flows can be tried.
pub(super) struct Sample {
    segments: VecDeque<Segment<Vec<u8>>>,
    bytes: usize,
    vita_stream: Option<u32>,
}

impl Sample {
    pub(super) fn new(vita_stream: Option<u32>) -> Self {
        Self { segments: VecDeque::new(), bytes: 0, vita_stream }
    }

    pub(super) fn push(&mut self, segment: &Segment<&[u8]>) {
        self.bytes += segment.payload.len();
        self.segments.push_back(segment.with(segment.payload.to_vec()));
    }

    pub(super) fn segments(&self) -> impl Iterator<Item = Segment<&[u8]>> {
        self.segments.iter().map(|segment| segment.with(&segment.payload[..]))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.segments.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes >= SAMPLE || self.segments.len() >= MOST_SEGMENTS
    }

    /// Makes room if it is full. The last quarter stays, since a signal may have just begun in it.
    /// Nothing stays from before the first bytes of a flow other than `chosen`.
    pub(super) fn shorten(&mut self, chosen: Option<Flow>) {
        let was_full = self.is_full();
        while let Some(first) = self.segments.front() {
            let is_long = self.bytes > SAMPLE / 4 || self.segments.len() > MOST_SEGMENTS / 4;
            if !(was_full && is_long || Some(first.flow) == chosen || first.payload.is_empty()) {
                break;
            }
            self.bytes -= first.payload.len();
            self.segments.pop_front();
        }
    }

    /// The largest flow that holds frames, or else the largest, and whether it was seen to hold any.
    pub(super) fn choose(&self) -> Option<(Flow, bool)> {
        let flows = self.largest();
        let mut tried = flows.iter().filter(|_| flows.len() > 1);
        let with_frames = tried.find(|&&(flow, _)| self.has_frames(flow));
        let &(chosen, _) = with_frames.or(flows.first())?;
        // A sender that connected again is followed from its first connection.
        let with_data = self.segments.iter().filter(|segment| !segment.payload.is_empty());
        let mut earlier = Vec::new();
        for flow in with_data.map(|segment| segment.flow).take_while(|&flow| flow != chosen) {
            if chosen.resumes(flow) && earlier.len() < TRIED && !earlier.contains(&flow) {
                earlier.push(flow);
            }
        }
        let first = earlier
            .into_iter()
            .find(|&flow| self.leads_to(flow, chosen) && (!flow.is_udp() || self.has_frames(flow)));
        Some((first.unwrap_or(chosen), with_frames.is_some()))
    }

    /// `chosen` if it holds frames, or else the largest flow that does among those `is_other` takes.
    ///
    /// Beside mere chatter `chosen` is not tried, so that a long search of noise is not made twice.
    pub(super) fn choose_again(
        &self,
        chosen: Flow,
        is_other: impl Fn(Flow) -> bool,
    ) -> Option<Flow> {
        let mut others = self.largest();
        others.retain(|&(flow, _)| flow != chosen && is_other(flow));
        let other_bytes: u64 = others.iter().map(|&(_, bytes)| bytes).sum();
        let other = others.into_iter().map(|(flow, _)| flow).find(|&flow| self.has_frames(flow));
        let is_contested = other.is_some() || NOTABLE_SHARE * other_bytes >= self.bytes as u64;
        (is_contested && self.has_frames(chosen)).then_some(chosen).or(other)
    }

    /// The flows that are worth a trial, with their bytes, from the largest down.
    fn largest(&self) -> Vec<(Flow, u64)> {
        let mut sizes = BTreeMap::<Flow, u64>::new();
        for segment in self.segments.iter().filter(|segment| !segment.payload.is_empty()) {
            *sizes.entry(segment.flow).or_default() += segment.payload.len() as u64;
        }
        let mut flows = Vec::from_iter(sizes);
        flows.sort_by_key(|&(_, bytes)| Reverse(bytes));
        flows.truncate(TRIED);
        flows
    }

    /// Whether `later` takes over from `flow`.
    fn leads_to(&self, flow: Flow, later: Flow) -> bool {
        let (mut reassembly, mut out) = (Reassembly::new(flow), Pieces::default());
        self.segments().any(|segment| reassembly.push(&segment, &mut out) && segment.flow == later)
    }

    fn has_frames(&self, flow: Flow) -> bool {
        let (mut reassembly, mut signal) = (Reassembly::new(flow), Pieces::default());
        for segment in self.segments().filter(|segment| segment.flow == flow || !flow.is_udp()) {
            reassembly.push(&segment, &mut signal);
        }
        reassembly.flush(&mut signal);
        if let Sniffed::Is(mut vita49) = vita49::sniff(signal.bytes(), true, self.vita_stream) {
            let wrapped = std::mem::take(&mut signal);
            vita49.unwrap(wrapped.bytes(), &mut signal);
        }
        trial::has_frames(signal.bytes())
    }
}
