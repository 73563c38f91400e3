//! The index of the inputs, which has an entry for each packet.

use std::hash::{DefaultHasher, Hasher};

use framelock_ccsds::packet::Packet;
use framelock_missions::aqua::modis::{self, ModisPacket};

use super::entry::{Entry, NO_TIME};
use super::inputs::{Contents, Stream};
use super::survey::Clocks;
use super::times::{Outliers, Stamps, Untimed};
use crate::error::Result;
use crate::pds::carries_modis;

pub(super) fn read(
    streams: &[Stream],
    clocks: &Clocks,
    mut take: impl FnMut(Entry) -> Result<()>,
) -> Result<Vec<Contents>> {
    let (stamps, outliers) = stamps(streams, clocks)?;
    let read = |(input, stream): (u32, &Stream)| {
        let mut untimed = Untimed::new(&stamps);
        let contents = stream.each_packet(|packet, offset| {
            let entry = Entry::new(input, offset, packet, clocks);
            let time = outliers.time(entry.apid, (entry.time, entry.count));
            untimed.push(Entry { time, ..entry }, &mut take)
        })?;
        untimed.release(&mut take).map(|()| contents)
    };
    (0..).zip(streams).map(read).collect()
}

/// Reads the inputs once more, if some packets need the times of others.
fn stamps(streams: &[Stream], clocks: &Clocks) -> Result<(Stamps, Outliers)> {
    let (mut stamps, mut outliers) = (Stamps::default(), Outliers::default());
    for stream in streams.iter().filter(|_| clocks.jumps || clocks.partly_timed.contains(&true)) {
        outliers.start_input();
        stream.each_packet(|packet, _| {
            let (apid, stamp) = (packet.apid().get(), (time(packet, clocks), packet.count()));
            if stamp.0 != NO_TIME {
                outliers.add(apid, stamp);
                if clocks.partly_timed[usize::from(apid)] {
                    stamps.add(apid, stamp);
                }
            }
            Ok(())
        })?;
    }
    Ok((stamps.sorted(&outliers), outliers))
}

fn time(packet: Packet<'_>, clocks: &Clocks) -> u64 {
    clocks.micros(packet).map_or(NO_TIME, |micros| micros + 1)
}

impl Entry {
    fn new(input: u32, offset: u64, packet: Packet<'_>, clocks: &Clocks) -> Self {
        let apid = packet.apid().get();
        let is_modis = apid == modis::APID && carries_modis(&clocks.catalog);
        let mut hasher = DefaultHasher::new();
        hasher.write(packet.bytes());
        Self {
            apid,
            time: time(packet, clocks),
            input,
            offset,
            len: packet.bytes().len() as u32,
            count: packet.count(),
            hash: hasher.finish(),
            corrupt: is_modis && ModisPacket::parse(packet).is_some_and(|m| !m.checksum_holds()),
        }
    }
}
