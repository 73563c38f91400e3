//! A zip archive of one file, read from its start.
//!
//! The directory at an archive's end is not needed, so the archive may come through a pipe, and
//! what comes before a cut is kept. The layout is that of PKWARE's APPNOTE, section 4.3.

use std::io::{self, ErrorKind, Read};

use flate2::{Crc, Decompress, FlushDecompress, Status};

const ENTRY: &[u8; 4] = b"PK\x03\x04";
const DESCRIPTOR: &[u8; 4] = b"PK\x07\x08";
const ENTRY_HEADER_LEN: usize = 30;

/// The flags of an entry that is encrypted, and of one whose size and CRC come after its data.
const ENCRYPTED: u64 = 1;
const SIZE_COMES_AFTER: u64 = 1 << 3;

const STORED: u64 = 0;
const DEFLATED: u64 = 8;
const ZIP64_FIELD: u64 = 1;

const READ_LEN: usize = 64 << 10;

enum Data {
    /// This many bytes are left.
    Stored(u64),
    Deflated(Box<Decompress>),
}

enum State {
    /// Looking for the next entry. What stands between entries is passed over.
    Between,
    Data {
        data: Data,
        crc: Crc,
        expected: Option<u32>,
        is_wanted: bool,
    },
    /// The CRC of the data, which the descriptor after it must give.
    Descriptor(u32),
}

/// The contents of the one file in a zip archive. Archives may be joined end to end.
pub(super) struct ZipReader<R> {
    inner: R,
    /// Input that has been read and not yet used.
    input: Vec<u8>,
    used: usize,
    state: State,
    /// The name of the file in the current archive, once there has been one.
    name: Option<String>,
    /// Whether any archive so far has had a file that is not empty.
    has_data: bool,
}

fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause.into())
}

/// The little-endian number in `bytes`.
fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The compressed size in an entry's extra fields, where a file of 4 GiB or more has it.
fn zip64_size(mut fields: &[u8]) -> Option<u64> {
    loop {
        let (head, rest) = fields.split_at_checked(4)?;
        let (data, rest) = rest.split_at_checked(number(&head[2..]) as usize)?;
        if number(&head[..2]) == ZIP64_FIELD {
            return Some(number(data.get(8..16).or(data.get(..8))?));
        }
        fields = rest;
    }
}

impl<R: Read> ZipReader<R> {
    pub(super) fn new(inner: R) -> Self {
        Self {
            inner,
            input: Vec::new(),
            used: 0,
            state: State::Between,
            name: None,
            has_data: false,
        }
    }

    /// Reads more input, and says whether there was any.
    fn refill(&mut self) -> io::Result<bool> {
        self.input.drain(..std::mem::take(&mut self.used));
        let had = self.input.len();
        self.input.resize(had + READ_LEN, 0);
        let result = self.inner.read(&mut self.input[had..]);
        self.input.truncate(had + *result.as_ref().unwrap_or(&0));
        result.map(|count| count > 0)
    }

    /// Sees that `len` bytes of input are at hand.
    fn need(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.input.len() - self.used < len {
            if !self.refill()? {
                return Err(ErrorKind::UnexpectedEof.into());
            }
        }
        Ok(&self.input[self.used..][..len])
    }

    /// Moves on to the data of the next entry. Returns `false` at the end of the input.
    fn next_entry(&mut self) -> io::Result<bool> {
        loop {
            match self.input[self.used..].first_chunk().copied() {
                Some(word) if word == *ENTRY => break,
                // The directory ends this archive.
                Some([b'P', b'K', 1, 2]) => (self.name, self.used) = (None, self.used + 1),
                Some(_) => self.used += 1,
                None if self.refill()? => {}
                None if self.has_data => return Ok(false),
                None => return Err(invalid("it holds no data")),
            }
        }
        let header = self.need(ENTRY_HEADER_LEN)?;
        let [flags, method, crc, size, name_len, extra_len] =
            [6..8, 8..10, 14..18, 18..22, 26..28, 28..30].map(|field| number(&header[field]));
        let len = ENTRY_HEADER_LEN + (name_len + extra_len) as usize;
        let (name, extra) = self.need(len)?[ENTRY_HEADER_LEN..].split_at(name_len as usize);
        let name = String::from_utf8_lossy(name).into_owned();
        let size = zip64_size(extra).filter(|_| size == u64::from(u32::MAX)).unwrap_or(size);
        let has_size = flags & SIZE_COMES_AFTER == 0;
        // Folders, and the notes that macOS adds, are not the recording.
        let is_wanted =
            !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store");
        let data = match method {
            _ if flags & ENCRYPTED != 0 => {
                return Err(invalid(format!("{name:?} is encrypted: unzip it first")));
            }
            DEFLATED => Data::Deflated(Box::new(Decompress::new(false))),
            STORED if has_size || size > 0 || !is_wanted => Data::Stored(size),
            _ => {
                return Err(invalid(format!(
                    "{name:?} is neither deflated nor stored with its size: unzip it first"
                )));
            }
        };
        if let Some(first) = self.name.as_ref().filter(|_| is_wanted) {
            return Err(invalid(format!(
                "it holds {name:?} as well as {first:?}: unzip it, and give the files in order"
            )));
        }
        self.name = self.name.take().or(is_wanted.then_some(name));
        self.used += len;
        self.state = State::Data {
            data,
            crc: Crc::new(),
            expected: has_size.then_some(crc as u32),
            is_wanted,
        };
        Ok(true)
    }
}

impl Data {
    /// Gives the bytes taken from `input` and written to `out`, and whether the data has ended.
    fn unpack(&mut self, input: &[u8], out: &mut [u8]) -> io::Result<(usize, usize, bool)> {
        match self {
            Self::Stored(left) => {
                let len = (input.len().min(out.len()) as u64).min(*left) as usize;
                out[..len].copy_from_slice(&input[..len]);
                *left -= len as u64;
                Ok((len, len, *left == 0))
            }
            Self::Deflated(inflater) => {
                let (taken, written) = (inflater.total_in(), inflater.total_out());
                let status = inflater.decompress(input, out, FlushDecompress::None)?;
                let (taken, written) =
                    (inflater.total_in() - taken, inflater.total_out() - written);
                Ok((taken as usize, written as usize, status == Status::StreamEnd))
            }
        }
    }
}

impl<R: Read> Read for ZipReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty() {
            match &mut self.state {
                State::Between => {
                    if !self.next_entry()? {
                        break;
                    }
                }
                &mut State::Descriptor(own) => {
                    let words = self.need(8)?;
                    let crc = number(words.strip_prefix(DESCRIPTOR).unwrap_or(&words[..4]));
                    if crc != u64::from(own) {
                        return Err(invalid("its contents fail their CRC"));
                    }
                    self.state = State::Between;
                }
                State::Data { data, crc, expected, is_wanted } => {
                    let (taken, written, has_ended) = data.unpack(&self.input[self.used..], out)?;
                    crc.update(&out[..written]);
                    self.used += taken;
                    let given = if *is_wanted { written } else { 0 };
                    self.has_data |= given > 0;
                    match (has_ended && written == 0, *expected) {
                        (true, None) => self.state = State::Descriptor(crc.sum()),
                        (true, Some(sum)) if sum == crc.sum() => self.state = State::Between,
                        (true, Some(_)) => return Err(invalid("its contents fail their CRC")),
                        (false, _) if given > 0 => return Ok(given),
                        (false, _) if taken + written == 0 && !self.refill()? => {
                            return Err(ErrorKind::UnexpectedEof.into());
                        }
                        (false, _) => {}
                    }
                }
            }
        }
        Ok(0)
    }
}
