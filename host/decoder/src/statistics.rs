//! What has become of one link's input so far.

use std::collections::BTreeMap;
use std::sync::Arc;

use framelock_ccsds::demux::{ApidCounts, ChannelCounts};
use framelock_ccsds::judge;
use framelock_ccsds::packet::Apid;
use framelock_ccsds::time::Utc;

use crate::engine::GatewareCounts;
use crate::form::Form;
use crate::link::Downlink;
use crate::notice::Notice;
use crate::quality::Quality;

/// The counts of a link that are cheap to get.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The bits that were read as this link's, after unpacking and any convolutional decoding.
    pub bits: u64,
    /// Its frames, and what happened to the lock between them.
    pub frames: judge::Counts,
    /// Good frames that the standard decoder had given up.
    pub rescued: u64,
    /// Times that it was found again, in another form or after another link.
    pub relocks: u64,
    /// Frames that its channels' counters skipped.
    pub missing_frames: u64,
    /// The noise of its channel.
    pub quality: Quality,
}

/// Where a link's first good frame stands in the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FirstFrame {
    /// The bits that come before it, once they are unpacked and any convolutional code is undone.
    pub bit_offset: u64,
    /// Whether it came inverted.
    pub inverted: bool,
}

/// All that is known of a link.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// What the spacecraft sends.
    pub downlink: Arc<Downlink>,
    /// The form in which its first frame came.
    pub form: Form,
    /// Its bits and frames.
    pub progress: Progress,
    /// Each virtual channel that has had a frame.
    pub channels: BTreeMap<u8, ChannelCounts>,
    /// Each APID that has had a packet.
    pub apids: BTreeMap<Apid, ApidCounts>,
    /// The times in the first and the last packet of each APID that has times.
    pub times: BTreeMap<Apid, (Utc, Utc)>,
    /// Where its first good frame stands.
    pub first_frame: Option<FirstFrame>,
    /// What the gateware has counted for the whole input, if the engine is gateware.
    pub gateware: Option<GatewareCounts>,
    /// What the operator should hear of.
    pub notices: Vec<Notice>,
}
