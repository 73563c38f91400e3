//! The payloads of one stream, and what its packet count shows to be lost.

use std::collections::BTreeSet;

use framelock_ccsds::time::Utc;

use super::header::{COUNT_MODULUS, Header};
use crate::container::format::{Format, Unwrapping};
use crate::container::pieces::Pieces;

/// The most other streams that are named.
const MOST_STREAMS: usize = 8;

/// The bytes that hold a header and a stream ID.
const ID_END: usize = 8;

#[derive(Default)]
pub(super) struct Vita49 {
    /// Bytes before the first packet that are yet to be passed over, and all of them.
    lead_left: usize,
    lead: usize,
    /// The ID of the stream to unwrap. Without one it is that of the first data packet.
    wanted: Option<u32>,
    /// The type and ID of that stream, once it has come.
    stream: Option<(u32, u32)>,
    /// Its latest packet, and that packet's time.
    latest: Vec<u8>,
    latest_time: Option<Utc>,
    /// Whether an outer container gives the receipt times.
    has_outer_times: bool,
    /// Some senders have one count for all their packets. These are the other packets since the
    /// latest that carried its count on, and whether the stream has shown a count of its own.
    shared_steps: u32,
    has_others_between: bool,
    has_own_count: bool,
    /// The bytes since the last packet that were no packet.
    skipped: usize,
    /// How far an incomplete packet has been searched for the stream's next one.
    searched: usize,
    other_streams: BTreeSet<u32>,
    lost: u64,
    damaged_bytes: u64,
    /// Bytes that were no packet, between two packets that follow each other.
    stray_bytes: u64,
}

impl Vita49 {
    pub(super) fn new(lead: usize, wanted: Option<u32>) -> Self {
        Self { lead_left: lead, lead, wanted, ..Self::default() }
    }

    /// The IDs of the streams of data that have come.
    pub(super) fn stream_ids(&self) -> Vec<u32> {
        self.stream.iter().map(|&(_, id)| id).chain(self.other_streams.iter().copied()).collect()
    }

    /// Whether `bytes` start like a packet of the stream. Before it has come, any packet does.
    fn is_own(&self, header: Header, bytes: &[u8]) -> bool {
        Header::read(&self.latest)
            .is_none_or(|latest| header.is_like(latest) && header.stream(bytes) == self.stream)
    }

    /// Where a packet of the stream starts inside what `header` claims for another. A stray
    /// datagram may read as the header of a long packet.
    fn own_packet_inside(&mut self, header: Header, bytes: &[u8]) -> Option<usize> {
        let latest = Header::read(&self.latest)?;
        let is_known = |(_, id)| header.is_data() && self.other_streams.contains(&id);
        if self.is_own(header, bytes) || header.stream(bytes).is_some_and(is_known) {
            return None;
        }
        let end = header.len().min(bytes.len() + 1 - ID_END);
        let start = std::mem::replace(&mut self.searched, end).max(1);
        let is_next = |inner: Header| inner.steps_after(latest) == 1 && inner.len() == latest.len();
        (start..end).find(|&at| {
            Header::read(&bytes[at..]).is_some_and(|inner| {
                self.is_own(inner, &bytes[at..]) && (latest.has_stream_id() || is_next(inner))
            })
        })
    }

    /// Counts the bytes that were passed over to reach `header`.
    fn end_search(&mut self, header: Header, out: &mut Pieces) {
        let (skipped, lead) = (std::mem::take(&mut self.skipped), std::mem::take(&mut self.lead));
        // More than the end of one packet before the first is damage.
        if header.is_data() && lead > header.len() {
            self.damaged_bytes += lead as u64;
        }
        if skipped == 0 {
            return;
        }
        // A packet that is shorter than the next may have a damaged length.
        let is_stray = Header::read(&self.latest).is_some_and(|latest| {
            let is_short = skipped < (COUNT_MODULUS as usize - 1) * latest.len();
            header.steps_after(latest) == 1 && header.len() <= latest.len() && is_short
        });
        if is_stray {
            self.stray_bytes += skipped as u64;
        } else {
            self.damaged_bytes += skipped as u64;
            out.push_gap();
        }
    }

    fn take(&mut self, header: Header, packet: &[u8], out: &mut Pieces) {
        let stream = header.stream(packet).filter(|_| header.is_data());
        let is_wanted = |&(_, id): &(u32, u32)| self.wanted.is_none_or(|wanted| wanted == id);
        self.stream = self.stream.or(stream.filter(is_wanted));
        let steps = Header::read(&self.latest).map(|latest| header.steps_after(latest));
        if stream.is_none() || stream != self.stream {
            let has_room = self.other_streams.len() < MOST_STREAMS;
            self.other_streams.extend(stream.filter(|_| has_room).map(|(_, id)| id));
            self.shared_steps += u32::from(steps == Some(self.shared_steps + 1));
            self.has_others_between = true;
            return;
        }
        let time = header.utc(packet);
        let shared_steps = std::mem::take(&mut self.shared_steps);
        self.has_own_count |= std::mem::take(&mut self.has_others_between) && steps == Some(1);
        if let Some(steps) = steps {
            let is_earlier = time.zip(self.latest_time).is_some_and(|(own, latest)| own < latest);
            // One that comes again is dropped, and so is one that was overtaken, and counted as lost.
            if steps == 0 && packet == self.latest || steps >= COUNT_MODULUS / 2 && is_earlier {
                return;
            }
            let lost = steps.saturating_sub(if self.has_own_count { 1 } else { 1 + shared_steps });
            if lost > 0 {
                self.lost += u64::from(lost);
                out.push_gap();
            }
        }
        packet.clone_into(&mut self.latest);
        self.latest_time = time;
        time.filter(|_| !self.has_outer_times).into_iter().for_each(|time| out.push_time(time));
        out.push(&packet[header.payload_start()..packet.len() - header.trailer_len()]);
    }
}

impl Format for Vita49 {
    fn unwrap(&mut self, bytes: &[u8], out: &mut Pieces) -> usize {
        let lead = self.lead_left.min(bytes.len());
        self.lead_left -= lead;
        let mut rest = &bytes[lead..];
        while rest.len() >= ID_END {
            // After damage, only a data packet of our own stream is believed.
            let header = Header::read(rest).filter(|&h| self.skipped == 0 || self.is_own(h, rest));
            let skip = header.map_or(Some(1), |header| self.own_packet_inside(header, rest));
            if let Some(skip) = skip {
                (self.skipped, self.searched, rest) = (self.skipped + skip, 0, &rest[skip..]);
                continue;
            }
            let Some(header) = header.filter(|header| header.len() <= rest.len()) else { break };
            self.end_search(header, out);
            self.take(header, &rest[..header.len()], out);
            (self.searched, rest) = (0, &rest[header.len()..]);
        }
        bytes.len() - rest.len()
    }

    fn gap(&mut self, out: &mut Pieces) {
        self.searched = 0;
        out.push_gap();
    }

    fn received(&mut self, time: Utc, out: &mut Pieces) {
        self.has_outer_times = true;
        out.push_time(time);
    }

    fn report(&self, report: &mut Unwrapping) {
        report.formats.push("vita-49");
        // A datagram that the capture cut short is among those that the count skips.
        report.lost_datagrams = report.lost_datagrams.max(self.lost);
        let (lost, stray_bytes) = (self.lost, self.stray_bytes);
        let others: Vec<String> = self.other_streams.iter().map(u32::to_string).collect();
        let others = others.join(", ");
        let streams = match (self.stream, self.wanted) {
            _ if others.is_empty() => None,
            (Some((_, own)), _) => Some(format!(
                "VITA-49 stream {own} was decoded, and the data of stream {others} was passed \
                 over: --vita-stream chooses another"
            )),
            (None, wanted) => wanted
                .map(|wanted| format!("there is no VITA-49 stream {wanted}, only stream {others}")),
        };
        let warnings = [
            (lost > 0).then(|| format!("the VITA-49 packet count shows {lost} lost datagrams")),
            (stray_bytes > 0).then(|| {
                format!("{stray_bytes} stray bytes between VITA-49 packets were passed over")
            }),
            streams,
        ];
        report.warnings.extend(warnings.into_iter().flatten());
        report.add_damage("VITA-49 stream", self.damaged_bytes + self.skipped as u64);
    }
}
