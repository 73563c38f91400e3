//! What an operator should hear of, besides the counts.

use std::fmt;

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
                | Self::CardDroppedFrames { .. }
                | Self::CardLostBytes { .. }
        )
    }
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
