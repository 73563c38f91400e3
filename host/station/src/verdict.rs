//! Was the pass good, and if not, why not?

use framelock_ccsds::demux::ChannelCounts;
use framelock_ccsds::judge::Counts;
use framelock_decoder::Statistics;
use indicatif::HumanCount;
use serde::Serialize;

/// Losses are heavy above this share of the frames.
const HEAVY: f64 = 0.01;

/// A pass in one word. Where several apply, it is the last of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing was lost, and nothing failed to fit.
    Good,
    /// Every frame came, but packets are missing or did not fit their frames.
    PacketsLost,
    /// The input was cut short, or part of it was dropped.
    Incomplete,
    /// Up to 1% of the frames were bad or are missing.
    SmallLosses,
    /// More than 1% were.
    HeavyLosses,
    /// There were good frames, and no data came out of them.
    NoPackets,
    /// There was no good frame, or the input could not be read, or a file could not be written.
    Failed,
}

/// A verdict with its reasons.
#[derive(Clone, Debug, Serialize)]
pub struct Assessment {
    /// The worst thing that happened.
    pub verdict: Verdict,
    /// A sentence for each thing that went wrong, the worst first.
    #[serde(rename = "verdict_reasons")]
    pub reasons: Vec<String>,
    /// The share of the frames that were bad or are missing.
    #[serde(skip)]
    frame_loss: f64,
}

/// The frames that were found and not delivered.
pub(crate) fn bad_frames(counts: &Counts) -> u64 {
    counts.uncorrectable + counts.rejected + counts.crc_failed
}

impl Assessment {
    /// Assesses a link by its counts.
    pub(crate) fn of(statistics: &Statistics) -> Self {
        let Statistics { progress, channels, apids, notices, .. } = statistics;
        let total = |count: fn(&ChannelCounts) -> u64| channels.values().map(count).sum::<u64>();
        let (good, bad) = (progress.frames.good, bad_frames(&progress.frames));
        let missing = total(|channel| channel.missing);
        // A bad frame is missing too, unless it was fill or at either end of the pass.
        let lost = bad.max(missing);
        let frame_loss = lost as f64 / (good + lost).max(1) as f64;
        let mut assessment = Self { verdict: Verdict::Good, reasons: Vec::new(), frame_loss };

        for notice in notices.iter().filter(|notice| notice.is_loss()) {
            assessment.add(Verdict::PacketsLost, notice.to_string());
        }
        let of_frames =
            if frame_loss > HEAVY { Verdict::HeavyLosses } else { Verdict::SmallLosses };
        for (verdict, count, what) in [
            (Verdict::PacketsLost, total(|c| c.bad_pointers), "frames with a bad pointer"),
            (Verdict::PacketsLost, total(|c| c.withheld_frames), "frames of an unknown layout"),
            (Verdict::PacketsLost, total(|c| c.dropped_packets), "packets begun and not delivered"),
            (Verdict::PacketsLost, apids.values().map(|a| a.missing).sum(), "missing packets"),
            (of_frames, missing, "missing frames"),
            (of_frames, bad, "bad frames"),
        ] {
            if count > 0 {
                assessment.add(verdict, format!("{what}: {}", HumanCount(count)));
            }
        }
        if let Some(card) = statistics.gateware
            && card.dropped_frames + card.lost_bytes > 0
        {
            assessment.verdict = assessment.verdict.max(Verdict::Incomplete);
        }
        if apids.is_empty() && total(|c| c.encapsulation_packets + c.data_bytes) == 0 && good > 0 {
            let reason = "no packet came out of the frames: they are fill, or encrypted, \
                or the link's layout is not theirs";
            assessment.add(Verdict::NoPackets, reason.into());
        }
        assessment
    }

    /// Adds something that went wrong.
    pub(crate) fn add(&mut self, verdict: Verdict, reason: String) {
        let place = if verdict >= self.verdict { 0 } else { self.reasons.len() };
        self.reasons.insert(place, reason);
        self.verdict = self.verdict.max(verdict);
    }

    /// The verdict in a few words.
    pub fn headline(&self) -> String {
        let share = match self.frame_loss {
            ..1e-4 => "under 0.01%".to_owned(),
            share => format!("{:.2}%", 100.0 * share),
        };
        match self.verdict {
            Verdict::Good => "Good pass: nothing lost".into(),
            Verdict::PacketsLost => "Every frame came, but packets are missing".into(),
            Verdict::Incomplete => "The input is incomplete".into(),
            Verdict::SmallLosses => format!("Small losses: {share} of the frames"),
            Verdict::HeavyLosses => format!("Heavy losses: {share} of the frames"),
            Verdict::NoPackets => "Frames, but no packets".into(),
            Verdict::Failed => "The pass failed".into(),
        }
    }
}
