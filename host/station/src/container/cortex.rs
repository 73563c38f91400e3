//! The messages of a Cortex receiver.
//!
//! 499602D2 | length | flow ID | body | B669FD2E
//!
//! A CRT telemetry message holds one frame with its marker, and the time that it was received. The
//! layout of other bodies is not published. They are passed on whole, for the decoder to find the
//! markers in, unless the input has telemetry messages too.

use chrono::{Datelike, NaiveDate};
use framelock_ccsds::time::Utc;

use super::format::{Format, Sniffed, Unwrapping, unix_time, word};
use super::pieces::Pieces;

const PREAMBLE: [u8; 4] = [0x49, 0x96, 0x02, 0xD2];
const POSTAMBLE: [u8; 4] = [0xB6, 0x69, 0xFD, 0x2E];

/// Where each word of a telemetry message starts.
mod field {
    pub(super) const LENGTH: usize = 4;
    pub(super) const BODY: usize = 12;
    pub(super) const SECONDS: usize = 12;
    pub(super) const FRACTION: usize = 16;
    pub(super) const COUNT: usize = 20;
    pub(super) const FRAME_LEN: usize = 40;
    pub(super) const FRAME: usize = 64;
}

/// The longest message that is held whole, and the longest that there is.
const MAX_HELD: usize = 128 << 10;
const MAX_LEN: usize = 1 << 30;

/// A recording may start inside a message. The next must then start within this many bytes.
const MAX_LEAD: usize = 8 << 10;

/// A count that skips more messages than this has started again.
const LONGEST_GAP: u32 = 1 << 20;

pub(super) struct Cortex {
    /// A time soon after the messages, which gives them their year.
    saved_at: Utc,
    /// Bytes before the first message.
    lead: usize,
    /// The bytes that are left of a long message, with its postamble.
    passing: usize,
    /// The count of the latest telemetry message.
    count: Option<u32>,
    /// Whether a fraction of a second has been too large for milliseconds.
    counts_micros: bool,
    lost: u64,
    damaged_bytes: u64,
}

impl Cortex {
    pub(super) fn sniff(head: &[u8], saved_at: Utc) -> Sniffed {
        let boundary = [POSTAMBLE, PREAMBLE].concat();
        let mut starts = head[..head.len().min(MAX_LEAD)].windows(boundary.len());
        let lead = starts.position(|bytes| bytes == boundary).map(|at| at + POSTAMBLE.len());
        match head.starts_with(&PREAMBLE).then_some(0).or(lead) {
            Some(lead) => Sniffed::Is(Box::new(Self {
                saved_at,
                lead,
                passing: 0,
                count: None,
                counts_micros: false,
                lost: 0,
                damaged_bytes: 0,
            })),
            None if PREAMBLE.starts_with(head) => Sniffed::Unsure,
            None => Sniffed::Plain,
        }
    }

    /// Takes a whole message, without its postamble.
    fn take(&mut self, message: &[u8], out: &mut Pieces) {
        let frame_len = word(message, field::FRAME_LEN).map(|len| len as usize);
        let is_telemetry =
            |len: &usize| *len > 0 && field::FRAME + len.next_multiple_of(4) == message.len();
        let Some((len, count)) = frame_len.filter(is_telemetry).zip(word(message, field::COUNT))
        else {
            return self.pass_on(&message[field::BODY..], out);
        };
        let skipped =
            self.count.replace(count).and_then(|last| count.checked_sub(last)?.checked_sub(1));
        if let Some(skipped @ 1..=LONGEST_GAP) = skipped {
            self.lost += u64::from(skipped);
            out.push_gap();
        }
        self.time(message).into_iter().for_each(|time| out.push_time(time));
        out.push(&message[field::FRAME..][..len]);
    }

    fn pass_on(&self, body: &[u8], out: &mut Pieces) {
        if self.count.is_none() {
            out.push(body);
        }
    }

    /// A telemetry message's time, in the latest year that does not put it a day after `saved_at`.
    fn time(&mut self, message: &[u8]) -> Option<Utc> {
        let (seconds, fraction) = (word(message, field::SECONDS)?, word(message, field::FRACTION)?);
        // The fraction's unit is a setting of the receiver, which the message does not give.
        self.counts_micros |= fraction >= 1000;
        let micros = if self.counts_micros { fraction } else { 1000 * fraction };
        let is_valid = seconds <= 366 * 86_400 && (seconds, fraction) != (0, 0);
        let micros = if micros < 1_000_000 { micros } else { 0 };
        let this_year = self.saved_at.calendar().year();
        let in_year = |year| {
            let start = NaiveDate::from_ymd_opt(year, 1, 1)?.and_hms_opt(0, 0, 0)?.and_utc();
            unix_time(u64::try_from(start.timestamp()).ok()? + u64::from(seconds), micros.into())
        };
        let mut times =
            [this_year, this_year - 1].into_iter().filter(|_| is_valid).filter_map(in_year);
        times.find(|time| time.micros() <= self.saved_at.micros() + 86_400_000_000)
    }
}

impl Format for Cortex {
    fn unwrap(&mut self, bytes: &[u8], out: &mut Pieces) -> usize {
        let lead = self.lead.min(bytes.len());
        self.lead -= lead;
        let mut rest = &bytes[lead..];
        loop {
            let (part, after) = rest.split_at(self.passing.min(rest.len()));
            self.pass_on(
                &part[..part.len().min(self.passing.saturating_sub(POSTAMBLE.len()))],
                out,
            );
            (self.passing, rest) = (self.passing - part.len(), after);

            let Some(len) = word(rest, field::LENGTH).filter(|_| rest.len() >= field::BODY) else {
                break;
            };
            let len = len as usize;
            let is_start = rest.starts_with(&PREAMBLE)
                && (field::BODY + POSTAMBLE.len()..=MAX_LEN).contains(&len);
            if is_start && len > MAX_HELD && self.count.is_none() {
                (self.passing, rest) = (len - field::BODY, &rest[field::BODY..]);
                continue;
            }
            let is_start = is_start && len <= MAX_HELD;
            if is_start && rest.len() < len {
                break;
            }
            match is_start.then(|| rest[..len].strip_suffix(&POSTAMBLE)).flatten() {
                Some(message) => {
                    self.take(message, out);
                    rest = &rest[len..];
                }
                None => {
                    out.push_gap();
                    self.damaged_bytes += 1;
                    rest = &rest[1..];
                }
            }
        }
        bytes.len() - rest.len()
    }

    fn gap(&mut self, out: &mut Pieces) {
        (self.lead, self.passing) = (0, 0);
        out.push_gap();
    }

    fn received(&mut self, time: Utc, out: &mut Pieces) {
        self.saved_at = time;
        if self.count.is_none() {
            out.push_time(time);
        }
    }

    fn is_inside_record(&self) -> bool {
        self.passing > 0
    }

    fn report(&self, report: &mut Unwrapping) {
        report.formats.push("cortex");
        report.lost_datagrams += self.lost;
        if self.lost > 0 {
            report
                .warnings
                .push(format!("the Cortex sequence count shows {} lost messages", self.lost));
        }
        report.add_damage("stream of Cortex messages", self.damaged_bytes);
    }
}
