//! Which codings the gateware can decode.

use std::fmt;

use framelock_ccsds::{Basis, Code, Coding, MARKER, Randomizer, Strength};

/// A part of a coding that not every gateware has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// A sync marker other than the standard one.
    Marker([u8; 4]),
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

/// Refuses a coding that needs anything that the gateware lacks.
pub(crate) fn check(coding: Coding) -> Result<(), Unsupported> {
    let code: Code = coding.code();
    let randomizer = coding.randomizer().filter(|&kind| kind != Randomizer::Short);
    let needs = [
        (coding.marker() != MARKER).then_some(Feature::Marker(coding.marker())),
        coding.rail_inverted().then_some(Feature::InvertedRail),
        coding.rails_swapped().then_some(Feature::SwappedRails),
        randomizer.map(Feature::Randomizer),
        (code.basis() == Basis::Conventional).then_some(Feature::ConventionalBasis),
        (code.strength() == Some(Strength::Rs239)).then_some(Feature::Rs239),
        code.strength().is_none().then_some(Feature::UncodedFrames(code.frame_len())),
        coding.convolution().map(|_| Feature::Convolution),
    ];
    needs.into_iter().flatten().next().map_or(Ok(()), |feature| Err(Unsupported { feature }))
}
