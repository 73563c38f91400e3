//! A compressed file inside another, such as a gzip file in a zip archive.

use std::io::{self, Cursor, Read};

use framelock_products::packet_file::Compression;

use super::decompress::decompress;

/// Decompresses what it reads, if the first bytes show a compression.
pub(super) struct Nested {
    reader: Box<dyn Read + Send>,
    /// The first bytes, until there are enough to tell.
    head: Option<Vec<u8>>,
}

impl Nested {
    pub(super) fn new(reader: Box<dyn Read + Send>) -> Self {
        Self { reader, head: Some(Vec::new()) }
    }
}

impl Read for Nested {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(head) = &mut self.head {
            let lacking = Compression::HEAD_LEN - head.len();
            self.reader.by_ref().take(lacking as u64).read_to_end(head)?;
        }
        if let Some(head) = self.head.take() {
            let compression = Compression::of(&head);
            let rest = std::mem::replace(&mut self.reader, Box::new(io::empty()));
            self.reader = decompress(Cursor::new(head).chain(rest), compression)?;
        }
        self.reader.read(buffer)
    }
}
