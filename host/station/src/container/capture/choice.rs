//! Which flow of a capture is the signal.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use framelock_decoder::{Decoder, Settings};

use super::flow::Flow;
use super::network::Segment;
use super::tcp::Reassembly;
use crate::container::format::{Format, Sniffed};
use crate::container::pieces::Pieces;
use crate::container::vita49::Vita49;

/// The payload that is looked at before a flow is chosen, and the most segments.
const SAMPLE: usize = 4 << 20;
const MOST_SEGMENTS: usize = 32 << 10;

/// How many of the largest flows are tried for frames.
const TRIED: usize = 4;

/// The start of a capture, held until its flow is chosen.
#[derive(Default)]
pub(super) struct Sample {
    pub(super) segments: Vec<Segment<Vec<u8>>>,
    bytes: usize,
}

impl Sample {
    pub(super) fn push(&mut self, segment: &Segment<&[u8]>) {
        self.bytes += segment.payload.len();
        self.segments.push(segment.with(segment.payload.to_vec()));
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes >= SAMPLE || self.segments.len() >= MOST_SEGMENTS
    }

    /// The largest flow that holds frames, or else the largest.
    pub(super) fn choose(&self) -> Option<Flow> {
        let mut sizes = BTreeMap::<Flow, usize>::new();
        for segment in self.segments.iter().filter(|segment| !segment.payload.is_empty()) {
            *sizes.entry(segment.flow).or_default() += segment.payload.len();
        }
        let mut flows: Vec<Flow> = sizes.keys().copied().collect();
        flows.sort_by_key(|flow| Reverse(sizes[flow]));
        let mut rivals = flows.iter().take(if flows.len() > 1 { TRIED } else { 0 });
        let chosen = *rivals.find(|&&flow| self.has_frames(flow)).or(flows.first())?;
        // A sender that connected again is followed from its first connection.
        let with_data = self.segments.iter().filter(|segment| !segment.payload.is_empty());
        let mut earlier = with_data.map(|segment| segment.flow).take_while(|&flow| flow != chosen);
        Some(
            earlier
                .find(|&flow| chosen.resumes(flow) && self.leads_to(flow, chosen))
                .unwrap_or(chosen),
        )
    }

    /// The sample's bytes from `flow` on, and whether any came from `other`.
    fn replay(&self, flow: Flow, other: Flow) -> (Pieces, bool) {
        let (mut reassembly, mut out, mut has_other) =
            (Reassembly::new(flow), Pieces::default(), false);
        for segment in &self.segments {
            has_other |= reassembly.push(&segment.with(&segment.payload[..]), &mut out)
                && segment.flow == other;
        }
        reassembly.flush(&mut out);
        (out, has_other)
    }

    fn leads_to(&self, flow: Flow, later: Flow) -> bool {
        self.replay(flow, later).1
    }

    fn has_frames(&self, flow: Flow) -> bool {
        let (mut signal, _) = self.replay(flow, flow);
        if let Sniffed::Is(mut vita49) = Vita49::sniff(signal.bytes(), true) {
            let wrapped = std::mem::take(&mut signal);
            Format::unwrap(&mut *vita49, wrapped.bytes(), &mut signal);
        }
        Decoder::new(Settings::default()).is_ok_and(|mut decoder| {
            let decoded =
                decoder.push(signal.bytes(), |_| {}).and_then(|()| decoder.finish(|_| {}));
            decoded.is_ok() && decoder.links().next().is_some()
        })
    }
}
