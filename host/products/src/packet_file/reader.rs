//! Reading packets from a stream, past damage.
//!
//! A packet file has no markers, and one header in eight that is made of noise has the right
//! version. So a header is accepted only if its neighbours agree: it continues the count of an APID
//! that was read before, or following its length field leads to headers that continue its count.

use std::io::{self, Read};

use framelock_ccsds::packet::{Apid, HEADER_LEN, Packet};
use serde::Serialize;

use super::candidate::{Candidate, USUAL_FLAGS};
use super::spacing::{HEAD_LEN, Spacing};

const READ_LEN: usize = 64 << 10;

/// How many headers ahead an APID may come again. It bounds the buffer, at 64 KiB for each.
const LOOKAHEAD: usize = 8;

/// What was skipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Damage {
    /// Stretches that held no whole packet: each is a truncated or corrupt packet, or several.
    #[serde(rename = "damaged")]
    pub places: u64,
    /// The bytes in those stretches.
    #[serde(rename = "skipped_bytes")]
    pub bytes: u64,
}

impl Damage {
    /// A warning about the input called `name`, if anything was skipped.
    pub fn warning(self, name: &str) -> Option<String> {
        let Self { places, bytes } = self;
        (places > 0).then(|| {
            format!(
                "{name}: skipped truncated or corrupt packets (places: {places}, bytes: {bytes})"
            )
        })
    }
}

/// Gives the whole packets of a stream, but for idle ones, in under 2 MiB of memory.
///
/// A prefix or a trailer that has the same length for every packet is found and passed over.
// Offsets in its private methods count from the first byte that is not yet consumed.
pub struct PacketReader<R> {
    source: R,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that are read and not yet consumed.
    start: usize,
    end: usize,
    ended: bool,
    /// A read error, held back until the packets before it are given.
    error: Option<io::Error>,
    position: u64,
    /// Whether the last byte consumed was skipped.
    lost: bool,
    /// The bytes between two packets, and those to pass over before the next. Both are found at
    /// the first read.
    gap: usize,
    before_next: Option<usize>,
    latest: Vec<Option<Candidate>>,
    damage: Damage,
}

impl<R: Read> PacketReader<R> {
    /// A reader of the packets in `source`.
    pub fn new(source: R) -> Self {
        Self {
            source,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            ended: false,
            error: None,
            position: 0,
            lost: false,
            gap: 0,
            before_next: None,
            latest: vec![None; Apid::COUNT],
            damage: Damage::default(),
        }
    }

    /// The next packet, or `None` at the end.
    pub fn next_packet(&mut self) -> io::Result<Option<Packet<'_>>> {
        Ok(self.next_with_offset()?.map(|(packet, _)| packet))
    }

    /// The next packet, and where it starts in the stream.
    pub(crate) fn next_with_offset(&mut self) -> io::Result<Option<(Packet<'_>, u64)>> {
        while self.pass_gap() {
            match self.judge() {
                Ok(header) => {
                    self.latest[header.apid()] = Some(header);
                    self.consume(header.len, false);
                    self.before_next = Some(self.gap);
                    if header.apid() != usize::from(Apid::IDLE.get()) {
                        let packet = Packet::parse(&self.buffer[self.start - header.len..]);
                        return Ok(packet.zip(Some(self.position - header.len as u64)));
                    }
                }
                Err(skip) => {
                    self.damage.places += u64::from(!self.lost);
                    self.damage.bytes += skip as u64;
                    self.consume(skip, true);
                }
            }
        }
        self.error.take().map_or(Ok(None), Err)
    }

    /// What has been skipped so far.
    pub fn damage(&self) -> Damage {
        self.damage
    }

    /// The bytes consumed, which end with the packet last given.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The bytes of prefix and trailer that each packet has.
    pub fn prefix_len(&self) -> usize {
        self.gap
    }

    /// Passes over a prefix, if one is due. Returns whether the stream goes on.
    fn pass_gap(&mut self) -> bool {
        let len = self.before_next.replace(0).unwrap_or_else(|| {
            self.has(HEAD_LEN);
            let Spacing { lead, gap } = Spacing::of(&self.buffer[..self.end.min(HEAD_LEN)]);
            self.gap = gap;
            lead
        });
        let goes_on = self.has(len + 1);
        self.consume(len.min(self.end - self.start), self.lost);
        goes_on
    }

    /// The packet at offset 0, or else how many bytes to skip.
    fn judge(&mut self) -> Result<Candidate, usize> {
        let header = self.whole(0).ok_or(1usize)?;
        if self.lost && !self.is_start(0) {
            return Err(1);
        }
        let stride = header.len + self.gap;
        let next = self.header(stride);
        let continues = |next| self.is_known_apid(next) || header.is_confirmed_by(next);
        if next.is_some_and(continues) || self.runs_on(stride) {
            return Ok(header);
        }
        if next.is_none() && !self.is_known_apid(header) && self.has(stride + HEADER_LEN) {
            return Err(1);
        }
        // A packet that starts inside this one shows that this one was cut short, unless both end
        // together: CERES housekeeping is a packet wrapped in another.
        let cuts = |at: &usize| {
            self.is_start(*at) && self.header(*at).is_some_and(|inner| at + inner.len != header.len)
        };
        (1..stride).find(cuts).map_or(Ok(header), Err)
    }

    /// Whether a packet starts at `at`, with no help from the bytes before it.
    fn is_start(&mut self, at: usize) -> bool {
        // The length field of a false header can lead to a real header, but then other real
        // headers lie between the two.
        self.is_convincing(at)
            || self.likely(at).is_some_and(|header| {
                let mut inside = at + 1..at + header.len;
                !inside.any(|at| self.is_convincing(at) || self.likely(at).is_some())
            })
    }

    /// The header at `at`, if it has the usual flags and whole packets follow its own.
    fn likely(&mut self, at: usize) -> Option<Candidate> {
        let usual = self.whole(at).filter(|header| header.flags == USUAL_FLAGS);
        usual.filter(|header| self.runs_on(at + header.len + self.gap))
    }

    /// Whether whole packets follow from `at` to the end of the stream, or as far as is looked.
    fn runs_on(&mut self, mut at: usize) -> bool {
        for _ in 0..LOOKAHEAD {
            match self.whole(at) {
                Some(header) => at += header.len + self.gap,
                None => return !self.has(at + 1),
            }
        }
        true
    }

    /// True if the APID was read before, with a count just below this one or with this length.
    fn is_known_apid(&self, header: Candidate) -> bool {
        self.latest[header.apid()].is_some_and(|latest| {
            header.step_from(latest).is_some() || (header.id, header.len) == (latest.id, latest.len)
        })
    }

    /// Whether the header at `at` continues its APID, or is continued by one that it leads to.
    fn is_convincing(&mut self, at: usize) -> bool {
        let Some(header) = self.whole(at) else { return false };
        let mut at = at + header.len + self.gap;
        if let Some(latest) = self.latest[header.apid()].filter(|_| self.is_known_apid(header)) {
            let successor = header.step_from(latest).is_some() && header.len == latest.len;
            return successor || self.header(at).is_some() || !self.has(at + HEADER_LEN);
        }
        for _ in 0..LOOKAHEAD {
            let Some(later) = self.header(at) else { break };
            if header.is_confirmed_by(later) {
                return true;
            }
            at += later.len + self.gap;
        }
        false
    }

    /// The header at `at`, if its packet ends within the stream.
    fn whole(&mut self, at: usize) -> Option<Candidate> {
        self.header(at).filter(|header| self.has(at + header.len))
    }

    fn header(&mut self, at: usize) -> Option<Candidate> {
        self.has(at + HEADER_LEN).then(|| Candidate::read(&self.buffer[self.start + at..]))?
    }

    /// Whether the stream has `len` more bytes, which are then in the buffer.
    fn has(&mut self, len: usize) -> bool {
        while self.end - self.start < len && !self.ended {
            self.read();
        }
        self.end - self.start >= len
    }

    fn read(&mut self) {
        if self.start >= self.end - self.start {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.buffer.len() < self.end + READ_LEN {
            self.buffer.resize(self.end + READ_LEN, 0);
        }
        match self.source.read(&mut self.buffer[self.end..][..READ_LEN]) {
            Ok(0) => self.ended = true,
            Ok(len) => self.end += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => (self.error, self.ended) = (Some(error), true),
        }
    }

    fn consume(&mut self, len: usize, lost: bool) {
        self.start += len;
        self.position += len as u64;
        self.lost = lost;
    }
}
