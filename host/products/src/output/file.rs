//! A file whose errors name it.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

use nix::fcntl::{PosixFadviseAdvice, posix_fadvise};

/// Each time that this much has been written, the kernel is asked to start it on its way to the disk.
const WRITEBACK_LEN: usize = 2 << 20;

/// A file whose errors say which file it is.
#[derive(Debug)]
pub struct OutputFile {
    pub(super) file: File,
    pub(super) path: PathBuf,
    /// The bytes that were written since the last such request.
    pub(super) fresh: usize,
}

impl OutputFile {
    /// Takes back the last `count` bytes.
    pub(crate) fn take_back(&mut self, count: usize) -> io::Result<()> {
        self.file.set_len(self.file.metadata()?.len().saturating_sub(count as u64))
    }

    /// Lets the disk work while the run does, so that the sync at its end has little left to wait for.
    fn start_writeback(&mut self) {
        let len = std::mem::take(&mut self.fresh) as u64;
        if let Ok(end) = self.file.stream_position()
            && let (Ok(start), Ok(len)) = (end.saturating_sub(len).try_into(), len.try_into())
        {
            // Linux starts to write the dirty pages of the range, and keeps them in its cache.
            let _ = posix_fadvise(&self.file, start, len, PosixFadviseAdvice::POSIX_FADV_DONTNEED);
        }
    }

    fn name(&self, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot write {}: {error}", self.path.display()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes).map_err(|error| self.name(error))?;
        self.fresh += count;
        if self.fresh >= WRITEBACK_LEN {
            self.start_writeback();
        }
        Ok(count)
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
