//! A second handle on a source: to copy what is read of it, and to read on after a failure.

use std::io::{self, ErrorKind, Read};
use std::sync::{Arc, Mutex};

use super::feed::is_new_connection;
use super::source::Source;
use crate::lock::lock;

struct Shared {
    reader: Box<dyn Read + Send>,
    copy: Option<Vec<u8>>,
}

#[derive(Clone)]
pub(crate) struct Tap(Arc<Mutex<Shared>>);

impl Tap {
    /// Returns the source to read instead of `source`. With `copies`, the tap keeps what is read.
    pub(crate) fn on(source: Source, copies: bool) -> (Source, Self) {
        let shared = Shared { reader: source.reader, copy: copies.then(Vec::new) };
        let tap = Self(Arc::new(Mutex::new(shared)));
        (Source { reader: Box::new(tap.clone()), ..source }, tap)
    }

    /// What has been read since the last call.
    pub(crate) fn take(&self) -> Vec<u8> {
        lock(&self.0).copy.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Reads some more, for [`Self::take`] alone. Returns `false` at the end of the source, or of a
    /// connection that was compressed.
    pub(crate) fn skip(&mut self) -> bool {
        match self.read(&mut [0; 64 << 10]) {
            Ok(count) => count > 0,
            Err(error) if is_new_connection(&error) => false,
            Err(error) => matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted),
        }
    }
}

impl Read for Tap {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Shared { reader, copy } = &mut *lock(&self.0);
        let count = reader.read(buffer)?;
        copy.iter_mut().for_each(|copy| copy.extend_from_slice(&buffer[..count]));
        Ok(count)
    }
}
