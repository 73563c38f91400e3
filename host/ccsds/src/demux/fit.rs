//! Testing a layout against one channel's frames: do packets lead from each pointer to the next?
//!
//! With a wrong insert zone there are no packets at the pointers. With a wrong trailer, each packet
//! that spans frames misses the next pointer.

use super::zone::{Chain, Item, MAX_STRAY, is_padding, may_start_packet};
use crate::frame::{DataField, FrameFormat, Pointer, TransferFrame};
use crate::packet::{Apid, HEADER_LEN, Packet};
use crate::sequence::FrameHistory;

/// A test ends when this many more stretches have failed to fit than have fitted.
const DECISIVE: u32 = 8;

/// A good frame that waits for its channel's layout.
#[derive(Debug)]
pub(super) struct Held {
    pub(super) bytes: Vec<u8>,
    pub(super) lane: usize,
    pub(super) history: FrameHistory,
    pub(super) corrected: bool,
}

/// How the stretches between pointers came out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Fit {
    /// Packets fill the stretch exactly, but for stray bytes after each or after a few.
    pub(super) exact: u32,
    /// Those of them that have stray bytes after each.
    with_strays: u32,
    /// Packets are followed by padding, or by stray bytes within their frame, or by stray bytes
    /// that come and go.
    loose: u32,
    /// A pointer is impossible, or the packets miss it.
    pub(super) misfits: u32,
    /// Whether a packet that spans frames ended at a pointer, but for stray bytes.
    pub(super) spanned: bool,
    /// Stretches that end with the frames, and have whole packets and then a plausible start.
    pub(super) open: u32,
    /// Frames with a pointer, and those of them where it leads to the version of a space packet.
    pub(super) pointers: u32,
    pub(super) headers: u32,
    /// Whether the pointers differ.
    pub(super) pointer_moves: bool,
}

/// The bytes since a pointer, in one lane and MAP.
#[derive(Default)]
struct Stretch {
    key: (usize, u8),
    bytes: Vec<u8>,
    /// How many of them were in the pointer's own frame.
    first_frame: usize,
}

impl Fit {
    pub(super) fn of(format: &FrameFormat, frames: &[Held]) -> Self {
        Self::with_stray(format, 0, frames)
    }

    /// The fit if packets may have `stray` bytes after them.
    pub(super) fn with_stray(format: &FrameFormat, stray: usize, frames: &[Held]) -> Self {
        let (mut fit, mut first_pointer) = (Self::default(), None);
        let mut stretches: Vec<Stretch> = Vec::new();
        for held in frames {
            if fit.misfits >= fit.fits() + DECISIVE {
                return fit;
            }
            let Some(frame) = TransferFrame::parse(&held.bytes, format) else { continue };
            if held.history != FrameHistory::NoKnownLoss {
                let broken = stretches.extract_if(.., |stretch| stretch.key.0 == held.lane);
                broken.for_each(|stretch| fit.leave_open(&stretch));
            }
            let key = (held.lane, frame.id().map);
            let index = stretches.iter().position(|stretch| stretch.key == key);
            match frame.data() {
                DataField::Packets { zone, pointer: Pointer::At(first) } => {
                    let mut stretch = index.map(|index| stretches.swap_remove(index));
                    if let Some(stretch) = &mut stretch {
                        stretch.bytes.extend_from_slice(&zone[..first]);
                        fit.close(stretch, stray);
                    }
                    let rest = &zone[first..];
                    fit.pointer_moves |= *first_pointer.get_or_insert(first) != first;
                    fit.pointers += 1;
                    fit.headers += u32::from(
                        rest[0] >> 5 == 0 && !is_padding(&rest[..rest.len().min(HEADER_LEN)]),
                    );
                    stretches.push(Stretch { key, bytes: rest.to_vec(), first_frame: rest.len() });
                }
                DataField::Packets { zone, pointer: Pointer::NoHeader } => {
                    index
                        .into_iter()
                        .for_each(|index| stretches[index].bytes.extend_from_slice(zone));
                }
                DataField::Packets { pointer: Pointer::Invalid, .. } | DataField::Malformed => {
                    fit.misfits += 1;
                    fit.pointers += 1;
                    stretches.retain(|stretch| stretch.key != key);
                }
                _ => {}
            }
        }
        stretches.iter().for_each(|stretch| fit.leave_open(stretch));
        fit
    }

    pub(super) fn fits(self) -> u32 {
        self.exact + self.loose
    }

    /// Greater for the layout that explains more, and does so more exactly.
    pub(super) fn rank(self) -> (i64, u32) {
        // A wrong trailer can make stray bytes seem to come and go.
        let alike = self.with_strays.max(self.exact - self.with_strays);
        // Among padded frames, one fits exactly with any trailer that is as long as its padding.
        let exact = if self.spanned || self.loose == 0 { alike } else { 0 };
        (i64::from(self.fits()) - i64::from(self.misfits), exact)
    }

    /// Whether it is better than `other` by at least `margin` stretches.
    pub(super) fn leads(self, other: Self, margin: u32) -> bool {
        let score = |(fits, exact): (i64, u32)| fits + i64::from(exact);
        score(self.rank()) >= score(other.rank()) + i64::from(margin)
    }

    fn close(&mut self, stretch: &Stretch, stray: usize) {
        let Chain { last, len, rest } = Chain::of(&stretch.bytes);
        // Random bytes pass for a short encapsulation packet too easily to prove a loose fit.
        let space = matches!(last, Some(Item::Space(_)));
        let spans = len > stretch.first_frame;
        if let Some(last) = last.filter(|_| rest.is_empty() && !is_padding(&stretch.bytes)) {
            // A packet that starts in a later frame should have had the pointer.
            let is_exact =
                len - last.bytes().len() < stretch.first_frame && !starts_with_zeros(last.bytes());
            *if is_exact { &mut self.exact } else { &mut self.loose } += 1;
            self.spanned |= spans && is_exact;
        } else if space
            && (is_padding(rest) && rest.len() > MAX_STRAY || !spans && rest.len() <= MAX_STRAY)
        {
            self.loose += 1;
        } else if let Some(strays) = Strays::in_stretch(&stretch.bytes, stray) {
            let is_exact = strays != Strays::Many;
            *if is_exact { &mut self.exact } else { &mut self.loose } += 1;
            self.with_strays += u32::from(strays == Strays::All);
            self.spanned |= stretch.bytes.len() > stretch.first_frame + stray;
        } else if !is_padding(&stretch.bytes) {
            self.misfits += 1;
        }
    }

    fn leave_open(&mut self, stretch: &Stretch) {
        let Chain { last, rest, .. } = Chain::of(&stretch.bytes);
        let plausible = rest.is_empty()
            || rest.len() > MAX_STRAY && (may_start_packet(rest) || is_padding(rest));
        self.open += u32::from(matches!(last, Some(Item::Space(_))) && plausible);
    }
}

/// A header whose APID, flags and count are all 0 is more likely part of a trailer.
fn starts_with_zeros(packet: &[u8]) -> bool {
    packet.starts_with(&[0; 4])
}

/// Which packets of a stretch have stray bytes after them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Strays {
    /// All, though an idle one need not.
    All,
    /// Fewer than half, and not the last.
    Few,
    Many,
}

impl Strays {
    /// `None` unless `bytes` is space packets, each with `stray` bytes or nothing after it.
    fn in_stretch(bytes: &[u8], stray: usize) -> Option<Self> {
        let walk = |may_lack: fn(Packet<'_>) -> bool| {
            let (mut rest, mut balance, mut skip) = (bytes, 0, 0);
            while let Some(Item::Space(packet)) = Item::first(rest)
                && !starts_with_zeros(rest)
            {
                let after = &rest[packet.bytes().len()..];
                // Stray bytes and a header may pass for a packet, but hardly for one of the same APID.
                let is_same = |skip| match Item::first(after.get(skip..)?)? {
                    Item::Space(next) => Some(next.apid() == packet.apid()),
                    Item::Encapsulation(_) => None,
                };
                let abuts = after.is_empty()
                    || is_same(0).is_some_and(|same| same || is_same(stray) != Some(true));
                skip = if abuts && may_lack(packet) { 0 } else { stray };
                balance += if skip == 0 { 1 } else { -1 };
                rest = after.get(skip..)?;
            }
            let are_few = balance > 0 && skip == 0;
            rest.is_empty().then_some(if are_few { Self::Few } else { Self::Many })
        };
        if stray == 0 {
            return None;
        }
        walk(|packet| packet.apid() == Apid::IDLE).map(|_| Self::All).or_else(|| walk(|_| true))
    }
}
