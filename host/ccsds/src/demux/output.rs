//! What the demultiplexer gives: data, where it came from, and counts.

use crate::encapsulation::EncapsulationPacket;
use crate::packet::Packet;

/// Something whole that a virtual channel carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataUnit<'a> {
    /// A space packet, other than an idle one.
    Packet(Packet<'a>),
    /// An encapsulation packet that carries data.
    Encapsulation(EncapsulationPacket<'a>),
    /// The next bytes of the channel's bit stream. Bits are packed across frames, high bit first,
    /// and the last byte of the input is filled with zeros.
    BitStream(&'a [u8]),
    /// The data field of one frame, in the mission's own form.
    Private(&'a [u8]),
}

/// What one virtual channel carried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChannelCounts {
    /// Good frames.
    pub frames: u64,
    /// Frames that the counter skipped.
    pub missing: u64,
    /// Times that the counter started again.
    pub restarts: u64,
    /// Frames that came a second time. Their packets are not delivered again.
    pub repeats: u64,
    /// Frames whose first header pointer, or another length in them, went beyond the data field.
    pub bad_pointers: u64,
    /// Packets that were begun and not delivered, other than those in `cut_at_end`.
    pub dropped_packets: u64,
    /// Packets that were begun when the input ended. They are no loss of the link.
    pub cut_at_end: u64,
    /// Frames with AOS's replay flag, which come from a recorder.
    pub replay_frames: u64,
    /// Times that the counter went back into frames that had already come, as when a playback
    /// overlaps itself. Their packets are delivered again.
    pub overlaps: u64,
    /// Whether an APID's sequence count went back, and its packets then came a second time. A
    /// playback may do so while its frame counter runs on.
    pub has_repeated_packets: bool,
    /// Encapsulation packets that carried data.
    pub encapsulation_packets: u64,
    /// Bytes between packets that were skipped, other than padding.
    pub stray_bytes: u64,
    /// Bytes of bit stream or private data.
    pub data_bytes: u64,
    /// Frames from which nothing was taken, because their layout is not known.
    pub withheld_frames: u64,
    /// Whether it shares its frame counter with other channels. A loss among them is counted once.
    pub shared_counter: bool,
}

/// Where a packet or other data came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// Its virtual channel.
    pub channel: u8,
    /// Whether Reed-Solomon corrected a frame that carried it.
    pub corrected: bool,
    /// Its USLP multiplexer access point. Otherwise 0.
    pub map: u8,
}
