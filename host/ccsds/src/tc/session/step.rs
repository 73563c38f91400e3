//! What goes into a session, and what comes out of it.

use std::fmt;
use std::time::Duration;

use crate::tc::fop::{self, Alert};
use crate::tc::frame::Frame;

/// The least time from a command to the next one to the same destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Spacing {
    /// The destination.
    pub destination: &'static str,
    /// The time.
    pub gap: Duration,
}

impl Spacing {
    /// At least `gap` between two commands to `destination`.
    pub const fn new(destination: &'static str, gap: Duration) -> Self {
        Self { destination, gap }
    }
}

/// One frame to send.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The frame. A Type-AD frame's sequence number is replaced by the one that the FARM expects.
    pub frame: Frame<'a>,
    /// How long to wait after the step before it has its outcome.
    pub wait: Duration,
    /// How soon another command may follow it to the same destination.
    pub spacing: Option<Spacing>,
    /// Whether its virtual channel has a FARM. Without one, no CLCW can confirm the frame.
    pub has_farm: bool,
}

impl<'a> Step<'a> {
    /// A frame for a channel with a FARM, with no wait and no spacing.
    pub const fn new(frame: Frame<'a>) -> Self {
        Self { frame, wait: Duration::ZERO, spacing: None, has_farm: true }
    }
}

/// How a session runs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The window, timer and transmission limit of FOP-1.
    pub fop: fop::Settings,
    /// The session stops when the next step has been overdue for this long.
    pub give_up: Duration,
    /// Whether to send Type-B frames without waiting for a CLCW to confirm them.
    pub blind: bool,
}

impl Settings {
    /// Settings that confirm every frame that can be confirmed.
    pub const fn new(fop: fop::Settings, give_up: Duration) -> Self {
        Self { fop, give_up, blind: false }
    }
}

/// What became of a step. The text is the reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// A CLCW shows that the spacecraft took it.
    Accepted,
    /// It is certain that the spacecraft did not act on it.
    Refused(&'static str),
    /// It was sent, and may or may not have arrived.
    Unknown(&'static str),
}

/// What a session reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The outcome of the step with this index. Every step gets one, in order.
    Settled(usize, Outcome),
    /// Something that the operator should see.
    Note(Note),
}

/// News about the FARM of a virtual channel, whose number comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The CLCW's status field changed to this value, which is not 0.
    Status(u8, u8),
    /// The FARM is locked out, so the session sends Unlock.
    Unlocking(u8),
    /// The FARM has Retransmit or Wait set, so the session clears them with Set V(R).
    ClearingFlags(u8),
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Status(channel, status) => {
                write!(f, "channel {channel} reports status {status:03b}")
            }
            Self::Unlocking(channel) => {
                write!(f, "channel {channel} is locked out: sending Unlock")
            }
            Self::ClearingFlags(channel) => {
                write!(f, "channel {channel} has flags set: sending Set V(R)")
            }
        }
    }
}

/// Why a session stopped before its last step.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The caller stopped it, for this reason.
    #[error("{0}")]
    Stopped(String),
    /// FOP-1 gave up on this virtual channel.
    #[error("on channel {0}, {1}")]
    Alert(u8, Alert),
    /// CLCWs came, but acknowledged nothing for this long.
    #[error("nothing was accepted for {} s", .0.as_secs_f64())]
    NoProgress(Duration),
    /// No CLCW of this virtual channel came for this long.
    #[error("no CLCW of channel {} came down in {} s", .0, .1.as_secs_f64())]
    NoClcw(u8, Duration),
    /// A Set V(R) step reached a FARM that was locked out.
    #[error("the spacecraft is locked out: put UNLOCK before SET_VR")]
    SetVrInLockout,
    /// The FARM locked out, and reports having accepted frames that were not sent.
    #[error("{}, and {}", Alert::Lockout, Alert::Report)]
    LockoutOutOfStep,
    /// The FARM-B counter did not advance after a Type-B frame.
    #[error("the FARM-B counter did not confirm a Type-B frame")]
    Unconfirmed,
}
