//! AIRS packets. The ICD gives only their size; the layout is that of working decoders.

use std::ops::RangeInclusive;

use framelock_ccsds::packet::Packet;

/// Footprints in a scan of the Earth.
pub const FOOTPRINTS: usize = 90;
/// Microseconds from one scan to the next, and from one footprint to the next.
pub const SCAN_MICROS: u64 = 2_666_667;
/// See [`SCAN_MICROS`].
pub const FOOTPRINT_MICROS: u64 = 22_409;
/// Infrared samples in a footprint.
pub const INFRARED_WORDS: usize = 2378;
/// Visible and near-infrared channels.
pub const VISIBLE_CHANNELS: usize = 4;
/// The visible samples of a footprint, across the track and along it.
pub const VISIBLE_COLUMNS: usize = 8;
/// See [`VISIBLE_COLUMNS`].
pub const VISIBLE_ROWS: usize = 9;

const APIDS: RangeInclusive<u16> = 404..=419;
const SCENE_APID: u16 = 404;
const LEN: usize = 4286;

/// The byte at which the words start, and how many there are of each width.
const WORDS: usize = 18;
const WIDTHS: [(usize, usize); 3] = [(514, 14), (1097, 13), (1055, 12)];

/// The low byte of the counter at a scan's first footprint.
const FIRST_FOOTPRINT: usize = 22;

/// A high-rate AIRS packet, borrowed.
#[derive(Clone, Copy, Debug)]
pub struct AirsPacket<'a>(Packet<'a>);

impl<'a> AirsPacket<'a> {
    /// The packet as AIRS's, if it has one of APIDs 404 to 419 and 4,286 bytes.
    pub fn parse(packet: Packet<'a>) -> Option<Self> {
        (APIDS.contains(&packet.apid().get()) && packet.bytes().len() == LEN)
            .then_some(Self(packet))
    }

    /// Whether the last two bytes are the sum of all the others, modulo 65,536.
    pub fn checksum_holds(self) -> bool {
        let (bytes, checksum) = self.0.bytes().split_at(LEN - 2);
        let sum: u32 = bytes.iter().copied().map(u32::from).sum();
        (sum as u16).to_be_bytes() == checksum
    }

    /// Its place in a scan of the Earth, from 0. Calibration and engineering packets have none.
    pub fn footprint(self) -> Option<usize> {
        let bytes = self.0.bytes();
        let is_scene = self.0.apid().get() == SCENE_APID && bytes[16] < 3;
        usize::from(bytes[17]).checked_sub(FIRST_FOOTPRINT).filter(|&n| is_scene && n < FOOTPRINTS)
    }

    /// The counts of an infrared word, from 0. The words start with the shortest wavelengths.
    pub fn infrared(self, word: usize) -> Option<u16> {
        self.word(word).filter(|_| word < INFRARED_WORDS)
    }

    /// The counts of a visible channel, from 0, at a place in the footprint. The columns are in the
    /// order of the scan, and the rows run against the direction of flight.
    pub fn visible(self, channel: usize, column: usize, row: usize) -> Option<u16> {
        let is_inside =
            channel < VISIBLE_CHANNELS && column < VISIBLE_COLUMNS && row < VISIBLE_ROWS;
        is_inside
            .then(|| INFRARED_WORDS + (column * VISIBLE_ROWS + row) * VISIBLE_CHANNELS + channel)
            .and_then(|index| self.word(index))
    }

    fn word(self, mut index: usize) -> Option<u16> {
        let mut bit = 8 * WORDS;
        for (count, width) in WIDTHS {
            if index < count {
                bit += index * width;
                let window = u32::from_be_bytes(*self.0.bytes()[bit / 8..].first_chunk()?);
                return Some((window << (bit % 8) >> (32 - width)) as u16);
            }
            (index, bit) = (index - count, bit + count * width);
        }
        None
    }
}
