//! Decodes a radiated bit stream, or hex text of one, back into commands.

use std::io;

use framelock_ccsds::tc::cltu::{Assembler, Cltu};
use framelock_missions::uplink::{Reader, Reading};

use super::coder::Coder;
use super::error::{Error, Result};
use super::hex_text::{self, HexError};
use crate::context::Context;
use crate::input::{Chunk, Ending, Feed, Input, Source, Stream};

/// How much of the input is looked at to tell text from bits.
const HEAD_LEN: usize = 4096;

/// How far a live input is read ahead.
const READ_AHEAD: usize = 16 << 20;

/// How an input holds its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// As they are.
    Binary,
    /// As hex text.
    Hex,
}

/// What a [`Reading`] was decoded from.
#[derive(Clone, Copy, Debug)]
pub enum Received<'a> {
    /// A CLTU.
    Cltu(&'a Cltu),
    /// For a mission without CLTUs, a frame or command word, or a run of bytes that is neither.
    Unit {
        /// Where it starts in the input.
        offset: usize,
        /// Its bytes.
        bytes: &'a [u8],
    },
}

/// Finds a mission's commands in an input, and hands each CLTU or unit to a callback.
pub struct Monitor<F> {
    reader: Reader,
    coder: Option<Coder>,
    assembler: Assembler,
    /// Without CLTUs: the bytes that are not yet a whole unit.
    pending: Vec<u8>,
    bytes: usize,
    on_reading: F,
}

impl<F: FnMut(Received<'_>, Reading) -> io::Result<()>> Monitor<F> {
    /// A mission with CLTUs needs a `coder`, and any other must have none.
    pub fn new(reader: Reader, coder: Option<Coder>, on_reading: F) -> Self {
        let (assembler, pending) = (Assembler::default(), Vec::new());
        Self { reader, coder, assembler, pending, bytes: 0, on_reading }
    }

    /// Decodes `source` until it ends or a stop is requested, and returns how many bytes of bits
    /// it held. Without an `encoding`, that is detected. What came before an error is reported.
    pub fn run(
        mut self,
        source: Source,
        encoding: Option<Encoding>,
        context: &Context,
    ) -> Result<usize> {
        let source = match source.len {
            Some(_) => source,
            None => Feed::start(source, READ_AHEAD, false, None, context)?.until_silence(),
        };
        let outcome = self.read(Stream::new(source, None)?, encoding, context);
        self.finish().and(outcome).map(|()| self.bytes)
    }

    fn read(
        &mut self,
        mut stream: Stream,
        mut encoding: Option<Encoding>,
        context: &Context,
    ) -> Result<()> {
        let name = stream.name.clone();
        let not_hex = |cause| Error::Hex { input: name.clone(), cause };
        // Binary input is held only until it is decoded. Text is held whole, and parsed again at
        // each pause.
        let mut held = Vec::new();
        let mut from_text = Vec::new();
        loop {
            let (mut paused, mut ending) = (false, None);
            match stream.next() {
                Chunk::Bytes(bytes) => held.extend(bytes),
                Chunk::Pause => paused = true,
                Chunk::End(end) => ending = Some(end),
                _ => {}
            }
            let ended = ending.is_some();
            if encoding.is_none() && (ended || paused || held.len() >= HEAD_LEN) {
                let is_text = hex_text::looks_like(&held[..held.len().min(HEAD_LEN)]);
                encoding = Some(if is_text { Encoding::Hex } else { Encoding::Binary });
            }
            let mut parsed = Ok(());
            if encoding == Some(Encoding::Binary) {
                self.feed(&std::mem::take(&mut held))?;
            } else if held.len() > hex_text::MAX_LEN {
                return Err(not_hex(HexError::TooLong));
            } else if paused || ended {
                let mut bytes = Vec::new();
                parsed = hex_text::parse(&hex_text::decode(&held), &mut bytes);
                let new = bytes.strip_prefix(&from_text[..]);
                self.feed(new.ok_or_else(|| not_hex(HexError::PausedInNumber))?)?;
                from_text = bytes;
                // More text may still complete the last line, or the last byte.
                if !ended && (!held.ends_with(b"\n") || parsed == Err(HexError::OddTotal)) {
                    parsed = Ok(());
                }
            }
            match ending {
                Some(Ending::Failed(error)) => return Err(error.into()),
                Some(Ending::Cut) => context.log.warn(format_args!("{name} is cut short")),
                _ => {}
            }
            if ended || parsed.is_err() {
                return parsed.map_err(not_hex);
            }
        }
    }

    fn feed(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        self.bytes += bytes.len();
        if let Some(coder) = &mut self.coder {
            let mut codeblocks = Vec::new();
            let decoded = coder.decode(bytes, &mut codeblocks);
            for codeblock in &codeblocks {
                self.assembler.push(codeblock).map_or(Ok(()), |cltu| self.cltu(&cltu))?;
            }
            return decoded;
        }
        let pending = [&std::mem::take(&mut self.pending), bytes].concat();
        let mut rest = &pending[..];
        while !rest.is_empty()
            && let Some((length, reading)) = self.reader.read(rest)
        {
            let unit = Received::Unit { offset: self.bytes - rest.len(), bytes: &rest[..length] };
            (self.on_reading)(unit, reading).map_err(Error::Output)?;
            rest = &rest[length..];
        }
        self.pending = rest.to_vec();
        Ok(())
    }

    fn cltu(&mut self, cltu: &Cltu) -> Result<()> {
        let reading = self.reader.read(&cltu.data).unwrap_or_default().1;
        (self.on_reading)(Received::Cltu(cltu), reading).map_err(Error::Output)
    }

    fn finish(&mut self) -> Result<()> {
        self.assembler.finish().map_or(Ok(()), |cltu| self.cltu(&cltu))?;
        if self.pending.is_empty() {
            return Ok(());
        }
        let mut reading = Reading::default();
        reading.rejection = Some("the input ends inside a command".into());
        let unit = Received::Unit { offset: self.bytes - self.pending.len(), bytes: &self.pending };
        (self.on_reading)(unit, reading).map_err(Error::Output)
    }
}
