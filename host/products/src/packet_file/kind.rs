//! What a file looks like.

use std::fmt;

use framelock_ccsds::MARKER;
use framelock_missions::ace::sync::Synchronizer;
use framelock_missions::ace::{self, MAJOR_LEN, MINOR_LEN};
use framelock_missions::emfisis::itf;

use super::compression::Compression;
use super::frames;
use super::reader::PacketReader;
use crate::text;

const CADU_MARKER: u32 = u32::from_be_bytes(MARKER);

/// A kind of file that someone may give as an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// No bytes.
    Empty,
    /// Space packets, end to end or each with a prefix of one length.
    Packets,
    /// A recording of a downlink, with its sync markers.
    Cadus,
    /// Transfer frames without markers, as in `frames.bin`.
    Frames,
    /// EMFISIS's instrument transfer frames.
    EmfisisFrames,
    /// ACE MAG's minor frames.
    AceFrames,
    /// The construction record of a production data set.
    ConstructionRecord,
    /// A compressed file.
    Compressed(Compression),
    /// Text.
    Text,
    /// None of these.
    Unknown,
}

impl Kind {
    /// The kind of a file that starts with `head`.
    pub fn of(head: &[u8]) -> Self {
        let compression = Compression::of(head);
        match head {
            [] => return Self::Empty,
            _ if compression != Compression::None => return Self::Compressed(compression),
            [_, _, 1, 0, b'P', b'0'..=b'9', b'0'..=b'9', ..] => return Self::ConstructionRecord,
            _ if is_text(head) => return Self::Text,
            _ if ace_bytes(head) > head.len() / 8 => return Self::AceFrames,
            _ => {}
        }
        if frames::frame_len(head)
            .is_some_and(|len| !is_numbered_packets(head, len) && !is_cut_packets(head, len))
        {
            return Self::Frames;
        }
        // Frames hold packets, and packets may hold any pattern. So an unbroken run of packets is
        // tested for before the frames, and a broken one after them.
        let (unbroken, in_all, prefix_len) = packet_bytes(head);
        let has_itf_sync = || head.windows(4).any(|word| word == itf::SYNC);
        let is_one_a_frame =
            || prefix_len > MARKER.len() + 4 && (has_itf_sync() || is_cadus_of_one_packet(head));
        if unbroken > head.len() / 4 * 3 && !is_one_a_frame() {
            Self::Packets
        } else if has_itf_sync() {
            Self::EmfisisFrames
        } else if has_cadu_markers(head) {
            Self::Cadus
        } else if in_all > head.len() / 8 && frames::has_pointers(head) {
            Self::Frames
        } else if in_all > head.len() / 2 {
            Self::Packets
        } else if has_ace_syncs(head) {
            Self::AceFrames
        } else if in_all > head.len() / 8 {
            Self::Packets
        } else {
            Self::Unknown
        }
    }

    /// What to do with a file of this kind.
    pub fn remedy(self) -> &'static str {
        match self {
            Self::Packets => "try: framelock instrument aqua, or framelock instrument emfisis",
            Self::Cadus | Self::Frames => {
                "make packets of it first: framelock decode FILE --out DIR"
            }
            Self::EmfisisFrames => "try: framelock instrument emfisis",
            Self::AceFrames => "try: framelock instrument ace-mag",
            Self::ConstructionRecord => "the packets are in the file whose name ends in 01.PDS",
            Self::Compressed(Compression::Gzip) => "unpack it first: gunzip FILE",
            Self::Compressed(Compression::Zstd) => "unpack it first: unzstd FILE",
            Self::Compressed(_) => "unpack it first",
            Self::Text => "give the binary file; xxd -r -p makes one from hex digits",
            Self::Empty | Self::Unknown => "if it is a recording, try: framelock inspect FILE",
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "an empty file",
            Self::Packets => "space packets",
            Self::Cadus => "a recording of CADUs",
            Self::Frames => "transfer frames",
            Self::EmfisisFrames => "EMFISIS transfer frames",
            Self::AceFrames => "ACE MAG minor frames",
            Self::ConstructionRecord => "a PDS construction record",
            Self::Compressed(compression) => return write!(f, "a {compression} file"),
            Self::Text => "text",
            Self::Unknown => "noise or an unknown format",
        })
    }
}

fn is_text(head: &[u8]) -> bool {
    let printable = |text: String| text.chars().all(|c| !c.is_control() || c.is_whitespace());
    let marked = matches!(head, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
    // Unmarked binary data can pass for UTF-16, and the head can end inside a character.
    (marked || !head.contains(&0))
        && (0..head.len().min(4))
            .any(|cut| text::decode(&head[..head.len() - cut]).is_ok_and(printable))
}

/// Whether what seem to be frames of `len` bytes are packets, each after a prefix that counts them.
fn is_numbered_packets(head: &[u8], len: usize) -> bool {
    let mut reader = PacketReader::new(head);
    let Ok(Some((first, lead))) = reader.next_with_offset() else { return false };
    let (first_len, lead) = (first.bytes().len(), lead as usize);
    let gap = reader.prefix_len();
    (1..=gap).contains(&lead)
        && first_len + gap <= len
        && !frames::points_to_packet(head, lead)
        && packet_bytes(head).0 > head.len() / 4 * 3
}

/// Whether they are packets of one length, in a file that starts inside one. The headers of real
/// frames would break the run of packets far more often.
fn is_cut_packets(head: &[u8], len: usize) -> bool {
    let (mut reader, mut packets) = (PacketReader::new(head), 0);
    while let Ok(Some(_)) = reader.next_packet() {
        packets += 1;
    }
    let damage = reader.damage();
    reader.prefix_len() == 0
        && damage.places > 0
        && 8 * (damage.places as usize) < (head.len() / len).min(packets)
        && 8 * (damage.bytes as usize) < head.len()
}

/// Whether the prefix of each packet has a marker, and is not plainly without a frame's header.
fn is_cadus_of_one_packet(head: &[u8]) -> bool {
    let lead = PacketReader::new(head).next_with_offset().ok().flatten().map(|(_, at)| at as usize);
    match (head.strip_prefix(&MARKER), lead.and_then(|lead| lead.checked_sub(MARKER.len()))) {
        (Some(frame), Some(lead)) => frames::points_to_packet(frame, lead),
        _ => has_cadu_markers(head),
    }
}

/// The bytes of packets before the first damage, in all, and in each one's prefix.
fn packet_bytes(head: &[u8]) -> (usize, usize, usize) {
    let mut reader = PacketReader::new(head);
    let mut unbroken = 0;
    while let Ok(Some(_)) = reader.next_packet() {
        if reader.damage().places == 0 {
            unbroken = reader.position() as usize;
        }
    }
    (unbroken, head.len() - reader.damage().bytes as usize, reader.prefix_len())
}

/// Whether a marker starts the file, or two stand at any bit offset and in either polarity.
fn has_cadu_markers(head: &[u8]) -> bool {
    let mut window = 0u64;
    let mut ends_a_marker = |byte: u8| {
        window = window << 8 | u64::from(byte);
        (0..8).any(|shift| [CADU_MARKER, !CADU_MARKER].contains(&((window >> shift) as u32)))
    };
    head.starts_with(&MARKER) || head.iter().filter(|&&byte| ends_a_marker(byte)).nth(1).is_some()
}

/// The bytes of whole ACE major frames.
fn ace_bytes(head: &[u8]) -> usize {
    let mut sync = Synchronizer::default();
    sync.push(head);
    std::iter::from_fn(|| sync.next_frame(true)).count() * MAJOR_LEN
}

/// Whether the sync byte ends four major frames in a row, or all those of a shorter file, even
/// if their counters are wrong.
fn has_ace_syncs(head: &[u8]) -> bool {
    let run = (head.len() / MAJOR_LEN).clamp(1, 4);
    let synced = |at| (0..run).all(|n| head.get(at + n * MAJOR_LEN) == Some(&ace::status::SYNC));
    match run {
        1 => (MINOR_LEN - 1..head.len()).step_by(MINOR_LEN).any(synced),
        _ => (0..head.len()).any(synced),
    }
}
