//! Testing a layout against one channel's frames: do packets lead from each pointer to the next?
//!
//! With a wrong insert zone there are no packets at the pointers. With a wrong trailer, each packet
//! that spans frames misses the next pointer.

use super::zone::{Chain, Item, MAX_STRAY, is_padding, may_start_packet};
use crate::frame::{DataField, FrameFormat, Pointer, TransferFrame};
use crate::packet::HEADER_LEN;
use crate::sequence::FrameHistory;

/// A test ends when this many more stretches have fitted than not, or the other way round.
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
    /// Packets fill the stretch exactly.
    pub(super) exact: u32,
    /// Packets are followed by padding, or by stray bytes within their frame.
    loose: u32,
    /// A pointer is impossible, or the packets miss it.
    pub(super) misfits: u32,
    /// Whether a packet that spans frames ended exactly at a pointer.
    pub(super) spanned: bool,
    /// Stretches that end with the frames, and have whole packets and then a plausible start.
    pub(super) open: u32,
    /// Frames with a pointer, and those of them where it leads to the version of a space packet.
    pub(super) pointers: u32,
    pub(super) headers: u32,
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
        let mut fit = Self::default();
        let mut stretches: Vec<Stretch> = Vec::new();
        for held in frames {
            if fit.fits().abs_diff(fit.misfits) >= DECISIVE {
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
                        fit.close(stretch);
                    }
                    let rest = &zone[first..];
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
        (i64::from(self.fits()) - i64::from(self.misfits), self.exact)
    }

    fn close(&mut self, stretch: &Stretch) {
        let Chain { last, len, rest } = Chain::of(&stretch.bytes);
        // Random bytes pass for a short encapsulation packet too easily to prove a loose fit.
        let space = matches!(last, Some(Item::Space(_)));
        let spans = len > stretch.first_frame;
        if let Some(last) = last.filter(|_| rest.is_empty() && !is_padding(&stretch.bytes)) {
            // A packet that starts in a later frame should have had the pointer.
            let is_exact = len - last.bytes().len() < stretch.first_frame;
            *if is_exact { &mut self.exact } else { &mut self.loose } += 1;
            self.spanned |= spans && is_exact;
        } else if space
            && (is_padding(rest) && rest.len() > MAX_STRAY || !spans && rest.len() <= MAX_STRAY)
        {
            self.loose += 1;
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
