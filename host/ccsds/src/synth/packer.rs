//! Packets into the frames of one virtual channel.

use std::ops::Range;

use crate::frame::{self, FILL_CHANNEL, Link};
use crate::packet::{self, Apid};

fn packet_zone(link: Link) -> Range<usize> {
    8 + link.insert_zone()..link.code().frame_len() - link.trailer()
}

/// A fill frame: channel 63, counter 0, and a pattern.
pub fn fill_frame(link: Link) -> Vec<u8> {
    let header =
        frame::Header { spacecraft_id: link.spacecraft_id(), channel: FILL_CHANNEL, counter: 0 };
    let mut frame = header.emit().to_vec();
    frame.resize(link.code().frame_len(), 0x78);
    frame
}

/// Lays packets end to end in the frames of one virtual channel. Insert zones and trailers are zero.
#[derive(Debug)]
pub struct Packer {
    link: Link,
    header: frame::Header,
    frame: Vec<u8>,
    /// Bytes in the packet zone so far, and where its first packet starts.
    used: usize,
    pointer: Option<usize>,
}

impl Packer {
    /// A packer whose first frame has this counter.
    pub fn new(link: Link, channel: u8, counter: u32) -> Self {
        let header = frame::Header { spacecraft_id: link.spacecraft_id(), channel, counter };
        Self { link, header, frame: vec![0; link.code().frame_len()], used: 0, pointer: None }
    }

    /// Adds a packet, and calls `send` with each frame that it fills.
    pub fn push(&mut self, mut packet: &[u8], mut send: impl FnMut(&[u8])) {
        let zone = packet_zone(self.link);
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
        let zone_len = packet_zone(self.link).len();
        let mut len = zone_len - self.used;
        if len <= packet::HEADER_LEN {
            len += zone_len;
        }
        let header =
            packet::Header { secondary_header: false, ..packet::Header::telemetry(Apid::IDLE, 0) };
        self.push(&header.emit(&vec![0; len - packet::HEADER_LEN]).unwrap_or_default(), send);
    }

    fn close(&mut self) -> &[u8] {
        let pointer = self.pointer.take().map_or(0x7FF, |first| first as u16);
        self.frame[..6].copy_from_slice(&self.header.emit());
        self.frame[packet_zone(self.link).start - 2..][..2].copy_from_slice(&pointer.to_be_bytes());
        self.header.counter = self.header.counter.wrapping_add(1);
        self.used = 0;
        &self.frame
    }
}
