//! A file that is read and decompressed on a thread of its own, two chunks ahead of the decoder.

use std::io::{self, ErrorKind, Read};
use std::{mem, thread};

use crossbeam::channel::{Receiver, Sender, bounded};

/// The buffers that go round, besides the one that is being decoded.
const BUFFERS: usize = 2;

/// A buffer that is full, unless it comes with how the file ended.
type Filled = (Vec<u8>, Option<io::Result<()>>);

pub(super) struct ReadAhead {
    empty: Sender<Vec<u8>>,
    full: Receiver<Filled>,
}

impl ReadAhead {
    /// Starts on chunks of `len` bytes. The thread ends with the file, or when this is dropped.
    pub(super) fn start(mut reader: impl Read + Send + 'static, len: usize) -> io::Result<Self> {
        let ((empty, to_fill), (filled, full)) = (bounded(BUFFERS), bounded(BUFFERS));
        (0..BUFFERS).for_each(|_| _ = empty.send(vec![0; len]));
        thread::Builder::new().name("reader".into()).spawn(move || {
            for mut buffer in to_fill {
                let end = fill(&mut reader, &mut buffer);
                let is_last = end.is_some();
                if filled.send((buffer, end)).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self { empty, full })
    }

    /// Puts the next chunk in `buffer`, whose memory goes back for a chunk of `len` bytes.
    /// With the last chunk, it returns how the file ended.
    pub(super) fn exchange(&self, buffer: &mut Vec<u8>, len: usize) -> Option<io::Result<()>> {
        let stopped = |_| (Vec::new(), Some(Err(io::Error::other("its reader has stopped"))));
        let (next, end) = self.full.recv().unwrap_or_else(stopped);
        let mut used = mem::replace(buffer, next);
        used.resize(len, 0);
        // This fails only once the whole file has been read.
        let _ = self.empty.send(used);
        end
    }
}

/// Fills `buffer`, or else cuts it to what was read and returns how the file ended.
fn fill(reader: &mut impl Read, buffer: &mut Vec<u8>) -> Option<io::Result<()>> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(count @ 1..) => filled += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            end => {
                buffer.truncate(filled);
                return Some(end.map(drop));
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(ErrorKind::InvalidData.into())
        }
    }

    #[test]
    fn every_byte_before_a_failure_comes_in_order_whatever_the_chunks() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [0, 1, 100, 400, 10_007] {
            let sent: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
            let ahead = ReadAhead::start(io::Cursor::new(sent.clone()).chain(Broken), 100).unwrap();
            let (mut buffer, mut got, mut end) = (Vec::new(), Vec::<u8>::new(), None);
            while end.is_none() {
                end = ahead.exchange(&mut buffer, rng.usize(1..300));
                got.extend(&buffer);
            }
            assert_eq!(got, sent);
            assert_eq!(end.unwrap().unwrap_err().kind(), ErrorKind::InvalidData);
        }
    }
}
