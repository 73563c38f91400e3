//! A file whose errors name it.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

/// A file whose errors say which file it is.
#[derive(Debug)]
pub struct OutputFile {
    pub(super) file: File,
    pub(super) path: PathBuf,
}

impl OutputFile {
    /// Takes back the last `count` bytes.
    pub(crate) fn take_back(&mut self, count: usize) -> io::Result<()> {
        self.file.set_len(self.file.metadata()?.len().saturating_sub(count as u64))
    }

    fn name(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).map_err(|error| self.name(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position).map_err(|error| self.name(error))
    }
}
