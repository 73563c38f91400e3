//! The first reading of the inputs, which makes an entry for each packet.

use std::collections::HashMap;
use std::fs::File;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{COUNT_MODULUS, Packet};
use framelock_missions::aqua::modis::ModisPacket;
use framelock_missions::aqua::{self, Content};
use framelock_missions::emfisis::{self, Met};
use serde::Serialize;

use super::entry::{Entry, NO_TIME};
use super::inputs::Inputs;
use crate::error::{Context, Result};
use crate::packet_file::{Damage, PacketReader};

/// A packet with no time takes that of the one before, unless more than this many are missing.
const LONGEST_INHERITING_GAP: u16 = 16;

/// The most packets that wait for the time of a later one.
const MAX_WAITING: usize = 1 << 16;

/// What an input held.
#[derive(Debug, Serialize)]
pub(super) struct Source {
    file: String,
    packets: u64,
    #[serde(flatten)]
    damage: Damage,
}

impl Source {
    pub(super) fn warning(&self) -> Option<String> {
        let empty = (self.packets == 0).then(|| format!("{} holds no packets", self.file));
        empty.or_else(|| self.damage.warning(&self.file))
    }
}

pub(super) fn read(
    inputs: &Inputs,
    catalog: &Catalog,
    mut take: impl FnMut(Entry) -> Result<()>,
) -> Result<Vec<Source>> {
    let files = (0..).zip(inputs.paths());
    files.map(|(input, path)| read_file(input, path, catalog, &mut take)).collect()
}

fn read_file(
    input: u32,
    path: &Path,
    catalog: &Catalog,
    take: &mut impl FnMut(Entry) -> Result<()>,
) -> Result<Source> {
    let cannot = || format!("cannot read {}", path.display());
    let mut reader = PacketReader::new(File::open(path).with_context(cannot)?);
    let mut times = Times::default();
    let mut packets = 0;
    while let Some(packet) = reader.next_packet().with_context(cannot)? {
        let mut entry = Entry::new(input, packet, catalog);
        entry.offset = reader.position() - u64::from(entry.len);
        times.push(entry, take)?;
        packets += 1;
    }
    times.release(take)?;
    Ok(Source { file: path.display().to_string(), packets, damage: reader.damage() })
}

impl Entry {
    fn new(input: u32, packet: Packet<'_>, catalog: &Catalog) -> Self {
        let apid = packet.apid();
        let met = || Met::split(packet).ok().filter(|_| emfisis::APIDS.contains(&apid.get()));
        let utc = catalog.packet_time(packet).map(|time| time.micros());
        let is_modis = catalog.mission() == Some("aqua")
            && aqua::assignment(apid).is_some_and(|listed| listed.content == Content::Modis);
        let mut hasher = DefaultHasher::new();
        hasher.write(packet.bytes());
        Self {
            apid: apid.get(),
            time: utc.or_else(|| Some(met()?.0.0)).map_or(NO_TIME, |micros| micros + 1),
            input,
            offset: 0,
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
        let follows = last.is_some_and(|last| {
            entry.count.wrapping_sub(last.count) % COUNT_MODULUS <= LONGEST_INHERITING_GAP + 1
        });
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
