//! The bytes of one flow, in the order that they were sent.

use std::collections::BTreeMap;

use framelock_ccsds::time::Utc;

use super::flow::Flow;
use super::network::Segment;
use crate::container::pieces::Pieces;

/// The most bytes and segments that wait for an earlier one to be sent again.
const MAX_WAITING_BYTES: usize = 8 << 20;
const MAX_WAITING: usize = 16 << 10;

/// A connection that has been quiet for this many microseconds gives way to one that resumes it.
const QUIET: u64 = 1_000_000;

/// Puts one flow's segments in order, and follows a TCP sender that connects again, or a host that
/// takes over from a UDP sender.
pub(super) struct Reassembly {
    flow: Flow,
    /// The flow that it started with. That UDP sender need not wait for another to fall quiet.
    first: Flow,
    /// TCP's number for the next byte, without its wraps.
    next: Option<u64>,
    waiting: BTreeMap<u64, Segment<Vec<u8>>>,
    waiting_bytes: usize,
    is_closed: bool,
    latest: Option<Utc>,
    pub(super) lost_bytes: u64,
    pub(super) cut_datagrams: u64,
}

impl Reassembly {
    pub(super) fn new(flow: Flow) -> Self {
        Self {
            flow,
            first: flow,
            next: None,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            is_closed: false,
            latest: None,
            lost_bytes: 0,
            cut_datagrams: 0,
        }
    }

    /// The flow that it follows, as messages name it.
    pub(super) fn flow(&self) -> Flow {
        if self.flow.is_udp() { self.first } else { self.flow }
    }

    /// Gives up its flow for one that has nothing to do with it.
    pub(super) fn change_to(&mut self, flow: Flow, out: &mut Pieces) {
        self.flush(out);
        out.push_restart();
        let Self { lost_bytes, cut_datagrams, .. } = *self;
        *self = Self { lost_bytes, cut_datagrams, ..Self::new(flow) };
    }

    /// Takes a segment of any flow, and says whether it was this one's.
    pub(super) fn push(&mut self, segment: &Segment<&[u8]>, out: &mut Pieces) -> bool {
        if segment.flow != self.flow {
            let quiet = segment
                .time
                .zip(self.latest)
                .map(|(now, then)| now.micros().saturating_sub(then.micros()));
            let is_back = self.flow.is_udp() && segment.flow == self.first;
            let is_over = self.is_closed || is_back || quiet.is_some_and(|quiet| quiet >= QUIET);
            if !is_over || segment.payload.is_empty() || !segment.flow.resumes(self.flow) {
                return false;
            }
            self.start_again(segment.flow, out);
        }
        self.latest = segment.time;
        if self.flow.is_udp() {
            deliver(segment, 0, out);
            if segment.is_cut {
                self.cut_datagrams += 1;
                out.push_gap();
            }
            return true;
        }
        if segment.opens && self.is_closed {
            self.start_again(self.flow, out);
        }
        self.is_closed |= segment.closes;
        if segment.opens || !segment.payload.is_empty() {
            self.push_tcp(segment, out);
        }
        true
    }

    /// Stops waiting for the bytes that are missing.
    pub(super) fn flush(&mut self, out: &mut Pieces) {
        while !self.waiting.is_empty() {
            self.deliver_waiting(true, out);
        }
    }

    fn start_again(&mut self, flow: Flow, out: &mut Pieces) {
        self.flush(out);
        if !flow.is_udp() {
            out.push_gap();
        }
        (self.flow, self.next, self.is_closed) = (flow, None, false);
    }

    fn push_tcp(&mut self, segment: &Segment<&[u8]>, out: &mut Pieces) {
        // Starting one wrap in leaves room for a segment from before the first.
        let next = *self.next.get_or_insert((1 << 32) + u64::from(segment.sequence));
        let start =
            next.saturating_add_signed((segment.sequence.wrapping_sub(next as u32) as i32).into());
        if start <= next {
            self.advance(start, segment, out);
        } else if self
            .waiting
            .get(&start)
            .is_none_or(|other| other.payload.len() < segment.payload.len())
        {
            let shorter = self.waiting.insert(start, segment.with(segment.payload.to_vec()));
            self.waiting_bytes +=
                segment.payload.len() - shorter.map_or(0, |other| other.payload.len());
        }
        self.deliver_waiting(
            self.waiting_bytes > MAX_WAITING_BYTES || self.waiting.len() > MAX_WAITING,
            out,
        );
    }

    /// Delivers the waiting segments whose turn has come. With `must`, the first one's has.
    fn deliver_waiting(&mut self, mut must: bool, out: &mut Pieces) {
        while let Some((first, next)) = self.waiting.first_entry().zip(self.next) {
            if *first.key() > next && !std::mem::take(&mut must) {
                return;
            }
            let (start, segment) = first.remove_entry();
            self.waiting_bytes -= segment.payload.len();
            if start > next {
                self.lost_bytes += start - next;
                self.next = Some(start);
                out.push_gap();
            }
            self.advance(start, &segment.with(&segment.payload[..]), out);
        }
    }

    /// Delivers what is new in a segment that starts at or before the next byte.
    fn advance(&mut self, start: u64, segment: &Segment<&[u8]>, out: &mut Pieces) {
        let next = self.next.unwrap_or(start);
        deliver(segment, (next - start) as usize, out);
        self.next = Some(next.max(start + segment.payload.len() as u64));
    }
}

fn deliver(segment: &Segment<&[u8]>, skip: usize, out: &mut Pieces) {
    if let Some(bytes @ [_, ..]) = segment.payload.get(skip..) {
        segment.time.into_iter().for_each(|time| out.push_time(time));
        out.push(bytes);
    }
}
