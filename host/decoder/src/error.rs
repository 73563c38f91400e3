//! Why a decoder cannot start or go on.

use framelock_ccsds::CodingError;
use framelock_ccsds::convolution::ConvolutionError;

/// Why a decoder cannot start or go on. Bad input is never an error: it is counted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings do not make a coding.
    #[error(transparent)]
    Coding(#[from] CodingError),
    /// The settings do not make a convolutional code.
    #[error(transparent)]
    Convolution(#[from] ConvolutionError),
    /// The engine needs a feature that this build of the crate lacks.
    #[error("the {0} engine is not in this build: enable the feature `{0}`")]
    MissingFeature(&'static str),
    /// The card's line input was asked for with no link, or on another engine.
    #[error("the line input needs the card engine and a link, as nothing can be detected there")]
    Line,
    /// The gateware cannot decode this coding. It is unharmed, and can take another input.
    #[error(transparent)]
    Unsupported(Box<dyn std::error::Error + Send + Sync>),
    /// The card, its driver or the simulator failed.
    #[error(transparent)]
    Gateware(Box<dyn std::error::Error + Send + Sync>),
}
