//! Writing `packets/` and `frames.bin`.

use framelock_ccsds::packet::{Apid, Packet};

use crate::error::Result;
use crate::file_pool::{FileId, FilePool};
use crate::output::{OutputDir, packet_file_name};
use crate::product::{Arrival, Findings, Product};

/// Our share of the usual limit of 1,024 open files.
const MAX_OPEN: usize = 200;

/// The product that writes a file of packets for each APID, in `packets/`.
pub struct PacketFiles {
    pool: FilePool,
    frames: Option<FileId>,
    apids: Vec<Option<FileId>>,
}

impl PacketFiles {
    /// With `frames`, it also writes every frame to `frames.bin`.
    pub fn new(out: &OutputDir, frames: bool) -> Result<Self> {
        let mut pool = FilePool::new(out, MAX_OPEN);
        out.folder("packets")?;
        let frames = frames.then(|| pool.add("frames.bin".into()));
        Ok(Self { pool, frames, apids: vec![None; Apid::COUNT] })
    }
}

impl Product for PacketFiles {
    fn frame(&mut self, _channel: u8, frame: &[u8]) -> Result<()> {
        self.frames.map_or(Ok(()), |file| self.pool.write(file, frame))
    }

    fn packet(&mut self, packet: Packet<'_>, _arrival: &Arrival) -> Result<()> {
        let apid = packet.apid().get();
        let file = *self.apids[usize::from(apid)]
            .get_or_insert_with(|| self.pool.add(format!("packets/{}", packet_file_name(apid))));
        self.pool.write(file, packet.bytes())
    }

    fn flush(&mut self) -> Result<()> {
        self.pool.flush()
    }

    fn finish(mut self: Box<Self>) -> Result<Findings> {
        self.flush().map(|()| Findings::default())
    }
}
