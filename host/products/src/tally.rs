//! The counts and times of one APID's packets.

use framelock_ccsds::packet::Packet;
use framelock_ccsds::sequence::{FrameHistory, Sequence, Step};
use framelock_ccsds::time::Utc;
use serde_json::{Value, json};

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
    sequence: Sequence,
}

impl Tally {
    /// Counts a packet, and gives the gap before it.
    pub(crate) fn add(&mut self, packet: Packet<'_>, time: Option<Utc>) -> Option<Gap> {
        let gap = match self.sequence.push(packet.count(), time, FrameHistory::NoKnownLoss) {
            Step::Gap { expected, missing } => Some(Gap { expected, missing }),
            _ => None,
        };
        self.missing += gap.map_or(0, |gap| u64::from(gap.missing));
        self.gaps += u64::from(gap.is_some());
        self.packets += 1;
        self.bytes += packet.bytes().len() as u64;
        (self.first, self.last) = (self.first.or(time), time.or(self.last));
        gap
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
