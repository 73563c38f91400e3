//! Finding major frames (sections 4.9 and 4.10).
//!
//! One byte in 256 looks like the sync byte, so a frame also needs a counter that agrees with a
//! neighbour's. Both stand at the frame's end, and say nothing of its start: after a gap, the 608
//! bytes before a true sync byte may begin with what is left of an earlier frame. The status
//! bytes decide that, since few of them change from frame to frame.

use super::frame::MajorFrame;
use super::sizes::{MAJOR_LEN, MINOR_LEN, MINORS};
use super::status::{SYNC, Status};

const COUNTER_MODULUS: u32 = 1 << 24;

/// The largest step of the counter (18 hours) for which two frames still confirm each other.
const MAX_STEP: u32 = 4096;

/// The bytes from the first of the counter to the sync byte, both included.
const TAIL_LEN: usize = 3 * MINOR_LEN + 1;

/// The bytes needed to check a frame: its own, and those of the three frames after it.
const LOOKAHEAD: usize = 4 * MAJOR_LEN;

/// The bits of each status byte, up to HK2, that change in normal running: the ranges, the marks
/// of commands and dumps, and the low bits of the analog readings.
const VOLATILE_BITS: [u8; 12] = [0x1C, 0x1C, 0x81, 0, 0x0C, 0x80, 0x0F, 0x0F, 0x1C, 0x1C, 0, 0];

/// A status byte that differs from a neighbouring frame's counts against the frame: a little if
/// only volatile bits differ, and more if any other does.
const SMALL_PENALTY: u32 = 1;
const PENALTY: u32 = 4;

/// A whole major frame, and its place.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Found {
    /// The frame.
    pub frame: MajorFrame,
    /// The frame's counter, with the wraps of its 24 bits added. The frame starts at 16 times this many
    /// seconds after the instrument's reset.
    pub number: i64,
    /// Whether data was lost next to it, so that some of its minor frames may be another frame's.
    pub near_gap: bool,
    /// How often the counter has stepped back so far.
    pub restarts: u64,
}

/// The frames found so far, and the losses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Whole major frames.
    pub good: u64,
    /// Major frames that the counter passed over.
    pub missing: u64,
    /// Stretches of bytes that held no whole frame.
    pub damaged: u64,
    /// The bytes in those stretches.
    pub skipped_bytes: u64,
    /// Frames that were the same as the one before, and were dropped.
    pub repeated: u64,
    /// Times that the counter stepped back.
    pub restarts: u64,
}

/// Finds major frames in bytes that may start, stop and skip anywhere.
#[derive(Debug, Default)]
pub struct Synchronizer {
    buffer: Vec<u8>,
    /// Where in `buffer` the next frame may start.
    at: usize,
    /// Bytes skipped since the last frame.
    skipped: usize,
    last: Option<Found>,
    counts: Counts,
}

impl Synchronizer {
    /// Takes the next bytes of the input.
    pub fn push(&mut self, bytes: &[u8]) {
        let done = self.at.saturating_sub(TAIL_LEN);
        self.buffer.drain(..done);
        self.at -= done;
        self.buffer.extend_from_slice(bytes);
    }

    /// The next frame, or `None` if more bytes are needed. With `end`, no more will come.
    pub fn next_frame(&mut self, end: bool) -> Option<Found> {
        while self.buffer.len() - self.at >= if end { 1 } else { LOOKAHEAD } {
            let candidate = self.candidate(self.at).filter(|(_, status)| self.is_confirmed(status));
            if let Some(frame) = candidate.map(|(bytes, _)| MajorFrame::parse(bytes)) {
                self.at += MAJOR_LEN;
                if let Some(found) = self.accept(frame) {
                    return Some(found);
                }
            } else {
                self.counts.damaged += u64::from(self.skipped == 0);
                self.counts.skipped_bytes += 1;
                (self.at, self.skipped) = (self.at + 1, self.skipped + 1);
            }
        }
        None
    }

    /// The counts so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    fn accept(&mut self, frame: MajorFrame) -> Option<Found> {
        let skipped = std::mem::take(&mut self.skipped);
        let counter = frame.status.counter();
        let next = self.candidate(self.at).map(|(_, next)| next.counter());
        let (mut number, mut near_gap) =
            (counter.into(), next.is_some_and(|next| step(counter, next) > 1));
        if let Some(last) = &self.last {
            if last.frame == frame {
                self.counts.repeated += 1;
                return None;
            }
            let step = step(last.frame.status.counter(), counter);
            near_gap |= step != 1 || skipped > 0;
            if step > 0 && (counter > last.frame.status.counter() || step <= MAX_STEP) {
                number = last.number + i64::from(step);
                self.counts.missing += u64::from(step - 1);
            } else {
                self.counts.restarts += 1;
            }
        }
        self.counts.good += 1;
        self.last = Some(Found { frame, number, near_gap, restarts: self.counts.restarts });
        self.last.clone()
    }

    /// The frame at `at`, if it is all there and ends in the sync byte.
    fn candidate(&self, at: usize) -> Option<(&[u8; MAJOR_LEN], Status)> {
        let bytes: &[u8; MAJOR_LEN] = self.buffer.get(at..)?.first_chunk()?;
        (bytes[MAJOR_LEN - 1] == SYNC).then(|| (bytes, Status::of(bytes)))
    }

    /// The counter of a frame that ends just before `end`, if the sync byte is there.
    fn counter_before(&self, end: usize) -> Option<u32> {
        let tail = self.buffer.get(end.checked_sub(TAIL_LEN)?..end)?;
        let [high, middle, low, sync] = [0, 1, 2, 3].map(|n| tail[n * MINOR_LEN]);
        (sync == SYNC).then(|| u32::from_be_bytes([0, high, middle, low]))
    }

    /// Whether the counters and status bytes around the candidate show that it is a whole frame.
    fn is_confirmed(&self, status: &Status) -> bool {
        let (counter, last) = (status.counter(), self.last.as_ref().map(|last| &last.frame.status));
        let next = self.candidate(self.at + MAJOR_LEN).map(|(_, next)| next);
        let at_expected_offset = last.is_some_and(|last| {
            self.skipped
                == (step(last.counter(), counter) as usize).wrapping_sub(1).wrapping_mul(MAJOR_LEN)
        });
        if at_expected_offset
            || self.counter_before(self.at).is_some_and(|before| step(before, counter) == 1)
        {
            return true;
        }
        let followed = next.is_some_and(|next| step(counter, next.counter()) == 1);
        let Some(last) = last else { return followed || self.may_be_first(status) };
        let own_penalty = |minor: usize| {
            let from = |neighbour: &Status| penalty(status.0[minor], neighbour, minor);
            from(last).min(next.as_ref().map_or(PENALTY, from))
        };
        let fits_between = is_near(last.counter(), counter)
            && next.is_none_or(|next| {
                (1..COUNTER_MODULUS / 2).contains(&step(counter, next.counter()))
            })
            && (0..VOLATILE_BITS.len()).map(own_penalty).sum::<u32>() <= 4 * PENALTY;
        (followed || fits_between) && !self.is_spliced(status, last, own_penalty)
    }

    /// Whether the candidate starts with the remains of an earlier frame. That is so if its first
    /// status bytes have a lower penalty as later bytes of that frame than as its own first ones.
    fn is_spliced(
        &self,
        status: &Status,
        last: &Status,
        own_penalty: impl Fn(usize) -> u32,
    ) -> bool {
        if self.skipped == 0 || self.buffer[self.at - 1] == SYNC {
            return false;
        }
        let fits_better = |spliced_penalty: &dyn Fn(usize) -> u32, margin: u32| {
            let mut sums = (0, margin);
            (0..VOLATILE_BITS.len()).any(|minor| {
                sums = (sums.0 + own_penalty(minor), sums.1 + spliced_penalty(minor));
                sums.1 < sums.0
            })
        };
        // After one gap, the number of skipped bytes says which minor frame the remains start at.
        // After several they can start at any, so the other places need a clear margin.
        let from_place = |place: usize| {
            let margin =
                if place * MINOR_LEN == self.skipped % MAJOR_LEN { 0 } else { 2 * PENALTY };
            fits_better(&|minor| penalty(status.0[minor], last, (place + minor) % MINORS), margin)
        };
        // If part of a minor frame was lost, the remains put random data where the status belongs.
        (1..MINORS).any(from_place)
            || (!self.skipped.is_multiple_of(MINOR_LEN) && fits_better(&|_| PENALTY - 1, 0))
    }

    /// Whether to accept the input's first frame although no whole frame follows it. It needs a
    /// plausible status, and a later counter that agrees, unless the input is too short for one.
    fn may_be_first(&self, status: &Status) -> bool {
        let mut later = (self.at + MAJOR_LEN + 1..=self.at + LOOKAHEAD)
            .filter_map(|end| self.counter_before(end));
        let alone = self.skipped < MAJOR_LEN
            && self.skipped.is_multiple_of(MINOR_LEN)
            && self.buffer.len() - self.at < 2 * MAJOR_LEN;
        status.is_plausible() && (alone || later.any(|later| is_near(status.counter(), later)))
    }
}

fn step(from: u32, to: u32) -> u32 {
    to.wrapping_sub(from) % COUNTER_MODULUS
}

fn is_near(from: u32, to: u32) -> bool {
    (1..=MAX_STEP).contains(&step(from, to))
}

/// The penalty for a status byte, compared with the same minor frame of a neighbouring frame.
fn penalty(byte: u8, neighbour: &Status, minor: usize) -> u32 {
    // Past HK2 come the counter's bytes, of which the last advances.
    let volatile = VOLATILE_BITS.get(minor).copied().unwrap_or(0);
    match byte ^ neighbour.0[minor] {
        0 => 0,
        _ if minor == MINORS - 2 => {
            if byte == neighbour.0[minor].wrapping_add(1) {
                0
            } else {
                PENALTY
            }
        }
        bits if bits & !volatile == 0 => SMALL_PENALTY,
        _ => PENALTY,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Frames of random data with these counters.
    fn frames(counters: impl IntoIterator<Item = u32>) -> Vec<u8> {
        let frame = |counter: u32| {
            let mut rng = fastrand::Rng::with_seed(counter.into());
            let mut frame = MajorFrame::parse(&std::array::from_fn(|_| rng.u8(..)));
            let [_, high, middle, low] = counter.to_be_bytes();
            let (start, heat) = (u8::from(counter.is_multiple_of(5)) << 3, rng.u8(130..134));
            frame.status.0 =
                [8, 8, 0, 0, 0x70 | start, 0x25, heat, 150, 8, 8, 7, 2, high, middle, low, SYNC];
            frame.emit()
        };
        counters.into_iter().flat_map(frame).collect()
    }

    fn found(bytes: &[u8], chunk: usize) -> (Vec<Found>, Counts) {
        let (mut sync, mut found) = (Synchronizer::default(), Vec::new());
        for bytes in bytes.chunks(chunk) {
            sync.push(bytes);
            found.extend(std::iter::from_fn(|| sync.next_frame(false)));
        }
        found.extend(std::iter::from_fn(|| sync.next_frame(true)));
        (found, sync.counts())
    }

    fn numbers(bytes: &[u8]) -> Vec<i64> {
        found(bytes, 500).0.iter().map(|found| found.number).collect()
    }

    #[test]
    fn the_input_may_start_and_stop_at_any_byte() {
        let bytes = frames(10..15);
        for start in 1..=MAJOR_LEN {
            let cut = &bytes[start..bytes.len() - start];
            assert_eq!(numbers(cut), [11, 12, 13], "{start}");
        }
        assert_eq!(numbers(&frames([77])), [77]);
    }

    #[test]
    fn after_any_run_of_lost_minor_frames_every_whole_frame_comes_and_a_splice_is_marked() {
        let (bytes, mut splices, mut cases) = (frames(100..108), 0, 0);
        for (first, count) in (16..32).flat_map(|first| (1..50).map(move |count| (first, count))) {
            let cut = [&bytes[..first * MINOR_LEN], &bytes[(first + count) * MINOR_LEN..]].concat();
            let is_true = |found: &Found| found.frame.emit()[..] == frames([found.number as u32]);
            let (right, wrong): (Vec<_>, Vec<_>) =
                found(&cut, 999).0.into_iter().partition(is_true);
            let whole = (0..8).filter(|n| 16 * (n + 1) <= first || 16 * n >= first + count);
            let right: Vec<_> = right.iter().map(|found| found.number as usize - 100).collect();
            assert_eq!(right, Vec::from_iter(whole), "{count} lost from {first}");
            // With about a multiple of eight lost, the status bytes can be those of a whole frame.
            assert!(wrong.iter().all(|found| found.near_gap), "{count} lost from {first}");
            (splices, cases) = (splices + wrong.len(), cases + 1);
        }
        assert!(splices * 10 < cases, "{splices} of {cases}");
    }

    #[test]
    fn two_short_frames_in_a_row_make_no_whole_one() {
        let mut bytes = frames(1..7);
        bytes.drain(59 * MINOR_LEN..60 * MINOR_LEN);
        bytes.drain(32 * MINOR_LEN..35 * MINOR_LEN);
        assert_eq!(numbers(&bytes), [1, 2, 5, 6]);
    }

    #[test]
    fn a_frame_with_a_wrong_sync_byte_or_counter_is_skipped() {
        for minor in 12..16 {
            for bit in 0..8 {
                let mut bytes = frames(4..9);
                bytes[2 * MAJOR_LEN + minor * MINOR_LEN + 37] ^= 1 << bit;
                assert_eq!(numbers(&bytes), [4, 5, 7, 8], "bit {bit} of minor frame {minor}");
            }
        }
    }

    #[test]
    fn the_counter_may_skip_wrap_repeat_and_start_again() {
        assert_eq!(numbers(&frames([1, 3, 5, 90_000, 90_001])), [1, 3, 5, 90_000, 90_001]);
        assert_eq!(numbers(&frames([0xFF_FFFF, 0, 1])), [0xFF_FFFF, 0x100_0000, 0x100_0001]);
        let (_, counts) = found(&frames([50, 51, 51, 52, 0, 1, 4]), 1);
        assert_eq!((counts.good, counts.repeated, counts.restarts, counts.missing), (6, 1, 1, 2));
    }

    #[test]
    fn noise_and_constant_bytes_hold_no_frames() {
        let mut rng = fastrand::Rng::with_seed(4);
        let noise: Vec<u8> = (0..500_000).map(|_| rng.u8(..)).collect();
        assert_eq!(numbers(&[&noise, &[SYNC; 5000][..]].concat()), [0; 0]);
        assert_eq!(
            numbers(
                &[&frames(1..3), &noise[..], &frames(9..11), &noise[..77], &frames(11..13)]
                    .concat()
            ),
            [1, 2, 9, 10, 11, 12]
        );
    }
}
