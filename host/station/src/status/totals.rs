//! The counters of the metrics, summed over passes.

use std::collections::BTreeMap;

use crate::summary::{ApidSummary, ChannelSummary, Summary};
use crate::view::View;

/// Where a counter's values are.
#[derive(Clone, Copy)]
pub(super) enum Of {
    Pass(fn(&Summary) -> u64),
    Channel(fn(&ChannelSummary) -> u64),
    Apid(fn(&ApidSummary) -> u64),
}

#[rustfmt::skip]
pub(super) const COUNTERS: [(&str, &str, Of); 22] = [
    ("bits", "bits decoded", Of::Pass(|s| s.bits)),
    ("frames_good", "good frames, with the corrected ones and fill", Of::Pass(|s| s.frames.good)),
    ("frames_corrected", "good frames that needed correction", Of::Pass(|s| s.frames.corrected)),
    ("frames_uncorrectable", "frames with too many errors", Of::Pass(|s| s.frames.uncorrectable)),
    ("frames_rejected", "frames that passed Reed-Solomon, but whose header or place is not this link's", Of::Pass(|s| s.frames.rejected)),
    ("frames_crc_failed", "frames that failed their CRC", Of::Pass(|s| s.frames.crc_failed)),
    ("frames_rescued", "good frames that the standard decoder had given up", Of::Pass(|s| s.frames.rescued)),
    ("frames_replay", "good frames with the replay flag", Of::Pass(|s| s.frames.replay)),
    ("relocks", "times that the link was found again, in another form or after another", Of::Pass(|s| s.sync.relocks)),
    ("symbols_corrected", "symbols corrected", Of::Pass(|s| s.frames.symbols_corrected)),
    ("slips", "bit slips", Of::Pass(|s| s.sync.slips)),
    ("flips", "changes of polarity", Of::Pass(|s| s.sync.flips)),
    ("frames_flywheeled", "good frames without a marker", Of::Pass(|s| s.sync.flywheeled)),
    ("lock_losses", "losses of lock", Of::Pass(|s| s.sync.lock_losses)),
    ("unlocked_bits", "bits in no frame", Of::Pass(|s| s.sync.unlocked_bits)),
    ("card_dropped_frames", "frames that the card dropped", Of::Pass(|s| s.gateware.map_or(0, |g| g.dropped_frames))),
    ("channel_frames", "good frames", Of::Channel(|c| c.frames)),
    ("channel_missing_frames", "frames that the counter skipped", Of::Channel(|c| c.missing)),
    ("channel_dropped_packets", "packets begun and not delivered", Of::Channel(|c| c.dropped_packets)),
    ("apid_packets", "packets", Of::Apid(|a| a.packets)),
    ("apid_bytes", "bytes of packets", Of::Apid(|a| a.bytes)),
    ("apid_missing_packets", "packets that the sequence count skipped", Of::Apid(|a| a.missing)),
];

/// Each counter's values, by channel or APID.
#[derive(Clone, Default)]
pub(super) struct Totals(pub(super) [BTreeMap<u16, u64>; COUNTERS.len()]);

impl Totals {
    /// Adds the counts of a pass.
    pub(super) fn add(&mut self, view: &View) {
        let Some(summary) = &view.summary else { return };
        for (values, (.., of)) in self.0.iter_mut().zip(COUNTERS) {
            let mut add = |id, count| *values.entry(id).or_default() += count;
            match of {
                Of::Pass(get) => add(0, get(summary)),
                Of::Channel(get) => {
                    summary.channels.iter().for_each(|(&id, counts)| add(id.into(), get(counts)))
                }
                Of::Apid(get) => {
                    summary.apids.iter().for_each(|(&id, counts)| add(id, get(counts)))
                }
            }
        }
    }
}
