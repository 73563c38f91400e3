//! Choosing, among the layouts that a channel may have, the one that its packets fit best.
//!
//! Stray bytes after a packet that spans frames look like a trailer, and taking them for one cuts
//! bytes out of the packet. But they come once a packet, and a trailer comes once a frame. So each
//! layout is also tried with stray bytes, and is chosen only when the frames have told the two apart.

use std::cmp::Reverse;

use super::fit::{Fit, Held};
use super::zone::MAX_STRAY;
use crate::frame::{CHANNELS, FrameFormat};

/// The longest insert zone and trailer that are searched for, in bytes.
const MAX_INSERT_ZONE: usize = 64;
const MAX_TRAILER: usize = 64;

const OCF_LEN: usize = 4;

/// A layout, with a number of stray bytes after each packet, and how the frames fit that.
#[derive(Clone, Copy)]
struct Reading {
    format: FrameFormat,
    stray: usize,
    fit: Fit,
}

/// The layout that fits best.
pub(super) struct Found {
    pub(super) format: FrameFormat,
    pub(super) fit: Fit,
    /// Whether its trailer has been told from stray bytes, as far as more frames could do so.
    pub(super) is_clear: bool,
}

/// The held frames of one channel.
pub(super) struct Search<'a> {
    pub(super) channel: u8,
    pub(super) frames: &'a [Held],
    /// By how many stretches a trailer must fit better than stray bytes, or the other way round.
    pub(super) margin: u32,
}

impl Search<'_> {
    /// The best of all insert zones and trailers. Of equals, the shortest.
    pub(super) fn any_layout(&self, base: FrameFormat) -> Option<Found> {
        let has_packets = |&insert_zone: &usize| {
            base.with_layout(insert_zone, 0).is_ok_and(|format| {
                let fit = Fit::of(&format, self.frames);
                fit.fits() > 0 || 2 * fit.headers > fit.pointers
            })
        };
        let layouts = (0..=MAX_INSERT_ZONE).filter(has_packets).flat_map(|insert_zone| {
            (0..=MAX_TRAILER).map_while(move |trailer| base.with_layout(insert_zone, trailer).ok())
        });
        let found = self.best_of(layouts)?;
        Some(Found { format: self.name_ocf(found.format).unwrap_or(found.format), ..found })
    }

    /// The better of `base` with and without an OCF on this channel. The insert zone and the
    /// trailer are the whole link's, but an AOS channel's OCF is its own.
    pub(super) fn own_ocf(&self, base: FrameFormat) -> Option<Found> {
        let channel = self.channel;
        let moved = base.trailer().checked_sub(OCF_LEN).and_then(|trailer| {
            let mut all = (0..CHANNELS as u8).filter(|&other| other != channel);
            let shorter = base.with_layout(base.insert_zone(), trailer).ok()?;
            all.try_fold(shorter, |format, other| {
                format.with_ocf(other, true).ok().filter(|_| !base.has_ocf(other))
            })
        });
        let toggled = base.with_ocf(channel, !base.has_ocf(channel)).ok();
        self.best_of([Some(base), toggled, moved].into_iter().flatten())
    }

    fn best_of(&self, layouts: impl Iterator<Item = FrameFormat>) -> Option<Found> {
        let mut readings = Vec::new();
        for format in layouts {
            let plain = self.read(format, 0);
            readings.push(plain);
            // Stray bytes can explain only what does not fit without them.
            if plain.fit.misfits > 0 {
                readings.extend((1..=MAX_STRAY).map(|stray| self.read(format, stray)));
            }
        }
        let best = *readings.iter().min_by_key(|it| {
            let skipped = self.after_zone(it.format) + it.stray;
            (Reverse(it.fit.rank()), it.format.insert_zone(), skipped, it.stray)
        })?;
        let format = best.format;
        // The stray bytes may be a trailer that is not among the layouts.
        let longer = |more| format.with_layout(format.insert_zone(), format.trailer() + more);
        let mut trailers = (1..=best.stray).flat_map(longer).map(|other| self.read(other, 0));
        if !trailers.all(|other| best.fit.leads(other.fit, 1)) {
            return None;
        }
        let mut others = readings.iter().filter(|other| {
            let apart = self.after_zone(other.format).abs_diff(self.after_zone(format));
            best.stray + other.stray > 0 && (1..=MAX_STRAY).contains(&apart)
        });
        // Packets that keep step with the frames would never tell the two apart.
        let can_tell = self.margin > 0 && best.fit.spanned && best.fit.pointer_moves;
        let is_clear = !can_tell || others.all(|other| best.fit.leads(other.fit, self.margin));
        Some(Found { format, fit: best.fit, is_clear })
    }

    fn read(&self, format: FrameFormat, stray: usize) -> Reading {
        Reading { format, stray, fit: Fit::with_stray(&format, stray, self.frames) }
    }

    fn after_zone(&self, format: FrameFormat) -> usize {
        format.trailer() + OCF_LEN * usize::from(format.has_ocf(self.channel))
    }

    /// The same AOS layout with an OCF on every channel, if the trailer always ends in what looks
    /// like a CLCW: type 0, version 0 and COP-1 (CCSDS 232.0-B, section 4.2.1).
    fn name_ocf(&self, format: FrameFormat) -> Option<FrameFormat> {
        let trailer = format.trailer().checked_sub(OCF_LEN)?;
        let at = format.frame_len() - format.crc().bytes() - OCF_LEN;
        let shorter = format.with_layout(format.insert_zone(), trailer).ok()?;
        let all_clcws = self.frames.iter().all(|held| held.bytes[at] & 0xE3 == 0x01);
        (0..CHANNELS as u8).try_fold(shorter, |with, channel| {
            with.with_ocf(channel, true).ok().filter(|_| all_clcws && !format.has_ocf(channel))
        })
    }
}
