//! What a jump in a sequence count means.

use super::shared::SharedCounters;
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
    /// The frame counter went back into frames that had already come.
    Overlap,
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
            FrameHistory::Restarted | FrameHistory::Overlap => false,
            FrameHistory::Lost => !backwards || count != 0,
            FrameHistory::NoKnownLoss if count == 0 => {
                missing <= LONGEST_GAP_BEFORE_ZERO || paused && needed > 0 && !backwards
            }
            FrameHistory::NoKnownLoss => !backwards || paused,
        }
    }
}

/// Follows the sequence counters of every APID in one stream of packets.
///
/// APIDs that draw on one counter, as MetOp's 208 to 213 do, are recognized. A loss among them is
/// reported once, with the packet that comes after it.
#[derive(Clone, Debug)]
pub struct Sequences {
    apids: Vec<Sequence>,
    counters: SharedCounters,
}

impl Default for Sequences {
    fn default() -> Self {
        let apids = vec![Sequence::default(); Apid::COUNT];
        Self { apids, counters: SharedCounters::new(Apid::COUNT) }
    }
}

impl Sequences {
    /// Takes the stream's next packet, with its time if that is known.
    #[inline]
    pub fn push(&mut self, packet: Packet<'_>, time: Option<Utc>, frames: FrameHistory) -> Step {
        let (apid, count) = (usize::from(packet.apid().get()), packet.count());
        let before = self.counters.advance(apid, count.into(), COUNT_MODULUS.into());
        let sequence = &mut self.apids[apid];
        sequence.count = before.map(|before| before.count as u16);
        sequence.push(count, time, frames)
    }
}
