//! Whether an input is VITA 49, where its first packet starts, and which stream is the signal.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::header::Header;
use super::stream::Vita49;
use crate::container::format::{Format, Sniffed};
use crate::container::pieces::Pieces;
use crate::container::trial::has_frames;

/// Data packets with one stream ID that must follow each other at the start of an input. Anywhere
/// else it takes one more.
const PROOF: usize = 3;

/// The same without a stream ID. Bytes that each hold a bit or a small soft symbol read as such
/// packets, but cannot count this far.
const PROOF_WITHOUT_ID: usize = 8;

/// The most packets, of all streams, among which those are looked for after the start.
const MOST_PACKETS: usize = 64;

/// An input may start inside a packet. The next must then start within this many bytes.
const MAX_LEAD: usize = 16 << 10;

/// A datagram shorter than this, such as a test of the network, is too short to be a signal.
const STRAY_LEN: usize = 32;

/// This many bytes of nothing but context packets are proof too.
const MOST_CONTEXT: usize = 64 << 10;

/// Tells VITA 49 by `head`. With `is_all`, no more can be waited for. `stream` is the ID of the
/// stream to unwrap, if that is not to be detected.
pub(in crate::container) fn sniff(head: &[u8], is_all: bool, stream: Option<u32>) -> Sniffed {
    let whole_from = (0..STRAY_LEN.min(head.len())).find(|&at| is_whole(&head[at..]));
    let context_from =
        whole_from.filter(|&at| packets(&head[at..]).all(|(header, _)| !header.is_data()));
    match context_from {
        Some(lead) if head.len() >= MOST_CONTEXT && has_more_values_than(4, head) => {
            return Sniffed::Is(Box::new(Vita49::new(lead, stream)));
        }
        Some(_) => return Sniffed::NoSignalYet,
        None if head.len() < STRAY_LEN => return Sniffed::NoSignalYet,
        None => {}
    }
    let at_start = starts_with_run(head, is_all);
    let later = || (0..MAX_LEAD.min(head.len())).find(|&at| is_counted_run(&head[at..]));
    let Some(lead) = (at_start == Some(true)).then_some(0).or_else(later) else {
        let may_be = at_start.is_none() || whole_from.is_some();
        return if may_be { Sniffed::Unsure } else { Sniffed::Plain };
    };
    // The stream may have begun at the start, with a stray datagram or damage among its first packets.
    let stream_at = |at: usize| {
        let (header, packet) = packets(&head[at..]).find(|(header, _)| header.is_data())?;
        header.stream(packet).filter(|_| header.has_stream_id())
    };
    let lead = if stream_at(0).is_some() && stream_at(0) == stream_at(lead) { 0 } else { lead };
    let unwrap = |stream| {
        let (mut vita49, mut signal) = (Vita49::new(lead, stream), Pieces::default());
        vita49.unwrap(head, &mut signal);
        (vita49, signal)
    };
    let ids = if stream.is_some() { Vec::new() } else { unwrap(None).0.stream_ids() };
    if ids.len() > 1 && !is_all {
        return Sniffed::Unsure;
    }
    let several = ids.iter().filter(|_| ids.len() > 1);
    let mut signals: Vec<_> = several.map(|&id| (id, unwrap(Some(id)).1)).collect();
    signals.sort_by_key(|(_, signal)| Reverse(signal.bytes().len()));
    let chosen = signals.iter().find(|(_, signal)| has_frames(signal.bytes())).or(signals.first());
    Sniffed::Is(Box::new(Vita49::new(lead, stream.or(chosen.map(|&(id, _)| id)))))
}

/// Each packet of the run that `bytes` start with, and the bytes from it on. The last may be cut.
fn packets(bytes: &[u8]) -> impl Iterator<Item = (Header, &[u8])> {
    let mut rest = Some(bytes);
    std::iter::from_fn(move || {
        let packet = rest?;
        let header = Header::read(packet)?;
        rest = packet.get(header.len()..);
        Some((header, packet))
    })
}

/// Whether `bytes` are nothing but whole packets.
fn is_whole(bytes: &[u8]) -> bool {
    packets(bytes).last().is_some_and(|(header, rest)| header.len() == rest.len())
}

/// Whether `head` is a run of packets, unless it takes more to tell. With `is_all`, a short run
/// does if it ends with `head`.
fn starts_with_run(head: &[u8], is_all: bool) -> Option<bool> {
    let (mut rest, mut stream, mut data) = (head, None, Vec::<Header>::new());
    let has_id = |data: &[Header]| data.first().is_some_and(|first| first.has_stream_id());
    let is_enough =
        |data: &[Header]| data.len() >= if has_id(data) { PROOF } else { PROOF_WITHOUT_ID };
    while !is_enough(&data) && rest.len() >= 8 {
        let Some(header) = Header::read(rest) else { return Some(false) };
        if header.is_data() && *stream.get_or_insert(header.stream(rest)) == header.stream(rest) {
            // Some senders do not count, and then the stream ID must do.
            let follows = |&last: &Header| {
                header.is_like(last) && (last.has_stream_id() || header.steps_after(last) == 1)
            };
            if !data.last().is_none_or(follows) {
                return Some(false);
            }
            data.push(header);
        }
        let Some(after) = rest.get(header.len()..) else { break };
        rest = after;
    }
    // Symbols of a few levels repeat any stream ID, or count a step or two, by chance.
    let is_stream = || match has_id(&data) {
        true => has_more_values_than(4, head),
        false => data.len() > 1 && (is_enough(&data) || has_more_values_than(16, head)),
    };
    (is_enough(&data) || is_all && rest.is_empty()).then(is_stream)
}

/// Whether `bytes` start with a data packet, and the next few of its stream count on from it.
fn is_counted_run(bytes: &[u8]) -> bool {
    let Some(first) = Header::read(bytes).filter(|header| header.is_data()) else { return false };
    let proof = if first.has_stream_id() { PROOF } else { PROOF_WITHOUT_ID };
    let later = packets(bytes).take(MOST_PACKETS).skip(1);
    let own = later.filter(|(header, packet)| header.stream(packet) == first.stream(bytes));
    let counting = (1..).zip(own).take(proof).take_while(|&(steps, (header, _))| {
        header.is_like(first) && header.steps_after(first) == steps
    });
    counting.count() == proof
}

fn has_more_values_than(count: usize, bytes: &[u8]) -> bool {
    let mut values = BTreeSet::new();
    bytes.iter().any(|&byte| values.insert(byte) && values.len() > count)
}
