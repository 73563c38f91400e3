//! Reading packets from a stream, past damage.
//!
//! A packet file has no markers, and one header in eight that is made of noise has the right
//! version. So a header is accepted only if its neighbours agree: it continues the count of an APID
//! that was read before, or following its length field leads to headers that continue its count.

use std::io::{self, Read};

use framelock_ccsds::packet::{Apid, COUNT_MODULUS, HEADER_LEN, Packet};
use serde::Serialize;

const READ_LEN: usize = 64 << 10;

/// How many headers ahead an APID may come again. It bounds the buffer, at 64 KiB for each.
const LOOKAHEAD: usize = 8;

/// How far a sequence count may advance and still confirm a header.
const COUNT_REACH: u16 = 64;

/// Telemetry that has a secondary header and is in no group.
const USUAL_FLAGS: u8 = 0b0111;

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

/// A primary header with version 0, which may yet be noise.
#[derive(Clone, Copy)]
struct Candidate {
    /// The type, the secondary header flag and the APID.
    id: u16,
    count: u16,
    len: usize,
    /// The type, the secondary header flag and the two sequence flags.
    flags: u8,
}

impl Candidate {
    fn apid(self) -> usize {
        usize::from(self.id) % Apid::COUNT
    }

    /// How far the count has advanced since `earlier`, if it is of the same APID and not far.
    fn step_from(self, earlier: Self) -> Option<u16> {
        let step = self.count.wrapping_sub(earlier.count) % COUNT_MODULUS;
        (self.id == earlier.id && step <= COUNT_REACH).then_some(step)
    }

    /// True if `later` continues this header's count, which makes it unlikely to be noise.
    fn is_confirmed_by(self, later: Self) -> bool {
        // Small numbers in a packet's data pass for headers, but have no flag set.
        self.flags != 0 && later.step_from(self).is_some_and(|step| step > 0)
    }
}

/// Gives the whole packets of a stream, but for idle ones, in under 2 MiB of memory.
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
            latest: vec![None; Apid::COUNT],
            damage: Damage::default(),
        }
    }

    /// The next packet, or `None` at the end.
    pub fn next_packet(&mut self) -> io::Result<Option<Packet<'_>>> {
        while self.has(1) {
            match self.judge() {
                Ok(header) => {
                    self.latest[header.apid()] = Some(header);
                    self.consume(header.len, false);
                    if header.apid() != usize::from(Apid::IDLE.get()) {
                        return Ok(Packet::parse(&self.buffer[self.start - header.len..]));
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

    /// The packet at offset 0, or else how many bytes to skip.
    fn judge(&mut self) -> Result<Candidate, usize> {
        let header = self.whole(0).ok_or(1usize)?;
        if self.lost && !self.is_start(0) {
            return Err(1);
        }
        let next = self.header(header.len);
        let continues = |next| self.is_known_apid(next) || header.is_confirmed_by(next);
        if next.is_some_and(continues) || self.runs_on(header.len) {
            return Ok(header);
        }
        if next.is_none() && !self.is_known_apid(header) && self.has(header.len + HEADER_LEN) {
            return Err(1);
        }
        // A packet that starts inside this one shows that this one was cut short, unless both end
        // together: CERES housekeeping is a packet wrapped in another.
        let cuts = |at: &usize| {
            self.is_start(*at) && self.header(*at).is_some_and(|inner| at + inner.len != header.len)
        };
        (1..header.len).find(cuts).map_or(Ok(header), Err)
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
        self.whole(at).filter(|header| header.flags == USUAL_FLAGS && self.runs_on(at + header.len))
    }

    /// Whether whole packets follow from `at` to the end of the stream, or as far as is looked.
    fn runs_on(&mut self, mut at: usize) -> bool {
        for _ in 0..LOOKAHEAD {
            match self.whole(at) {
                Some(header) => at += header.len,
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
        let mut at = at + header.len;
        if let Some(latest) = self.latest[header.apid()].filter(|_| self.is_known_apid(header)) {
            let successor = header.step_from(latest).is_some() && header.len == latest.len;
            return successor || self.header(at).is_some() || !self.has(at + HEADER_LEN);
        }
        for _ in 0..LOOKAHEAD {
            let Some(later) = self.header(at) else { break };
            if header.is_confirmed_by(later) {
                return true;
            }
            at += later.len;
        }
        false
    }

    /// The header at `at`, if its packet ends within the stream.
    fn whole(&mut self, at: usize) -> Option<Candidate> {
        self.header(at).filter(|header| self.has(at + header.len))
    }

    fn header(&mut self, at: usize) -> Option<Candidate> {
        if !self.has(at + HEADER_LEN) {
            return None;
        }
        let bytes = &self.buffer[self.start + at..][..HEADER_LEN];
        let word = |n: usize| u16::from_be_bytes([bytes[n], bytes[n + 1]]);
        // Zeros would pass for short packets of APID 0, but are padding or a hole in the file.
        if bytes[0] >> 5 != 0 || (word(0), word(2)) == (0, 0) {
            return None;
        }
        let len = Packet::declared_len(bytes)?;
        let flags = bytes[0] >> 3 << 2 | bytes[2] >> 6;
        Some(Candidate { id: word(0), count: word(2) % COUNT_MODULUS, len, flags })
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
