//! One pass, on the decoding thread: a folder, and the link whose frames go to it.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use framelock_ccsds::time::Utc;
use framelock_decoder::{Downlink, Event, Form, LinkId, Progress};
use framelock_products::Arrival;

use crate::counters::LiveCounts;
use crate::timeline::Timeline;
use crate::writer::{ChannelFile, Item, Writer};

/// A longer time between two chunks was spent waiting for the disk, and is no silence.
const LONGEST_STEP: Duration = Duration::from_millis(50);

pub(crate) struct Pass {
    /// Counts the passes of a run.
    pub(crate) number: u64,
    pub(crate) writer: Writer,
    /// There is none until it is found.
    pub(crate) link: Option<PassLink>,
    /// The decoder's position and the live counts at which its share of each begins.
    pub(crate) start: u64,
    pub(crate) counts_before: LiveCounts,
    /// Whether it records the input, and has yet to be given what came before it was opened.
    pub(crate) lacks_earlier_input: bool,
    /// The places at which its input was lost.
    pub(crate) gaps: u64,
}

/// The link of a pass, and when its frames came.
pub(crate) struct PassLink {
    pub(crate) id: LinkId,
    spacecraft: u16,
    passes_frames_on: bool,
    pub(crate) timeline: Timeline,
    /// Where its first good frame starts in the input.
    pub(crate) first_position: Option<u64>,
    /// Whether another link has taken its place.
    is_lost: bool,
    found: Instant,
    last_tick: Instant,
    pub(crate) progress: Progress,
    /// The time since its last good frame, and that time as it was when input last came.
    silent_for: Duration,
    silent_at_last_input: Duration,
}

impl PassLink {
    /// `origin` is the position from which its frames are numbered, if not from the first.
    pub(crate) fn new(
        id: LinkId,
        downlink: &Arc<Downlink>,
        form: Form,
        origin: Option<u64>,
        is_live: bool,
        passes_frames_on: bool,
    ) -> Self {
        Self {
            id,
            spacecraft: downlink.spacecraft_id(),
            passes_frames_on,
            timeline: Timeline::new(origin, form.period_bytes(), is_live.then(SystemTime::now)),
            first_position: None,
            is_lost: false,
            found: Instant::now(),
            last_tick: Instant::now(),
            progress: Progress::default(),
            silent_for: Duration::ZERO,
            silent_at_last_input: Duration::ZERO,
        }
    }

    /// Takes the link's counts after a chunk, which may have had no input.
    pub(crate) fn tick(
        &mut self,
        now: Instant,
        position: u64,
        progress: Progress,
        had_input: bool,
    ) {
        let step = (now - std::mem::replace(&mut self.last_tick, now)).min(LONGEST_STEP);
        let had_frames = progress.frames.good > self.progress.frames.good;
        self.silent_for = if had_frames { Duration::ZERO } else { self.silent_for + step };
        if had_input || had_frames {
            self.silent_at_last_input = self.silent_for;
        }
        self.progress = progress;
        self.timeline.tick(now - self.found, (!self.is_lost).then_some(position), progress);
    }

    /// Whether input has gone on for `silence` without a good frame of this link.
    ///
    /// An input that stops with the frames ends by its own silence instead, which lets the decoder
    /// give the last frame.
    pub(crate) fn has_faded(&self, silence: Duration) -> bool {
        self.silent_for >= silence && self.silent_at_last_input >= silence / 2
    }
}

impl Pass {
    pub(crate) fn link_id(&self) -> Option<LinkId> {
        self.link.as_ref().map(|link| link.id)
    }

    /// Takes an event of this pass's link. `now` is the station's clock.
    #[inline(always)]
    pub(crate) fn take(&mut self, event: Event<'_>, now: Utc) {
        let Some(link) = &mut self.link else { return };
        match event {
            Event::Frame { frame, corrections, rescued, position, .. } => {
                if link.first_position.is_none() {
                    link.first_position = Some(position);
                    self.writer.begin();
                }
                link.is_lost = false;
                link.timeline.good_frame(position, corrections, rescued);
                if link.passes_frames_on {
                    self.writer.push(Item::Frame(frame.id().channel), frame.bytes());
                }
            }
            Event::Packet { packet, origin, time, received, .. } => {
                link.timeline.packet(packet.apid(), time);
                let mut arrival =
                    Arrival::new(link.spacecraft, origin.channel, received.unwrap_or(now));
                (arrival.corrected, arrival.time) = (origin.corrected, time);
                self.writer.push(Item::Packet(arrival), packet.bytes());
            }
            Event::Data { unit, origin, .. } => {
                if let Some((file, bytes)) = ChannelFile::of(unit, origin) {
                    self.writer.push(Item::Data(file), bytes);
                }
            }
            Event::FrameFailed { position, .. } => link.timeline.bad_frame(position),
            Event::LinkLost { .. } => link.is_lost = true,
            _ => {}
        }
    }
}
