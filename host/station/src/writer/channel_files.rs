//! `channels/`: what a virtual channel carries besides space packets.

use std::collections::BTreeMap;

use framelock_ccsds::demux::{DataUnit, Origin};
use framelock_products::output::OutputDir;
use framelock_products::{FileId, FilePool, Result};

const MAX_OPEN: usize = 16;

/// Which file some data goes to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ChannelFile {
    channel: u8,
    /// USLP's multiplexer access point. Otherwise 0.
    map: u8,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Encapsulation,
    BitStream,
    Private,
}

impl ChannelFile {
    /// The file for `unit`, and the bytes to put there. A space packet has none.
    pub(crate) fn of(unit: DataUnit<'_>, origin: Origin) -> Option<(Self, &[u8])> {
        let (kind, bytes) = match unit {
            DataUnit::Encapsulation(packet) => (Kind::Encapsulation, packet.bytes()),
            DataUnit::BitStream(bytes) => (Kind::BitStream, bytes),
            DataUnit::Private(bytes) => (Kind::Private, bytes),
            _ => return None,
        };
        Some((Self { channel: origin.channel, map: origin.map, kind }, bytes))
    }

    fn path(self) -> String {
        let kind = match self.kind {
            Kind::Encapsulation => "encapsulation",
            Kind::BitStream => "bitstream",
            Kind::Private => "private",
        };
        let map = if self.map == 0 { String::new() } else { format!("-map{:02}", self.map) };
        format!("channels/vc{:02}{map}-{kind}.bin", self.channel)
    }
}

pub(super) struct ChannelFiles {
    pool: FilePool,
    files: BTreeMap<ChannelFile, FileId>,
}

impl ChannelFiles {
    pub(super) fn new(out: &OutputDir) -> Self {
        Self { pool: FilePool::new(out, MAX_OPEN), files: BTreeMap::new() }
    }

    pub(super) fn write(&mut self, file: ChannelFile, bytes: &[u8]) -> Result<()> {
        let id = *self.files.entry(file).or_insert_with(|| self.pool.add(file.path()));
        self.pool.write(id, bytes)
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        self.pool.flush()
    }
}
