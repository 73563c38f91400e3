//! Why a signal could not be made, or did not come back as it was sent.

use std::io;
use std::path::{Path, PathBuf};

/// Why a signal could not be made, or did not come back as it was sent.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SynthError {
    /// The packets to send cannot be read, or an output would replace an input.
    #[error(transparent)]
    Products(#[from] framelock_products::Error),
    /// A file cannot be read or written.
    #[error("cannot {action} {}: {cause}", path.display())]
    File {
        /// `read` or `write`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// The packets' times have run past the end of their time code.
    #[error("the signal is too long for its clock")]
    TooLong,
    /// The link of this name cannot be sent.
    #[error("link {0} cannot be sent: its frames are too long for an 11-bit first header pointer")]
    Link(String),
    /// TM frames cannot carry data on this channel.
    #[error("TM frames carry data on channels 0 to 6, not {0}")]
    Channel(u8),
    /// The demo's decode gave something else than was sent.
    #[error("{0}")]
    Mismatch(String),
}

pub(super) type Result<T> = std::result::Result<T, SynthError>;

/// For `map_err`: a failure to `action` the file at `path`.
pub(super) fn cannot(action: &'static str, path: &Path) -> impl Fn(io::Error) -> SynthError {
    move |cause| SynthError::File { action, path: path.to_owned(), cause }
}
