//! Finding frames and codeblocks that were saved without their markers.
//!
//! All that shows them is a header at every so many bytes, with one spacecraft, and with counters that
//! advance, a CRC, or pointers that lead to packets. Files of packets and of text can look like that too, and are ruled out by name.

use std::cmp::Reverse;

use framelock_ccsds::frame::{Crc, FrameId, FrameType};
use framelock_ccsds::packet::Packet;
use framelock_ccsds::{MARKER, MAX_FRAME_LEN, MIN_FRAME_LEN};

use super::headers::{self, Mask, Spacecraft};
use super::pointers;
use crate::form::FormHints;
use crate::link::Downlink;

/// The control character that starts a colour in a log.
const ESCAPE: u8 = 0x1B;

const TABLE_BITS: u32 = 14;

/// The most headers of a grid that are read, and the most grids that are tried in a window.
const MOST_HEADERS: usize = 48;
const MOST_GRIDS: usize = 512;

/// The most grids of a window that may turn out to be packets, which takes longer to tell.
const MOST_OF_PACKETS: usize = 8;

/// The first frames of a grid, in one of which a CRC must show.
const FIRST_FRAMES: usize = 6;

/// The most frames of other channels that may stand between the two that suggest a grid.
const MOST_BETWEEN: usize = 8;

/// The most frames that one block of a grid may turn out to be.
const MOST_PARTS: usize = 64;

/// The bits of evidence in pointers that lead to packets.
const BY_POINTERS: u32 = 40;

/// The evidence that a grid needs, in bits: from the input's first byte, and from any other.
const SURE_AT_START: u32 = 32;
const SURE_ANYWHERE: u32 = 80;

fn header(bytes: &[u8], at: usize, mask: &Mask) -> Option<FrameId> {
    mask.read(bytes.get(at..)?)
}

fn is_same_spacecraft(one: FrameId, other: FrameId) -> bool {
    Spacecraft::of(one) == Spacecraft::of(other)
}

/// Where blocks without markers stand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blocks {
    pub(super) start: usize,
    pub(super) len: usize,
    /// Whether a CRC or their packets show them to be frames, and not only their headers.
    pub(super) are_sure: bool,
}

/// Whether giving `link` is enough for blocks with its spacecraft and its length to be taken for
/// frames. A built-in name may be given for a file of packets, whose time stamps can read as its ID.
pub(super) fn is_told(link: &Downlink, hints: &FormHints) -> bool {
    hints.markers == Some(false) || !link.is_built_in()
}

/// The blocks, if the first starts `bytes`.
pub(super) fn from_start(bytes: &[u8], masks: &[Mask]) -> Option<Blocks> {
    best(masks.iter().filter_map(|mask| grid_from_start(bytes, mask))).map(Grid::blocks)
}

/// The blocks, if `bytes` start with `spacecraft`'s header at every `len` bytes.
pub(super) fn of_link(
    bytes: &[u8],
    masks: &[Mask],
    spacecraft: Spacecraft,
    len: usize,
) -> Option<Blocks> {
    masks.iter().find_map(|mask| {
        let model = header(bytes, 0, mask).filter(|&id| Spacecraft::of(id) == spacecraft)?;
        let grid = Grid { bytes, mask, len, start: 0, rows: MOST_HEADERS, model };
        let (own, all) = (grid.headers().1.len(), grid.starts().count());
        let fits = own >= 2 && 4 * own >= 3 * all && !grid.has_parts() && !grid.is_packets();
        fits.then(|| grid.blocks())
    })
}

/// The blocks, wherever they stand in `bytes`.
pub(super) fn anywhere(bytes: &[u8], masks: &[Mask]) -> Option<Blocks> {
    let first = best(masks.iter().filter_map(|mask| grid_anywhere(bytes, mask)))?;
    // What first stood out may be a part of the header, or a counter further into the frames.
    let grids = (0..first.len).flat_map(|by| masks.iter().map(move |mask| (by, mask)));
    let rows = first.rows.min(first.starts().count().saturating_sub(1)).max(2);
    let grids = grids.filter_map(|(by, mask)| {
        let start = first.start + by;
        Some(Grid { start, mask, rows, model: header(bytes, start, mask)?, ..first })
    });
    // Two steady bytes before a TM header, as of idle data, make it an AOS header that counts.
    let rank = |grid: &Grid<'_>| (grid.steps(), grid.model.frame_type != FrameType::Aos);
    let to_beat = rank(&Grid { rows, ..first });
    let mut better = Vec::from_iter(grids.filter(|grid| rank(grid) > to_beat));
    better.sort_by_cached_key(|grid| Reverse(rank(grid)));
    let is_sure = |grid: &&Grid<'_>| grid.evidence() >= SURE_AT_START && !grid.is_inside_packets();
    let grid = better.iter().take(MOST_BETWEEN).find(is_sure).unwrap_or(&first);
    Some(grid.blocks())
}

/// The grid whose counters count the most in the same bytes. Under a wrong randomizer, some count
/// between every second or third frame.
fn best<'a>(grids: impl Iterator<Item = Grid<'a>>) -> Option<Grid<'a>> {
    grids.min_by_key(|grid| Reverse((grid.steps() << 24) / (grid.starts().count() * grid.len)))
}

fn grid_from_start<'a>(bytes: &'a [u8], mask: &'a Mask) -> Option<Grid<'a>> {
    let model = header(bytes, 0, mask)?;
    let lens = (MIN_FRAME_LEN..=MAX_FRAME_LEN).filter(|&len| bytes.get(len) == bytes.first());
    let lens = lens
        .filter(|&len| header(bytes, len, mask).is_some_and(|id| is_same_spacecraft(id, model)));
    let grids = lens.map(|len| Grid { bytes, mask, len, start: 0, rows: MOST_HEADERS, model });
    let sure = grids.take(MOST_GRIDS).filter(|grid| grid.evidence() >= SURE_AT_START);
    sure.take(MOST_OF_PACKETS).find(|grid| !grid.is_packets())?.finest()
}

/// A number for the header that `bytes` would be, which is one more for the next frame of its channel.
#[inline]
fn key(bytes: &[u8; FrameId::MAX_LEN], mask: &Mask) -> u64 {
    let word = u64::from_be_bytes(std::array::from_fn(|n| bytes[n] ^ mask.0[n]));
    // The counter of TM or else of AOS, chosen without a branch.
    let is_tm = u64::from(word >> 62 == 0);
    let mut counter = word >> (24 + 8 * is_tm) & 0xFF_FFFF >> (16 * is_tm);
    if is_tm == 1 && counter == 0 {
        // The channel may keep no count, and leave it to the master counter.
        counter = 1 << 16 | word >> 40 & 0xFF;
    } else if word >> 60 == 0xC {
        // USLP's ends as many bytes after the seventh as that says.
        let end = 6 + usize::from((word >> 8) as u8 & 7);
        counter = (bytes[end] ^ mask.0[end]).into();
    }
    word >> 48 << 32 | counter
}

/// The first grid that two headers of one channel, one count apart, stand on.
fn grid_anywhere<'a>(bytes: &'a [u8], mask: &'a Mask) -> Option<Grid<'a>> {
    // Where each key was last seen, with 16 bits of its hash. A collision hides one pair of many.
    let mut latest = vec![(0_u16, 0_u16); 1 << TABLE_BITS];
    let place = |key: u64| {
        let hash = (key ^ 1 << 63).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((hash >> (64 - TABLE_BITS)) as usize, (hash >> 32) as u16)
    };
    let mut tries = 0;
    let heads = bytes.windows(FrameId::MAX_LEN).filter_map(<[u8]>::first_chunk);
    for (at, head) in heads.enumerate().take(1 << u16::BITS) {
        let own = key(head, mask);
        let ((slot, tag), (slot_before, tag_before)) = (place(own), place(own.wrapping_sub(1)));
        let (seen, earlier) = latest[slot_before];
        latest[slot] = (tag, at as u16);
        let Some(id) = (seen == tag_before).then(|| mask.read(head)).flatten() else { continue };
        let earlier = usize::from(earlier);
        let distance = at - earlier;
        let lens = (1..=MOST_BETWEEN + 1).rev().filter(|&frames| distance.is_multiple_of(frames));
        for len in lens.map(|frames| distance / frames).filter(|&len| len >= MIN_FRAME_LEN) {
            let (start, rows) = (at - distance, MOST_HEADERS);
            let grid = Grid { bytes, mask, len, start, rows, model: id };
            if grid.evidence() >= SURE_ANYWHERE {
                let is_other = grid.has_marker() || grid.is_inside_packets() || grid.is_packets();
                if let found @ Some(_) = (!is_other).then(|| grid.finest()).flatten() {
                    return found;
                }
                tries += MOST_GRIDS / MOST_OF_PACKETS;
            }
            tries += 1;
        }
        if tries > MOST_GRIDS {
            break;
        }
    }
    None
}

/// Up to `rows` blocks of `len` bytes from `start` on, which may be frames of the spacecraft of `model`.
#[derive(Clone, Copy)]
struct Grid<'a> {
    bytes: &'a [u8],
    mask: &'a Mask,
    len: usize,
    start: usize,
    rows: usize,
    model: FrameId,
}

impl Grid<'_> {
    fn starts(&self) -> impl Iterator<Item = usize> {
        let last = self.bytes.len().saturating_sub(FrameId::MAX_LEN);
        (self.start..=last).step_by(self.len).take(self.rows)
    }

    /// The headers that are of the spacecraft, and where they stand.
    fn headers(&self) -> (Vec<usize>, Vec<FrameId>) {
        let ids = self.starts();
        let ids = ids.filter_map(|at| Some((at, self.mask.read_in(&self.bytes[at..], self.len)?)));
        ids.filter(|&(_, id)| is_same_spacecraft(id, self.model)).unzip()
    }

    fn steps(&self) -> usize {
        let (starts, ids) = self.headers();
        // Where a TM header has its usual bits, either of its counters will do.
        let is_tm = self.model.frame_type == FrameType::Tm;
        let is_usual = is_tm && starts.iter().all(|&at| self.status(at) & 0x7800 == 0x1800);
        let follow = ids.windows(2).filter(|two| is_usual && two[1].follows(two[0])).count();
        headers::steps(&ids).max(2 * follow)
    }

    /// The last two bytes of the TM header at `at`.
    fn status(&self, at: usize) -> u16 {
        u16::from_be_bytes([4, 5].map(|n| self.bytes[at + n] ^ self.mask.0[n]))
    }

    fn blocks(self) -> Blocks {
        let starts = self.headers().0;
        let are_sure = self.with_crc(&starts) >= 2 || self.has_packets(&starts);
        Blocks { start: self.start, len: self.len, are_sure }
    }

    /// The whole blocks at `starts`.
    fn whole(&self, starts: &[usize]) -> impl Iterator<Item = &[u8]> + Clone {
        starts.iter().filter_map(|&at| self.bytes.get(at..at + self.len))
    }

    /// How many of the blocks at `starts` end in a CRC.
    fn with_crc(&self, starts: &[usize]) -> usize {
        let (whole, holds) = (self.whole(starts), |frame: &[u8]| Crc::Crc16.holds(frame));
        let has_crc = whole.clone().take(FIRST_FRAMES).any(holds);
        if has_crc { whole.filter(|frame| holds(frame)).count() } else { 0 }
    }

    /// Whether the pointers of the blocks at `starts` lead to packets.
    fn has_packets(&self, starts: &[usize]) -> bool {
        *self.mask == Mask::CLEAR
            && pointers::lead_to_packets(self.whole(starts), Spacecraft::of(self.model))
    }

    /// The grids with shorter blocks that this one is a part of, the shortest first.
    fn parts(self) -> impl Iterator<Item = Self> {
        let parts = (2..=MOST_PARTS).rev().filter(move |&parts| self.len.is_multiple_of(parts));
        let grids = parts.map(move |parts| Self { len: self.len / parts, ..self });
        grids.filter(|grid| grid.len >= MIN_FRAME_LEN)
    }

    /// Whether each block is several frames. Those would pass for one frame of many that were lost.
    fn has_parts(&self) -> bool {
        self.parts().any(|part| {
            let seconds = Self { start: self.start + part.len, ..*self };
            // A run of one byte reads as a header too.
            let is_varied = |&at: &usize| self.bytes[at..at + 6] != [self.bytes[at]; 6];
            4 * seconds.headers().0.into_iter().filter(is_varied).count() > self.starts().count()
        })
    }

    /// About how many bits would have to fall right for random bytes to look so much like frames
    /// of the spacecraft. It is 0 if many of the headers or counters do not fit.
    fn evidence(&self) -> u32 {
        let ((starts, ids), all) = (self.headers(), self.starts().count());
        if ids.len() < 2 || 4 * ids.len() < all {
            return 0;
        }
        let with_crc = self.with_crc(&starts);
        let by_crc = if 4 * with_crc + 2 >= ids.len() { 16 * with_crc as u32 } else { 0 };
        // A decoder may have kept the frames that it failed on, but then the others show a CRC.
        if 4 * ids.len() < 3 * all && with_crc < 2 {
            return 0;
        }
        let has_packets = self.has_packets(&starts) && !self.has_parts();
        match self.by_counters(&starts, &ids) + by_crc + BY_POINTERS * u32::from(has_packets) {
            0 => 0,
            bits => bits + 12 * (ids.len() as u32 - 1),
        }
    }

    /// The bits of evidence in the counters of the headers `ids`, which stand at `starts`.
    fn by_counters(&self, starts: &[usize], ids: &[FrameId]) -> u32 {
        let (mut advances, mut pairs) = (0, 0);
        for (index, (&id, at)) in ids.iter().zip(starts).enumerate() {
            let in_channel = ids[..index].iter().rfind(|earlier| earlier.channel == id.channel);
            let is_tm = id.frame_type == FrameType::Tm;
            let Some(&earlier) = (if is_tm { ids[..index].last() } else { in_channel }) else {
                continue;
            };
            // A TM link may leave its master counter still. Its header is then a space packet's,
            // but for the bits that say that the frame holds packets.
            let holds_packets = is_tm && self.status(*at) & 0x7800 == 0x1800;
            let is_next = in_channel.is_some_and(|last| id.steps_after(last.counter) == 1);
            // Its idle frames need not count in their channel.
            let is_idle = is_tm && self.status(*at) & 0x7FFF == 0x1FFE;
            let advanced = is_soon_after(id, earlier)
                || holds_packets && is_next
                || is_idle && id.follows(earlier);
            // Fill frames need not count.
            pairs += u32::from(advanced || !id.on_fill_channel());
            advances += u32::from(advanced);
        }
        let each = if ids[0].frame_type == FrameType::Tm { 5 } else { 20 };
        // A steady word with a random byte after it also advances a little, half of the time.
        let is_exact = 4 * headers::breaks(ids) <= pairs as usize;
        let has_only_losses = || {
            8 * headers::faults(ids) <= pairs as usize
                && 3 * headers::steps(ids) >= 2 * pairs as usize
                && !self.has_parts()
        };
        if 2 * advances >= pairs && (is_exact || has_only_losses()) { each * advances } else { 0 }
    }

    /// The grid with the shortest blocks that this one is a part of. A damaged header can hide it.
    /// There is none if the headers stand closer than any grid that counts, as slow time stamps do.
    fn finest(self) -> Option<Self> {
        let finer = self.parts().find(|grid| grid.evidence() > 0 && grid.steps() > self.steps());
        finer.or(Some(self)).filter(|grid| !grid.has_parts())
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
        firsts.any(is_tiled) || (0..=12).any(|back| self.meets_packets(back))
    }

    /// Whether the headers are a part of packets that have a recorder's prefix, and so do not fill
    /// the blocks. Any counter in such packets can pass for a frame's.
    fn is_inside_packets(&self) -> bool {
        (-5..self.len as isize).any(|back| self.meets_packets(back))
    }

    /// Whether packets that count start `back` bytes before the headers, and reach into them.
    fn meets_packets(&self, back: isize) -> bool {
        let packet = |at: usize| Packet::parse(self.bytes.get(at.checked_add_signed(-back)?..)?);
        let fits = |packet: &Packet<'_>| {
            (back + 1..=self.len as isize).contains(&(packet.bytes().len() as isize))
        };
        let mut packets = self.starts().map(|at| packet(at).filter(fits));
        let mut previous = packets.next().flatten();
        let (mut follow, mut fail, all) = (0, 0, self.starts().count());
        for packet in packets {
            let pair = std::mem::replace(&mut previous, packet).zip(packet);
            let follows = pair.is_some_and(|(a, b)| {
                let between = usize::from(b.count().wrapping_sub(a.count()));
                a.apid() == b.apid() && (1..=self.len / a.bytes().len()).contains(&between)
            });
            *(if follows { &mut follow } else { &mut fail }) += 1;
            if fail > follow + 3 {
                return false;
            }
        }
        // A TM header with zeros in it reads as a short packet, from its start or just before.
        2 * follow >= all && (!(0..=2).contains(&back) || !self.has_packets(&self.headers().0))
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

/// Whether `bytes` are text: in ASCII, UTF-8 or UTF-16, or in any code with no control characters.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    let is_control = |byte: u8| byte < b' ' && !byte.is_ascii_whitespace() && byte != ESCAPE;
    let Some(&first) = bytes.first() else { return false };
    if bytes.iter().filter(|&&byte| byte != 0 && is_control(byte)).count() > bytes.len() / 20 {
        return false;
    }
    if !bytes.iter().copied().any(is_control) {
        return bytes.iter().any(|&byte| byte != first);
    }
    let valid = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().bytes());
    let plain = valid.filter(|&byte| !is_control(byte)).count();
    // UTF-16 has a zero beside each letter.
    let wide = bytes.as_chunks().0.iter();
    let wide = wide.filter(|[a, b]| (*a == 0) != (*b == 0) && !is_control(a | b));
    // Idle frames are mostly one byte over and over, which may be a letter.
    let repeats = bytes.windows(2).filter(|two| two[0] == two[1] && two[0] != b' ').count();
    plain.max(2 * wide.count()) > bytes.len() / 20 * 19 && repeats < bytes.len() / 4 * 3
}
