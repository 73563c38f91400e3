//! A source's bytes, decompressed and gathered into chunks.

use std::cell::Cell;
use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use framelock_products::packet_file::Compression;

use super::chunk::{Chunk, Ending, Input};
use super::decompress::decompress;
use super::members::Members;
use super::nested::Nested;
use super::read_ahead::ReadAhead;
use super::source::Source;
use crate::error::{Error, Result};

/// The most bytes in a chunk: with its frames, it stays in a core's cache.
const CHUNK: usize = 256 << 10;

/// The same for symbols of a convolutional code, which Viterbi shares out between cores.
const LONG_CHUNK: usize = 4 << 20;

/// The longest that a live byte waits for its chunk to fill.
const GATHER: Duration = Duration::from_millis(10);

/// A silence after which nothing should wait for more input.
const PAUSE: Duration = Duration::from_millis(250);

enum Reader {
    /// Read on the decoder's thread, into its core's cache.
    Direct(Box<dyn Read + Send>),
    /// A file that is compressed, or that is long because it holds symbols of a convolutional code.
    Ahead(ReadAhead),
}

/// A source's bytes, decompressed and gathered into chunks.
pub struct Stream {
    /// What messages call it.
    pub name: String,
    /// The source's length, if it is a file.
    pub len: Option<u64>,
    /// What was given or found.
    pub compression: Compression,
    /// Bytes taken from the source so far.
    pub consumed: Arc<AtomicU64>,
    pub(crate) has_long_chunks: Cell<bool>,
    reader: Reader,
    buffer: Vec<u8>,
    /// When the last bytes came, until the pause after them is reported.
    active: Option<Instant>,
    ending: Option<Ending>,
}

impl Stream {
    /// Unless the compression is given, waits for the first few bytes, which tell it.
    pub fn new(source: Source, compression: Option<Compression>) -> Result<Self> {
        let Source { name, len, reader, may_change_compression, .. } = source;
        let consumed = Arc::new(AtomicU64::new(0));
        let mut reader = Counted { reader, count: Arc::clone(&consumed) };
        let head = match compression {
            Some(_) => Vec::new(),
            None => read_head(&mut reader).map_err(Error::reading(&name))?,
        };
        let may_nest = Compression::of(&head) != Compression::None;
        let compression = compression.unwrap_or_else(|| Compression::of(&head));
        let reader = Cursor::new(head).chain(reader);
        let mut reader = match compression {
            Compression::Gzip | Compression::Zstd if may_change_compression => {
                Box::new(Members::new(reader, compression))
            }
            _ => decompress(reader, compression).map_err(Error::reading(&name))?,
        };
        if may_nest {
            reader = Box::new(Nested::new(reader));
        }
        let reader = Reader::Direct(reader);
        let (has_long_chunks, buffer) = (Cell::new(false), Vec::new());
        Ok(Self {
            name,
            len,
            compression,
            consumed,
            has_long_chunks,
            reader,
            buffer,
            active: None,
            ending: None,
        })
    }

    /// Moves the reading of a file to a thread of its own, once that pays.
    fn read_ahead(&mut self, len: usize) -> io::Result<()> {
        let pays = self.has_long_chunks.get() || self.compression != Compression::None;
        if let Reader::Direct(reader) = &mut self.reader
            && pays
            && self.len.is_some_and(|file_len| file_len > len as u64)
        {
            let reader = std::mem::replace(reader, Box::new(io::empty()));
            self.reader = Reader::Ahead(ReadAhead::start(reader, len)?);
        }
        Ok(())
    }

    fn end(&self) -> Ending {
        let has_grown = self.len.is_some_and(|len| self.consumed.load(Ordering::Relaxed) > len);
        if has_grown { Ending::Growing } else { Ending::Clean }
    }

    fn explain(&self, error: io::Error) -> Ending {
        match (self.compression, error.kind()) {
            (Compression::None, _) => Ending::Failed(Error::reading(&self.name)(error)),
            (_, ErrorKind::UnexpectedEof) => Ending::Cut,
            (kind, _) => Ending::Failed(Error::reading(format!("{} as {kind}", self.name))(error)),
        }
    }
}

impl Input for Stream {
    fn next(&mut self) -> Chunk<'_> {
        let len = if self.has_long_chunks.get() { LONG_CHUNK } else { CHUNK };
        if self.ending.is_none() {
            let failure = self.read_ahead(len).map_err(Error::cannot("start a thread")).err();
            self.ending = failure.map(Ending::Failed);
        }
        let (filled, end) = match &mut self.reader {
            _ if self.ending.is_some() => (0, None),
            Reader::Direct(reader) => {
                self.buffer.resize(len, 0);
                gather(reader, &mut self.buffer)
            }
            Reader::Ahead(reader) => {
                let end = reader.exchange(&mut self.buffer, len);
                (self.buffer.len(), end)
            }
        };
        if let Some(end) = end {
            self.ending = Some(end.map_or_else(|error| self.explain(error), |()| self.end()));
        }
        if filled > 0 {
            self.active = Some(Instant::now());
            Chunk::Bytes(&self.buffer[..filled])
        } else if let Some(ending) = self.ending.take() {
            Chunk::End(ending)
        } else if self.active.take_if(|since| since.elapsed() >= PAUSE).is_some() {
            Chunk::Pause
        } else {
            Chunk::Nothing
        }
    }
}

/// Reads what comes within [`GATHER`]. Returns its length, and how the source ended if it has.
fn gather(reader: &mut impl Read, buffer: &mut [u8]) -> (usize, Option<io::Result<()>>) {
    let (mut filled, mut first) = (0, None);
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(count @ 1..) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => break,
            end => return (filled, Some(end.map(drop))),
        }
        if first.get_or_insert_with(Instant::now).elapsed() >= GATHER {
            break;
        }
    }
    (filled, None)
}

fn read_head(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    loop {
        match reader.take((Compression::HEAD_LEN - head.len()) as u64).read_to_end(&mut head) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result.map(|_| head),
        }
    }
}

struct Counted {
    reader: Box<dyn Read + Send>,
    count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.count.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_that_grows_while_it_is_read_does_not_end_cleanly() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&[1; 100]).unwrap();
        let mut stream = Stream::new(Source::open(file.path()).unwrap(), None).unwrap();
        file.write_all(&[1; 100]).unwrap();
        while let chunk = stream.next()
            && !matches!(chunk, Chunk::End(Ending::Growing))
        {
            assert!(matches!(chunk, Chunk::Bytes(_)), "{chunk:?}");
        }
    }
}
