//! Packets into the frames of one virtual channel, in any frame type.

use std::ops::Range;

use crate::frame::{FILL_CHANNEL, FrameFormat, FrameType, Header, Link, header_parity};
use crate::packet::{self, Apid};

/// The byte that idle frames are filled with.
const IDLE_BYTE: u8 = 0x78;

/// The channel that TM links usually keep for idle frames.
const TM_IDLE_CHANNEL: u8 = 7;

const USLP_COUNTER_LEN: usize = 3;

/// An operational control field: the CLCW of a receiver that has nothing to report.
const CLCW: [u8; 4] = [1, 0, 0, 0];

/// An AOS fill frame: channel 63, counter 0, and a pattern.
pub fn fill_frame(link: Link) -> Vec<u8> {
    idle_frame(link.format(), 0)
}

/// A frame with no data: on channel 63, or in TM on channel 7 with the pointer for idle data.
pub fn idle_frame(format: FrameFormat, counter: u64) -> Vec<u8> {
    let is_tm = format.frame_type() == FrameType::Tm;
    let channel = if is_tm { TM_IDLE_CHANNEL } else { FILL_CHANNEL };
    let mut packer = Packer::with_format(format, channel, counter);
    packer.frame.fill(IDLE_BYTE);
    packer.write_header(0x7FE);
    if format.frame_type() == FrameType::Uslp {
        // Rule 1, and the protocol ID of idle data.
        let start = packer.zone().start;
        packer.frame[start - 3..start].copy_from_slice(&[0x3F, 0xFF, 0xFF]);
    }
    format.crc().write(&mut packer.frame);
    packer.frame
}

/// Sets a TM frame's count of the frames of all channels, and mends its CRC. Other types have none.
///
/// A [`Packer`] writes its own channel's count there, which is right while that is the only channel.
pub fn set_master_counter(format: FrameFormat, frame: &mut [u8], counter: u8) {
    if format.frame_type() == FrameType::Tm {
        frame[2] = counter;
        format.crc().write(frame);
    }
}

/// Lays packets end to end in the frames of one virtual channel. Insert zones and trailers are zero.
///
/// The pointer of TM and AOS has 11 bits, so their frames should have no more than 2,048 bytes.
#[derive(Debug)]
pub struct Packer {
    format: FrameFormat,
    channel: u8,
    counter: u64,
    has_ocf: bool,
    frame: Vec<u8>,
    /// Bytes in the packet zone so far, and where its first packet starts.
    used: usize,
    pointer: Option<usize>,
}

impl Packer {
    /// A packer of AOS frames, the first of which has this counter.
    pub fn new(link: Link, channel: u8, counter: u32) -> Self {
        Self::with_format(link.format(), channel, counter.into())
    }

    /// A packer of frames of any format, with its CRC, header error control and OCF. USLP frames
    /// have a 3-byte counter, and construction rule 0.
    pub fn with_format(format: FrameFormat, channel: u8, counter: u64) -> Self {
        let (has_ocf, frame) = (format.has_ocf(channel), vec![0; format.frame_len()]);
        Self { format, channel, counter, has_ocf, frame, used: 0, pointer: None }
    }

    /// Gives each frame an OCF, which TM and USLP frames flag. In AOS it is the format that says so.
    ///
    /// # Panics
    ///
    /// If that leaves no room for data.
    #[must_use]
    pub fn with_ocf(mut self) -> Self {
        self.has_ocf |= self.format.frame_type() != FrameType::Aos;
        assert!(!self.zone().is_empty(), "the frame has no room for an OCF");
        self
    }

    /// Adds a packet, and calls `send` with each frame that it fills.
    pub fn push(&mut self, mut packet: &[u8], mut send: impl FnMut(&[u8])) {
        let zone = self.zone();
        if !packet.is_empty() {
            self.pointer.get_or_insert(self.used);
        }
        while !packet.is_empty() {
            let part;
            (part, packet) = packet.split_at(packet.len().min(zone.len() - self.used));
            self.frame[zone.start + self.used..][..part.len()].copy_from_slice(part);
            self.used += part.len();
            if self.used == zone.len() {
                send(self.close());
            }
        }
    }

    /// Completes the frame under way, if there is one, with an idle packet.
    pub fn flush(&mut self, send: impl FnMut(&[u8])) {
        if self.used == 0 {
            return;
        }
        let zone_len = self.zone().len();
        let mut len = zone_len - self.used;
        while len <= packet::HEADER_LEN {
            len += zone_len;
        }
        let header =
            packet::Header { secondary_header: false, ..packet::Header::telemetry(Apid::IDLE, 0) };
        self.push(&header.emit(&vec![0; len - packet::HEADER_LEN]).unwrap_or_default(), send);
    }

    /// Where the packets go.
    fn zone(&self) -> Range<usize> {
        let format = &self.format;
        let headers = match format.frame_type() {
            FrameType::Aos => 6 + 2 * usize::from(format.header_error_control()) + 2,
            FrameType::Tm => 6,
            FrameType::Uslp => 7 + USLP_COUNTER_LEN + 3,
        };
        let after =
            format.trailer() + CLCW.len() * usize::from(self.has_ocf) + format.crc().bytes();
        headers + format.insert_zone()..format.frame_len() - after
    }

    /// Writes the primary header. Only TM has its `pointer` there.
    fn write_header(&mut self, pointer: u16) {
        let Self { format, channel, counter, has_ocf, frame, .. } = self;
        let (id, channel, ocf) = (format.spacecraft_id(), *channel, u8::from(*has_ocf));
        match format.frame_type() {
            FrameType::Aos => {
                let header = Header { spacecraft_id: id as u8, channel, counter: *counter as u32 };
                frame[..6].copy_from_slice(&header.emit());
                if format.header_error_control() {
                    frame[6..8].copy_from_slice(&header_parity(header.emit()));
                }
            }
            FrameType::Tm => {
                let ids = id << 4 | u16::from((channel & 7) << 1 | ocf);
                frame[..2].copy_from_slice(&ids.to_be_bytes());
                frame[2..4].fill(*counter as u8);
                frame[4..6].copy_from_slice(&(0x1800 | pointer & 0x7FF).to_be_bytes());
            }
            FrameType::Uslp => {
                let ids = 0xC << 28 | u32::from(id) << 12 | u32::from(channel & 0x3F) << 5;
                frame[..4].copy_from_slice(&ids.to_be_bytes());
                frame[4..6].copy_from_slice(&((format.frame_len() - 1) as u16).to_be_bytes());
                frame[6] = 0x80 | ocf << 3 | USLP_COUNTER_LEN as u8;
                let counter = &counter.to_be_bytes()[8 - USLP_COUNTER_LEN..];
                frame[7..][..USLP_COUNTER_LEN].copy_from_slice(counter);
            }
        }
    }

    fn close(&mut self) -> &[u8] {
        let (frame_type, zone) = (self.format.frame_type(), self.zone());
        let no_header = if frame_type == FrameType::Uslp { 0xFFFF } else { 0x7FF };
        let pointer = self.pointer.take().map_or(no_header, |first| first as u16);
        self.write_header(pointer);
        if frame_type != FrameType::Tm {
            self.frame[zone.start - 2..zone.start].copy_from_slice(&pointer.to_be_bytes());
        }
        if self.has_ocf {
            self.frame[zone.end + self.format.trailer()..][..CLCW.len()].copy_from_slice(&CLCW);
        }
        self.format.crc().write(&mut self.frame);
        self.counter = self.counter.wrapping_add(1);
        self.used = 0;
        &self.frame
    }
}
