//! Several files as the parts of one recording, and a file that is still being written.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use framelock_products::packet_file::Compression;

use super::source::Source;
use crate::error::{Error, Result};
use crate::net::POLL_INTERVAL;

/// Opens files as one recording. With `follow`, the last has ended only once it has not grown for
/// that long. A file that cannot be read is refused now, before any is decoded.
pub(super) fn open(paths: &[PathBuf], follow: Option<Duration>) -> Result<Source> {
    let (mut len, mut first) = (0, None);
    for path in paths {
        let (part_len, compression) = look_at(path).map_err(Error::reading(path.display()))?;
        len += part_len;
        // The later parts of a compressed file that was split do not look compressed.
        let (first_path, expected) = *first.get_or_insert((path, compression));
        if compression != Compression::None && compression != expected {
            let first_path = first_path.display();
            let cause =
                format!("it is {compression}, and {first_path} is not: unpack the parts first");
            return Err(Error::reading(path.display())(io::Error::other(cause)));
        }
    }
    let follow = follow.map(|patience| Follow { patience, since: Instant::now() });
    let len = follow.is_none().then_some(len);
    let parts =
        Parts { waiting: paths.iter().cloned().collect(), current: None, position: 0, follow };
    let modified = paths.last().and_then(|last| last.metadata().ok()?.modified().ok());
    Ok(Source { len, modified, ..Source::live(name(paths), parts) })
}

/// What messages call the recording.
pub(super) fn name(paths: &[PathBuf]) -> String {
    match paths {
        [first, .., last] => format!("{} to {}", first.display(), last.display()),
        _ => paths.iter().map(|only| only.display().to_string()).collect(),
    }
}

/// The length of a part, and its compression.
fn look_at(path: &Path) -> io::Result<(u64, Compression)> {
    if path == Path::new("-") || !path.metadata()?.is_file() {
        return Err(io::Error::other("only regular files can be joined or followed"));
    }
    let (file, mut head) = (File::open(path)?, Vec::new());
    (&file).take(Compression::HEAD_LEN as u64).read_to_end(&mut head)?;
    Ok((file.metadata()?.len(), Compression::of(&head)))
}

/// Reads files end to end, with one open at a time.
struct Parts {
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
