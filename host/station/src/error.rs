//! Why a run failed.

use std::fmt::Display;
use std::io;

/// Why a run failed. Each message is complete, with its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input cannot be read, or cannot be decompressed.
    #[error("cannot read {input}: {cause}")]
    Read {
        /// The input's name, and its format if that is at fault.
        input: String,
        /// What went wrong.
        cause: io::Error,
    },
    /// The operating system refused something else.
    #[error("cannot {action}: {cause}")]
    System {
        /// What was tried, such as "listen on 127.0.0.1:80".
        action: String,
        /// What went wrong.
        cause: io::Error,
    },
    /// The input gave no good frame. The text says what was seen, and what to try.
    #[error("{0}")]
    NoFrames(String),
    /// The run was asked to stop before the end of this file.
    #[error("only part of {0} was decoded")]
    Stopped(String),
    /// The decoder could not start, or its engine failed.
    #[error(transparent)]
    Decoder(#[from] framelock_decoder::Error),
    /// A folder, a file or a product could not be written.
    #[error(transparent)]
    Output(#[from] framelock_products::Error),
    /// A fault of framelock's own ended this part of the work.
    #[error("a bug in framelock stopped {0}; please report it")]
    Panicked(String),
    /// The settings ask for something that cannot be done.
    #[error("{0}")]
    Unsupported(String),
}

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// For `map_err`: a failure to read `input`.
    pub fn reading(input: impl Display) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Read { input: input.to_string(), cause }
    }

    /// For `map_err`: a failure to do `action`.
    pub fn cannot(action: impl Display) -> impl Fn(io::Error) -> Self {
        move |cause| Self::System { action: action.to_string(), cause }
    }
}
