//! MODIS science and engineering packets. The ICD gives only their sizes (6.4.7).

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use framelock_ccsds::packet::{Grouping, Packet};

/// The APID of science and engineering packets, on Aqua and on Terra.
pub const APID: u16 = 64;
/// The virtual channel that carries it on Terra.
pub const TERRA_CHANNEL: u8 = 42;
/// Columns of the Earth view in a scan, at 1 km.
pub const COLUMNS: usize = 1354;
/// Rows in a scan, at 1 km.
pub const DETECTORS: usize = 10;
/// Microseconds from one scan to the next.
pub const SCAN_MICROS: u64 = 1_477_100;

/// Where the 12-bit words start.
const WORDS: usize = 18;
const LONG_LEN: usize = 642;
const SHORT_LEN: usize = 276;
/// A detector's words by day, and by night, when it sends only the last of the day's.
const DAY_WORDS: usize = 83;
const NIGHT_WORDS: usize = 17;

/// The bands in the order of a detector's words. Bands 13 and 14 come at two gains.
const BANDS: [&str; 38] = [
    "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13lo", "13hi", "14lo", "14hi",
    "15", "16", "17", "18", "19", "20", "21", "22", "23", "24", "25", "26", "27", "28", "29", "30",
    "31", "32", "33", "34", "35", "36",
];

/// The Earth's radius and the orbit's height, in kilometres. A cell spans 1 km from that height.
const EARTH_RADIUS: f64 = 6371.0;
const HEIGHT: f64 = 705.0;

/// How many kilometres of the track a 1 km cell covers, at a place from 0 to 1,354 across the scan.
/// It is 1 below the spacecraft and 2 at the edges, where each scan overlaps half of the next.
pub fn cell_growth(column: f64) -> f64 {
    let (sin, cos) = ((column - COLUMNS as f64 / 2.0) / HEIGHT).sin_cos();
    let orbit = EARTH_RADIUS + HEIGHT;
    (orbit * cos - (EARTH_RADIUS.powi(2) - (orbit * sin).powi(2)).sqrt()) / HEIGHT
}

/// A spectral band. It parses from and prints as `1` to `36`, `13lo`, `13hi`, `14lo` or `14hi`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Band(usize);

/// A name that is no band's.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a MODIS band: they are 1 to 36, and 13hi and 14hi for the high gains")]
pub struct UnknownBand(String);

impl Band {
    /// Samples along each side of a 1 km cell: 4, 2 or 1.
    pub fn side(self) -> usize {
        match self.0 {
            0..2 => 4,
            2..7 => 2,
            _ => 1,
        }
    }

    /// Whether it sees emitted heat, not reflected sunlight.
    pub fn is_thermal(self) -> bool {
        self.0 >= BANDS.len() - NIGHT_WORDS && BANDS[self.0] != "26"
    }

    /// Its first word among a detector's by day.
    fn first_word(self) -> usize {
        (0..self.0).map(|earlier| Self(earlier).side().pow(2)).sum()
    }
}

impl FromStr for Band {
    type Err = UnknownBand;

    fn from_str(text: &str) -> Result<Self, UnknownBand> {
        let name = text.trim().trim_start_matches('0').to_ascii_lowercase();
        let is_named = |band: &&str| *band == name || band.strip_suffix("lo") == Some(&name);
        BANDS.iter().position(is_named).map(Self).ok_or_else(|| UnknownBand(text.to_owned()))
    }
}

impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(BANDS[self.0])
    }
}

/// A packet of one of MODIS's two lengths, borrowed.
#[derive(Clone, Copy, Debug)]
pub struct ModisPacket<'a>(Packet<'a>);

impl<'a> ModisPacket<'a> {
    /// The packet as MODIS's, if it has 642 or 276 bytes.
    pub fn parse(packet: Packet<'a>) -> Option<Self> {
        [LONG_LEN, SHORT_LEN].contains(&packet.bytes().len()).then_some(Self(packet))
    }

    /// Whether the last word is the sum of the others, modulo 65,536, shifted right by 4.
    /// It covers none of the headers.
    pub fn checksum_holds(self) -> bool {
        let (pairs, _) = self.0.bytes()[WORDS..].as_chunks();
        let sum: u32 = pairs.iter().flat_map(|&pair| unpack(pair)).map(u32::from).sum();
        let checksum = self.word(2 * pairs.len() - 1);
        (sum - u32::from(checksum)) as u16 >> 4 == checksum
    }

    /// The scan's number, modulo 8.
    pub fn scan_count(self) -> u8 {
        self.0.bytes()[14] >> 1 & 7
    }

    /// The side of the scan mirror: 0 or 1.
    pub fn mirror_side(self) -> u8 {
        self.0.bytes()[14] & 1
    }

    /// Its part of the Earth view. Engineering and calibration packets have none.
    pub fn earth_view(self) -> Option<EarthView<'a>> {
        let bytes = self.0.bytes();
        // The calibration flag is the top bit, and so puts the column out of range.
        let column = usize::from(u16::from_be_bytes([bytes[15], bytes[16]]) >> 4);
        let detectors = match (bytes[14] >> 4 & 7, bytes.len(), self.0.header().grouping) {
            (0, LONG_LEN, Grouping::First) => 0..DETECTORS / 2,
            (0, LONG_LEN, Grouping::Last) => DETECTORS / 2..DETECTORS,
            (1, SHORT_LEN, _) => 0..DETECTORS,
            _ => return None,
        };
        let column = column.checked_sub(1).filter(|&column| column < COLUMNS)?;
        Some(EarthView { packet: self, column, detectors })
    }

    fn word(self, index: usize) -> u16 {
        unpack(self.0.bytes()[WORDS..].as_chunks().0[index / 2])[index % 2]
    }
}

fn unpack([first, middle, last]: [u8; 3]) -> [u16; 2] {
    [u16::from_be_bytes([first, middle]) >> 4, u16::from_be_bytes([middle, last]) & 0xFFF]
}

/// One column of a scan by night, or half of one by day.
#[derive(Clone, Debug)]
pub struct EarthView<'a> {
    packet: ModisPacket<'a>,
    column: usize,
    detectors: Range<usize>,
}

/// One measurement, placed in its scan at its band's own resolution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    /// From 0, in the direction of flight.
    pub row: usize,
    /// From 0, in the order of the scan.
    pub column: usize,
    /// Raw counts: 12 bits.
    pub counts: u16,
}

impl EarthView<'_> {
    /// Whether it has only the bands that are sent by night, 20 to 36.
    pub fn is_night(&self) -> bool {
        self.detectors.len() == DETECTORS
    }

    /// Its place among the Earth view packets of its scan, from 0.
    pub fn index(&self) -> usize {
        (self.column * DETECTORS + self.detectors.start) / self.detectors.len()
    }

    /// How many Earth view packets a whole scan of this mode has.
    pub fn packets_in_scan(&self) -> usize {
        COLUMNS * DETECTORS / self.detectors.len()
    }

    /// Its measurements in a band: none, if the band is not sent by night.
    pub fn samples(&self, band: Band) -> impl Iterator<Item = Sample> {
        let side = band.side();
        let stride = if self.is_night() { NIGHT_WORDS } else { DAY_WORDS };
        let first = (band.first_word() + stride).checked_sub(DAY_WORDS);
        let (packet, column) = (self.packet, self.column);
        let cells = self.detectors.clone().enumerate();
        let cells = cells.filter_map(move |(n, detector)| Some((n * stride + first?, detector)));
        // A cell's words go down one of its columns, then the next. Detectors run against the rows.
        cells.flat_map(move |(first, detector)| {
            (0..side * side).map(move |n| Sample {
                row: (DETECTORS - detector) * side - 1 - n % side,
                column: column * side + n / side,
                counts: packet.word(first + n),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use framelock_oracle::data::reference;

    use super::*;

    #[test]
    fn bands_lie_where_working_decoders_read_them() {
        let words =
            [("1", 0), ("2", 16), ("3", 32), ("7", 48), ("8", 52), ("13", 57), ("13HI", 58)];
        for (name, word) in words.into_iter().chain([("15", 61), ("20", 66), ("036", 82)]) {
            assert_eq!(name.parse::<Band>().unwrap().first_word(), word, "band {name}");
        }
        assert!(["", "0", "37", "12hi"].iter().all(|name| name.parse::<Band>().is_err()));
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn real_checksums_hold_until_a_word_changes() {
        let path = reference("aqua-modis.pds");
        let holds = |bytes: &[u8]| {
            ModisPacket::parse(Packet::parse(bytes).unwrap()).unwrap().checksum_holds()
        };
        for (n, packet) in std::fs::read(path).unwrap().chunks_mut(LONG_LEN).enumerate() {
            assert!(holds(packet));
            packet[WORDS + 3 * (n % 208)] ^= 1;
            assert!(!holds(packet));
        }
    }

    /// A real scene is smoothest when its samples are in the right order.
    #[test]
    #[ignore = "needs ../shared"]
    fn no_other_order_within_a_cell_makes_the_real_scene_smoother() {
        let path = reference("aqua-modis.pds");
        let mut scene = vec![[0; 4 * COLUMNS]; 4 * DETECTORS];
        for bytes in std::fs::read(path).unwrap().chunks(LONG_LEN).skip(1030).take(1000) {
            let view = ModisPacket::parse(Packet::parse(bytes).unwrap()).unwrap().earth_view();
            for sample in view.unwrap().samples(Band(0)) {
                scene[sample.row][sample.column] = sample.counts;
            }
        }
        let roughness = |place: fn(usize, usize) -> (usize, usize)| -> u64 {
            let at = |y: usize, x: usize| {
                let (row, column) = place(y % 4, x % 4);
                scene[y / 4 * 4 + row][x / 4 * 4 + column]
            };
            let steps = |y, x| at(y, x).abs_diff(at(y + 1, x)) + at(y, x).abs_diff(at(y, x + 1));
            (0..39).flat_map(|y| (2600..4500).map(move |x| u64::from(steps(y, x)))).sum()
        };
        let others = [|y, x| (x, y), |y, x| (3 - y, x), |y, x| (y, 3 - x), |y, x| (3 - x, 3 - y)];
        assert!(others.map(roughness).iter().all(|&other| other > roughness(|y, x| (y, x))));
    }
}
