//! Several files as the parts of one recording, and a file that is still being written.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant};

use crate::net::POLL_INTERVAL;

/// Reads files end to end, with one open at a time.
pub(super) struct Parts {
    waiting: VecDeque<PathBuf>,
    current: Option<(PathBuf, File)>,
    /// Bytes read of the current file.
    position: u64,
    follow: Option<Follow>,
}

/// How long to wait for the last file to grow, and since when it has not.
struct Follow {
    patience: Duration,
    since: Instant,
}

impl Parts {
    /// With `follow`, the end of the last file is the end only once it has not grown for that long.
    pub(super) fn new(paths: impl IntoIterator<Item = PathBuf>, follow: Option<Duration>) -> Self {
        let follow = follow.map(|patience| Follow { patience, since: Instant::now() });
        Self { waiting: paths.into_iter().collect(), current: None, position: 0, follow }
    }

    fn read_current(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some((_, file)) = &mut self.current else { return Ok(0) };
        let count = file.read(buffer)?;
        self.position += count as u64;
        let Some(follow) = self.follow.as_mut().filter(|_| self.waiting.is_empty()) else {
            return Ok(count);
        };
        if count > 0 {
            follow.since = Instant::now();
        } else if file.metadata()?.len() < self.position {
            return Err(io::Error::other("it was cut shorter while it was being followed"));
        } else if follow.since.elapsed() < follow.patience {
            thread::sleep(POLL_INTERVAL);
            return Err(ErrorKind::WouldBlock.into());
        }
        Ok(count)
    }
}

impl Read for Parts {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = |path: &PathBuf, error: io::Error| match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::Interrupted => error,
            kind => io::Error::new(kind, format!("{}: {error}", path.display())),
        };
        loop {
            match (self.read_current(buffer), &self.current) {
                (Ok(0), _) if !buffer.is_empty() => {}
                (Err(error), Some((path, _))) => return Err(name(path, error)),
                (result, _) => return result,
            }
            let Some(path) = self.waiting.pop_front() else { return Ok(0) };
            let file = File::open(&path).map_err(|error| name(&path, error))?;
            (self.current, self.position) = (Some((path, file)), 0);
        }
    }
}
