//! Packets out of one channel's packet zones (CCSDS 732.0-B, section 4.1.4.2).
//!
//! A frame's code protects it from the link, not from the spacecraft, so a length field may be
//! wrong. A packet inside one frame goes out at once if it is as long as the last of its APID, or
//! a familiar header follows it. Any other waits, with those after it, for the next first header
//! pointer to confirm where they end.

use super::apids::Apids;
use super::output::{ChannelCounts, DataUnit};
use super::zone::{Chain, Item, MAX_STRAY, is_padding, may_start_packet, run_len};
use crate::encapsulation::EncapsulationPacket;
use crate::frame::Pointer;
use crate::packet::{Apid, Grouping, HEADER_LEN, MAX_DATA_LEN, Packet};

/// The longest encapsulation packet that is put together, in bytes.
pub const MAX_ENCAPSULATION_LEN: usize = 1 << 20;

/// Takes a packet, and whether a frame that carried it was corrected.
pub(super) trait Deliver: FnMut(DataUnit<'_>, bool) {}
impl<F: FnMut(DataUnit<'_>, bool)> Deliver for F {}

/// Where packets go, and where they are counted.
pub(super) struct Outlet<'a, D> {
    pub(super) apids: &'a mut Apids,
    pub(super) counts: &'a mut ChannelCounts,
    pub(super) deliver: D,
}

impl<D: Deliver> Outlet<'_, D> {
    #[inline(always)]
    fn send(&mut self, item: Item<'_>, corrected: bool) {
        match item {
            Item::Space(packet) if packet.apid() != Apid::IDLE => {
                self.counts.has_repeated_packets |= self.apids.count(packet);
                (self.deliver)(DataUnit::Packet(packet), corrected);
            }
            Item::Encapsulation(packet) if !packet.is_idle() && !packet.data().is_empty() => {
                self.counts.encapsulation_packets += 1;
                (self.deliver)(DataUnit::Encapsulation(packet), corrected);
            }
            _ => {}
        }
    }

    #[inline]
    fn send_all(&mut self, mut bytes: &[u8], corrected: bool) {
        while let Some(item) = Item::first(bytes) {
            self.send(item, corrected);
            bytes = &bytes[item.bytes().len()..];
        }
    }
}

/// Where the pending bytes end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum End {
    /// Where a pointer says that a packet starts.
    Pointer,
    /// At the end of a frame, perhaps inside a packet.
    Open,
}

#[derive(Debug, Default)]
pub(super) struct Reassembler {
    /// The bytes since the last sure packet boundary. Empty at a boundary, and when none is known.
    pending: Vec<u8>,
    pending_corrected: bool,
    /// Where in `pending` the first frame's bytes end, and where the last frame's start.
    joins: Option<(usize, usize)>,
    /// Whether the zone's length is known to be right. If it were too long, by a trailer that
    /// nobody declared, every packet that spans frames would be corrupt and leave stray bytes.
    pub(super) zone_confirmed: bool,
    /// Whether the channel has had padding after a packet.
    pads: bool,
}

impl Reassembler {
    pub(super) fn pending_len(&self) -> usize {
        self.pending.len()
    }

    /// Takes the zone of the frame that comes straight after the last.
    #[inline]
    pub(super) fn push(
        &mut self,
        zone: &[u8],
        pointer: Pointer,
        corrected: bool,
        out: &mut Outlet<'_, impl Deliver>,
    ) {
        match pointer {
            Pointer::Idle => {}
            Pointer::Invalid => {
                self.break_off(out);
                out.counts.dropped_packets += 1;
            }
            Pointer::NoHeader if self.pending.is_empty() => {}
            Pointer::NoHeader => {
                self.extend(zone, corrected);
                let Chain { len, rest, .. } = Chain::of(&self.pending);
                let longest = EncapsulationPacket::declared_len(rest)
                    .filter(|&len| len <= MAX_ENCAPSULATION_LEN)
                    .unwrap_or(HEADER_LEN + MAX_DATA_LEN);
                if rest.is_empty() || rest.len() > longest {
                    self.settle(End::Pointer, out);
                } else if len > MAX_DATA_LEN {
                    self.release(out);
                }
            }
            Pointer::At(first) => {
                if !self.pending.is_empty() {
                    self.extend(&zone[..first], corrected);
                    self.settle(End::Pointer, out);
                }
                let mut rest = &zone[first..];
                while let Some(item @ Item::Space(packet)) = Item::first(rest) {
                    let after = &rest[packet.bytes().len()..];
                    if !out.apids.has_last_len(packet) && !out.apids.is_followed(rest, after) {
                        break;
                    }
                    out.send(item, corrected);
                    rest = after;
                }
                if Chain::of(rest).rest.is_empty() {
                    out.send_all(rest, corrected);
                } else {
                    self.pending_corrected = false;
                    self.extend(rest, corrected);
                }
            }
        }
    }

    /// Delivers the whole packets that wait for a pointer, if what follows them is plausible.
    pub(super) fn release(&mut self, out: &mut Outlet<'_, impl Deliver>) {
        self.settle(End::Open, out);
    }

    /// Ends the run of frames. Returns whether that cut a packet, other than an idle one.
    pub(super) fn break_off(&mut self, out: &mut Outlet<'_, impl Deliver>) -> bool {
        self.release(out);
        let rest = &self.pending[..];
        let idle = match rest {
            [high, low, ..] if high >> 5 == 0 => {
                u16::from_be_bytes([*high, *low]) & Apid::IDLE.get() == Apid::IDLE.get()
            }
            [first, ..] => first >> 2 == 0b11_1000,
            [] => true,
        };
        let padding = is_padding(rest) && (rest.len() > 1 || rest == [0]);
        let cut = !idle && !padding && (rest.len() > MAX_STRAY || may_start_packet(rest));
        self.pending.clear();
        self.joins = None;
        cut
    }

    #[inline]
    fn extend(&mut self, bytes: &[u8], corrected: bool) {
        let join = self.pending.len();
        if join > 0 && !bytes.is_empty() {
            self.joins = Some((self.joins.map_or(join, |(first, _)| first), join));
        }
        self.pending.extend_from_slice(bytes);
        self.pending_corrected |= corrected && !bytes.is_empty();
    }

    /// Delivers the pending packets that can be believed. At a pointer, the rest is dropped.
    #[inline]
    fn settle(&mut self, end: End, out: &mut Outlet<'_, impl Deliver>) {
        let mut pending = std::mem::take(&mut self.pending);
        let used = if Chain::of(&pending).rest.is_empty() {
            out.send_all(&pending, self.pending_corrected);
            self.zone_confirmed |= self.joins.is_some();
            pending.len()
        } else {
            self.sort_out(&pending, end, out)
        };
        pending.drain(..used);
        self.joins = (self.joins.filter(|&(_, last)| last > used))
            .map(|(first, last)| (first.saturating_sub(used), last - used));
        self.pending = pending;
    }

    /// Goes through bytes that are not just packets end to end. Returns how many it has used.
    #[cold]
    fn sort_out(&mut self, bytes: &[u8], end: End, out: &mut Outlet<'_, impl Deliver>) -> usize {
        let corrected = self.pending_corrected;
        let mut at = 0;
        // Where the last chain that ended badly did so. The packets up to there are taken singly.
        let mut bad_end = None;
        while at < bytes.len() {
            let here = &bytes[at..];
            let reader = Reader { apids: out.apids, end, has_strays: out.counts.stray_bytes > 0 };
            let item = reader.item(&[], here);
            let item_len = item.map_or(0, |item| item.bytes().len());
            let single = Chain { last: item, len: item_len, rest: &here[item_len..] };
            let chain =
                if bad_end.is_some_and(|bad| at < bad) { single } else { reader.chain(here) };
            let ending = |chain: Chain<'_>| {
                Some((chain.len, self.skip_after(chain, at, bytes, end, out.apids)?))
            };
            let found = ending(chain).or_else(|| {
                bad_end = bad_end.max(Some(at + chain.len));
                ending(single)
            });
            if let Some((len, skip)) = found {
                out.send_all(&here[..len], corrected);
                self.note_skip(at, len, &here[len..][..skip], out.counts);
                at += len + skip;
                bad_end = bad_end.filter(|_| skip == 0);
                continue;
            }
            bad_end = None;
            if let Some(Item::Space(packet)) = item
                && out.apids.has_last_len(packet)
                && !self.spans(at, item_len)
            {
                out.send(Item::Space(packet), corrected);
                at += item_len;
            } else if let Some(skip) = gap(&[], here, end, out.apids).filter(|&skip| skip > 0) {
                self.note_skip(at, 0, &here[..skip], out.counts);
                at += skip;
            } else if end == End::Open {
                break;
            } else {
                // A length is wrong. The packets after that one are found by their APIDs and counts.
                out.counts.dropped_packets += 1;
                let resumes = |&start: &usize| {
                    out.apids.is_familiar(&bytes[start..]) && {
                        let chain = Chain::of(&bytes[start..]);
                        chain.last.is_some() && gap(&[], chain.rest, end, out.apids).is_some()
                    }
                };
                at = (at + 1..bytes.len()).find(resumes).unwrap_or(bytes.len());
            }
        }
        at
    }

    /// How many bytes to skip after `chain`, which starts at `at`, if its end can be believed.
    fn skip_after(
        &self,
        chain: Chain<'_>,
        at: usize,
        bytes: &[u8],
        end: End,
        apids: &Apids,
    ) -> Option<usize> {
        let (last, rest) = (chain.last?, chain.rest);
        let Some(skip) = gap(last.bytes(), rest, end, apids) else {
            let plausible = may_start_packet(rest) || is_padding(rest) || rest.len() <= MAX_STRAY;
            let from_last = &bytes[at + chain.len - last.bytes().len()..];
            let doubted = matches!(last, Item::Space(packet) if !may_start_packet(rest) && seems_cut_short(packet, from_last, apids));
            return (end == End::Open && plausible && !doubted).then_some(0);
        };
        let skipped = &rest[..skip];
        let Item::Space(packet) = last else { return is_padding(skipped).then_some(skip) };
        let start = at + chain.len - packet.bytes().len();
        let padding = is_padding(skipped) && (skip > MAX_STRAY || skipped.first() == Some(&0));
        // Padding is believed unless it could as well be the end of the packet's own data.
        let surely_padding = padding
            && (self.pads
                || packet.bytes().last() != skipped.first()
                || packet.header().grouping == Grouping::Last);
        let unconfirmed =
            skip <= MAX_STRAY && !self.zone_confirmed && self.spans(start, packet.bytes().len());
        let wrong =
            unconfirmed || !surely_padding && seems_cut_short(packet, &bytes[start..], apids);
        (skip == 0 || !wrong).then_some(skip)
    }

    /// Takes note of what was skipped after `len` bytes of packets that start at `at`.
    fn note_skip(&mut self, at: usize, len: usize, skipped: &[u8], counts: &mut ChannelCounts) {
        if skipped.len() > MAX_STRAY || skipped.first() == Some(&0) && is_padding(skipped) {
            self.pads = true;
        } else if !skipped.is_empty() {
            counts.stray_bytes += skipped.len() as u64;
            // Stray bytes in the middle of a frame are no trailer: this channel does send them.
            self.zone_confirmed |=
                self.joins.is_some_and(|(first, _)| at + len + skipped.len() < first);
        }
    }

    /// Whether these of the pending bytes came in more than one frame.
    fn spans(&self, start: usize, len: usize) -> bool {
        self.joins.is_some_and(|(first, last)| start < last && start + len > first)
    }
}

/// Reads packets where stray bytes may stand between them.
struct Reader<'a> {
    apids: &'a Apids,
    end: End,
    /// Whether the channel has had stray bytes.
    has_strays: bool,
}

impl Reader<'_> {
    /// The packet that `bytes` starts with, unless it is made of stray bytes and the header of
    /// another. `before` is the packet that it follows, or is empty.
    fn item<'a>(&self, before: &[u8], bytes: &'a [u8]) -> Option<Item<'a>> {
        let item = Item::first(bytes)?;
        let len = item.bytes().len();
        let starts_packet = |skip: usize| {
            let ends_well = |inner: Item<'_>| {
                let end = skip + inner.bytes().len();
                // A packet that is wrapped in another ends with it.
                end != len && gap(inner.bytes(), &bytes[end..], self.end, self.apids).is_some()
            };
            self.apids.is_followed(before, &bytes[skip..])
                && (self.has_strays && self.end == End::Open
                    || Item::first(&bytes[skip..]).is_some_and(ends_well))
        };
        let is_own = self.apids.is_followed(before, bytes)
            || !(1..len.min(MAX_STRAY + 1)).any(starts_packet);
        is_own.then_some(item)
    }

    /// Such packets, end to end.
    fn chain<'a>(&self, bytes: &'a [u8]) -> Chain<'a> {
        let mut chain = Chain { last: None, len: 0, rest: bytes };
        while let Some(item) = self.item(chain.last.map_or(&[], Item::bytes), chain.rest) {
            let len = chain.len + item.bytes().len();
            chain = Chain { last: Some(item), len, rest: &bytes[len..] };
        }
        chain
    }
}

/// How many stray or padding bytes stand before the next packet in `after`, or before the pointer.
/// `packet` is the one that they follow, or is empty.
fn gap(packet: &[u8], after: &[u8], end: End, apids: &Apids) -> Option<usize> {
    (0..=MAX_STRAY.min(after.len())).chain([run_len(after)]).find(|&skip| match &after[skip..] {
        [] => end == End::Pointer || skip == 0,
        next => {
            let reaches_pointer = || {
                matches!(Item::first(next), Some(Item::Space(_))) && Chain::of(next).rest.is_empty()
            };
            apids.is_followed(packet, next) || skip > 0 && end == End::Pointer && reaches_pointer()
        }
    })
}

/// Whether the APID's steady length, unlike the length of `packet`, ends where a packet starts.
/// `bytes` starts with `packet`.
fn seems_cut_short(packet: Packet<'_>, bytes: &[u8], apids: &Apids) -> bool {
    let usual = apids.steady_len(packet.apid()).filter(|&len| len != packet.bytes().len());
    let after = usual.and_then(|len| bytes.get(len..));
    after.is_some_and(|after| after.is_empty() || apids.is_followed(bytes, after))
}
