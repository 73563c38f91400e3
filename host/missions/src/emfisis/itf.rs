//! Instrument transfer frames (section 1, table 1).
//!
//! ```text
//! sync (4) │ status, length (2) │ first header index (2) │ packets … │ checksum (2)
//! ```

use framelock_ccsds::packet::Packet;

/// The bytes that start every frame.
pub const SYNC: [u8; 4] = [0xFE, 0xFA, 0x30, 0xC8];

/// The most packet bytes in a telemetry frame.
pub(crate) const MAX_DATA: usize = 8186;

/// The most packet bytes in a command frame.
pub(super) const MAX_COMMAND_DATA: usize = 502;

/// The longest EMFISIS packet.
const MAX_PACKET: usize = 4096;

/// This many bytes between frames may be a frame that lost its sync pattern.
const SHORTEST_WITH_DATA: u64 = 12;

/// The index of a frame in which no packet starts.
const NO_HEADER: u16 = 0xFFFF;

/// Why the bytes at a sync pattern are not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// There is no sync pattern.
    #[error("it does not start with the sync pattern FEFA30C8")]
    Sync,
    /// The bytes end before the frame does.
    #[error("it is cut short")]
    Truncated,
    /// The length is odd or less than 4.
    #[error("its length is odd or less than 4")]
    Length,
    /// The checksum does not match.
    #[error("its checksum is wrong")]
    Checksum,
    /// The first header index points outside the frame.
    #[error("its first header index points outside it")]
    Index,
}

/// A frame, borrowed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The heartbeat, which toggles each second.
    pub aliveness: bool,
    /// Whether the instrument asks to be powered off.
    pub power_down_request: bool,
    /// Where in `data` the first packet header starts, if one does.
    pub first_header: Option<u16>,
    /// Packets and parts of packets.
    pub data: &'a [u8],
}

impl<'a> Frame<'a> {
    /// The frame that `bytes` starts with.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, FrameError> {
        let checked = bytes.strip_prefix(&SYNC).ok_or(FrameError::Sync)?;
        let status = u16::from_be_bytes(*checked.first_chunk().ok_or(FrameError::Truncated)?);
        let length = usize::from(status & 0x1FFF);
        if length < 4 || length % 2 != 0 {
            return Err(FrameError::Length);
        }
        let checked = checked.get(..2 + length).ok_or(FrameError::Truncated)?;
        if checksum(checked) != 0 {
            return Err(FrameError::Checksum);
        }
        let data = &checked[4..length];
        let first_header = match u16::from_be_bytes([checked[2], checked[3]]) {
            NO_HEADER => None,
            _ if data.is_empty() => None,
            index if usize::from(index) < data.len() => Some(index),
            _ => return Err(FrameError::Index),
        };
        let (aliveness, power_down_request) = (status & 0x8000 != 0, status & 0x4000 != 0);
        Ok(Self { aliveness, power_down_request, first_header, data })
    }

    /// The frame's bytes, or `None` if `data` has an odd length, or too many bytes for a frame.
    pub fn emit(&self) -> Option<Vec<u8>> {
        if self.data.len() > MAX_DATA || !self.data.len().is_multiple_of(2) {
            return None;
        }
        let status = u16::from(self.aliveness) << 15
            | u16::from(self.power_down_request) << 14
            | (self.data.len() as u16 + 4);
        let index = self.first_header.unwrap_or(NO_HEADER);
        let mut bytes =
            [&SYNC[..], &status.to_be_bytes(), &index.to_be_bytes(), self.data].concat();
        bytes.extend(checksum(&bytes[SYNC.len()..]).to_be_bytes());
        Some(bytes)
    }

    /// Bytes from the sync pattern to the checksum, both included.
    pub fn wire_len(&self) -> usize {
        self.data.len() + 10
    }
}

fn checksum(bytes: &[u8]) -> u16 {
    bytes.as_chunks().0.iter().fold(0, |sum, &word| sum ^ u16::from_be_bytes(word))
}

/// What a [`Deframer`] finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event<'a> {
    /// A good frame, and its offset in the input.
    Frame(u64, Frame<'a>),
    /// A sync pattern at this offset that starts no good frame.
    BadFrame(u64, FrameError),
    /// A whole packet, after the frame that ends it.
    Packet(Packet<'a>),
    /// A packet of which a part was lost.
    BrokenPacket,
}

/// Finds frames in a stream of bytes, and joins the packets that span them.
#[derive(Debug, Default)]
pub struct Deframer {
    pending: Vec<u8>,
    /// The offset in the input of `pending`.
    offset: u64,
    /// The offset at which the last good frame ended.
    last_end: u64,
    /// The start of a packet that the last frame did not finish.
    partial: Vec<u8>,
}

impl Deframer {
    /// Takes the next bytes of the input. With `end`, no more follow.
    ///
    /// # Errors
    /// The first that `take` returns.
    pub fn feed<E>(
        &mut self,
        bytes: &[u8],
        end: bool,
        take: &mut impl FnMut(Event<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut pending = std::mem::take(&mut self.pending);
        pending.extend_from_slice(bytes);
        let mut at = 0;
        while pending.len() - at >= SYNC.len() {
            let offset = self.offset + at as u64;
            match Frame::parse(&pending[at..]) {
                Ok(frame) => {
                    if offset - self.last_end >= SHORTEST_WITH_DATA {
                        self.abandon(take)?;
                    }
                    self.last_end = offset + frame.wire_len() as u64;
                    take(Event::Frame(offset, frame))?;
                    self.unpack(&frame, take)?;
                    at += frame.wire_len();
                }
                Err(FrameError::Truncated) if !end => break,
                Err(FrameError::Sync) => at += 1,
                // The length may be what is wrong, so the search goes on inside the frame.
                Err(error) => {
                    take(Event::BadFrame(offset, error))?;
                    self.abandon(take)?;
                    at += SYNC.len();
                }
            }
        }
        pending.drain(..at);
        (self.pending, self.offset) = (pending, self.offset + at as u64);
        if end { self.abandon(take) } else { Ok(()) }
    }

    fn abandon<E>(&mut self, take: &mut impl FnMut(Event<'_>) -> Result<(), E>) -> Result<(), E> {
        if self.partial.is_empty() {
            return Ok(());
        }
        self.partial.clear();
        take(Event::BrokenPacket)
    }

    fn unpack<E>(
        &mut self,
        frame: &Frame<'_>,
        take: &mut impl FnMut(Event<'_>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (tail, mut rest) =
            frame.data.split_at(frame.first_header.map_or(frame.data.len(), usize::from));
        if !self.partial.is_empty() {
            self.partial.extend_from_slice(tail);
            // Frames have no counter. The only sign that none was lost is that the rest of the
            // unfinished packet has the right length.
            match Packet::parse(&self.partial) {
                Some(packet) if packet.bytes().len() == self.partial.len() => {
                    take(Event::Packet(packet))?;
                    self.partial.clear();
                }
                None if rest.is_empty() && could_grow(&self.partial) => {}
                _ => self.abandon(take)?,
            }
        }
        while let Some(packet) = Packet::parse(rest) {
            take(Event::Packet(packet))?;
            rest = &rest[packet.bytes().len()..];
        }
        self.partial.extend_from_slice(rest);
        if could_grow(&self.partial) { Ok(()) } else { self.abandon(take) }
    }
}

/// Whether these bytes could be the start of a packet.
fn could_grow(start: &[u8]) -> bool {
    start.first().is_none_or(|first| first >> 5 == 0)
        && Packet::declared_len(start).is_none_or(|len| len > start.len() && len <= MAX_PACKET)
}

/// Cuts a stream of packets into frames.
#[derive(Debug, Default)]
pub struct Framer {
    queue: Vec<u8>,
    /// Bytes at the front of `queue` that finish a packet.
    tail: usize,
    aliveness: bool,
}

impl Framer {
    /// Queues a packet. All EMFISIS packets have an even length, as frames need.
    pub fn push(&mut self, packet: Packet<'_>) {
        self.queue.extend_from_slice(packet.bytes());
    }

    /// Bytes that wait for a frame.
    pub fn queued(&self) -> usize {
        self.queue.len()
    }

    /// The next second's frame, with at most `limit` packet bytes. `None` if they make no frame.
    pub fn frame(&mut self, limit: usize) -> Option<Vec<u8>> {
        let len = self.queue.len().min(limit);
        let first_header = (self.tail < len).then_some(self.tail as u16);
        let (aliveness, data) = (self.aliveness, &self.queue[..len]);
        let bytes = Frame { aliveness, power_down_request: false, first_header, data }.emit()?;
        while self.tail < len {
            self.tail += Packet::declared_len(&self.queue[self.tail..])?;
        }
        self.tail -= len;
        self.queue.drain(..len);
        self.aliveness = !aliveness;
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::emfisis::packet::Met;

    /// The packets, the bad frames and the broken packets in `bytes`, fed in chunks.
    fn read(bytes: &[u8], chunk: usize) -> (Vec<Vec<u8>>, usize, usize) {
        let (mut deframer, mut found) = (Deframer::default(), (Vec::new(), 0, 0));
        let mut take = |event: Event<'_>| {
            match event {
                Event::Packet(packet) => found.0.push(packet.bytes().to_vec()),
                Event::BadFrame(..) => found.1 += 1,
                Event::BrokenPacket => found.2 += 1,
                Event::Frame(..) => {}
            }
            Ok::<_, ()>(())
        };
        bytes.chunks(chunk).for_each(|bytes| deframer.feed(bytes, false, &mut take).unwrap());
        deframer.feed(&[], true, &mut take).unwrap();
        found
    }

    fn framed(lengths: &[usize], limit: usize) -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
        let packet = |(n, &len)| Met(0).packet(0x281, n, &vec![n as u8; len - 12]).unwrap();
        let packets: Vec<_> = (0..).zip(lengths).map(packet).collect();
        let mut framer = Framer::default();
        packets.iter().for_each(|bytes| framer.push(Packet::parse(bytes).unwrap()));
        let next = || (framer.queued() > 0).then(|| framer.frame(limit).unwrap());
        (packets, std::iter::from_fn(next).collect())
    }

    #[test]
    fn a_frame_has_the_layout_of_table_1() {
        // C008 ^ 0002 ^ 1234 ^ ABCD = 79F3
        let bytes = hex::decode("fefa30c8c00800021234abcd79f3").unwrap();
        let data = &bytes[8..12];
        let frame =
            Frame { aliveness: true, power_down_request: true, first_header: Some(2), data };
        assert_eq!(Frame::parse(&bytes), Ok(frame));
        assert_eq!(frame.emit().unwrap(), bytes);
        let outside = Frame { first_header: Some(4), ..frame }.emit().unwrap();
        assert_eq!(Frame::parse(&outside), Err(FrameError::Index));
    }

    #[test]
    fn packets_span_frames_of_any_size_in_chunks_of_any_size() {
        for limit in [2, 4, 6, 50, 1000, MAX_DATA] {
            let (packets, frames) = framed(&[14, 4096, 40, 4096, 1552, 14, 200], limit);
            for chunk in [1, 77, 100_000] {
                assert_eq!(read(&frames.concat(), chunk), (packets.clone(), 0, 0));
            }
        }
    }

    #[test]
    fn only_packets_that_touch_a_bad_frame_are_lost() {
        // Packets as long as frames: the wrong tail would have the right length.
        let (packets, frames) = framed(&[50, 100, 100, 100, 100], 100);
        let kept = [&packets[..1], &packets[3..]].concat();
        for (at, flip, bad) in [(20, 1, 1), (4, 0x10, 1), (5, 1, 1), (0, 1, 0)] {
            let mut frames = frames.clone();
            frames[1][at] ^= flip;
            assert_eq!(read(&frames.concat(), 64), (kept.clone(), bad, 1), "byte {at}");
        }
    }

    #[test]
    fn a_frame_that_vanished_splices_no_packets() {
        let (packets, mut frames) = framed(&[150, 80, 40], 100);
        frames.remove(1);
        assert_eq!(read(&frames.concat(), 64), (packets[2..].to_vec(), 0, 1));
    }

    #[test]
    fn damage_never_gives_a_packet_that_was_not_sent() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..500 {
            let lengths: Vec<_> = (0..20).map(|_| 2 * rng.usize(7..200)).collect();
            let (packets, frames) = framed(&lengths, 2 * rng.usize(1..300));
            let mut bytes = frames.concat();
            let at = rng.usize(..bytes.len());
            bytes[at] ^= rng.u8(1..);
            bytes.truncate(rng.usize(at..=bytes.len()));
            assert!(read(&bytes, rng.usize(1..999)).0.iter().all(|each| packets.contains(each)));
        }
    }
}
