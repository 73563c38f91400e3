//! What the insides of frames show: where they end, and whether Terra's randomizer is on them.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use framelock_ccsds::demux::{FrameDemux, Trust};
use framelock_ccsds::frame::{
    Crc, DataField, FrameFormat, FrameId, FrameType, Pointer, TransferFrame,
};
use framelock_ccsds::packet::Packet;
use framelock_ccsds::{MIN_FRAME_LEN, Randomizer};

use super::headers::Spacecraft;
use super::pointers;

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

/// The bytes between the packet zone and the CRC or OCF of these frames, if their packets show that.
/// In USLP, the bytes after the length that the header gives.
pub(super) fn trailer_len(frames: &[Vec<u8>], spacecraft: Spacecraft) -> Option<usize> {
    let len = frames.first()?.len();
    if let Some(declared) = FrameId::read(&frames[0])?.declared_len {
        return len.checked_sub(declared as usize);
    }
    let format = FrameFormat::new(spacecraft.frame_type, spacecraft.id, len).ok()?;
    let mut demux = FrameDemux::with_survey(format, Trust::Unknown);
    for frame in frames.iter().filter_map(|frame| TransferFrame::parse(frame, &format)) {
        demux.push(frame, false, |_, _| {});
    }
    demux.finish(|_, _| {});
    demux.format().filter(|_| demux.has_fitted()).map(FrameFormat::trailer)
}

/// Whether `blocks` are space packets, whose header also reads as TM's: most start with a whole one,
/// or several are exactly one. The others may then be longer packets.
pub(super) fn are_packets(blocks: &[Vec<u8>]) -> bool {
    let packets = blocks.iter().filter_map(|block| Some((Packet::parse(block)?, block)));
    let exact = packets.clone().filter(|(packet, block)| packet.bytes().len() == block.len());
    2 * packets.count() > blocks.len() || exact.count() > 1.max(blocks.len() / 4)
}

/// How much some AOS frames look like frames of packets.
#[derive(Default)]
struct Plainness {
    /// Whether their pointers lead to packets, or they end in a CRC.
    is_sure: bool,
    /// The frames that are not fill, and those of them whose pointer is possible.
    frames: usize,
    pointers: usize,
    /// The bytes of their packet zones, and how many of those are zero.
    bytes: usize,
    zeros: usize,
}

impl Plainness {
    fn of(frames: &[Vec<u8>], spacecraft: Spacecraft) -> Self {
        let all = frames.iter().map(Vec::as_slice);
        let with_crc = all.clone().filter(|frame| Crc::Crc16.holds(frame)).count();
        let is_sure = 2 * with_crc > frames.len() || pointers::lead_to_packets(all, spacecraft);
        let mut plainness = Self { is_sure, ..Self::default() };
        for bytes in frames {
            let Ok(format) = FrameFormat::new(spacecraft.frame_type, spacecraft.id, bytes.len())
            else {
                continue;
            };
            let Some(frame) = TransferFrame::parse(bytes, &format) else { continue };
            let DataField::Packets { zone, pointer } = frame.data() else { continue };
            let is_possible =
                pointer != Pointer::Invalid && pointers::is_well_formed(frame, &format, None);
            plainness.frames += 1;
            plainness.pointers += usize::from(is_possible);
            plainness.bytes += zone.len();
            plainness.zeros += zone.iter().filter(|&&byte| byte == 0).count();
        }
        plainness
    }

    /// The randomizer alone turns one byte in 255 of any fill or text into a zero.
    fn has_more_zeros_than(&self, other: &Self) -> bool {
        self.zeros > 2 * other.zeros + 64 && self.zeros > self.bytes / 32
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
    if spacecraft.frame_type != FrameType::Aos {
        return expected == Some(true);
    }
    let mut derandomized = frames.to_vec();
    derandomized.iter_mut().for_each(|frame| Randomizer::Terra.apply(frame));
    let [before, after] = [frames, &derandomized].map(|frames| Plainness::of(frames, spacecraft));
    if before.is_sure || after.is_sure {
        return !before.is_sure;
    }
    if before.has_more_zeros_than(&after) {
        return false;
    }
    // The randomizer sets the spare bits beside a pointer, so none is possible both ways.
    let has_pointers_before = 4 * before.pointers > 3 * before.frames;
    !has_pointers_before && after.has_more_zeros_than(&before)
        || expected.is_some_and(|expected| {
            after.pointers > before.pointers || after.pointers == before.pointers && expected
        })
}
