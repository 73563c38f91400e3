//! Waves packets, Waves dumps and their groups (sections 4 and 5.2).

use std::ops::Range;

use framelock_ccsds::packet::{COUNT_MODULUS, Grouping, Packet};

use super::packet::{Malformed, Met};

/// The APID of Waves dumps, which have no Waves header.
pub const DUMP_APID: u16 = 0x288;

/// The most data bytes in a group. The offset field could reach 64 MiB.
pub const MAX_GROUP: usize = 8 << 20;

const HEADER_LEN: usize = 8;

/// How the samples of a packet type are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Signed 32-bit integers.
    Int32,
    /// IEEE 754 single precision.
    Float32,
    /// Signed 16-bit integers.
    Int16,
    /// The instrument's 16-bit float, whose layout is not published.
    Raw16,
    /// 32-bit words of a type that table 10 does not list.
    Raw32,
}

impl Format {
    /// Bytes in a sample.
    pub const fn width(self) -> usize {
        match self {
            Self::Int16 | Self::Raw16 => 2,
            Self::Int32 | Self::Float32 | Self::Raw32 => 4,
        }
    }

    /// The number that a sample stands for, if the format is published and the width is right.
    pub fn value(self, sample: &[u8]) -> Option<f64> {
        match self {
            Self::Int16 => Some(i16::from_be_bytes(sample.try_into().ok()?).into()),
            Self::Int32 => Some(i32::from_be_bytes(sample.try_into().ok()?).into()),
            Self::Float32 => Some(f32::from_be_bytes(sample.try_into().ok()?).into()),
            Self::Raw16 | Self::Raw32 => None,
        }
    }
}

/// Table 10.
const TYPES: [(&str, Format); 7] = [
    ("raw_int32", Format::Int32),
    ("raw_float32", Format::Float32),
    ("raw_int16", Format::Int16),
    ("raw_float16", Format::Raw16),
    ("waveform", Format::Int16),
    ("fft", Format::Raw16),
    ("spectral_matrix", Format::Raw16),
];

/// The name and the format of a packet type.
pub fn packet_type(code: u8) -> (&'static str, Format) {
    TYPES.get(usize::from(code)).copied().unwrap_or(("unlisted", Format::Raw32))
}

/// The name of a Waves APID (tables 9 and 13).
pub fn product(apid: u16) -> Option<&'static str> {
    Some(match apid {
        DUMP_APID => "waves_dump",
        0x2A0 => "hfr_waveform",
        0x2A1 => "hfr_spectra",
        0x2A2..=0x2AF => "hfr",
        0x2B0 => "wfr_waveform",
        0x2B2 => "wfr_spectral_matrix",
        0x2B1 | 0x2B3..=0x2BF => "wfr",
        _ => return None,
    })
}

/// One packet's part of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part<'a> {
    /// The APID, which [`product`] names.
    pub apid: u16,
    /// The packet's sequence count.
    pub count: u16,
    /// The packet's time.
    pub met: Met,
    /// The instrument's own grouping flags.
    pub grouping: Grouping,
    /// See [`packet_type`].
    pub packet_type: u8,
    /// 32-bit words from the group's first data point to this packet's.
    pub offset: u32,
    /// The Waves header, which a dump does not have. Its low four bits are the channel.
    pub header: Option<u64>,
    /// The data points.
    pub data: &'a [u8],
}

impl<'a> Part<'a> {
    /// Decodes a Waves packet or a Waves dump.
    pub fn parse(packet: Packet<'a>) -> Result<Self, Malformed> {
        let (apid, count) = (packet.apid().get(), packet.count());
        product(apid).ok_or(Malformed::Header)?;
        let (met, body) = Met::split(packet)?;
        let (word, mut data) = body.split_first_chunk().ok_or(Malformed::Length)?;
        let word = u32::from_be_bytes(*word);
        let mut header = None;
        if apid != DUMP_APID {
            let (bytes, rest) = data.split_first_chunk::<HEADER_LEN>().ok_or(Malformed::Length)?;
            (header, data) = (Some(u64::from_be_bytes(*bytes)), rest);
        }
        let (packet_type, offset) = ((word >> 24) as u8 & 0x3F, word & 0xFF_FFFF);
        if data.is_empty() || data.len() % self::packet_type(packet_type).1.width() != 0 {
            return Err(Malformed::Length);
        }
        if 4 * offset as usize + data.len() > MAX_GROUP {
            return Err(Malformed::Offset);
        }
        let grouping =
            [Grouping::Continuation, Grouping::First, Grouping::Last, Grouping::Standalone]
                [word as usize >> 30];
        Ok(Self { apid, count, met, grouping, packet_type, offset, header, data })
    }

    /// The packet, or `None` if a field does not fit.
    pub fn emit(&self) -> Option<Vec<u8>> {
        if self.packet_type > 0x3F || self.offset > 0xFF_FFFF {
            return None;
        }
        let word = (self.grouping as u32) << 30 | u32::from(self.packet_type) << 24 | self.offset;
        let mut body = word.to_be_bytes().to_vec();
        body.extend(self.header.into_iter().flat_map(u64::to_be_bytes));
        body.extend_from_slice(self.data);
        self.met.packet(self.apid, self.count, &body)
    }

    fn bytes(&self) -> Range<usize> {
        let start = 4 * self.offset as usize;
        start..start + self.data.len()
    }

    fn opens(&self) -> bool {
        matches!(self.grouping, Grouping::First | Grouping::Standalone)
    }

    fn closes(&self) -> bool {
        matches!(self.grouping, Grouping::Last | Grouping::Standalone)
    }
}

/// The parts of one measurement, each at its offset.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Group {
    /// The APID of its packets.
    pub apid: u16,
    /// The time of the first packet that came.
    pub met: Met,
    /// See [`packet_type`].
    pub packet_type: u8,
    /// The Waves header of the first packet that came.
    pub header: Option<u64>,
    /// Whether the packet that opens the group came.
    pub has_first: bool,
    /// Whether the packet that closes it came.
    pub has_last: bool,
    /// Each packet's offset in bytes and its data, in order of offset.
    pub parts: Vec<(usize, Vec<u8>)>,
    /// The sequence count and the offset in words of the latest packet.
    latest: (u16, u32),
}

impl Group {
    /// A group of this one part.
    pub fn new(part: &Part<'_>) -> Self {
        let Part { apid, met, packet_type, header, .. } = *part;
        let (parts, latest) =
            (vec![(part.bytes().start, part.data.to_vec())], (part.count, part.offset));
        let (has_first, has_last) = (part.opens(), part.closes());
        Self { apid, met, packet_type, header, has_first, has_last, parts, latest }
    }

    /// Adds a part, unless it belongs to another group. A packet that comes twice is taken once.
    pub fn add(&mut self, part: &Part<'_>) -> bool {
        let bytes = part.bytes();
        let at = self.parts.partition_point(|(start, _)| *start < bytes.start);
        let (before, after) = (self.parts[..at].last(), self.parts.get(at));
        if (part.count, part.offset) == self.latest && after.is_some_and(|next| next.1 == part.data)
        {
            return true;
        }
        let fits = before.is_none_or(|(start, data)| start + data.len() <= bytes.start)
            && after.is_none_or(|&(start, _)| bytes.end <= start)
            && !(part.opens() && (self.has_first || before.is_some()))
            && !(part.closes() && (self.has_last || after.is_some()))
            && !(self.has_last && after.is_none());
        if !(fits && self.matches(part) && self.follows(part)) {
            return false;
        }
        self.parts.insert(at, (bytes.start, part.data.to_vec()));
        self.has_first |= part.opens();
        self.has_last |= part.closes();
        self.latest = (part.count, part.offset);
        true
    }

    /// Whether a part has the group's APID, packet type and channel.
    pub fn matches(&self, part: &Part<'_>) -> bool {
        let channel = |header: Option<u64>| header.map(|header| header & 0xF);
        (part.apid, part.packet_type, channel(part.header))
            == (self.apid, self.packet_type, channel(self.header))
    }

    /// Groups have no number. When the end of one and the start of the next are both lost, the
    /// sequence count has moved further than the offset accounts for.
    fn follows(&self, part: &Part<'_>) -> bool {
        let (count, offset) = self.latest;
        let ahead = part.count.wrapping_sub(count) % COUNT_MODULUS;
        let packets = usize::from(ahead.min(COUNT_MODULUS - ahead));
        let words = self.parts[0].1.len().max(part.data.len()).div_ceil(4);
        let moved = (part.offset.abs_diff(offset) as usize).div_ceil(words);
        let in_step = packets <= moved && (ahead < COUNT_MODULUS / 2) == (part.offset > offset);
        in_step || part.met == self.met || (ahead == 1 && !part.opens())
    }

    /// Data bytes that came.
    pub fn received(&self) -> usize {
        self.parts.iter().map(|(_, data)| data.len()).sum()
    }

    /// Bytes that did not come, before the last that did. Without [`Group::has_last`], more may
    /// be missing after it.
    pub fn missing(&self) -> usize {
        let end = self.parts.last().map_or(0, |(start, data)| start + data.len());
        // The group starts where its first packet says.
        let start = self.parts.first().filter(|_| self.has_first).map_or(0, |&(start, _)| start);
        end - start - self.received()
    }

    /// Whether all of the group came.
    pub fn is_complete(&self) -> bool {
        self.has_first && self.has_last && self.missing() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Packet `n` of a run of groups with four packets of two words each.
    fn part(n: u16) -> Part<'static> {
        use Grouping::*;
        Part {
            apid: 0x2B0,
            count: n,
            met: Met(u64::from(n) * 50),
            grouping: [First, Continuation, Continuation, Last][usize::from(n % 4)],
            packet_type: 4,
            offset: u32::from(n % 4) * 2,
            header: Some(5),
            data: &[1; 8],
        }
    }

    /// Whether each group is complete, and its missing bytes.
    fn groups(packets: &[u16]) -> Vec<(bool, usize)> {
        let mut groups: Vec<Group> = Vec::new();
        for part in packets.iter().map(|&n| part(n)) {
            if !groups.last_mut().is_some_and(|group| group.add(&part)) {
                groups.push(Group::new(&part));
            }
        }
        groups.iter().map(|group| (group.is_complete(), group.missing())).collect()
    }

    #[test]
    fn a_packet_has_the_layout_of_table_9() {
        let bytes = "0ab0c0030019 000000000003 84000006 0000000000000005 0101010101010101";
        let bytes = hex::decode(bytes.replace(' ', "")).unwrap();
        assert_eq!(Part::parse(Packet::parse(&bytes).unwrap()), Ok(part(3)));
        assert_eq!(part(3).emit().unwrap(), bytes);
    }

    #[test]
    fn parts_go_by_their_offsets_and_holes_show() {
        assert_eq!(groups(&[0, 1, 2, 3, 4, 5, 6, 7]), [(true, 0); 2]);
        assert_eq!(groups(&[0, 2, 1, 1, 3]), [(true, 0)]);
        assert_eq!(groups(&[0, 1, 3, 2]), [(true, 0)]);
        assert_eq!(groups(&[0, 2, 3]), [(false, 8)]);
        assert_eq!(groups(&[2, 3, 4, 5, 8]), [(false, 16), (false, 0), (false, 0)]);
    }

    #[test]
    fn the_start_of_one_group_is_not_joined_to_the_end_of_another() {
        assert_eq!(groups(&[0, 1, 6, 7]), [(false, 0), (false, 16)]);
        assert_eq!(groups(&[1, 2, 3, 4, 5, 6, 7]), [(false, 8), (true, 0)]);
    }

    #[test]
    fn an_offset_past_the_limit_is_refused() {
        let bytes = Part { offset: 0xFF_FFFF, ..part(1) }.emit().unwrap();
        assert_eq!(Part::parse(Packet::parse(&bytes).unwrap()), Err(Malformed::Offset));
    }
}
