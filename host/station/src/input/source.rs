//! Sources of raw bytes, and those that are files and pipes.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::time::SystemTime;

use nix::fcntl::{FcntlArg, fcntl};

use crate::error::{Error, Result};
use crate::log::Log;
use crate::net::wait_for_input;

/// Raw bytes, exactly as they come.
pub struct Source {
    /// What messages call it.
    pub name: String,
    /// The length of a file. A source without one is live.
    pub len: Option<u64>,
    /// When a file was last written.
    pub modified: Option<SystemTime>,
    /// A live reader gives [`io::ErrorKind::WouldBlock`] after [`crate::net::POLL_INTERVAL`]
    /// without input. One of UDP needs a buffer of 64 KiB or more.
    pub reader: Box<dyn Read + Send>,
    pub(super) listens: bool,
    /// Whether a pass ends where a new connection has another compression than the last.
    pub(crate) may_change_compression: bool,
}

impl Source {
    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let (name, file) = if path == Path::new("-") {
            ("standard input".to_owned(), io::stdin().as_fd().try_clone_to_owned().map(File::from))
        } else {
            (path.display().to_string(), File::open(path))
        };
        let file = file.map_err(Error::reading(&name))?;
        let metadata = file.metadata().map_err(Error::reading(&name))?;
        if metadata.is_dir() {
            return Err(Error::reading(name)(io::Error::other("it is a directory")));
        }
        if metadata.is_file() {
            let (len, modified) = (Some(metadata.len()), metadata.modified().ok());
            return Ok(Self { len, modified, ..Self::live(name, file) });
        }
        // A larger pipe is only faster, so a refusal does not matter.
        let _ = fcntl(&file, FcntlArg::F_SETPIPE_SZ(1 << 20));
        Ok(Self::live(name, Pipe(file)))
    }

    /// A source of unknown length.
    pub fn live(name: String, reader: impl Read + Send + 'static) -> Self {
        Self {
            name,
            len: None,
            modified: None,
            reader: Box::new(reader),
            listens: false,
            may_change_compression: false,
        }
    }

    /// Logs the address that senders should use, if this source listens on one.
    pub fn announce(&self, log: &Log) {
        if self.listens {
            log.note(format_args!("listening on {}", self.name));
        }
    }
}

struct Pipe(File);

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        wait_for_input(&[self.0.as_fd()])?;
        self.0.read(buffer)
    }
}
