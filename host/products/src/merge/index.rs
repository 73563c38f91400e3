//! The index of the inputs, which has an entry for each packet.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hasher};

use framelock_ccsds::packet::Packet;
use framelock_ccsds::sequence::steps;
use framelock_missions::aqua::modis::{self, ModisPacket};

use super::entry::{Entry, NO_TIME};
use super::inputs::{Contents, Stream};
use super::survey::Clocks;
use crate::error::Result;
use crate::pds::carries_modis;

/// A packet with no time takes that of the one before, unless more than this many are missing.
const LONGEST_INHERITING_GAP: u16 = 16;

/// The most packets that wait for the time of a later one.
const MAX_WAITING: usize = 1 << 16;

pub(super) fn read(
    streams: &[Stream],
    clocks: &Clocks,
    mut take: impl FnMut(Entry) -> Result<()>,
) -> Result<Vec<Contents>> {
    let read = |(input, stream): (u32, &Stream)| {
        let mut times = Times::default();
        let contents = stream.each_packet(|packet, offset| {
            times.push(Entry::new(input, offset, packet, clocks), &mut take)
        })?;
        times.release(&mut take).map(|()| contents)
    };
    (0..).zip(streams).map(read).collect()
}

impl Entry {
    fn new(input: u32, offset: u64, packet: Packet<'_>, clocks: &Clocks) -> Self {
        let apid = packet.apid().get();
        let is_modis = apid == modis::APID && carries_modis(&clocks.catalog);
        let mut hasher = DefaultHasher::new();
        hasher.write(packet.bytes());
        Self {
            apid,
            time: clocks.micros(packet).map_or(NO_TIME, |micros| micros + 1),
            input,
            offset,
            len: packet.bytes().len() as u32,
            count: packet.count(),
            hash: hasher.finish(),
            corrupt: is_modis && ModisPacket::parse(packet).is_some_and(|m| !m.checksum_holds()),
        }
    }
}

/// Gives a neighbour's time to the packets that have none, such as all but the first of a group.
#[derive(Default)]
struct Times {
    /// Each APID's last entry.
    last: HashMap<u16, Entry>,
    /// Entries after a long gap, for which the next time is nearer than the last.
    waiting: HashMap<u16, Vec<Entry>>,
    waiting_len: usize,
}

impl Times {
    fn push(&mut self, mut entry: Entry, take: &mut impl FnMut(Entry) -> Result<()>) -> Result<()> {
        let waiting = self.waiting.entry(entry.apid).or_default();
        if entry.time != NO_TIME {
            self.last.insert(entry.apid, entry);
            self.waiting_len -= waiting.len();
            let earlier = std::mem::take(waiting).into_iter();
            return earlier.chain([entry]).try_for_each(|e| take(Entry { time: entry.time, ..e }));
        }
        let last = self.last.get(&entry.apid);
        let follows =
            last.is_some_and(|last| steps(last.count, entry.count) <= LONGEST_INHERITING_GAP + 1);
        entry.time = last.map_or(NO_TIME, |last| last.time);
        self.last.insert(entry.apid, entry);
        if follows && waiting.is_empty() {
            return take(entry);
        }
        waiting.push(entry);
        self.waiting_len += 1;
        if self.waiting_len >= MAX_WAITING { self.release(take) } else { Ok(()) }
    }

    /// Stops waiting. The entries keep the last time before them.
    fn release(&mut self, take: &mut impl FnMut(Entry) -> Result<()>) -> Result<()> {
        self.waiting_len = 0;
        self.waiting.drain().flat_map(|(_, entries)| entries).try_for_each(take)
    }
}
