//! Reading merged APIDs back together, as they were sent.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{Apid, HEADER_LEN, Packet};
use framelock_ccsds::sequence::steps;
use framelock_ccsds::time::Utc;

use crate::error::{Context, Result};
use crate::output::{OutputDir, packet_file_name};

/// One APID's merged file, and its next packet.
struct Cursor {
    file: BufReader<File>,
    packet: Vec<u8>,
    /// The packet's time, or that of the last one that had a time.
    time: Option<Utc>,
}

impl Cursor {
    fn advance(&mut self, catalog: &Catalog) -> io::Result<bool> {
        if self.file.fill_buf()?.is_empty() {
            return Ok(false);
        }
        self.packet.resize(HEADER_LEN, 0);
        self.file.read_exact(&mut self.packet)?;
        self.packet.resize(Packet::declared_len(&self.packet).unwrap_or(HEADER_LEN), 0);
        self.file.read_exact(&mut self.packet[HEADER_LEN..])?;
        self.time = Packet::parse(&self.packet).and_then(|p| catalog.packet_time(p)).or(self.time);
        Ok(true)
    }
}

/// What orders packets that have the same time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ties {
    /// The order in which the APIDs are given.
    ByApid,
    /// Their counts, which come from one counter.
    ByCount,
}

/// Gives `take` the packets of these APIDs' files in `packets/`, in the order of their times.
pub(super) fn replay(
    apids: &[Apid],
    ties: Ties,
    catalog: &Catalog,
    out: &OutputDir,
    mut take: impl FnMut(Packet<'_>) -> Result<()>,
) -> Result<()> {
    let folder = out.path().join("packets");
    let cannot = || format!("cannot read {}", folder.display());
    let (mut cursors, mut last_count) = (Vec::new(), None);
    for apid in apids {
        let file = File::open(folder.join(packet_file_name(apid.get()))).with_context(cannot)?;
        let mut cursor = Cursor { file: BufReader::new(file), packet: Vec::new(), time: None };
        if cursor.advance(catalog).with_context(cannot)? {
            cursors.push(cursor);
        }
    }
    loop {
        let rank = |&index: &usize| {
            let Cursor { packet, time, .. } = &cursors[index];
            let count = Packet::parse(packet).map(Packet::count).filter(|_| ties == Ties::ByCount);
            (*time, count.map(|count| steps(last_count.unwrap_or(0), count)))
        };
        let Some(index) = (0..cursors.len()).min_by_key(rank) else { return Ok(()) };
        if let Some(packet) = Packet::parse(&cursors[index].packet) {
            last_count = Some(packet.count());
            take(packet)?;
        }
        if !cursors[index].advance(catalog).with_context(cannot)? {
            cursors.remove(index);
        }
    }
}
