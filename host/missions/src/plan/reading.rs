//! What the bytes of one frame or command word decode to.

use framelock_ccsds::tc::Frame;
use serde::Serialize;

use super::command::Command;

/// What was decoded from some bytes, or the reason why they are not valid.
pub(crate) type Parsed<T = Vec<Command>> = Result<T, String>;

/// The decoded contents of one transfer frame or command word.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reading {
    /// Its transfer frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame: Option<FrameSummary>,
    /// The frame's packet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub packet: Option<PacketSummary>,
    /// Its commands, in order.
    pub commands: Vec<Command>,
    /// Why it is not valid.
    pub rejection: Option<String>,
}

impl Reading {
    pub(crate) fn of(commands: Vec<Command>) -> Self {
        Self { commands, ..Self::default() }
    }

    pub(crate) fn rejected(reason: impl ToString) -> Self {
        Self { rejection: Some(reason.to_string()), ..Self::default() }
    }
}

/// A transfer frame's header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FrameSummary {
    /// `AD`, `BD` or `BC`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// The spacecraft ID.
    pub spacecraft_id: u16,
    /// The virtual channel.
    pub channel: u8,
    /// The frame sequence number, N(S).
    pub sequence: u8,
    /// Bytes in the frame.
    pub length: usize,
    /// Whether it is a retransmission: an identical Type-AD frame was received shortly before.
    pub retransmission: bool,
}

impl FrameSummary {
    pub(super) fn of(frame: &Frame<'_>) -> Self {
        Self {
            kind: frame.content.type_name(),
            spacecraft_id: frame.spacecraft,
            channel: frame.channel,
            sequence: frame.sequence,
            length: frame.emit().map_or(0, |bytes| bytes.len()),
            retransmission: false,
        }
    }
}

/// A telecommand packet's header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PacketSummary {
    /// The packet's APID.
    pub apid: u16,
    /// The sequence count.
    pub count: u16,
    /// Bytes in the packet.
    pub length: usize,
}
