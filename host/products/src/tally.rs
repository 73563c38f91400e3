//! The counts and times of one APID's packets.

use framelock_ccsds::packet::Packet;
use framelock_ccsds::sequence::{FrameHistory, Sequence, Step};
use framelock_ccsds::time::Utc;
use serde_json::{Value, json};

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
    pub(crate) fn add(&mut self, packet: Packet<'_>, time: Option<Utc>) {
        let step = self.sequence.push(packet.count(), time, FrameHistory::NoKnownLoss);
        self.count(step);
        self.packets += 1;
        self.bytes += packet.bytes().len() as u64;
        (self.first, self.last) = (self.first.or(time), time.or(self.last));
    }

    /// Counts the gap that a step of the sequence count shows, if it shows one.
    pub(crate) fn count(&mut self, step: Step) {
        self.missing += u64::from(step.missing());
        self.gaps += u64::from(step.missing() > 0);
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
