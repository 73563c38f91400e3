//! Writing the merged packets, and counting them.

use std::collections::BTreeMap;
use std::time::SystemTime;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::time::Utc;
use framelock_missions::aqua::{self, modis};
use serde_json::{Value, json};

use super::entry::{Entry, NO_TIME};
use super::groups;
use super::inputs::Fetcher;
use super::order::{Dropped, Orderer};
use super::survey::Clocks;
use crate::error::{Context, Result};
use crate::file_pool::{FileId, FilePool};
use crate::output::{OutputDir, packet_file_name};
use crate::pds::DataSets;
use crate::product::{Arrival, Findings, Product};
use crate::tally::Tally;

/// What became of one APID.
pub(super) struct Merged {
    file: FileId,
    is_grouped: bool,
    tally: Tally,
    pub(super) dropped: Dropped,
    pub(super) timed: bool,
}

impl Merged {
    pub(super) fn summary(&self) -> Value {
        let mut summary = self.tally.summary();
        summary["duplicates"] = json!(self.dropped.duplicates);
        summary["conflicts"] = json!(self.dropped.conflicts);
        summary
    }
}

/// Production data sets of packets whose files do not say how they came.
struct Sets {
    product: Box<DataSets>,
    arrival: Arrival,
}

impl Sets {
    fn add(&mut self, packet: Packet<'_>, catalog: &Catalog) -> Result<()> {
        let channel = match catalog.mission() {
            Some("aqua") => aqua::x_band_channel(packet.apid()),
            Some("terra") if packet.apid().get() == modis::APID => Some(modis::TERRA_CHANNEL),
            _ => None,
        };
        let (time, channel) = (catalog.packet_time(packet), channel.unwrap_or(0));
        self.product.packet(packet, &Arrival { time, channel, ..self.arrival })
    }
}

pub(super) struct Writer<'a> {
    out: &'a OutputDir,
    clocks: &'a Clocks,
    files: FilePool,
    sets: Option<Sets>,
    apids: BTreeMap<Apid, Merged>,
}

impl<'a> Writer<'a> {
    /// With `pds`, it also writes production data sets of that spacecraft.
    pub(super) fn new(out: &'a OutputDir, clocks: &'a Clocks, pds: Option<u16>) -> Self {
        let received = Utc::from_system(SystemTime::now()).unwrap_or_default();
        let sets = pds.map(|spacecraft| Sets {
            product: Box::new(DataSets::new(out, &clocks.catalog)),
            arrival: Arrival::new(spacecraft, 0, received),
        });
        Self { out, clocks, files: FilePool::new(out, 1), sets, apids: BTreeMap::new() }
    }

    /// Writes the packets of a sorted index.
    pub(super) fn write_all(
        &mut self,
        entries: impl Iterator<Item = Result<Entry>>,
        mut fetcher: Fetcher<'_>,
    ) -> Result<()> {
        let (mut entries, mut orderer, clocks) = (entries.peekable(), None, self.clocks);
        while let Some(entry) = entries.next().transpose()? {
            let mut write = |entry: Entry| self.write(&entry, fetcher.read(&entry)?);
            let new = || Orderer::new(clocks.is_counted(entry.apid));
            orderer.get_or_insert_with(new).push(entry, &mut write)?;
            let goes_on = matches!(entries.peek(), Some(Ok(next)) if next.apid == entry.apid);
            if let Some(orderer) = orderer.take_if(|_| !goes_on) {
                let dropped = orderer.finish(&mut write)?;
                let merged = self.apids.values_mut().next_back().context("a packet was lost")?;
                merged.dropped = dropped;
            }
        }
        self.files.flush()?;
        let Some(sets) = &mut self.sets else { return Ok(()) };
        let grouped = self.apids.iter().filter(|(_, merged)| merged.is_grouped);
        let (apids, catalog) = (grouped.map(|(&apid, _)| apid), &clocks.catalog);
        groups::interleave(apids, catalog, self.out, |packet| sets.add(packet, catalog))
    }

    fn write(&mut self, entry: &Entry, packet: Packet<'_>) -> Result<()> {
        let (apid, catalog) = (packet.apid(), &self.clocks.catalog);
        let merged = self.apids.entry(apid).or_insert_with(|| Merged {
            file: self.files.add(format!("packets/{}", packet_file_name(apid.get()))),
            is_grouped: groups::is_grouped(apid, catalog),
            tally: Tally::default(),
            dropped: Dropped::default(),
            timed: false,
        });
        merged.tally.add(packet, catalog.packet_time(packet));
        merged.timed |= entry.time != NO_TIME;
        self.files.write(merged.file, packet.bytes())?;
        let sets = self.sets.as_mut().filter(|_| !merged.is_grouped);
        sets.map_or(Ok(()), |sets| sets.add(packet, catalog))
    }

    /// Finishes the files, after a failure too.
    pub(super) fn finish(mut self) -> Result<(BTreeMap<Apid, Merged>, Findings)> {
        let flushed = self.files.flush();
        let findings = self.sets.map(|sets| sets.product.finish()).transpose()?;
        flushed.map(|()| (self.apids, findings.unwrap_or_default()))
    }
}
