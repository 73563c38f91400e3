//! Finishing the packets that one antenna's gap cut, with the frames of another antenna.
//!
//! ```text
//! north   ─ 7 ─ 8 ─┐ gap            11 ─      The packet that starts in frame 8 and ends in
//! south        gap └─ 9 ─ 10 ─ 11 ─ 12 ─      frame 9 is in neither antenna's packet files.
//! ```
//!
//! Frames are borrowed only until the next packet starts. Every later packet is either whole in the
//! other antenna's own stream, or is finished in the same way there.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;

use framelock_ccsds::demux::{DataUnit, FrameDemux};
use framelock_ccsds::frame::{DataField, FrameId, Pointer, TransferFrame};
use framelock_ccsds::packet::{HEADER_LEN, MAX_DATA_LEN};

use super::frame_file::{Channel, FrameFile, Place, each_frame};
use super::spool::Spool;
use crate::error::Result;

/// How far from a gap to look for a frame that two antennas both have.
const REACH: Place = 4096;

/// A counter this wide does not repeat within a pass.
const WIDE_COUNTER_BITS: u8 = 24;

pub(super) struct Stitcher<'a> {
    own: &'a FrameFile,
    others: Vec<&'a FrameFile>,
    demux: FrameDemux,
    spool: &'a mut Spool,
    /// The last frame of each channel, and its place.
    last: BTreeMap<u8, (FrameId, Place)>,
    /// For each of `others` and each channel, how far its places were last found ahead of our own.
    shifts: HashMap<(usize, u8), Place>,
    borrowed: u64,
}

impl<'a> Stitcher<'a> {
    /// Writes the packets of `files[index]` to `spool`. Returns how many frames it borrowed.
    pub(super) fn run(files: &'a [FrameFile], index: usize, spool: &'a mut Spool) -> Result<u64> {
        let own = &files[index];
        let is_other = |file: &&FrameFile| !std::ptr::eq(*file, own) && file.format == own.format;
        let others = files.iter().filter(is_other).collect();
        let (demux, last, shifts) = Default::default();
        let mut stitcher = Self { own, others, demux, spool, last, shifts, borrowed: 0 };
        each_frame(&own.path, &own.format, |frame, _| stitcher.push(frame))?;
        for (id, place) in std::mem::take(&mut stitcher.last).into_values() {
            stitcher.borrow(id, place + 1..Place::MAX)?;
        }
        let Self { mut demux, spool, borrowed, .. } = stitcher;
        let mut written = Ok(());
        demux.finish(|unit, _| write(unit, spool, &mut written));
        written.and_then(|()| Ok(spool.writer.flush()?)).map(|()| borrowed)
    }

    fn push(&mut self, frame: TransferFrame<'_>) -> Result<()> {
        let id = frame.id();
        if id.on_fill_channel() {
            return Ok(());
        }
        let last = self.last.get(&id.channel).map(|&(_, place)| place);
        let place = Channel::place_after(last, id);
        self.last.insert(id.channel, (id, place));
        self.borrow(id, last.map_or(place, |last| last + 1)..place)?;
        self.demultiplex(frame)
    }

    fn demultiplex(&mut self, frame: TransferFrame<'_>) -> Result<()> {
        let mut written = Ok(());
        self.demux.push(frame, false, |unit, _| write(unit, self.spool, &mut written));
        written
    }

    /// Takes the frames at the start of a gap in the channel of `id`, until a packet starts.
    fn borrow(&mut self, id: FrameId, gap: std::ops::Range<Place>) -> Result<()> {
        let (format, mut len) = (self.own.format, 0);
        for place in gap {
            let Some(bytes) = self.find(id, place)? else { break };
            let Some(frame) = TransferFrame::parse(&bytes, &format) else { break };
            self.demultiplex(frame)?;
            self.borrowed += 1;
            len += match frame.data() {
                DataField::Packets { zone, pointer: Pointer::NoHeader } => zone.len(),
                DataField::Packets { pointer: Pointer::Idle, .. } | DataField::Idle => 1,
                _ => break,
            };
            if len > HEADER_LEN + MAX_DATA_LEN {
                break;
            }
        }
        Ok(())
    }

    /// Another antenna's frame for a place in our own channel.
    fn find(&mut self, id: FrameId, place: Place) -> Result<Option<Vec<u8>>> {
        for (index, &other) in self.others.iter().enumerate() {
            let Some(channel) = other.channels.get(&id.channel) else { continue };
            let known = self.shifts.get(&(index, id.channel)).map(|shift| place + shift);
            let known = known.filter(|&theirs| channel.number(theirs).is_some());
            let alike = channel.places_like(place, id.counter_modulus().into());
            for theirs in known.into_iter().chain(alike) {
                if self.is_same_pass(other, id, place, theirs)? {
                    self.shifts.insert((index, id.channel), theirs - place);
                    return other.read(id.channel, theirs);
                }
            }
        }
        Ok(None)
    }

    /// Counts repeat, from one pass to the next or within one. So the nearest frame that both
    /// antennas have must be the same. Where they share none, only a wide counter is trusted.
    fn is_same_pass(
        &self,
        other: &FrameFile,
        id: FrameId,
        ours: Place,
        theirs: Place,
    ) -> Result<bool> {
        let [own_channel, channel] = [self.own, other].map(|file| &file.channels[&id.channel]);
        let is_shared = |&step: &Place| {
            own_channel.number(ours + step).is_some() && channel.number(theirs + step).is_some()
        };
        let reach = REACH.min(Place::from(id.counter_modulus()) / 2);
        let Some(step) = (1..reach).flat_map(|step| [-step, step]).find(is_shared) else {
            return Ok(id.counter_bits >= WIDE_COUNTER_BITS);
        };
        Ok(self.own.read(id.channel, ours + step)? == other.read(id.channel, theirs + step)?)
    }
}

fn write(unit: DataUnit<'_>, spool: &mut Spool, written: &mut Result<()>) {
    if let (DataUnit::Packet(packet), Ok(())) = (unit, &written) {
        *written = spool.writer.write_all(packet.bytes()).map_err(Into::into);
    }
}
