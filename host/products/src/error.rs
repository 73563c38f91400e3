//! The crate's error, and helpers that add a file's name or a line's number to it.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a product could not be made. Its text names the cause, and is meant for the user.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written. The text names it.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The output folder holds files, and replacing them was not asked for.
    #[error(
        "the output folder {} is not empty\n  \
         choose another, or add --overwrite to replace framelock's own files in it",
        .0.display()
    )]
    FolderNotEmpty(PathBuf),
    /// Another run is writing to the output folder.
    #[error("another framelock is writing to {}\n  choose another --out", .0.display())]
    FolderBusy(PathBuf),
    /// The run would replace this file, which it also reads.
    #[error("{} is the input, and this run would replace it\n  choose another --out", .0.display())]
    ReplacesInput(PathBuf),
    /// An input, a table or a setting is not what it must be.
    #[error("{0}")]
    Invalid(String),
    /// A picture could not be drawn or encoded.
    #[error("cannot draw a picture: {0}")]
    Picture(String),
}

impl From<png::EncodingError> for Error {
    fn from(error: png::EncodingError) -> Self {
        match error {
            png::EncodingError::IoError(error) => Self::Io(error),
            other => Self::Picture(other.to_string()),
        }
    }
}

impl<E: std::error::Error + Send + Sync> From<plotters::drawing::DrawingAreaErrorKind<E>>
    for Error
{
    fn from(error: plotters::drawing::DrawingAreaErrorKind<E>) -> Self {
        Self::Picture(error.to_string())
    }
}

/// An [`Error::Invalid`] with the text of another crate's error.
pub(crate) fn invalid(cause: impl Display) -> Error {
    Error::Invalid(cause.to_string())
}

/// Says what was being done when something failed, or what is missing from an `Option`.
pub(crate) trait Context<T>: Sized {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T>;

    fn context(self, context: impl Display) -> Result<T> {
        self.with_context(|| context)
    }
}

impl<T, E: Into<Error>> Context<T> for Result<T, E> {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T> {
        self.map_err(|error| match error.into() {
            Error::Io(cause) => {
                io::Error::new(cause.kind(), format!("{}: {cause}", context())).into()
            }
            Error::Invalid(cause) => Error::Invalid(format!("{}: {cause}", context())),
            other => other,
        })
    }
}

impl<T> Context<T> for Option<T> {
    fn with_context<C: Display>(self, context: impl FnOnce() -> C) -> Result<T> {
        self.ok_or_else(|| invalid(context()))
    }
}

/// Returns an [`Error::Invalid`] with this text.
macro_rules! bail {
    ($($text:tt)+) => { return Err($crate::error::Error::Invalid(format!($($text)+))) };
}

/// Returns an [`Error::Invalid`] with this text unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($text:tt)+) => {
        match $condition {
            true => {}
            false => $crate::error::bail!($($text)+),
        }
    };
}

pub(crate) use {bail, ensure};
