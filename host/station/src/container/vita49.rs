//! VITA 49 radio transport packets, as AWS Ground Station sends demodulated data.
//!
//! header | stream ID | class ID | seconds | fraction | payload | trailer
//!
//! All but the header and the payload are optional. A packet gives its own length, so packets may
//! come in datagrams, over TCP or in a file.

use std::collections::BTreeSet;

use framelock_ccsds::time::Utc;

use super::format::{Format, Sniffed, Unwrapping, unix_time, word};
use super::pieces::Pieces;

/// The longest packet that a datagram can hold. A sync marker reads as a longer one.
const MAX_LEN: usize = 65_535;

/// Data packets that must follow each other for an input to be taken as VITA 49.
const PROOF: usize = 3;

/// Each stream's packets are counted modulo this.
const COUNT_MODULUS: u32 = 16;

/// The most other streams that are named.
const MOST_STREAMS: usize = 8;

/// The first word of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Header(u32);

impl Header {
    fn read(bytes: &[u8]) -> Option<Self> {
        let header = Self(word(bytes, 0)?);
        let fits =
            (header.payload_start() + header.trailer_len()..=MAX_LEN).contains(&header.len());
        (header.packet_type() <= 7 && fits).then_some(header)
    }

    /// 0 to 3 are data, 4 and 5 context, and 6 and 7 commands.
    fn packet_type(self) -> u32 {
        self.0 >> 28
    }

    fn is_data(self) -> bool {
        self.packet_type() <= 3
    }

    fn has_stream_id(self) -> bool {
        !matches!(self.packet_type(), 0 | 2)
    }

    fn count(self) -> u32 {
        self.0 >> 16 & 0xF
    }

    fn len(self) -> usize {
        4 * (self.0 & 0xFFFF) as usize
    }

    /// The kinds of its seconds and of its fraction, which are 0 if it has none.
    fn time_kinds(self) -> (u32, u32) {
        (self.0 >> 22 & 3, self.0 >> 20 & 3)
    }

    fn time_start(self) -> usize {
        4 + 4 * usize::from(self.has_stream_id()) + 8 * (self.0 >> 27 & 1) as usize
    }

    fn payload_start(self) -> usize {
        let (seconds, fraction) = self.time_kinds();
        self.time_start() + 4 * usize::from(seconds != 0) + 8 * usize::from(fraction != 0)
    }

    fn trailer_len(self) -> usize {
        4 * usize::from(self.is_data() && self.0 >> 26 & 1 == 1)
    }

    /// The type and stream ID of the packet that `bytes` start with, which every packet of a stream has.
    fn stream(self, bytes: &[u8]) -> Option<(u32, u32)> {
        Some((self.packet_type(), if self.has_stream_id() { word(bytes, 4)? } else { 0 }))
    }

    /// The time of a whole packet, if that is in UTC.
    fn utc(self, packet: &[u8]) -> Option<Utc> {
        const UTC: u32 = 1;
        const PICOSECONDS: u32 = 2;
        let (seconds, fraction) = self.time_kinds();
        let field = |index: usize| word(packet, self.time_start() + 4 * index).map(u64::from);
        let picoseconds = if fraction == PICOSECONDS { field(1)? << 32 | field(2)? } else { 0 };
        unix_time(
            field(0).filter(|&count| seconds == UTC && count > 0)?,
            picoseconds / 1_000_000 % 1_000_000,
        )
    }
}

#[derive(Default)]
pub(super) struct Vita49 {
    /// The stream of the first data packet, which is the one that is unwrapped.
    stream: Option<(u32, u32)>,
    /// Its latest packet, and that packet's time.
    latest: Vec<u8>,
    latest_time: Option<Utc>,
    /// Whether an outer container gives the receipt times.
    has_outer_times: bool,
    is_searching: bool,
    other_streams: BTreeSet<u32>,
    lost: u64,
    damaged_bytes: u64,
}

impl Vita49 {
    /// Whether `head` is a run of packets. With `is_all`, a shorter run does if it ends with `head`.
    pub(super) fn sniff(head: &[u8], is_all: bool) -> Sniffed {
        let (mut rest, mut stream, mut data) = (head, None, Vec::new());
        while data.len() < PROOF && rest.len() >= 8 {
            let Some(header) = Header::read(rest) else { return Sniffed::Plain };
            if header.is_data() && *stream.get_or_insert(header.stream(rest)) == header.stream(rest)
            {
                data.push(header);
            }
            let Some(after) = rest.get(header.len()..) else { break };
            rest = after;
        }
        let is_alike = |two: &[Header]| two[0].0 >> 20 == two[1].0 >> 20;
        let counts_on = |two: &[Header]| (two[0].count() + 1) % COUNT_MODULUS == two[1].count();
        // Some senders do not count, and then the stream ID must do.
        let is_stream = data.first().is_some_and(|first| first.has_stream_id())
            || data.windows(2).any(counts_on);
        match data.len() {
            _ if !data.windows(2).all(is_alike) => Sniffed::Plain,
            count if count >= PROOF || is_all && rest.is_empty() => {
                match is_stream && !is_stuck(head) {
                    true => Sniffed::Is(Box::<Self>::default()),
                    false => Sniffed::Plain,
                }
            }
            _ => Sniffed::Unsure,
        }
    }

    fn take(&mut self, header: Header, packet: &[u8], out: &mut Pieces) {
        let Some(stream) = header.stream(packet).filter(|_| header.is_data()) else { return };
        if *self.stream.get_or_insert(stream) != stream {
            self.other_streams
                .extend((self.other_streams.len() < MOST_STREAMS).then_some(stream.1));
            return;
        }
        let time = header.utc(packet);
        if let Some(latest) = Header::read(&self.latest) {
            let steps = header.count().wrapping_sub(latest.count()) % COUNT_MODULUS;
            let is_earlier = time.zip(self.latest_time).is_some_and(|(own, latest)| own < latest);
            // One that comes again is dropped, and so is one that was overtaken, and counted as lost.
            if steps == 0 && packet == self.latest || steps >= COUNT_MODULUS / 2 && is_earlier {
                return;
            }
            if steps > 1 {
                self.lost += u64::from(steps - 1);
                out.push_gap();
            }
        }
        packet.clone_into(&mut self.latest);
        self.latest_time = time;
        time.filter(|_| !self.has_outer_times).into_iter().for_each(|time| out.push_time(time));
        out.push(&packet[header.payload_start()..packet.len() - header.trailer_len()]);
    }
}

/// Whether `head` repeats one word, which would read as a run of packets.
fn is_stuck(head: &[u8]) -> bool {
    head.len() > 4 && head[4..] == head[..head.len() - 4]
}

impl Format for Vita49 {
    fn unwrap(&mut self, bytes: &[u8], out: &mut Pieces) -> usize {
        let mut rest = bytes;
        while rest.len() >= 8 {
            // After damage, only a data packet of our own stream is believed.
            let is_ours = |header: &Header| {
                let is_alike =
                    Header::read(&self.latest).is_none_or(|own| own.0 >> 20 == header.0 >> 20);
                is_alike && self.stream.is_none_or(|own| Some(own) == header.stream(rest))
            };
            let Some(header) = Header::read(rest).filter(|h| !self.is_searching || is_ours(h))
            else {
                out.push_gap();
                (self.is_searching, rest) = (true, &rest[1..]);
                self.damaged_bytes += 1;
                continue;
            };
            let Some((packet, after)) = rest.split_at_checked(header.len()) else { break };
            self.take(header, packet, out);
            (self.is_searching, rest) = (false, after);
        }
        bytes.len() - rest.len()
    }

    fn received(&mut self, time: Utc, out: &mut Pieces) {
        self.has_outer_times = true;
        out.push_time(time);
    }

    fn report(&self, report: &mut Unwrapping) {
        report.formats.push("vita-49");
        // A datagram that the capture cut short is among those that the count skips.
        report.lost_datagrams = report.lost_datagrams.max(self.lost);
        if self.lost > 0 {
            report
                .warnings
                .push(format!("the VITA-49 packet count shows {} lost datagrams", self.lost));
        }
        report.add_damage("VITA-49 stream", self.damaged_bytes);
        if let Some((_, own)) = self.stream.filter(|_| !self.other_streams.is_empty()) {
            let others: Vec<String> = self.other_streams.iter().map(u32::to_string).collect();
            report.warnings.push(format!(
                "VITA-49 stream {own} was decoded, and the data of stream {} was passed over",
                others.join(", ")
            ));
        }
    }
}
