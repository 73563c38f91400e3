//! Which codings the gateware can decode.

use std::fmt;

use framelock_abi::Field;
use framelock_abi::register::capabilities;
use framelock_ccsds::{Basis, Coding, MARKER, Randomizer, Strength};

/// A part of a coding that not every gateware has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// A sync marker other than the standard one.
    Marker([u8; 4]),
    /// A sync marker so like a shifted copy of itself that it could match twice within 8 bits.
    RepetitiveMarker([u8; 4]),
    /// One QPSK rail inverted.
    InvertedRail,
    /// The QPSK rails swapped ahead of NRZ-M.
    SwappedRails,
    /// A randomizer other than the 255-bit one.
    Randomizer(Randomizer),
    /// Reed-Solomon symbols in the conventional basis.
    ConventionalBasis,
    /// Reed-Solomon (255,239).
    Rs239,
    /// Frames of this many bytes with no Reed-Solomon.
    UncodedFrames(usize),
    /// A convolutional code.
    Convolution,
}

impl fmt::Display for Feature {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Marker(marker) => write!(f, "the sync marker {:08X}", u32::from_be_bytes(marker)),
            Self::RepetitiveMarker(marker) => {
                write!(f, "{}, which is too like itself shifted", Self::Marker(marker))
            }
            Self::InvertedRail => f.write_str("a signal with one QPSK rail inverted"),
            Self::SwappedRails => f.write_str("NRZ-M with the QPSK rails swapped"),
            Self::Randomizer(Randomizer::Terra) => f.write_str("Terra's randomizer"),
            Self::Randomizer(_) => f.write_str("the 131,071-bit randomizer"),
            Self::ConventionalBasis => f.write_str("Reed-Solomon in the conventional basis"),
            Self::Rs239 => f.write_str("Reed-Solomon (255,239)"),
            Self::UncodedFrames(len) => write!(f, "frames of {len} bytes without Reed-Solomon"),
            Self::Convolution => f.write_str("a convolutional code"),
        }
    }
}

/// A coding that the gateware cannot decode. The driver never does its work on the host instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the gateware cannot decode {feature}\n  try: --engine software")]
#[non_exhaustive]
pub struct Unsupported {
    /// The first part of the coding that is missing.
    pub feature: Feature,
}

/// What a card's gateware can do. Gateware without a `CAPABILITIES` register has one lane, and
/// nothing else of what is listed there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Capabilities(pub(crate) u32);

/// Each optional part of the gateware, and what to call it.
const PARTS: [(Field, &str); 6] = [
    (capabilities::VITERBI, "Viterbi"),
    (capabilities::RAILS, "inverted and swapped rails"),
    (capabilities::MARKER, "other markers"),
    (capabilities::CONVENTIONAL, "the conventional basis"),
    (capabilities::RS239, "Reed-Solomon (255,239)"),
    (capabilities::RELEASE, "release of the last frame before a silence"),
];

impl Capabilities {
    /// Bytes that the downlink decoder takes in a clock.
    pub fn lanes(self) -> usize {
        (capabilities::LANES.get(self.0.into()) as usize).max(1)
    }

    /// Names each part that this driver can use and the gateware lacks.
    pub fn missing(self) -> impl Iterator<Item = &'static str> {
        PARTS.into_iter().filter(move |&(field, _)| !self.has(field)).map(|(_, name)| name)
    }

    /// Refuses a coding that needs anything that the gateware lacks.
    pub fn check(self, coding: Coding) -> Result<(), Unsupported> {
        let (code, marker) = (coding.code(), coding.marker());
        let lacks = |needed: bool, field| needed && !self.has(field);
        let is_conventional = coding.parity() && code.basis() == Basis::Conventional;
        let is_rs239 = code.strength() == Some(Strength::Rs239);
        let missing = [
            lacks(coding.convolution().is_some(), capabilities::VITERBI)
                .then_some(Feature::Convolution),
            lacks(marker != MARKER, capabilities::MARKER).then_some(Feature::Marker(marker)),
            is_repetitive(marker).then_some(Feature::RepetitiveMarker(marker)),
            lacks(coding.rail_inverted(), capabilities::RAILS).then_some(Feature::InvertedRail),
            lacks(coding.rails_swapped(), capabilities::RAILS).then_some(Feature::SwappedRails),
            coding.randomizer().filter(|&kind| kind != Randomizer::Short).map(Feature::Randomizer),
            lacks(is_conventional, capabilities::CONVENTIONAL)
                .then_some(Feature::ConventionalBasis),
            lacks(is_rs239, capabilities::RS239).then_some(Feature::Rs239),
            code.strength().is_none().then_some(Feature::UncodedFrames(code.frame_len())),
        ];
        missing.into_iter().flatten().next().map_or(Ok(()), |feature| Err(Unsupported { feature }))
    }

    pub(crate) fn has(self, field: Field) -> bool {
        field.is_set(self.0.into())
    }
}

/// The gateware keeps one match for each byte. Two in one byte would share the disagreements of
/// their overlap between their 4 + 4 wrong bits, so more than 8 in either polarity rule that out.
fn is_repetitive(marker: [u8; 4]) -> bool {
    let marker = u32::from_be_bytes(marker);
    (1..8).any(|shift| {
        let differing = ((marker ^ (marker >> shift)) << shift).count_ones();
        differing.min(32 - shift - differing) <= 8
    })
}
