//! `summary.json`. `docs/outputs.md` explains each key.

#![allow(missing_docs)]

use std::collections::BTreeMap;

use framelock_ccsds::judge::Counts;
use framelock_ccsds::time::Utc;
use framelock_decoder::engine::{GatewareCounts, Kind};
use framelock_decoder::{Form, Quality, Statistics};
use framelock_products::packet_file::Compression;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use crate::container::Unwrapping;
use crate::counters::LiveCounts;
pub use crate::signal::Wrapping;
use crate::verdict::{Assessment, Verdict};

/// The version of this layout. Keys may be added within a version.
pub const FORMAT: u32 = 1;

/// All the counts of one link's pass.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub format: u32,
    #[serde(flatten)]
    pub assessment: Assessment,
    pub link: String,
    pub engine: Kind,
    pub spacecraft_id: u16,
    pub form: InputForm,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub container: Option<Unwrapping>,
    /// Bits of input, after unpacking.
    pub bits: u64,
    pub frames: FrameSummary,
    pub sync: SyncSummary,
    /// There is none for hard bits without a convolutional code.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signal: Option<SignalSummary>,
    pub channels: BTreeMap<u8, ChannelSummary>,
    pub apids: BTreeMap<u16, ApidSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gateware: Option<GatewareCounts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) live: Option<LiveCounts>,
    /// The other spacecraft of the same input.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub also: Vec<OtherPass>,
    /// What the products found.
    #[serde(flatten)]
    pub findings: Map<String, Value>,
    pub warnings: Vec<String>,
}

/// How the input was saved.
#[derive(Clone, Debug, Serialize)]
pub struct InputForm {
    #[serde(flatten)]
    pub wrapping: Wrapping,
    #[serde(flatten)]
    pub signal: Form,
}

impl InputForm {
    /// The flags that say how this differs from plain CADUs.
    pub fn flags(&self) -> impl Iterator<Item = String> {
        let compression = self.wrapping.compression;
        let flag =
            (compression != Compression::None).then(|| format!("--compression {compression}"));
        flag.into_iter().chain(self.signal.flags())
    }
}

impl std::fmt::Display for InputForm {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Wrapping { compression, container } = &self.wrapping;
        write!(f, "{}", self.signal)?;
        container.formats.iter().rev().try_for_each(|format| write!(f, ", in {format}"))?;
        match compression {
            Compression::None => Ok(()),
            _ => write!(f, ", {compression}"),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FrameSummary {
    pub good: u64,
    pub corrected: u64,
    pub symbols_corrected: u64,
    pub rescued: u64,
    pub uncorrectable: u64,
    pub rejected: u64,
    pub crc_failed: u64,
    pub replay: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct SyncSummary {
    pub slips: u64,
    pub flips: u64,
    pub flywheeled: u64,
    pub lock_losses: u64,
    pub relocks: u64,
    pub unlocked_bits: u64,
}

/// The noise of the channel, before any decoding.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SignalSummary {
    pub symbol_error_rate: f64,
    pub eb_n0_db: Option<f64>,
    pub unknown_symbol_rate: f64,
    pub symbols_measured: u64,
}

impl SignalSummary {
    /// There is none if nothing was measured.
    pub(crate) fn of(quality: &Quality) -> Option<Self> {
        Some(Self {
            symbol_error_rate: quality.symbol_error_rate()?,
            eb_n0_db: quality.eb_n0().filter(|decibels| decibels.is_finite()),
            unknown_symbol_rate: quality.unknown_rate()?,
            symbols_measured: quality.symbols(),
        })
    }
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChannelSummary {
    pub frames: u64,
    pub missing: u64,
    pub restarts: u64,
    pub repeats: u64,
    pub overlaps: u64,
    pub replay_frames: u64,
    pub bad_pointers: u64,
    pub dropped_packets: u64,
    pub cut_at_end: u64,
    pub stray_bytes: u64,
    pub withheld_frames: u64,
    pub encapsulation_packets: u64,
    pub data_bytes: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ApidSummary {
    pub packets: u64,
    pub bytes: u64,
    pub missing: u64,
    pub restarts: u64,
    #[serde(serialize_with = "time")]
    pub first: Option<Utc>,
    #[serde(serialize_with = "time")]
    pub last: Option<Utc>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

/// Another spacecraft of the same input.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OtherPass {
    pub link: String,
    /// Its folder, from this pass's, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub folder: Option<String>,
    pub good_frames: u64,
    pub verdict: Verdict,
}

/// Writes a time as text, or as null.
pub(crate) fn time<S: Serializer>(time: &Option<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
    time.map(|time| time.to_string()).serialize(serializer)
}

impl Summary {
    /// The decoder's part of a summary.
    pub(crate) fn new(statistics: &Statistics, engine: Kind, wrapping: &Wrapping) -> Self {
        let Statistics { downlink, progress, notices, .. } = statistics;
        let Counts { good, corrected, symbols_corrected, uncorrectable, .. } = progress.frames;
        let Counts { slips, flips, flywheeled, lock_losses, unlocked_bits, .. } = progress.frames;
        let (relocks, container) = (progress.relocks, &wrapping.container);
        Self {
            format: FORMAT,
            assessment: Assessment::of(statistics),
            link: downlink.name().to_owned(),
            engine,
            spacecraft_id: downlink.spacecraft_id(),
            form: InputForm { wrapping: wrapping.clone(), signal: statistics.form },
            container: (!container.formats.is_empty()).then(|| container.clone()),
            bits: progress.bits,
            frames: FrameSummary {
                good,
                corrected,
                symbols_corrected,
                rescued: progress.rescued,
                uncorrectable,
                rejected: progress.frames.rejected,
                crc_failed: progress.frames.crc_failed,
                replay: statistics.channels.values().map(|channel| channel.replay_frames).sum(),
            },
            sync: SyncSummary { slips, flips, flywheeled, lock_losses, relocks, unlocked_bits },
            signal: SignalSummary::of(&progress.quality),
            channels: channels(statistics),
            apids: apids(statistics),
            gateware: statistics.gateware,
            live: None,
            also: Vec::new(),
            findings: Map::new(),
            warnings: notices.iter().map(ToString::to_string).collect(),
        }
    }

    /// This pass, as another of the same input lists it.
    pub(crate) fn as_other(&self, folder: Option<String>) -> OtherPass {
        let (link, verdict) = (self.link.clone(), self.assessment.verdict);
        OtherPass { link, folder, good_frames: self.frames.good, verdict }
    }

    /// The times of the first and the last packet of the APID with the most bytes among those with times.
    ///
    /// Other APIDs may be played back from hours before, or have no clock.
    pub fn time_span(&self) -> Option<(Utc, Utc)> {
        let spans =
            self.apids.values().filter_map(|apid| Some((apid.bytes, apid.first.zip(apid.last)?)));
        spans.max().map(|(_, span)| span)
    }
}

fn channels(statistics: &Statistics) -> BTreeMap<u8, ChannelSummary> {
    let channels = statistics.channels.iter().map(|(&id, counts)| {
        let channel = ChannelSummary {
            frames: counts.frames,
            missing: counts.missing,
            restarts: counts.restarts,
            repeats: counts.repeats,
            overlaps: counts.overlaps,
            replay_frames: counts.replay_frames,
            bad_pointers: counts.bad_pointers,
            dropped_packets: counts.dropped_packets,
            cut_at_end: counts.cut_at_end,
            stray_bytes: counts.stray_bytes,
            withheld_frames: counts.withheld_frames,
            encapsulation_packets: counts.encapsulation_packets,
            data_bytes: counts.data_bytes,
            name: statistics.downlink.catalog().channel_name(id).map(Into::into),
        };
        (id, channel)
    });
    channels.collect()
}

fn apids(statistics: &Statistics) -> BTreeMap<u16, ApidSummary> {
    let apids = statistics.apids.iter().map(|(&apid, counts)| {
        let (first, last) = statistics.times.get(&apid).copied().unzip();
        let summary = ApidSummary {
            packets: counts.packets,
            bytes: counts.bytes,
            missing: counts.missing,
            restarts: counts.restarts,
            first,
            last,
            name: statistics.downlink.catalog().apid_name(apid).map(Into::into),
        };
        (apid.get(), summary)
    });
    apids.collect()
}
