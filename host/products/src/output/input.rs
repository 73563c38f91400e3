//! Recognizing a run's input under any name: a link, another path, or standard input.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::error::{Error, Result};

/// A regular file that a run reads.
#[derive(Clone, Debug)]
pub(super) struct InputFile(Metadata);

impl InputFile {
    /// The file at `path`, or on standard input for `-`. `None` for a pipe, a socket or a device.
    pub(super) fn find(path: &Path) -> Option<Self> {
        let metadata = match path == Path::new("-") {
            true => File::from(io::stdin().as_fd().try_clone_to_owned().ok()?).metadata(),
            false => fs::metadata(path),
        };
        metadata.ok().filter(Metadata::is_file).map(Self)
    }

    /// Refuses `output` if it is this file.
    pub(super) fn protect(&self, output: &Path) -> Result<()> {
        match fs::metadata(output) {
            Ok(file) if (file.dev(), file.ino()) == (self.0.dev(), self.0.ino()) => {
                Err(Error::ReplacesInput(output.to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// Text that is the same in a later run only if the file is the same and has not changed.
    pub(super) fn fingerprint(&self) -> String {
        let file = &self.0;
        let (device, inode, len) = (file.dev(), file.ino(), file.len());
        format!("{device}:{inode}:{len}:{}.{}", file.mtime(), file.mtime_nsec())
    }
}

/// Refuses to write the file `output` if it is `input` under any name. `-` is standard input.
pub fn refuse_if_input(output: &Path, input: &Path) -> Result<()> {
    InputFile::find(input).map_or(Ok(()), |input| input.protect(output))
}
