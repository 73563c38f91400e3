//! A file of frames, with an index of each channel's counter.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use framelock_ccsds::demux::FrameDemux;
use framelock_ccsds::frame::{FrameFormat, FrameId, TransferFrame};

use crate::error::{Context, Result};

/// A frame counter without its wraps. It starts at the channel's first count.
pub(super) type Place = i128;

/// Frames of one channel whose counts follow each other.
struct Run {
    first: Place,
    /// Where its first frame is in [`Channel::numbers`].
    index: usize,
}

#[derive(Default)]
pub(super) struct Channel {
    runs: Vec<Run>,
    /// The number in the file of each frame.
    numbers: Vec<u32>,
    last: Place,
}

impl Channel {
    /// The place of a frame that comes after the one at `last`.
    pub(super) fn place_after(last: Option<Place>, id: FrameId) -> Place {
        let Some(last) = last else { return id.counter.into() };
        let modulus = Place::from(id.counter_modulus());
        last + 1 + (Place::from(id.counter) - last - 1).rem_euclid(modulus)
    }

    fn push(&mut self, id: FrameId, number: u32) {
        let last = Some(self.last).filter(|_| !self.runs.is_empty());
        self.last = Self::place_after(last, id);
        if last != Some(self.last - 1) {
            self.runs.push(Run { first: self.last, index: self.numbers.len() });
        }
        self.numbers.push(number);
    }

    /// The number in the file of the frame at `place`.
    pub(super) fn number(&self, place: Place) -> Option<u32> {
        let run = self.runs.partition_point(|run| run.first <= place).checked_sub(1)?;
        let end = self.runs.get(run + 1).map_or(self.numbers.len(), |next| next.index);
        let Run { first, index } = self.runs[run];
        self.numbers[index..end].get(usize::try_from(place - first).ok()?).copied()
    }

    /// The places that have a frame, and the same count as `place` on a counter of this modulus.
    pub(super) fn places_like(&self, place: Place, modulus: Place) -> impl Iterator<Item = Place> {
        let first = self.runs.first().map_or(0, |run| run.first);
        let first = first + (place - first).rem_euclid(modulus);
        std::iter::successors(Some(first), move |place| Some(place + modulus))
            .take_while(|&place| place <= self.last)
            .filter(|&place| self.number(place).is_some())
    }
}

pub(super) struct FrameFile {
    pub(super) path: PathBuf,
    pub(super) format: FrameFormat,
    file: File,
    pub(super) channels: BTreeMap<u8, Channel>,
    /// The bytes of packets that its frames give, by APID.
    pub(super) packet_bytes: BTreeMap<u16, u64>,
    /// The bytes that are no frame of this format.
    pub(super) skipped_bytes: u64,
}

impl FrameFile {
    pub(super) fn index(path: &Path, format: FrameFormat) -> Result<Self> {
        let (mut channels, mut demux) = (BTreeMap::<_, Channel>::new(), FrameDemux::default());
        let skipped_bytes = each_frame(path, &format, |frame, number| {
            if !frame.id().on_fill_channel() {
                channels.entry(frame.id().channel).or_default().push(frame.id(), number);
            }
            demux.push(frame, false, |_, _| {});
            Ok(())
        })?;
        demux.finish(|_, _| {});
        let packet_bytes = demux.apids().iter().map(|(apid, n)| (apid.get(), n.bytes)).collect();
        let file = File::open(path).with_context(|| cannot_read(path))?;
        Ok(Self { path: path.into(), format, file, channels, packet_bytes, skipped_bytes })
    }

    /// The frame at this place of a channel.
    pub(super) fn read(&self, channel: u8, place: Place) -> Result<Option<Vec<u8>>> {
        let number = self.channels.get(&channel).and_then(|channel| channel.number(place));
        let Some(number) = number else { return Ok(None) };
        let mut bytes = vec![0; self.format.frame_len()];
        let offset = u64::from(number) * bytes.len() as u64;
        self.file.read_exact_at(&mut bytes, offset).with_context(|| cannot_read(&self.path))?;
        Ok(Some(bytes))
    }
}

/// Calls `take` with each good frame and its number. Returns how many other bytes there were.
pub(super) fn each_frame(
    path: &Path,
    format: &FrameFormat,
    mut take: impl FnMut(TransferFrame<'_>, u32) -> Result<()>,
) -> Result<u64> {
    let file = File::open(path).with_context(|| cannot_read(path))?;
    let mut skipped = file.metadata().with_context(|| cannot_read(path))?.len();
    let (mut reader, mut bytes) =
        (BufReader::with_capacity(1 << 18, file), vec![0; format.frame_len()]);
    for number in 0..=u32::MAX {
        match reader.read_exact(&mut bytes) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => break,
            read => read.with_context(|| cannot_read(path))?,
        }
        let frame = TransferFrame::parse(&bytes, format).filter(|_| format.crc().holds(&bytes));
        if let Some(frame) = frame {
            skipped = skipped.saturating_sub(bytes.len() as u64);
            take(frame, number)?;
        }
    }
    Ok(skipped)
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
