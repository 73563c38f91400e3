//! The streams of packets that are merged.

use std::collections::HashMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use framelock_ccsds::packet::Packet;
use serde::Serialize;

use super::entry::Entry;
use crate::error::{Context, Result};
use crate::packet_file::{Damage, PacketReader};

const MAX_OPEN_FILES: usize = 256;

/// A file of packets, or the packets that were taken out of a file of frames.
pub(super) struct Stream {
    pub(super) path: PathBuf,
    /// The packets, if `path` has frames.
    pub(super) spool: Option<File>,
}

/// What a stream held.
#[derive(Debug, Serialize)]
pub(super) struct Contents {
    file: String,
    packets: u64,
    #[serde(flatten)]
    damage: Damage,
    prefix_bytes: usize,
}

impl Contents {
    pub(super) fn warning(&self) -> Option<String> {
        let empty = (self.packets == 0).then(|| format!("{} holds no packets", self.file));
        empty.or_else(|| self.damage.warning(&self.file))
    }
}

impl Stream {
    pub(super) fn file(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), spool: None }
    }

    /// Calls `take` with each packet and its offset.
    pub(super) fn each_packet(
        &self,
        mut take: impl FnMut(Packet<'_>, u64) -> Result<()>,
    ) -> Result<Contents> {
        let cannot = || format!("cannot read {}", self.path.display());
        let mut reader = PacketReader::new(self.open().with_context(cannot)?);
        let mut packets = 0;
        while let Some((packet, offset)) = reader.next_with_offset().with_context(cannot)? {
            take(packet, offset)?;
            packets += 1;
        }
        let (damage, prefix_bytes) = (reader.damage(), reader.prefix_len());
        Ok(Contents { file: self.path.display().to_string(), packets, damage, prefix_bytes })
    }

    fn open(&self) -> io::Result<File> {
        let mut file =
            self.spool.as_ref().map_or_else(|| File::open(&self.path), File::try_clone)?;
        file.rewind().map(|()| file)
    }
}

/// Fetches the packets that the entries of an index stand for.
pub(super) struct Fetcher<'a> {
    streams: &'a [Stream],
    open: HashMap<u32, File>,
    packet: Vec<u8>,
}

impl<'a> Fetcher<'a> {
    pub(super) fn new(streams: &'a [Stream]) -> Self {
        Self { streams, open: HashMap::new(), packet: Vec::new() }
    }

    pub(super) fn read(&mut self, entry: &Entry) -> Result<Packet<'_>> {
        let stream = &self.streams[entry.input as usize];
        let cannot = || format!("cannot read {}", stream.path.display());
        if self.open.len() >= MAX_OPEN_FILES {
            self.open.clear();
        }
        let file = match self.open.entry(entry.input) {
            Occupied(open) => open.into_mut(),
            Vacant(closed) => closed.insert(stream.open().with_context(cannot)?),
        };
        self.packet.resize(entry.len as usize, 0);
        file.read_exact_at(&mut self.packet, entry.offset).with_context(cannot)?;
        Packet::parse(&self.packet)
            .filter(|packet| (packet.apid().get(), packet.count()) == (entry.apid, entry.count))
            .with_context(|| format!("{} changed while it was merged", stream.path.display()))
    }
}
