//! The scout for frames and codeblocks that were saved without their markers.
//!
//! All that shows them is a header at every so many bytes, with one spacecraft and counters that
//! advance. Files of packets and of text can look like that too, and are ruled out by name.

use framelock_ccsds::frame::{Crc, FrameId, FrameType};
use framelock_ccsds::packet::Packet;
use framelock_ccsds::{Code, Coding, MARKER, MAX_FRAME_LEN, Randomizer};

use super::reading::Reading;
use super::scout::{BLOCK, Block, Scout};
use crate::form::{Form, FormHints};
use crate::packing::Packing;

/// The input before a block's end in which a grid of headers is looked for at any offset.
pub(super) const WINDOW: u64 = 4 * BLOCK;

/// The first bytes of the input, in which a grid that starts at byte 0 is looked for. It has room
/// for three of the longest frames.
const HEAD: u64 = 40 * BLOCK;

/// Where only a few blocks are searched thoroughly, windows are this far apart.
const SPARSE_WINDOWS: u64 = 512 << 10;

const SHORTEST_FRAME: usize = 16;
const TABLE_BITS: u32 = 13;

/// The most headers of a grid that are read, and the most grids that are tried in a window.
const MOST_HEADERS: usize = 48;
const MOST_GRIDS: usize = 512;

/// The most frames of other channels that may stand between the two that suggest a grid.
const MOST_BETWEEN: usize = 8;

/// The evidence that a grid needs, in bits: from the input's first byte, and from any other.
const SURE_AT_START: u32 = 32;
const SURE_ANYWHERE: u32 = 80;

/// What a randomizer does to a header.
type Mask = [u8; FrameId::MAX_LEN];

pub(super) struct UnmarkedScout {
    masks: Vec<Mask>,
    /// The end of the latest window, and of the latest block that was to be searched thoroughly.
    scanned: u64,
    seen: u64,
}

impl UnmarkedScout {
    pub(super) fn new(hints: &FormHints) -> Self {
        let is_possible =
            hints.markers != Some(true) && hints.packing.is_none_or(|given| given == Packing::Msb);
        let kinds = [None, Some(Randomizer::Short), Some(Randomizer::Long)].into_iter();
        let kinds = kinds.filter(|kind| hints.randomized.is_none_or(|on| on == kind.is_some()));
        let masks = kinds.filter(|_| is_possible).map(|kind| {
            let mut mask = Mask::default();
            kind.inspect(|kind| kind.apply(&mut mask));
            mask
        });
        Self { masks: masks.collect(), scanned: 0, seen: 0 }
    }

    /// Whether the input has grown enough since the last window, which costs as much as many blocks.
    fn is_due(&mut self, block: Block<'_>) -> bool {
        let is_sparse =
            block.start > std::mem::replace(&mut self.seen, block.end).max(block.earliest);
        let step = if is_sparse {
            SPARSE_WINDOWS
        } else {
            ((block.end - block.earliest) / 4).min(WINDOW / 2)
        };
        let is_due = block.is_last || !(self.scanned..self.scanned + step).contains(&block.end);
        self.scanned = if is_due { block.end } else { self.scanned };
        is_due
    }
}

impl Scout for UnmarkedScout {
    fn look(&mut self, block: Block<'_>, found: &mut Vec<Reading>) {
        if !found.is_empty() || !block.is_thorough || !self.is_due(block) {
            return;
        }
        let is_at_start = block.earliest == 0 && block.end <= HEAD;
        let start =
            if is_at_start { 0 } else { block.end.saturating_sub(WINDOW).max(block.earliest) };
        let bytes = block.input.get(start..block.end);
        let window = bytes.len().saturating_sub(WINDOW as usize);
        let grid = self.masks.iter().find_map(|mask| {
            let from_start = is_at_start.then(|| grid_from_start(&bytes, mask)).flatten();
            let anywhere =
                || grid_anywhere(&bytes[window..], mask).map(|(at, len)| (window + at, len));
            from_start.or_else(anywhere)
        });
        found.extend(grid.filter(|_| !is_text(&bytes)).and_then(|(at, len)| {
            let form = Form::plain(Coding::new(Code::uncoded(len).ok()?));
            let unmarked = Some((start + at as u64) % len as u64);
            Some(Reading::of(Form { unmarked, ..form }))
        }));
    }
}

fn header(bytes: &[u8], at: usize, mask: &Mask) -> Option<FrameId> {
    let bytes: &Mask = bytes.get(at..)?.first_chunk()?;
    FrameId::read(&std::array::from_fn::<u8, { FrameId::MAX_LEN }, _>(|n| bytes[n] ^ mask[n]))
}

fn is_same_spacecraft(one: FrameId, other: FrameId) -> bool {
    (one.frame_type, one.spacecraft_id) == (other.frame_type, other.spacecraft_id)
}

/// The start and the length of the frames, if the first starts `bytes`.
fn grid_from_start(bytes: &[u8], mask: &Mask) -> Option<(usize, usize)> {
    let first = header(bytes, 0, mask)?;
    let lens = (SHORTEST_FRAME..=MAX_FRAME_LEN).filter(|&len| bytes.get(len) == bytes.first());
    let lens = lens
        .filter(|&len| header(bytes, len, mask).is_some_and(|id| is_same_spacecraft(id, first)));
    let mut grids = lens.take(MOST_GRIDS).map(|len| Grid { bytes, mask, len, start: 0 });
    grids
        .find(|grid| grid.evidence(first) >= SURE_AT_START && !grid.is_packets())
        .map(|g| (0, g.len))
}

/// A number for the header at `at`, which is one more for the next frame of its channel. It is over 1.
#[inline]
fn key(bytes: &[u8], at: usize, mask: &Mask) -> Option<u64> {
    let word =
        u64::from_be_bytes(*bytes[at..].first_chunk()?) ^ u64::from_be_bytes(*mask.first_chunk()?);
    let counter = match word >> 60 {
        0..4 => word >> 32 & 0xFF,
        4..8 => word >> 24 & 0xFF_FFFF,
        0xC => header(bytes, at, mask)?.counter & 0xFF_FFFF,
        _ => return None,
    };
    Some(1 << 48 | word >> 48 << 32 | counter)
}

/// The start and the length of the frames, from two headers of one channel that are one count apart.
fn grid_anywhere(bytes: &[u8], mask: &Mask) -> Option<(usize, usize)> {
    // Where each key was last seen. A collision only hides one pair of many.
    let mut latest = vec![(0, 0); 1 << TABLE_BITS];
    let slot = |key: u64| (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - TABLE_BITS)) as usize;
    let mut tries = 0;
    for at in 0..bytes.len().saturating_sub(FrameId::MAX_LEN - 1) {
        let Some(key) = key(bytes, at, mask) else { continue };
        let (before, earlier) = latest[slot(key - 1)];
        latest[slot(key)] = (key, at);
        let Some(id) = (before == key - 1).then(|| header(bytes, at, mask)).flatten() else {
            continue;
        };
        let distance = at - earlier;
        let lens = (1..=MOST_BETWEEN + 1).rev().filter(|&frames| distance.is_multiple_of(frames));
        for len in lens.map(|frames| distance / frames).filter(|&len| len >= SHORTEST_FRAME) {
            let grid = Grid { bytes, mask, len, start: at - distance };
            if grid.evidence(id) >= SURE_ANYWHERE && !grid.is_packets() && !grid.has_marker() {
                return Some((grid.start, len));
            }
            tries += 1;
        }
        if tries > MOST_GRIDS {
            break;
        }
    }
    None
}

/// Blocks of `len` bytes from `start` on.
struct Grid<'a> {
    bytes: &'a [u8],
    mask: &'a Mask,
    len: usize,
    start: usize,
}

impl Grid<'_> {
    fn starts(&self) -> impl Iterator<Item = usize> {
        let last = self.bytes.len().saturating_sub(FrameId::MAX_LEN);
        (self.start..=last).step_by(self.len).take(MOST_HEADERS)
    }

    /// About how many bits would have to fall right for random bytes to look so much like frames
    /// of the spacecraft of `model`. It is 0 if many of the headers or counters do not fit.
    fn evidence(&self, model: FrameId) -> u32 {
        let ids = self.starts().map(|at| header(self.bytes, at, self.mask));
        let ids: Vec<_> = ids.flatten().filter(|&id| is_same_spacecraft(id, model)).collect();
        if ids.len() < 2 || 4 * ids.len() < 3 * self.starts().count() {
            return 0;
        }
        let (mut advances, mut pairs) = (0, 0);
        for (index, id) in ids.iter().enumerate().filter(|(_, id)| !id.on_fill_channel()) {
            let earlier = match id.frame_type {
                FrameType::Tm => ids[..index].last(),
                _ => ids[..index].iter().rfind(|earlier| earlier.channel == id.channel),
            };
            pairs += u32::from(earlier.is_some());
            advances += u32::from(earlier.is_some_and(|&earlier| is_soon_after(*id, earlier)));
        }
        let for_counter = if model.frame_type == FrameType::Tm { 5 } else { 20 };
        let by_counters = if 2 * advances >= pairs { for_counter * advances } else { 0 };
        let whole = self.starts().filter_map(|at| self.bytes.get(at..at + self.len));
        let with_crc = whole.filter(|frame| Crc::Crc16.holds(frame)).count();
        let by_crc = if 2 * with_crc + 1 >= ids.len() { 16 * with_crc as u32 } else { 0 };
        match by_counters + by_crc {
            0 => 0,
            bits => bits + 12 * (ids.len() as u32 - 1),
        }
    }

    /// Whether the blocks are space packets, whose sequence count stands where TM has a counter,
    /// and whose time codes can pass for an AOS header.
    fn is_packets(&self) -> bool {
        let tiles = |first: usize| {
            let mut at = first;
            while at < first + self.len {
                let packet = Packet::parse(&self.bytes[at..]);
                match packet.filter(|packet| packet.bytes()[..6] != [0; 6]) {
                    Some(packet) => at += packet.bytes().len(),
                    None => return false,
                }
            }
            at == first + self.len
        };
        let mut firsts = self.start..(self.start + self.len).min(self.bytes.len());
        let is_tiled = |first: usize| {
            tiles(first) && (first + 2 * self.len > self.bytes.len() || tiles(first + self.len))
        };
        // With a recorder's prefix before each packet, the packets do not fill the blocks.
        let is_time_code = |back: usize| {
            let packets =
                self.starts().filter_map(|at| Packet::parse(&self.bytes[at.checked_sub(back)?..]));
            let packets: Vec<_> =
                packets.filter(|packet| packet.bytes().len() <= self.len).collect();
            let follows = |two: &&[Packet<'_>]| {
                two[0].apid() == two[1].apid() && two[0].count() + 1 == two[1].count()
            };
            2 * packets.windows(2).filter(follows).count() >= self.starts().count()
        };
        firsts.any(is_tiled) || (4..=12).any(is_time_code)
    }

    /// Whether the standard marker stands before the blocks, so that they are CADUs of an unknown code.
    fn has_marker(&self) -> bool {
        let marked = self.starts().filter(|&at| self.bytes[..at].ends_with(&MARKER)).count();
        4 * marked >= self.starts().count()
    }
}

/// Whether `id` is a few frames after `earlier`, which in AOS and USLP is of the same channel.
fn is_soon_after(id: FrameId, earlier: FrameId) -> bool {
    let steps = id.steps_after(earlier.counter);
    match id.master_counter.zip(earlier.master_counter) {
        Some((own, before)) => {
            let all = u64::from(own.wrapping_sub(before));
            (1..=32).contains(&all) && (id.channel != earlier.channel || (1..=all).contains(&steps))
        }
        None => id.counter_bits == 0 || (1..=(id.counter_modulus() / 8).min(256)).contains(&steps),
    }
}

fn is_text(bytes: &[u8]) -> bool {
    let is_plain = |byte: &&u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    let plain = bytes.iter().filter(is_plain).count();
    // UTF-16 has a zero beside each letter.
    let wide =
        bytes.as_chunks().0.iter().filter(|[a, b]| (*a == 0) != (*b == 0) && is_plain(&&(a | b)));
    plain.max(2 * wide.count()) > bytes.len() / 20 * 19
}
