//! Following frame counters: which frames follow one another, and what was lost between them.

use super::output::ChannelCounts;
use crate::frame::{CHANNELS, FrameId, TransferFrame};
use crate::sequence::{FrameHistory, SharedCounters};

/// A channel has two lanes, since its replay frames may be mixed with live ones and counted apart.
/// Lane `n` belongs to channel `n % CHANNELS`.
pub(super) const LANES: usize = 2 * CHANNELS;

/// How many of the latest frames are kept, to know one that comes again.
const REMEMBERED: usize = 32;

/// A counter that passes through its wrap and skips more frames than this has started again.
const LONGEST_WRAPPING_GAP: u64 = 1 << 16;

/// A counter of this many bits or fewer wraps so often that every jump is taken for a loss.
const SHORT_COUNTER_BITS: u8 = 8;

#[derive(Clone, Copy, Debug, Default)]
struct Track {
    last: Option<u64>,
    replay: bool,
    /// Whether it has had a frame that was not fill.
    has_data: bool,
    /// Whether its counter stands still, and no master count runs in its place. `None` until its
    /// second frame.
    is_still: Option<bool>,
    /// The first frame since the counter last started: its counter and its last bytes.
    first: (u64, [u8; 8]),
    /// The furthest that the counter has been from that frame's.
    reach: u64,
    /// The link's `master_jumps` and `unseen` at the lane's last frame.
    master_jumps: u64,
    unseen: u64,
}

#[derive(Debug)]
pub(super) struct Continuity {
    counters: SharedCounters,
    tracks: [Track; LANES],
    /// Whether each channel's last frame went to its second lane.
    second_lane: [bool; CHANNELS],
    recent: [Vec<u8>; REMEMBERED],
    oldest: usize,
    /// TM's master channel count, and how often it has jumped.
    master: Option<u8>,
    master_jumps: u64,
    master_has_moved: bool,
    /// How many frames may have gone by unseen so far.
    unseen: u64,
}

impl Default for Continuity {
    fn default() -> Self {
        Self {
            counters: SharedCounters::new(LANES),
            tracks: [Track::default(); LANES],
            second_lane: [false; CHANNELS],
            recent: Default::default(),
            oldest: 0,
            master: None,
            master_jumps: 0,
            master_has_moved: false,
            unseen: 0,
        }
    }
}

impl Continuity {
    pub(super) fn note_unseen(&mut self, frames: u64) {
        self.unseen = self.unseen.wrapping_add(frames.min(1 << 32));
    }

    /// Counts a frame. Gives its lane, and what happened there since the frame before, unless it
    /// is a repeat or on the fill channel.
    #[inline]
    pub(super) fn follow(
        &mut self,
        frame: TransferFrame<'_>,
        counts: &mut ChannelCounts,
    ) -> Option<(usize, FrameHistory)> {
        let id = frame.id();
        counts.frames += 1;
        counts.replay_frames += u64::from(id.replay && !id.on_fill_channel());
        let lane = self.lane(id);
        let jumps = self.tracks[lane].last.is_some_and(|last| id.steps_after(last) != 1);
        // Without a counter, equal frames may as well be the same data sent twice.
        let numbered = id.counter_bits > 0 && self.tracks[lane].is_still != Some(true);
        if jumps
            && numbered
            && !frame.is_fill()
            && self.recent.iter().any(|old| old == frame.bytes())
        {
            counts.repeats += 1;
            return None;
        }
        if let Some(master) = id.master_counter {
            let last = self.master.replace(master);
            self.master_has_moved |= last.is_some_and(|last| last != master);
            self.master_jumps += u64::from(last.is_some_and(|last| master.wrapping_sub(last) != 1));
        }
        let before = self.counters.advance(lane, id.counter, id.counter_modulus());
        let track = &mut self.tracks[lane];
        track.has_data |= !frame.is_fill();
        let mut history = FrameHistory::NoKnownLoss;
        if let Some(before) = before {
            let steps = id.steps_after(before.count);
            counts.shared_counter |= before.shared && steps == 1;
            let is_still = steps == 0 && !self.master_has_moved && track.is_still != Some(false);
            track.is_still = Some(is_still);
            // A TM channel that keeps no count of its own is followed by the master count.
            let uncounted = id.counter_bits == 0
                || is_still
                || steps == 0
                    && id.master_counter.is_some()
                    && track.master_jumps == self.master_jumps;
            let turn = if is_still { 1 } else { id.counter_modulus() };
            let hidden = self.unseen.wrapping_sub(track.unseen) >= turn;
            if steps != 1 && !uncounted && (track.has_data || counts.shared_counter) {
                history = track.count_jump(frame, before.count, counts);
            } else if hidden || before.jumped && numbered {
                history = FrameHistory::Lost;
            }
        } else {
            track.start(frame);
        }
        track.reach = track.reach.max(id.steps_after(track.first.0));
        (track.last, track.replay) = (Some(id.counter), id.replay);
        (track.master_jumps, track.unseen) = (self.master_jumps, self.unseen);
        if !frame.is_fill() {
            frame.bytes().clone_into(&mut self.recent[self.oldest]);
            self.oldest = (self.oldest + 1) % REMEMBERED;
        }
        (!id.on_fill_channel()).then_some((lane, history))
    }

    /// A frame changes lanes if its replay flag differs from the last and it does not count on.
    #[inline]
    fn lane(&mut self, id: FrameId) -> usize {
        let channel = usize::from(id.channel);
        let second = &mut self.second_lane[channel];
        let track = &self.tracks[channel + CHANNELS * usize::from(*second)];
        *second ^=
            track.replay != id.replay && track.last.is_some_and(|last| id.steps_after(last) != 1);
        channel + CHANNELS * usize::from(*second)
    }
}

fn signature(frame: TransferFrame<'_>) -> (u64, [u8; 8]) {
    (frame.id().counter, frame.bytes().last_chunk().copied().unwrap_or_default())
}

impl Track {
    fn start(&mut self, frame: TransferFrame<'_>) {
        (self.first, self.reach) = (signature(frame), 0);
    }

    /// Counts a frame that does not follow the one with counter `last`.
    #[cold]
    fn count_jump(
        &mut self,
        frame: TransferFrame<'_>,
        last: u64,
        counts: &mut ChannelCounts,
    ) -> FrameHistory {
        let id = frame.id();
        let half = id.counter_modulus() / 2;
        let longest = match id.counter_bits {
            ..=SHORT_COUNTER_BITS => u64::MAX,
            _ if id.counter < last => LONGEST_WRAPPING_GAP.min(half),
            _ => half,
        };
        if let Some(skipped) = id.steps_after(last).checked_sub(1).filter(|&n| n <= longest) {
            counts.missing = counts.missing.saturating_add(skipped);
            return FrameHistory::Lost;
        }
        counts.restarts += 1;
        let seen = id.counter != last && (1..=self.reach).contains(&id.steps_after(self.first.0));
        if seen && id.counter != 0 || signature(frame) == self.first {
            counts.overlaps += 1;
            return FrameHistory::Overlap;
        }
        self.start(frame);
        FrameHistory::Restarted
    }
}
