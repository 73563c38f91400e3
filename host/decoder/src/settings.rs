//! What a decoder is told before it starts.

use std::ops::RangeInclusive;

use framelock_ccsds::packet::Apid;

use crate::engine::{Kind, Wiring};
use crate::form::FormHints;
use crate::link::Downlink;

/// How hard to try with a frame that the standard decoder gives up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Effort {
    /// Not at all.
    Off,
    /// As hard as is cheap.
    #[default]
    Normal,
    /// Much harder, for a recording that matters more than the time.
    Deep,
}

/// What a decoder is told. By default it detects everything, and runs in software.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The one link to decode. The frames of other spacecraft are then only counted.
    pub link: Option<Downlink>,
    /// What is known of how the input was saved.
    pub form: FormHints,
    /// What does frame sync and error correction.
    pub engine: Kind,
    /// The card's PCI address, if there is more than one card.
    pub device: Option<String>,
    /// Takes the bits from the card's line input. The decoder is then only polled.
    pub line: Option<Wiring>,
    /// How hard to try with frames that fail.
    pub rescue: Effort,
    /// Whether the input comes as it is received. The link is then decided at its first good
    /// frame, and rescue keeps to a budget. Otherwise the result does not depend on how the input
    /// is cut into chunks.
    pub live: bool,
    /// APIDs of an instrument that the link's own catalog does not know, each range with its name.
    /// Their packets are given no time.
    pub guest_apids: Vec<(RangeInclusive<Apid>, String)>,
}
