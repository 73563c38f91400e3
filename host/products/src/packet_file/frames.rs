//! Telling transfer frames, which hold packets, from packets with a prefix or with damage.

use std::collections::BTreeSet;

use framelock_ccsds::frame::{FrameId, FrameType};
use framelock_ccsds::packet::Packet;

use super::candidate::Candidate;
use super::reader::PacketReader;

/// The lengths that are tried for frames without markers.
const FRAME_LENS: std::ops::RangeInclusive<usize> = 32..=4096;

/// The 11 bits of a first header pointer, and those above them that TM most often sets.
const POINTER: u16 = 0x7FF;
const TM_SEGMENT_ID: u16 = 0x1800;

/// The length of the frames that `head` seems to start with, by their headers.
pub(super) fn frame_len(head: &[u8]) -> Option<usize> {
    FRAME_LENS.into_iter().find(|&len| is_frames(head, len) || is_fill(head, len))
}

/// Whether a frame header stands every `len` bytes, with counters that advance.
fn is_frames(head: &[u8], len: usize) -> bool {
    let Some(first) = FrameId::read(head) else { return false };
    // Packets of one length look like TM frames, whose length field would be far longer.
    let is_tm = first.frame_type == FrameType::Tm;
    if is_tm && Packet::declared_len(head).is_some_and(|packet| packet <= len) {
        return false;
    }
    let is_alike =
        |id: &FrameId| (id.frame_type, id.spacecraft_id) == (first.frame_type, first.spacecraft_id);
    let frames = head.chunks_exact(len).take(64);
    let places = frames.len();
    let mut ids: Vec<FrameId> = frames.filter_map(FrameId::read).filter(is_alike).collect();
    let alike = ids.len();
    ids.retain(|id| !id.on_fill_channel());
    // Frames may have been lost between the two.
    let is_next = |id: FrameId, last: &FrameId| {
        id.follows(*last)
            || (id.channel == last.channel && (1..=16).contains(&id.steps_after(last.counter)))
    };
    let following = (0..ids.len()).filter(|&n| ids[..n].iter().any(|last| is_next(ids[n], last)));
    4 * alike >= 3 * places && following.count() >= (ids.len() / 2).max(1 + usize::from(is_tm))
}

/// Whether there are only fill frames of `len` bytes, as at the start of a pass. They need not count.
fn is_fill(head: &[u8], len: usize) -> bool {
    FrameId::read(head).is_some_and(|id| id.on_fill_channel())
        && head.len() >= 8 * len
        && head[2..4] != head[..2]
        && head.chunks_exact(len).take(64).all(|frame| frame[..2] == head[..2])
}

fn word(head: &[u8], at: usize) -> u16 {
    u16::from_be_bytes([head[at], head[at + 1]])
}

/// Whether the `lead` bytes before a packet are a frame's headers, with a pointer that leads to it.
pub(super) fn points_to_packet(head: &[u8], lead: usize) -> bool {
    let is_pointed_to = |at: usize| {
        word(head, at - 2) & POINTER == 0
            && Candidate::read(&head[at..]).is_some_and(|header| header.flags != 0)
    };
    match FrameId::read(head).filter(|id| id.frame_type == FrameType::Tm) {
        Some(_) if lead < 6 => false,
        Some(id) => {
            word(head, 4) & (TM_SEGMENT_ID | POINTER) == TM_SEGMENT_ID
                || id.spacecraft_id != 0 && is_pointed_to(6)
        }
        None => (8..=lead).any(is_pointed_to),
    }
}

/// Whether first header pointers stand at a fixed distance and lead to the packets in `head`. That
/// shows frames wherever the file starts, and however many are missing.
pub(super) fn has_pointers(head: &[u8]) -> bool {
    const ENOUGH: usize = 128;
    const FEWEST: usize = 4;
    // The reader loses its way among frames, but the APIDs that it finds are mostly real.
    let (mut reader, mut kinds) = (PacketReader::new(head), BTreeSet::new());
    while let Ok(Some(packet)) = reader.next_packet() {
        kinds.extend(Candidate::read(packet.bytes()).map(|header| (header.id, header.flags)));
    }
    let is_header = |&at: &usize| {
        Candidate::read(&head[at..])
            .is_some_and(|header| kinds.contains(&(header.id, header.flags)))
    };
    // Where each word ends that has its distance to the next header, and that distance.
    let (mut pointers, mut previous) = (Vec::new(), 0);
    for start in (0..head.len()).filter(is_header) {
        let zones = (previous + 2..=start).map(|at| (at, start - at));
        pointers.extend(zones.filter(|&(at, distance)| {
            distance <= POINTER.into()
                && usize::from(word(head, at - 2) & !TM_SEGMENT_ID) == distance
        }));
        previous = start;
    }
    pointers.truncate(ENOUGH);
    let needed = pointers.len() / 3;
    FRAME_LENS.into_iter().any(|len| {
        let within = pointers.iter().filter(|(_, distance)| *distance < len);
        let mut places = Vec::from_iter(within.map(|(at, distance)| (at % len, distance)));
        places.sort_unstable();
        // Equal pointers may be a field of packets that have one length.
        places.chunk_by(|one, other| one.0 == other.0).any(|same| {
            same.len() >= needed && same.chunk_by(|one, other| one == other).count() >= FEWEST
        })
    })
}
