//! The counts and times of one APID's packets.

use framelock_ccsds::packet::{COUNT_MODULUS, Packet};
use framelock_ccsds::time::Utc;
use serde_json::{Value, json};

/// A jump to count 0 over more packets than this is a restart.
const LONGEST_GAP_BEFORE_ZERO: u16 = 64;

/// A count that seems to go back has gone forward, if this many microseconds have passed.
const DROPOUT_MICROS: u64 = 2_000_000;

/// Packets that a sequence count skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Gap {
    /// The count of the first of them.
    pub(crate) expected: u16,
    pub(crate) missing: u16,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) packets: u64,
    pub(crate) bytes: u64,
    pub(crate) missing: u64,
    pub(crate) gaps: u64,
    /// The times of the first and the last packet that had one.
    pub(crate) first: Option<Utc>,
    pub(crate) last: Option<Utc>,
    count: u16,
}

impl Tally {
    /// Counts a packet, and gives the gap before it. A count that wraps, repeats or starts again
    /// makes none.
    pub(crate) fn add(&mut self, packet: Packet<'_>, time: Option<Utc>) -> Option<Gap> {
        let gap = self.gap_before(packet.count(), time);
        self.missing += gap.map_or(0, |gap| u64::from(gap.missing));
        self.gaps += u64::from(gap.is_some());
        self.packets += 1;
        self.bytes += packet.bytes().len() as u64;
        (self.first, self.last) = (self.first.or(time), time.or(self.last));
        self.count = packet.count();
        gap
    }

    fn gap_before(&self, count: u16, time: Option<Utc>) -> Option<Gap> {
        let missing = (count.wrapping_sub(self.count) % COUNT_MODULUS).saturating_sub(1);
        if missing == 0 || self.packets == 0 || (count == 0 && missing > LONGEST_GAP_BEFORE_ZERO) {
            return None;
        }
        let after_dropout = (self.last.zip(time))
            .is_some_and(|(before, after)| after.micros() > before.micros() + DROPOUT_MICROS);
        (missing < COUNT_MODULUS / 2 || after_dropout)
            .then_some(Gap { expected: (self.count + 1) % COUNT_MODULUS, missing })
    }

    /// Its entry under `apids` in `summary.json`.
    pub(crate) fn summary(&self) -> Value {
        let [first, last] = [self.first, self.last].map(|time| time.map(|time| time.to_string()));
        let Self { packets, bytes, missing, gaps, .. } = self;
        json!({
            "packets": packets, "bytes": bytes, "missing": missing, "gaps": gaps,
            "first": first, "last": last,
        })
    }
}
