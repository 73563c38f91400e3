//! Scans that come as a group of packets: HSB's (6.4.6.1.1) and AMSR-E's (6.4.3.2.1).

use std::collections::VecDeque;

use framelock_ccsds::packet::{COUNT_MODULUS, Grouping, Packet};
use framelock_ccsds::time::Utc;

use super::time::{instrument_data, packet_time};

/// The packets that make one scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// It divides the counter's modulus, so a packet's place survives the counter's wrap.
    packets: u16,
    data_len: usize,
}

impl Shape {
    /// Two packets, each of 13 minor frames of 25 words.
    pub const HSB: Self = Self { packets: 2, data_len: 650 };
    /// Ancillary data, 14 packets of observations and calibration, and a spare.
    pub const AMSR_E: Self = Self { packets: 16, data_len: 1009 };

    fn grouping(self, place: u16) -> Grouping {
        match place {
            0 => Grouping::First,
            _ if place == self.packets - 1 => Grouping::Last,
            _ => Grouping::Continuation,
        }
    }
}

/// The data of a group's packets, each in its place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scan {
    /// The time of the first packet that came.
    pub time: Option<Utc>,
    /// The sequence count of the group's first packet, whether it came or not.
    pub first_count: u16,
    /// Whether each packet came.
    pub present: Vec<bool>,
    /// What follows each packet's secondary header, end to end. A missing packet's is zeros.
    pub data: Vec<u8>,
}

#[derive(Debug)]
struct Part {
    count: u16,
    time: Option<Utc>,
    data: Vec<u8>,
}

/// Puts one instrument's packets into scans.
#[derive(Debug)]
pub struct Assembler {
    shape: Shape,
    /// The count at which some group starts. A first or a last packet tells it.
    phase: Option<u16>,
    /// Packets that came before the phase was known.
    waiting: VecDeque<Part>,
    scan: Option<Scan>,
    unplaced: u64,
}

impl Assembler {
    /// An assembler that has seen no packet.
    pub fn new(shape: Shape) -> Self {
        Self { shape, phase: None, waiting: VecDeque::new(), scan: None, unplaced: 0 }
    }

    /// Takes a packet, and gives the scans that it ends.
    pub fn push(&mut self, packet: Packet<'_>) -> Vec<Scan> {
        let (header, data) = (packet.header(), instrument_data(packet));
        let flagged = (0..self.shape.packets).find(|&n| self.shape.grouping(n) == header.grouping);
        let Some(place) = flagged.filter(|_| data.len() == self.shape.data_len) else {
            self.unplaced += 1;
            return Vec::new();
        };
        if header.grouping != Grouping::Continuation {
            self.phase = Some(header.count.wrapping_sub(place));
        } else if self
            .place(header.count)
            .is_some_and(|n| self.shape.grouping(n) != header.grouping)
        {
            self.phase = None;
        }
        let mut ended = Vec::new();
        let part = Part { count: header.count, time: packet_time(packet), data: data.to_vec() };
        let Some(place) = self.place(part.count) else {
            self.waiting.push_back(part);
            if self.waiting.len() > usize::from(self.shape.packets) {
                self.waiting.pop_front();
                self.unplaced += 1;
            }
            return ended;
        };
        while let Some(early) = self.waiting.pop_front() {
            match self.place(early.count) {
                Some(n) if self.shape.grouping(n) == Grouping::Continuation => {
                    ended.extend(self.add(&early, n));
                }
                _ => self.unplaced += 1,
            }
        }
        ended.extend(self.add(&part, place));
        ended.extend(self.scan.take_if(|_| header.grouping == Grouping::Last));
        ended
    }

    /// Gives the scan that the input ended in.
    pub fn finish(&mut self) -> Option<Scan> {
        self.unplaced += self.waiting.drain(..).count() as u64;
        self.scan.take()
    }

    /// Packets of a wrong length, or whose place in a scan could not be told.
    pub fn unplaced(&self) -> u64 {
        self.unplaced
    }

    fn place(&self, count: u16) -> Option<u16> {
        self.phase.map(|phase| count.wrapping_sub(phase) % self.shape.packets)
    }

    /// Adds a packet, and gives the scan before if the packet is not of that.
    fn add(&mut self, part: &Part, place: u16) -> Option<Scan> {
        let first_count = part.count.wrapping_sub(place) % COUNT_MODULUS;
        let (place, packets) = (usize::from(place), usize::from(self.shape.packets));
        let len = self.shape.data_len;
        let ended = self.scan.take_if(|scan| {
            let differs = scan.present[place] && scan.data[place * len..][..len] != part.data;
            scan.first_count != first_count || differs
        });
        let scan = self.scan.get_or_insert_with(|| Scan {
            time: part.time,
            first_count,
            present: vec![false; packets],
            data: vec![0; packets * len],
        });
        scan.present[place] = true;
        scan.data[place * len..][..len].copy_from_slice(&part.data);
        ended
    }
}

#[cfg(test)]
mod tests {
    use framelock_ccsds::packet::{Apid, Header};

    use super::*;

    /// The packet at this place in a stream whose count wraps in the second scan.
    fn packet(shape: Shape, n: u16) -> Vec<u8> {
        let header =
            Header::telemetry(Apid::new(402).unwrap(), COUNT_MODULUS - shape.packets - 1 + n);
        let header = Header { grouping: shape.grouping(n % shape.packets), ..header };
        header.emit(&vec![n as u8 + 1; 9 + shape.data_len]).unwrap()
    }

    #[test]
    fn whatever_is_lost_each_packet_lands_in_its_own_place() {
        let mut random = fastrand::Rng::with_seed(2);
        for shape in [Shape::HSB, Shape::AMSR_E].repeat(100) {
            let sent: Vec<_> = (0..6 * shape.packets).filter(|_| random.u8(..3) > 0).collect();
            let mut assembler = Assembler::new(shape);
            let mut scans = Vec::new();
            for &n in &sent {
                scans.extend(assembler.push(Packet::parse(&packet(shape, n)).unwrap()));
            }
            scans.extend(assembler.finish());

            let mut placed = 0;
            for scan in &scans {
                let first = (scan.first_count + shape.packets + 1) % COUNT_MODULUS;
                assert_eq!(first % shape.packets, 0);
                let parts = scan.data.chunks(shape.data_len).zip(&scan.present);
                for (n, (data, &present)) in (first..).zip(parts) {
                    assert_eq!(data, vec![if present { n as u8 + 1 } else { 0 }; shape.data_len]);
                    placed += usize::from(present);
                }
            }
            assert_eq!(placed + assembler.unplaced() as usize, sent.len());
            let flagged = |&n: &u16| shape.grouping(n % shape.packets) != Grouping::Continuation;
            let waited = sent.iter().position(flagged).unwrap_or(0);
            assert_eq!(assembler.unplaced() as usize, waited.saturating_sub(shape.packets.into()));
        }
    }
}
