//! Interleaving the merged APIDs of level-0 groups, as they were sent.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{Apid, HEADER_LEN, Packet};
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

pub(super) fn is_grouped(apid: Apid, catalog: &Catalog) -> bool {
    catalog.groups().iter().any(|group| group.apids.contains(&apid))
}

/// Gives `take` the packets of these APIDs' files in `packets/`, in the order of their times.
///
/// The packets of a VIIRS scan share one time, and the scan starts with the APID that the group is
/// named after. So among packets of one time that APID comes first, and then the others by number.
pub(super) fn interleave(
    apids: impl Iterator<Item = Apid>,
    catalog: &Catalog,
    out: &OutputDir,
    mut take: impl FnMut(Packet<'_>) -> Result<()>,
) -> Result<()> {
    let folder = out.path().join("packets");
    let cannot = || format!("cannot read {}", folder.display());
    let leads = |apid: Apid| {
        catalog.groups().iter().any(|group| group.name.starts_with(&format!("{:04}", apid.get())))
    };
    let mut apids: Vec<Apid> = apids.collect();
    apids.sort_by_key(|&apid| (!leads(apid), apid));
    let (mut cursors, mut next) = (Vec::new(), BinaryHeap::new());
    for apid in apids {
        let file = File::open(folder.join(packet_file_name(apid.get()))).with_context(cannot)?;
        let mut cursor = Cursor { file: BufReader::new(file), packet: Vec::new(), time: None };
        if cursor.advance(catalog).with_context(cannot)? {
            next.push(Reverse((cursor.time, cursors.len())));
            cursors.push(cursor);
        }
    }
    while let Some(Reverse((_, index))) = next.pop() {
        let cursor = &mut cursors[index];
        Packet::parse(&cursor.packet).map_or(Ok(()), &mut take)?;
        if cursor.advance(catalog).with_context(cannot)? {
            next.push(Reverse((cursor.time, index)));
        }
    }
    Ok(())
}
