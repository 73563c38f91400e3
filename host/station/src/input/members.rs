//! Gzip or zstd streams end to end, of which one may be the last that a sender compresses.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;
use framelock_products::packet_file::Compression;

use super::feed::is_new_connection;

const BUFFER: usize = 128 << 10;

/// Decompresses one stream after another. It ends where a new connection, which does not start
/// compressed, comes between two of them. Inside a stream, that connection carries it on.
pub(super) struct Members<R> {
    compression: Compression,
    state: State<BufReader<R>>,
}

enum State<B> {
    Between(B),
    Gzip(Box<GzDecoder<B>>),
    Zstd(zstd::Decoder<'static, B>),
    Ended,
}

impl<R: Read> Members<R> {
    /// `compression` is gzip or zstd.
    pub(super) fn new(reader: R, compression: Compression) -> Self {
        Self { compression, state: State::Between(BufReader::with_capacity(BUFFER, reader)) }
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            let (count, has_ended) = match &mut self.state {
                State::Between(input) => match input.fill_buf() {
                    Err(error) if is_new_connection(&error) => (0, true),
                    bytes => (0, bytes?.is_empty()),
                },
                State::Gzip(decoder) => (decoder.read(buffer)?, false),
                State::Zstd(decoder) => (decoder.read(buffer)?, false),
                State::Ended => break,
            };
            if count > 0 {
                return Ok(count);
            }
            self.state = match std::mem::replace(&mut self.state, State::Ended) {
                State::Between(_) if has_ended => State::Ended,
                State::Between(input) if self.compression == Compression::Gzip => {
                    State::Gzip(Box::new(GzDecoder::new(input)))
                }
                State::Between(input) => {
                    State::Zstd(zstd::Decoder::with_buffer(input)?.single_frame())
                }
                State::Gzip(decoder) => State::Between(decoder.into_inner()),
                State::Zstd(decoder) => State::Between(decoder.finish()),
                State::Ended => State::Ended,
            };
        }
        Ok(0)
    }
}
