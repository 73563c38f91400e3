//! Writing a signal, and the packets that it carries, to files.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use framelock_decoder::Downlink;
use framelock_products::output::refuse_if_input;

use super::contents::Contents;
use super::error::{Result, cannot};
use super::signal::{Sent, Signal};
use crate::log::Log;

const DEFAULT_FRAMES: u64 = 1000;

/// A downlink to make, and where to write it.
#[derive(Clone, Debug)]
pub struct Pass {
    /// The file for the signal, or `-` for standard output.
    pub out: PathBuf,
    /// A file for the packets that were sent.
    pub sent: Option<PathBuf>,
    /// What the spacecraft sends.
    pub link: Downlink,
    /// The file that the link was read from, which must not be written over.
    pub link_file: Option<PathBuf>,
    /// The packets.
    pub contents: Contents,
    /// No packet is begun after this many frames. The default is 1,000, or all of a file's packets.
    pub frames: Option<u64>,
    /// How they are sent.
    pub signal: Signal,
}

impl Pass {
    /// Makes the signal.
    pub fn write(&self, log: &Log) -> Result<Sent> {
        let (packet_file, frames) = match &self.contents {
            Contents::File(path) => (Some(path), u64::MAX),
            Contents::Random(_) => (None, DEFAULT_FRAMES),
        };
        for output in
            [&self.out].into_iter().chain(&self.sent).filter(|path| !is_standard_output(path))
        {
            packet_file
                .into_iter()
                .chain(&self.link_file)
                .try_for_each(|input| refuse_if_input(output, input))?;
        }
        self.signal.channel_on(&self.link)?;
        let packets = self.contents.open(!self.signal.seed, log)?;
        let mut out = Target::create(&self.out)?;
        if let Some(sent) = self.sent.as_ref().filter(|_| !is_standard_output(&self.out)) {
            refuse_if_input(sent, &self.out)?;
        }
        let mut copy = self.sent.as_deref().map(Target::create).transpose()?;
        let packets = packets.map(|packet| {
            let packet = packet?;
            copy.iter_mut().try_for_each(|copy| copy.write(&packet)).map(|()| packet)
        });
        let sent =
            self.signal.send(&self.link, packets, self.frames.unwrap_or(frames), |piece| {
                out.write(piece)
            })?;
        copy.into_iter().chain([out]).try_for_each(Target::finish)?;
        Ok(sent)
    }
}

fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-")
}

/// A file or standard output, whose errors name it.
struct Target<'a> {
    path: &'a Path,
    writer: BufWriter<Box<dyn Write>>,
}

impl<'a> Target<'a> {
    fn create(path: &'a Path) -> Result<Self> {
        let writer: Box<dyn Write> = match is_standard_output(path) {
            true => Box::new(io::stdout()),
            false => Box::new(File::create(path).map_err(cannot("write", path))?),
        };
        Ok(Self { path, writer: BufWriter::new(writer) })
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(cannot("write", self.path))
    }

    fn finish(mut self) -> Result<()> {
        self.writer.flush().map_err(cannot("write", self.path))
    }
}
