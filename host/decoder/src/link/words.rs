//! The values of a link file's keys, as users spell them.

use std::fmt;

use framelock_ccsds::catalog::TimeCode;
use framelock_ccsds::frame::{Crc, FrameType};
use framelock_ccsds::{Basis, Randomizer, Strength};
use serde::Deserialize;

use super::error::{LinkError, wrong};

/// The values that a key can have, each with its usual name first.
pub(super) type Names<T> = &'static [(&'static [&'static str], T)];

pub(super) const FRAME_TYPES: Names<FrameType> =
    &[(&["aos"], FrameType::Aos), (&["tm"], FrameType::Tm), (&["uslp"], FrameType::Uslp)];

pub(super) const STRENGTHS: Names<Option<Strength>> = &[
    (&["255,223", "223", "rs(255,223)", "rs-223", "true"], Some(Strength::Rs223)),
    (&["255,239", "239", "rs(255,239)", "rs-239"], Some(Strength::Rs239)),
    (&["none", "false", "off"], None),
];

pub(super) const BASES: Names<Basis> =
    &[(&["dual", "berlekamp"], Basis::Dual), (&["conventional"], Basis::Conventional)];

pub(super) const RANDOMIZERS: Names<Option<Randomizer>> = &[
    (&["short", "255", "8-bit", "true"], Some(Randomizer::Short)),
    (&["long", "131071", "17-bit"], Some(Randomizer::Long)),
    (&["terra"], Some(Randomizer::Terra)),
    (&["none", "false", "off"], None),
];

pub(super) const CRCS: Names<Crc> = &[
    (&["none", "false", "off", "0"], Crc::None),
    (&["crc-16", "16", "true"], Crc::Crc16),
    (&["crc-32", "32"], Crc::Crc32),
];

/// `aqua` stands for the whole of that mission's table of time codes.
pub(super) const TIME_CODES: Names<Option<TimeCode>> = &[
    (&["none"], Some(TimeCode::None)),
    (&["cds"], Some(TimeCode::Cds)),
    (&["cds-2000"], Some(TimeCode::Cds2000)),
    (&["eos-cuc"], Some(TimeCode::EosCuc)),
    (&["eos-flagged-cuc"], Some(TimeCode::EosFlaggedCuc)),
    (&["eos-any-cuc"], Some(TimeCode::EosAnyCuc)),
    (&["aqua"], None),
];

/// Whether two names differ only in case, spaces and punctuation.
pub(super) fn is_same_name(one: &str, other: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        let is_kept = |c: &char| !c.is_whitespace() && !"-_,()".contains(*c);
        name.chars().filter(is_kept).map(|c| c.to_ascii_lowercase())
    }
    letters(one).eq(letters(other))
}

/// The usual name of `value`.
pub(super) fn name_of<T: PartialEq>(names: Names<T>, value: &T) -> &'static str {
    names.iter().find(|(_, named)| named == value).map_or("unknown", |(spellings, _)| spellings[0])
}

/// A value that may be written with or without quotes.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a name in quotes, a whole number, true or false")]
pub(super) enum Word {
    Switch(bool),
    Number(i64),
    Text(String),
}

impl Word {
    /// The one of `names` that it is, as the value of `key`.
    pub(super) fn choose<T: Copy>(
        &self,
        key: &'static str,
        names: Names<T>,
    ) -> Result<T, LinkError> {
        let given = self.to_string();
        let found = names.iter().find(|(all, _)| all.iter().any(|name| is_same_name(name, &given)));
        found.map(|&(_, value)| value).ok_or_else(|| {
            let usual = Vec::from_iter(names.iter().map(|(all, _)| format!("{:?}", all[0])));
            wrong(key, given, format!("one of {}", usual.join(", ")))
        })
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Switch(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
        }
    }
}
