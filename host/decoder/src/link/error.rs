//! Why a text is no link file.

use framelock_ccsds::CodingError;
use framelock_ccsds::frame::FormatError;

/// The longest link file. Parsing TOML takes up to 600 times its length in memory.
pub(super) const MAX_LEN: usize = 1 << 20;

/// Why a text is no link file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// It is too long.
    #[error("it is longer than the limit of {} MiB", MAX_LEN >> 20)]
    TooLong,
    /// It is not TOML, or has a key that is unknown, missing or of the wrong type.
    #[error("{0}")]
    Syntax(String),
    /// A key has a value that it cannot have.
    #[error("{key} is {value}, but must be {expected}")]
    #[non_exhaustive]
    Value {
        /// The key.
        key: &'static str,
        /// Its value.
        value: String,
        /// What it can be.
        expected: String,
    },
    /// A key does not go with another, or needs another.
    #[error("{0}")]
    Conflict(String),
    /// The keys do not make a coding.
    #[error(transparent)]
    Coding(#[from] CodingError),
    /// The keys do not make a frame.
    #[error(transparent)]
    Format(#[from] FormatError),
}

pub(super) fn wrong(
    key: &'static str,
    value: impl std::fmt::Debug,
    expected: impl Into<String>,
) -> LinkError {
    LinkError::Value { key, value: format!("{value:?}"), expected: expected.into() }
}
