//! The rule that says whether a packet's sequence count shows a loss.
//!
//! A count has 14 bits, so a jump may be a loss or a counter that started again. A jump forward by
//! less than half the range is a loss, unless it lands on 0 over more than 1,024 packets. Any other
//! is a loss only with evidence: frames were lost, or the packets' times leave room for it.
//!
//! ```
//! use framelock_ccsds::sequence::{FrameHistory, Sequence, Step};
//!
//! let mut sequence = Sequence::default();
//! let steps = [16_283, 0, 1, 5_000, 0].map(|n| sequence.push(n, None, FrameHistory::NoKnownLoss));
//! assert_eq!(steps.map(Step::missing), [0, 100, 0, 4_998, 0]);
//! assert_eq!(steps[4], Step::Restart);
//! ```

use crate::packet::{Apid, COUNT_MODULUS, Packet};
use crate::time::Utc;

/// With no other evidence, a jump to count 0 over more packets than this is a restart.
const LONGEST_GAP_BEFORE_ZERO: u16 = 1024;

/// The shortest pause between two packets' times that is evidence of a loss, in microseconds.
const SHORTEST_DROPOUT: u64 = 2_000_000;

/// What a packet's count shows, against the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// There was none before.
    First,
    /// It is the next.
    Next,
    /// It is the same count again.
    Repeat,
    /// Packets are missing.
    Gap {
        /// The count of the first of them.
        expected: u16,
        /// How many.
        missing: u16,
    },
    /// The counter started again, or went back.
    Restart,
}

impl Step {
    /// How many packets are missing.
    pub const fn missing(self) -> u16 {
        if let Self::Gap { missing, .. } = self { missing } else { 0 }
    }
}

/// What happened to the frames of a packet's channel since its APID's last packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FrameHistory {
    /// None was lost, or the packets come from a file and it is not known.
    #[default]
    NoKnownLoss,
    /// Frames were lost.
    Lost,
    /// The frame counter started again.
    Restarted,
}

/// How far `to` is ahead of `from`, going through the wrap if need be.
#[inline]
pub const fn steps(from: u16, to: u16) -> u16 {
    to.wrapping_sub(from) % COUNT_MODULUS
}

/// Follows one sequence counter.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sequence {
    count: Option<u16>,
    /// The time of the latest packet that had one, in microseconds.
    time: Option<u64>,
    /// The time that the timed steps of one count took, and how many there were: the usual pace.
    paced_micros: u64,
    paced_steps: u64,
}

impl Sequence {
    /// Takes the next packet's count, with its time if that is known.
    #[inline]
    pub fn push(&mut self, count: u16, time: Option<Utc>, frames: FrameHistory) -> Step {
        let time = time.map(|time| time.micros());
        let elapsed = self.time.zip(time).map(|(before, now)| now.saturating_sub(before));
        self.time = time.or(self.time);
        let Some(last) = self.count.replace(count) else { return Step::First };
        match steps(last, count) {
            0 => Step::Repeat,
            1 => {
                self.paced_micros = self.paced_micros.saturating_add(elapsed.unwrap_or(0));
                self.paced_steps += 1;
                Step::Next
            }
            ahead if self.is_loss(count, ahead - 1, elapsed, frames) => {
                Step::Gap { expected: last.wrapping_add(1) % COUNT_MODULUS, missing: ahead - 1 }
            }
            _ => Step::Restart,
        }
    }

    fn is_loss(
        &self,
        count: u16,
        missing: u16,
        elapsed: Option<u64>,
        frames: FrameHistory,
    ) -> bool {
        let backwards = missing >= COUNT_MODULUS / 2;
        let pace = self.paced_micros.checked_div(self.paced_steps);
        // At the usual pace the missing packets would take a time. Half of it must have passed.
        let needed = pace.unwrap_or(0).saturating_mul(missing.into()) / 2;
        let paused = elapsed.is_some_and(|elapsed| elapsed > needed.max(SHORTEST_DROPOUT));
        match frames {
            FrameHistory::Restarted => false,
            FrameHistory::Lost => !backwards || count != 0,
            FrameHistory::NoKnownLoss if count == 0 => {
                missing <= LONGEST_GAP_BEFORE_ZERO || paused && needed > 0 && !backwards
            }
            FrameHistory::NoKnownLoss => !backwards || paused,
        }
    }
}

/// Follows the sequence counters of every APID in one stream of packets.
#[derive(Clone, Debug)]
pub struct Sequences(Vec<Sequence>);

impl Default for Sequences {
    fn default() -> Self {
        Self(vec![Sequence::default(); Apid::COUNT])
    }
}

impl Sequences {
    /// Takes the stream's next packet, with its time if that is known.
    #[inline]
    pub fn push(&mut self, packet: Packet<'_>, time: Option<Utc>, frames: FrameHistory) -> Step {
        self.0[usize::from(packet.apid().get())].push(packet.count(), time, frames)
    }
}
