//! What an operator should hear of, besides the counts.

use std::fmt;

use framelock_ccsds::Strength;
use framelock_ccsds::demux::FrameDemux;
use framelock_ccsds::frame::{Crc, FrameFormat};
use framelock_ccsds::judge::Counts;

use crate::link::Downlink;

/// The (255,239) code takes one word in this many for another codeword, of those that it cannot correct.
const MISCORRECTION_ODDS: u64 = 48_000;

/// Something that an operator should hear of. It prints as one sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The first frames have good headers and room for parity, are not randomized, and fail.
    ParityInDoubt,
    /// One link was asked for, and another spacecraft has frames too.
    #[non_exhaustive]
    OtherSpacecraft {
        /// The name of its link.
        name: String,
        /// Its spacecraft ID.
        spacecraft_id: u16,
        /// Its good frames, which were not delivered.
        frames: u64,
    },
    /// A channel's frame counter started again.
    #[non_exhaustive]
    CounterRestarted {
        /// The virtual channel.
        channel: u8,
    },
    /// Many of a channel's packets do not end where its pointers say.
    #[non_exhaustive]
    PacketsDoNotFit {
        /// The virtual channel.
        channel: u8,
    },
    /// A channel's frames, or the packets in them, went back to some that had already come.
    #[non_exhaustive]
    PlaybackOverlaps {
        /// The virtual channel.
        channel: u8,
        /// Whether packets were delivered twice. Those of a short overlap are not.
        has_duplicates: bool,
    },
    /// The frames clearly have another layout than their link has.
    #[non_exhaustive]
    OtherLayout {
        /// The insert zone that they have.
        insert_zone: usize,
        /// Their trailer, with any OCF.
        trailer: usize,
        /// Whether it was used. It is not if a link file states a layout, and packets are then lost.
        is_used: bool,
    },
    /// A channel's frames did not show where their packets lie, so none was taken from them.
    #[non_exhaustive]
    LayoutInDoubt {
        /// The virtual channel.
        channel: u8,
    },
    /// A channel's frames held no packets, and were delivered as private data.
    #[non_exhaustive]
    TakenForPrivate {
        /// The virtual channel.
        channel: u8,
        /// Whether no channel has had packets, so that it may be the layout that is wrong.
        is_everywhere: bool,
    },
    /// So many frames were beyond the (255,239) code that it may have miscorrected one, and no CRC would tell.
    #[non_exhaustive]
    WeakCode {
        /// How many were beyond it.
        uncorrectable: u64,
    },
    /// The input ends inside a packet.
    #[non_exhaustive]
    EndsInsidePacket {
        /// The virtual channels on which it does.
        channels: Vec<u8>,
    },
    /// Something other than a good frame follows the last one.
    #[non_exhaustive]
    EndsWithoutFrame {
        /// How much.
        bits: u64,
    },
    /// The card dropped frames from its line input.
    #[non_exhaustive]
    CardDroppedFrames {
        /// How many.
        frames: u64,
    },
    /// The card lost bytes from its line input.
    #[non_exhaustive]
    CardLostBytes {
        /// How many.
        bytes: u64,
    },
}

impl Notice {
    /// Whether it says only that the input ended at an awkward place, as every recording does.
    pub fn is_about_the_end(&self) -> bool {
        matches!(self, Self::EndsInsidePacket { .. } | Self::EndsWithoutFrame { .. })
    }

    /// Whether data was lost, or did not fit the link, in a way that the counts of frames may not show.
    pub fn is_loss(&self) -> bool {
        matches!(
            self,
            Self::PacketsDoNotFit { .. }
                | Self::OtherLayout { is_used: false, .. }
                | Self::LayoutInDoubt { .. }
                | Self::TakenForPrivate { is_everywhere: true, .. }
                | Self::CardDroppedFrames { .. }
                | Self::CardLostBytes { .. }
        )
    }
}

/// What a link's channels give cause for. `expected` is the format that the link had at first.
pub(crate) fn of_channels(demux: &FrameDemux, expected: Option<&FrameFormat>) -> Vec<Notice> {
    let channels = demux.channels();
    // A CRC that was found takes the place of a trailer, and moves no packet.
    let layout = |format: &FrameFormat| {
        let has_ocf = channels.keys().any(|&channel| format.has_ocf(channel));
        (format.insert_zone(), format.trailer() + 4 * usize::from(has_ocf))
    };
    let differs = |found: &&FrameFormat| {
        expected.is_some_and(|expected| {
            let (insert_zone, trailer) = layout(expected);
            let new_crc = found.crc().bytes().saturating_sub(expected.crc().bytes());
            layout(found) != (insert_zone, trailer.saturating_sub(new_crc))
        })
    };
    let contradiction = demux.contradiction();
    let other = contradiction.or(demux.format().filter(differs)).map(layout);
    let mut notices = Vec::from_iter(other.map(|(insert_zone, trailer)| Notice::OtherLayout {
        insert_zone,
        trailer,
        is_used: contradiction.is_none(),
    }));
    for (&channel, counts) in &channels {
        let misfits = counts.bad_pointers + counts.dropped_packets;
        let has_duplicates = counts.overlaps > 0 || counts.has_repeated_packets;
        let is_everywhere = !demux.has_fitted();
        let causes = [
            (counts.restarts > counts.overlaps, Notice::CounterRestarted { channel }),
            (
                has_duplicates || counts.repeats > 0,
                Notice::PlaybackOverlaps { channel, has_duplicates },
            ),
            (
                counts.frames >= 8 && misfits > counts.missing.saturating_add(counts.frames / 4),
                Notice::PacketsDoNotFit { channel },
            ),
            (
                counts.withheld_frames > 0 && contradiction.is_none(),
                Notice::LayoutInDoubt { channel },
            ),
            (
                demux.was_taken_for_private(channel),
                Notice::TakenForPrivate { channel, is_everywhere },
            ),
        ];
        notices.extend(causes.into_iter().filter_map(|(holds, notice)| holds.then_some(notice)));
    }
    notices
}

/// A notice once the chance of a miscorrected frame has reached about 1%.
pub(crate) fn of_weak_code(link: &Downlink, counts: &Counts) -> Option<Notice> {
    let is_weak = link.coding().code().strength() == Some(Strength::Rs239);
    let uncorrectable = counts.uncorrectable;
    (is_weak && link.format().crc() == Crc::None && uncorrectable >= MISCORRECTION_ODDS / 100)
        .then_some(Notice::WeakCode { uncorrectable })
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ParityInDoubt => f.write_str(
                "the first frames all fail Reed-Solomon: either they are beyond repair, \
                 or their parity was stripped or overwritten; for that, add --parity no",
            ),
            Self::OtherSpacecraft { name, spacecraft_id, frames } => write!(
                f,
                "spacecraft {spacecraft_id} (link {name}) has {frames} frames here too, \
                 which were not decoded; leave out --link to get them"
            ),
            Self::CounterRestarted { channel } => write!(
                f,
                "the frame counter of channel {channel} restarted, which is not counted as a loss"
            ),
            Self::PacketsDoNotFit { channel } => write!(
                f,
                "the packets of channel {channel} do not fit its pointers: it may be encrypted, \
                 or the link may need another insert_zone or trailer"
            ),
            Self::PlaybackOverlaps { channel, has_duplicates: true } => write!(
                f,
                "the playback on channel {channel} overlaps itself, so some packets came twice; \
                 framelock merge takes out the second copies"
            ),
            Self::PlaybackOverlaps { channel, has_duplicates: false } => write!(
                f,
                "the playback on channel {channel} overlaps itself by a few frames; \
                 their packets were delivered once, and need no framelock merge"
            ),
            Self::OtherLayout { insert_zone, trailer, is_used } => {
                write!(f, "the frames have insert_zone = {insert_zone} and trailer = {trailer}, ")?;
                f.write_str(if *is_used {
                    "which is not their link's layout; they were read as they are"
                } else {
                    "which is not what the link file says, so they gave no packets; \
                     correct the file, or leave out --link"
                })
            }
            Self::LayoutInDoubt { channel } => write!(
                f,
                "the frames of channel {channel} did not show where their packets lie, so none \
                 was taken; give a link file with their insert_zone and trailer"
            ),
            Self::TakenForPrivate { channel, .. } => write!(
                f,
                "frames of channel {channel} held no packets, and were kept as private data: \
                 it may be encrypted, or the link may need another insert_zone or trailer"
            ),
            Self::WeakCode { uncorrectable } => write!(
                f,
                "{uncorrectable} frames were beyond the (255,239) code, which passes up to 1 in \
                 48,000 such frames with wrong bytes, and this link has no CRC to show that"
            ),
            Self::EndsInsidePacket { channels } => {
                let channels: Vec<String> = channels.iter().map(u8::to_string).collect();
                let channels = channels.join(", ");
                write!(
                    f,
                    "the input ends inside a packet on channel {channels}; the whole packets are kept"
                )
            }
            Self::EndsWithoutFrame { bits } => write!(
                f,
                "the input ends with {bits} bits that are no good frame: \
                 a cut frame, noise, or a run of zeros"
            ),
            Self::CardDroppedFrames { frames } => {
                write!(f, "the card dropped {frames} frames because this host fell behind")
            }
            Self::CardLostBytes { bytes } => {
                write!(f, "the card lost {bytes} bytes that came faster than it decodes")
            }
        }
    }
}
