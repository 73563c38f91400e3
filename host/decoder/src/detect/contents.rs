//! What the insides of frames show: where a CRC ends them, and whether Terra's randomizer is on them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use framelock_ccsds::frame::{Crc, DataField, FrameFormat, FrameType, Pointer, TransferFrame};
use framelock_ccsds::packet::Packet;
use framelock_ccsds::{MIN_FRAME_LEN, Randomizer};

use super::headers::Spacecraft;

/// The length of the frames that `blocks` start with, and their CRC, if two of them end in one.
pub(super) fn checked_len(blocks: &[Vec<u8>]) -> Option<(usize, Crc)> {
    let whole = blocks.first()?.len();
    let mut fields = BTreeMap::<usize, Vec<&[u8]>>::new();
    for block in blocks {
        for len in Crc::crc16_ends(block).filter(|&len| len >= MIN_FRAME_LEN) {
            fields.entry(len).or_default().push(&block[len - 2..len]);
        }
    }
    // A CRC holds by chance at one place in 65,536, and then in every block that starts alike. In
    // long blocks two such places may coincide, so short of the block's end it takes more.
    let enough = if whole > 4096 { 3 } else { 2 };
    fields.retain(|&len, fields| {
        let differ = fields.iter().any(|field| *field != fields[0]);
        len == whole && fields.len() >= 2 || differ && fields.len() >= enough
    });
    // Zeros after a CRC keep it true, so the shortest length is the one.
    let best = fields.iter().max_by_key(|&(len, fields)| (fields.len(), Reverse(len)));
    let has_crc32 = || blocks.iter().filter(|block| Crc::Crc32.holds(block)).count() >= 2;
    best.map(|(&len, _)| (len, Crc::Crc16)).or_else(|| has_crc32().then_some((whole, Crc::Crc32)))
}

/// Whether most of `blocks` start with a whole space packet, whose header also reads as TM's.
pub(super) fn are_packets(blocks: &[Vec<u8>]) -> bool {
    2 * blocks.iter().filter(|block| Packet::parse(block).is_some()).count() > blocks.len()
}

/// How much some frames look like frames of packets.
#[derive(Default)]
struct Plainness {
    /// The frames whose pointer says that a packet starts, and those in which one may start there.
    pointers: usize,
    starts: usize,
    zeros: usize,
}

impl Plainness {
    fn of(frames: &[Vec<u8>], spacecraft: Spacecraft, randomizer: Option<Randomizer>) -> Self {
        let mut plainness = Self::default();
        for mut bytes in frames.iter().cloned() {
            randomizer.inspect(|randomizer| randomizer.apply(&mut bytes));
            let format = FrameFormat::new(spacecraft.frame_type, spacecraft.id, bytes.len());
            let frame = format.ok().and_then(|format| TransferFrame::parse(&bytes, &format));
            let Some(DataField::Packets { zone, pointer }) = frame.map(TransferFrame::data) else {
                continue;
            };
            plainness.pointers += usize::from(matches!(pointer, Pointer::At(_) | Pointer::Invalid));
            // The versions of space packets and of encapsulation packets.
            let starts = matches!(pointer, Pointer::At(at) if matches!(zone[at] >> 5, 0 | 7));
            plainness.starts += usize::from(starts);
            plainness.zeros += zone.iter().filter(|&&byte| byte == 0).count();
        }
        plainness
    }

    fn has_more_zeros_than(&self, other: &Self) -> bool {
        self.zeros > 2 * other.zeros + 64
    }
}

/// Whether frames whose headers are clear have Terra's randomizer on the rest. Neither
/// Reed-Solomon nor a header shows that, so their packets must.
///
/// `expected` is what holds if they show nothing, for a link that has this randomizer. Without such
/// a link it takes clear evidence.
pub(super) fn are_randomized_inside(
    frames: &[Vec<u8>],
    spacecraft: Spacecraft,
    expected: Option<bool>,
) -> bool {
    if spacecraft.frame_type == FrameType::Uslp {
        return false;
    }
    let [as_they_are, derandomized] =
        [None, Some(Randomizer::Terra)].map(|kind| Plainness::of(frames, spacecraft, kind));
    if as_they_are.has_more_zeros_than(&derandomized) {
        return false;
    }
    let (before, after) = (as_they_are.starts, derandomized.starts);
    derandomized.has_more_zeros_than(&as_they_are)
        || match expected {
            Some(expected) => after > before || after == before && expected,
            None => after >= 3 && after > 2 * before && 4 * after >= 3 * derandomized.pointers,
        }
}
