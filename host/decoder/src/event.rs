//! What a decoder reports.

use std::sync::Arc;

use framelock_ccsds::Corrections;
use framelock_ccsds::demux::{DataUnit, Origin};
use framelock_ccsds::frame::TransferFrame;
use framelock_ccsds::judge::Failure;
use framelock_ccsds::packet::Packet;
use framelock_ccsds::time::Utc;

use crate::form::Form;
use crate::link::Downlink;
use crate::notice::Notice;

/// One of the links that a decoder has found. It is never used for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub(crate) u64);

/// Something that a decoder found. Events come in the order of the input.
///
/// A `position` counts the bytes that were pushed. A `received` time is the one that was
/// [set](crate::Decoder::set_receipt_time) when the frame's last byte was pushed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A spacecraft is heard. This comes once for each link, before its other events. A link in the
    /// settings that had no good frame gets it when the input is finished.
    #[non_exhaustive]
    LinkFound {
        /// The name that its events will carry.
        link: LinkId,
        /// What it sends.
        downlink: &'a Arc<Downlink>,
        /// How that was saved.
        form: Form,
    },
    /// A link's frames go on after another link's, or in another form, as after a relock of the carrier.
    #[non_exhaustive]
    Relocked {
        /// The link.
        link: LinkId,
        /// Its form from here on.
        form: Form,
    },
    /// Another spacecraft has taken a link's place. The link may come back.
    #[non_exhaustive]
    LinkLost {
        /// The link.
        link: LinkId,
    },
    /// A good frame. Its packets follow.
    #[non_exhaustive]
    Frame {
        /// Its link.
        link: LinkId,
        /// The frame, whole, without marker or parity.
        frame: TransferFrame<'a>,
        /// The symbols corrected in each codeword.
        corrections: Corrections,
        /// Whether the standard decoder had given it up.
        rescued: bool,
        /// Where it starts in the input.
        position: u64,
        /// When it was received, if that is known.
        received: Option<Utc>,
    },
    /// A frame stood here, and could not be delivered.
    #[non_exhaustive]
    FrameFailed {
        /// Its link.
        link: LinkId,
        /// Why.
        cause: Failure,
        /// Where it starts in the input.
        position: u64,
    },
    /// A whole space packet that is not an idle one.
    #[non_exhaustive]
    Packet {
        /// Its link.
        link: LinkId,
        /// The packet.
        packet: Packet<'a>,
        /// Its channel, and whether a frame that carried it was corrected.
        origin: Origin,
        /// The time in its secondary header, where the link says how to read that.
        time: Option<Utc>,
        /// When the frame that completed it was received, if that is known.
        received: Option<Utc>,
    },
    /// Data of a channel that is not a space packet.
    #[non_exhaustive]
    Data {
        /// Its link.
        link: LinkId,
        /// An encapsulation packet, or a piece of a bit stream or of private data.
        unit: DataUnit<'a>,
        /// Its channel, and whether a frame that carried it was corrected.
        origin: Origin,
    },
    /// Something that the operator should hear of.
    #[non_exhaustive]
    Notice {
        /// The link that it is about.
        link: LinkId,
        /// What it is.
        notice: &'a Notice,
    },
}

/// Where events go.
pub(crate) type Listener<'a> = &'a mut dyn FnMut(Event<'_>);
