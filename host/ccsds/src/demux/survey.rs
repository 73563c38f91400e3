//! Finding or checking the layout of each channel, from frames that are held meanwhile.
//! `docs/frames.md` gives the rules.

use super::fit::{Fit, Held};
use super::search::{Found, Search};
use crate::frame::{
    CHANNELS, Content, Crc, DataField, FrameFormat, FrameType, Pointer, TransferFrame,
};
use crate::sequence::FrameHistory;

/// Stretches between pointers that must fit before a layout that nobody expected is believed.
const FITS_TO_BE_SURE: u32 = 3;

/// Stretches that must tell a trailer from stray bytes. Those may come once a frame for a while.
const MARGIN_TO_BE_SURE: u32 = 8;

/// A channel is decided when this many bytes of it are held: room for several of the longest packets.
const MAX_HELD_BY_CHANNEL: usize = 512 << 10;

/// The same for all channels together.
const MAX_HELD: usize = 8 << 20;

/// The most frames of a channel that are tested for a CRC. Among many, two pass by chance.
const FRAMES_TO_SEEK_CRC: usize = 16;

/// Fewer frames than this do not show that a channel has no packets.
const FRAMES_TO_RULE_OUT_PACKETS: usize = 4;

/// How far the format that a demultiplexer starts with is to be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// The user gave it. It is never changed, but a channel whose frames clearly have another
    /// layout gives no packets.
    Given,
    /// It is that of a known spacecraft with the same ID. Frames that clearly have another layout
    /// change it.
    Expected,
    /// Only the frame type, spacecraft, length and checks are known. A channel gives no packets
    /// until its frames show their layout.
    Unknown,
}

/// Why a decision is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    /// More frames are coming.
    None,
    /// The channel is silent, so a little evidence is enough.
    Silence,
    /// The input has ended, or no more can be held.
    Now,
}

/// The frames that a decision lets go, and how to read them.
pub(super) struct Decision {
    pub(super) frames: Vec<Held>,
    pub(super) format: FrameFormat,
    pub(super) zone_confirmed: bool,
}

#[derive(Debug)]
pub(super) struct Survey {
    pub(super) format: FrameFormat,
    pub(super) has_changed: bool,
    pub(super) seeks_crc: bool,
    /// Whether some channel's packets have fitted.
    pub(super) has_fitted: bool,
    trust: Trust,
    /// A layout that the frames have shown, against one that was given.
    pub(super) contradiction: Option<FrameFormat>,
    /// Whether some channel has shown the link's insert zone and trailer.
    shown: bool,
    /// One bit for each channel that is decided for good.
    decided: u64,
    /// One bit for each channel that was taken for private data. Its frames are still tested, since
    /// packets may follow a test pattern.
    private: u64,
    held: [Vec<Held>; CHANNELS],
    held_bytes: usize,
}

impl Survey {
    pub(super) fn new(format: FrameFormat, trust: Trust) -> Self {
        let stated =
            (0..CHANNELS as u8).filter(|&channel| format.content(channel) != Content::Packets);
        let decided = stated.fold(0, |mask, channel| mask | 1 << channel);
        let held = [const { Vec::new() }; CHANNELS];
        Self {
            format,
            has_changed: false,
            seeks_crc: false,
            has_fitted: false,
            trust,
            contradiction: None,
            shown: false,
            decided,
            private: 0,
            held,
            held_bytes: 0,
        }
    }

    pub(super) fn was_private(&self, channel: u8) -> bool {
        self.private >> (usize::from(channel) % CHANNELS) & 1 != 0
    }

    #[inline]
    pub(super) fn is_decided(&self, channel: u8) -> bool {
        self.decided >> channel & 1 != 0
    }

    /// Holds a frame of an undecided channel. That may decide it.
    pub(super) fn hold(&mut self, channel: u8, frame: Held) -> Option<Decision> {
        let held = &mut self.held[usize::from(channel)];
        let parsed = TransferFrame::parse(&frame.bytes, &self.format)?;
        // A TM header itself says that a frame has no packets.
        let is_plain = self.format.frame_type() == FrameType::Tm
            && matches!(parsed.data(), DataField::Idle | DataField::Private(_));
        if is_plain && held.is_empty() {
            return Some(Decision {
                frames: vec![frame],
                format: self.format,
                zone_confirmed: false,
            });
        }
        self.held_bytes += frame.bytes.len();
        held.push(frame);
        let count = held.len();
        if count * self.format.frame_len() > MAX_HELD_BY_CHANNEL || self.held_bytes > MAX_HELD {
            return self.decide(channel, Urgency::Now);
        }
        (count <= 4 || count.is_power_of_two()).then(|| self.decide(channel, Urgency::None))?
    }

    pub(super) fn decide(&mut self, channel: u8, urgency: Urgency) -> Option<Decision> {
        if self.held[usize::from(channel)].is_empty() {
            return None;
        }
        if self.format.content(channel) == Content::Private {
            return self.watch_private(channel, urgency);
        }
        self.seek_crc(channel);
        let frames = &self.held[usize::from(channel)];
        let trusted = self.trust != Trust::Unknown;
        let present = Fit::of(&self.format, frames);
        if (trusted || self.shown) && present.fits() > present.misfits {
            return Some(self.accept(channel, self.format, present));
        }
        if !trusted || present.misfits > 0 {
            let needed = match urgency {
                Urgency::Now if !trusted => 1,
                Urgency::Silence if !trusted => 2,
                _ => FITS_TO_BE_SURE,
            };
            let margin = match urgency {
                Urgency::None => MARGIN_TO_BE_SURE,
                Urgency::Silence => 1,
                Urgency::Now => 0,
            };
            let search = Search { channel, frames, margin };
            let found = if self.shown {
                search.own_ocf(self.format)
            } else {
                search.any_layout(self.format)
            };
            let found = found.filter(|Found { fit, .. }| {
                fit.fits() >= needed && fit.fits() >= 3 * fit.misfits
                    || urgency == Urgency::Now
                        && fit.fits() >= FITS_TO_BE_SURE
                        && fit.fits() > fit.misfits
            });
            match found {
                Some(Found { is_clear: false, .. }) => return None,
                Some(Found { format, .. })
                    if self.trust == Trust::Given && format != self.format =>
                {
                    self.contradiction.get_or_insert(format);
                    return Some(self.withhold(channel));
                }
                Some(Found { format, fit, .. }) => return Some(self.accept(channel, format, fit)),
                None => {}
            }
        }
        let content = content(&self.format, frames, present);
        // Whole packets in a lone frame are the last resort: a silent channel may yet show more.
        let is_last_resort = urgency == Urgency::Now && (present.open > 0 || present.pointers == 0);
        let unopposed = present.misfits == 0 && (self.shown || is_last_resort);
        match (urgency, content) {
            (Urgency::None, _) => None,
            (Urgency::Now, Some(content)) if self.trust != Trust::Given => {
                self.change(self.format.with_content(channel, content).ok()?);
                let is_private = content == Content::Private;
                *if is_private { &mut self.private } else { &mut self.decided } |= 1 << channel;
                Some(self.let_go(channel, self.format, false))
            }
            (Urgency::Silence, Some(_)) if self.trust != Trust::Given => None,
            // Frames to come are held and tested again.
            _ if (trusted || unopposed) && self.contradiction.is_none() => {
                Some(self.let_go(channel, self.format, trusted))
            }
            (Urgency::Now, _) => Some(self.withhold(channel)),
            (Urgency::Silence, _) => None,
        }
    }

    /// Lets the frames of a private channel go, unless they have begun to hold packets.
    fn watch_private(&mut self, channel: u8, urgency: Urgency) -> Option<Decision> {
        let packets = self.format.with_content(channel, Content::Packets).ok()?;
        let fit = Fit::of(&packets, &self.held[usize::from(channel)]);
        let is_hopeful = fit.pointers > 0 && fit.misfits == 0;
        if is_hopeful && fit.exact >= FITS_TO_BE_SURE {
            return Some(self.accept(channel, packets, fit));
        }
        (!is_hopeful || urgency != Urgency::None).then(|| self.let_go(channel, self.format, false))
    }

    /// Adds the CRC that a channel's frames show, and forgets the held frames that fail it.
    fn seek_crc(&mut self, channel: u8) {
        if !self.seeks_crc || self.has_fitted || self.format.crc() != Crc::None {
            return;
        }
        let frames = self.held[usize::from(channel)].iter().take(FRAMES_TO_SEEK_CRC);
        self.change(self.format.with_crc_of(frames.map(|held| &held.bytes[..])));
        let crc = self.format.crc();
        for frames in &mut self.held {
            let mut is_broken = false;
            frames.retain_mut(|held| {
                if is_broken {
                    held.history = FrameHistory::Lost;
                }
                is_broken = !crc.holds(&held.bytes);
                self.held_bytes -= if is_broken { held.bytes.len() } else { 0 };
                !is_broken
            });
        }
    }

    fn change(&mut self, format: FrameFormat) {
        self.has_changed |= std::mem::replace(&mut self.format, format) != format;
    }

    fn accept(&mut self, channel: u8, format: FrameFormat, fit: Fit) -> Decision {
        // Padding hides a trailer of zeros, so loose fits leave the link's layout open.
        self.shown |= fit.exact > 0 || self.has_fitted;
        (self.has_fitted, self.decided) = (true, self.decided | 1 << channel);
        self.change(format);
        self.let_go(channel, format, fit.spanned || self.trust != Trust::Unknown)
    }

    fn withhold(&mut self, channel: u8) -> Decision {
        let unknown = self.format.with_content(channel, Content::Unknown).unwrap_or(self.format);
        self.let_go(channel, unknown, false)
    }

    fn let_go(&mut self, channel: u8, format: FrameFormat, zone_confirmed: bool) -> Decision {
        let frames = std::mem::take(&mut self.held[usize::from(channel)]);
        self.held_bytes -= frames.len() * format.frame_len();
        Decision { frames, format, zone_confirmed }
    }
}

/// What a channel carries, if its frames show that it is not packets. `fit` is that of `format`.
fn content(format: &FrameFormat, frames: &[Held], fit: Fit) -> Option<Content> {
    if frames.len() < FRAMES_TO_RULE_OUT_PACKETS || fit.fits() > 0 {
        return None;
    }
    let start = 6 + 2 * usize::from(format.header_error_control()) + format.insert_zone();
    let words =
        frames.iter().map(|held| u16::from_be_bytes([held.bytes[start], held.bytes[start + 1]]));
    // The pointer of an AOS bit stream has 14 bits. Most often they say "all valid" or "all idle".
    let full = words.clone().filter(|word| word | 1 == 0x3FFF).count();
    let possible = |word: u16| word | 1 == 0x3FFF || usize::from(word) < 8 * format.frame_len();
    if format.frame_type() == FrameType::Aos
        && 2 * full > frames.len()
        && words.clone().all(possible)
    {
        return Some(Content::BitStream);
    }
    let no_start = fit.pointers == 0
        && frames.len() * format.frame_len() > MAX_HELD_BY_CHANNEL
        && frames.iter().filter_map(|held| TransferFrame::parse(&held.bytes, format)).all(
            |frame| matches!(frame.data(), DataField::Packets { pointer: Pointer::NoHeader, .. }),
        );
    (fit.pointers > 0 && 2 * fit.headers <= fit.pointers || no_start).then_some(Content::Private)
}
