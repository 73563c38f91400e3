//! The records of a capture file.

use framelock_ccsds::time::Utc;
use pcap_parser::{Block, Linktype, PcapHeader};

use crate::container::format::{unix_time, word};

/// Capture programs keep this much of a packet at most. Some write a smaller limit in the header.
const USUAL_SNAP_LEN: u32 = 256 << 10;

/// The longest record.
const MAX_LEN: usize = 1 << 20;
const MAX_INTERFACES: usize = 1024;

const PCAP_MAGIC: [u32; 2] = [0xA1B2_C3D4, 0xA1B2_3C4D];
const PCAP_HEADER_LEN: usize = 24;
const RECORD_HEADER_LEN: usize = 16;
const SECTION_MAGIC: u32 = 0x0A0D_0D0A;
const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;
const ENHANCED_PACKET: u32 = 6;

/// After damage, a pcap record is believed only this close in time to the last, in seconds.
const NEAR_IN_TIME: u32 = 86_400;

/// A packet as it was captured.
pub(super) struct Captured<'a> {
    pub(super) interface: u32,
    pub(super) link_type: Linktype,
    pub(super) time: Option<Utc>,
    pub(super) bytes: &'a [u8],
}

/// What the bytes at one place in the file are.
pub(super) enum Record<'a> {
    /// A record of this length, which may hold a packet.
    Whole(usize, Option<Captured<'a>>),
    Incomplete,
    Damaged,
}

struct Interface {
    link_type: Linktype,
    ticks_a_second: u64,
    offset_seconds: i64,
}

/// What the latest file header said. Files may be joined end to end.
enum Section {
    None,
    Pcap { header: PcapHeader, latest_second: Option<u32> },
    Pcapng { is_big_endian: bool, interfaces: Vec<Interface> },
}

pub(super) struct Records {
    section: Section,
    /// Whether the place of the next record is in doubt.
    is_searching: bool,
}

/// The name of the capture format that `head` starts in.
pub(super) fn format_of(head: &[u8]) -> Option<&'static str> {
    let is_either_way =
        |at, magic: u32| word(head, at).is_some_and(|w| w == magic || w == magic.swap_bytes());
    if PCAP_MAGIC.iter().any(|&magic| is_either_way(0, magic)) {
        return Some("pcap");
    }
    (is_either_way(0, SECTION_MAGIC) && is_either_way(8, BYTE_ORDER_MAGIC)).then_some("pcapng")
}

impl Records {
    pub(super) fn new() -> Self {
        Self { section: Section::None, is_searching: false }
    }

    /// Where a whole record starts inside the incomplete one that `bytes` start with. At the end of
    /// the input, that shows a damaged length and not a cut.
    pub(super) fn find_inside(&mut self, bytes: &[u8]) -> Option<usize> {
        (1..bytes.len()).find(|&at| {
            self.is_searching = true;
            matches!(self.read(&bytes[at..]), Record::Whole(..))
        })
    }

    /// Reads the record that `bytes` start with.
    pub(super) fn read<'a>(&mut self, bytes: &'a [u8]) -> Record<'a> {
        if bytes.len() < 12 {
            return Record::Incomplete;
        }
        let record = match (format_of(bytes), &self.section) {
            (Some("pcap"), _) => self.read_pcap_header(bytes),
            (Some(_), _) => self.read_block(bytes, word(bytes, 8) == Some(BYTE_ORDER_MAGIC)),
            (None, &Section::Pcapng { is_big_endian, .. }) => self.read_block(bytes, is_big_endian),
            (None, _) => self.read_pcap_record(bytes),
        };
        match record {
            Record::Whole(..) => self.is_searching = false,
            Record::Damaged => self.is_searching = true,
            Record::Incomplete => {}
        }
        record
    }

    fn read_pcap_header<'a>(&mut self, bytes: &[u8]) -> Record<'a> {
        match pcap_parser::parse_pcap_header(bytes) {
            _ if bytes.len() < PCAP_HEADER_LEN => Record::Incomplete,
            Ok((_, header)) => {
                self.section = Section::Pcap { header, latest_second: None };
                Record::Whole(PCAP_HEADER_LEN, None)
            }
            Err(_) => Record::Damaged,
        }
    }

    fn read_pcap_record<'a>(&mut self, bytes: &'a [u8]) -> Record<'a> {
        let Section::Pcap { header, latest_second } = &mut self.section else {
            return Record::Damaged;
        };
        let field =
            |at| word(bytes, at).map(|w| if header.is_bigendian() { w } else { w.swap_bytes() });
        let [Some(second), Some(ticks), Some(kept), Some(sent)] = [0, 4, 8, 12].map(field) else {
            return Record::Incomplete;
        };
        let ticks_a_micro = if header.is_nanosecond_precision() { 1000 } else { 1 };
        let is_near = latest_second.is_none_or(|latest| latest.abs_diff(second) <= NEAR_IN_TIME);
        let is_likely = is_near && kept > 0 && ticks / ticks_a_micro < 1_000_000;
        let most_kept = sent.min(header.snaplen.max(USUAL_SNAP_LEN));
        if kept > most_kept || sent as usize > MAX_LEN || self.is_searching && !is_likely {
            return Record::Damaged;
        }
        let parse = if header.is_bigendian() {
            pcap_parser::parse_pcap_frame_be
        } else {
            pcap_parser::parse_pcap_frame
        };
        let Ok((_, record)) = parse(bytes) else { return Record::Incomplete };
        *latest_second = Some(second);
        let time = unix_time(second.into(), (ticks / ticks_a_micro).into());
        // The upper half of the link type says how long a frame's check sequence is.
        let link_type = Linktype(header.network.0 & 0xFFFF);
        Record::Whole(
            RECORD_HEADER_LEN + kept as usize,
            Some(Captured { interface: 0, link_type, time, bytes: record.data }),
        )
    }

    fn read_block<'a>(&mut self, bytes: &'a [u8], is_big_endian: bool) -> Record<'a> {
        let field = |at| word(bytes, at).map(|w| if is_big_endian { w } else { w.swap_bytes() });
        let len = field(4).unwrap_or(0) as usize;
        let is_likely = matches!(field(0), Some(ENHANCED_PACKET | SECTION_MAGIC));
        if !(12..=MAX_LEN).contains(&len)
            || !len.is_multiple_of(4)
            || self.is_searching && !is_likely
        {
            return Record::Damaged;
        }
        let Some(last_word) = field(len - 4) else { return Record::Incomplete };
        let parse =
            if is_big_endian { pcap_parser::parse_block_be } else { pcap_parser::parse_block_le };
        if last_word as usize != len {
            return Record::Damaged;
        }
        // Only these are read: the rest hold no packets.
        if !matches!(field(0), Some(SECTION_MAGIC | 1 | 3 | ENHANCED_PACKET)) {
            return Record::Whole(len, None);
        }
        match parse(&bytes[..len]) {
            Ok((_, block)) => Record::Whole(len, self.take_block(block, is_big_endian)),
            Err(_) => Record::Damaged,
        }
    }

    fn take_block<'a>(&mut self, block: Block<'a>, is_big_endian: bool) -> Option<Captured<'a>> {
        if let Block::SectionHeader(_) = block {
            self.section = Section::Pcapng { is_big_endian, interfaces: Vec::new() };
        }
        let Section::Pcapng { interfaces, .. } = &mut self.section else { return None };
        match block {
            Block::InterfaceDescription(block) if interfaces.len() < MAX_INTERFACES => {
                let base: u64 = if block.if_tsresol & 0x80 == 0 { 10 } else { 2 };
                interfaces.push(Interface {
                    link_type: block.linktype,
                    ticks_a_second: base.saturating_pow(u32::from(block.if_tsresol & 0x7F)),
                    offset_seconds: block.if_tsoffset,
                });
                None
            }
            Block::EnhancedPacket(block) => {
                let interface = interfaces.get(block.if_id as usize)?;
                let time = interface.time(u64::from(block.ts_high) << 32 | u64::from(block.ts_low));
                let bytes = block.data.get(..block.caplen as usize)?;
                Some(Captured {
                    interface: block.if_id,
                    link_type: interface.link_type,
                    time,
                    bytes,
                })
            }
            Block::SimplePacket(block) => {
                let bytes = &block.data[..block.data.len().min(block.origlen as usize)];
                Some(Captured {
                    interface: 0,
                    link_type: interfaces.first()?.link_type,
                    time: None,
                    bytes,
                })
            }
            _ => None,
        }
    }
}

impl Interface {
    fn time(&self, ticks: u64) -> Option<Utc> {
        let seconds = (ticks / self.ticks_a_second).checked_add_signed(self.offset_seconds)?;
        let micros =
            u128::from(ticks % self.ticks_a_second) * 1_000_000 / u128::from(self.ticks_a_second);
        unix_time(seconds, micros as u64)
    }
}
