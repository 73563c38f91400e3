//! Writing the merged packets, and counting them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::SystemTime;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::sequence::{FrameHistory, Sequences};
use framelock_ccsds::time::Utc;
use framelock_missions::aqua::{self, modis};
use serde_json::{Value, json};

use super::entry::{Entry, NO_TIME};
use super::inputs::Fetcher;
use super::order::{Dropped, Orderer};
use super::replay::{Ties, replay};
use super::survey::Clocks;
use crate::error::{Context, Result};
use crate::file_pool::{FileId, FilePool};
use crate::output::{OutputDir, packet_file_name};
use crate::pds::DataSets;
use crate::product::{Arrival, Findings, Product};
use crate::tally::Tally;

/// The most APIDs that are tried for a counter that they share.
const MAX_SHARING: usize = 64;

/// What became of one APID.
pub(super) struct Merged {
    file: FileId,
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
        let sharing = self.recount_shared()?;
        self.write_sets(sharing)
    }

    /// An APID whose count jumps at most packets may share its counter, as some of MetOp's do.
    /// This counts the gaps of all such APIDs again, together, and returns them.
    fn recount_shared(&mut self) -> Result<Vec<Apid>> {
        let jumpy = self.apids.iter().filter(|(_, m)| 2 * m.tally.gaps + 1 >= m.tally.packets);
        let mut apids: Vec<Apid> = jumpy.map(|(&apid, _)| apid).collect();
        apids.sort_by_key(|apid| Reverse(self.apids[apid].tally.packets));
        apids.truncate(MAX_SHARING);
        for (_, Merged { tally, .. }) in self.apids.iter_mut().filter(|(a, _)| apids.contains(a)) {
            (tally.gaps, tally.missing) = (0, 0);
        }
        let (mut sequences, catalog) = (Sequences::default(), &self.clocks.catalog);
        replay(&apids, Ties::ByCount, catalog, self.out, |packet| {
            let step =
                sequences.push(packet, catalog.packet_time(packet), FrameHistory::NoKnownLoss);
            self.apids.entry(packet.apid()).and_modify(|merged| merged.tally.count(step));
            Ok(())
        })?;
        Ok(apids)
    }

    fn write_sets(&mut self, mut sharing: Vec<Apid>) -> Result<()> {
        let (Some(sets), catalog) = (&mut self.sets, &self.clocks.catalog) else { return Ok(()) };
        let groups = || catalog.groups().iter();
        let is_grouped = |apid: &Apid| groups().any(|group| group.apids.contains(apid));
        let (mut grouped, mut single): (Vec<_>, Vec<_>) =
            self.apids.keys().copied().partition(is_grouped);
        // The packets of a VIIRS scan share one time, and the scan starts with the APID that the
        // group is named after.
        grouped.sort_by_key(|apid| {
            !groups().any(|g| g.name.starts_with(&format!("{:04}", apid.get())))
        });
        sharing.retain(|apid| !is_grouped(apid));
        single.retain(|apid| !sharing.contains(apid));
        let together = [(&grouped[..], Ties::ByApid), (&sharing, Ties::ByCount)];
        let mut all = together.into_iter().chain(single.chunks(1).map(|one| (one, Ties::ByApid)));
        all.try_for_each(|(apids, ties)| {
            replay(apids, ties, catalog, self.out, |packet| sets.add(packet, catalog))
        })
    }

    fn write(&mut self, entry: &Entry, packet: Packet<'_>) -> Result<()> {
        let (apid, catalog) = (packet.apid(), &self.clocks.catalog);
        let merged = self.apids.entry(apid).or_insert_with(|| Merged {
            file: self.files.add(format!("packets/{}", packet_file_name(apid.get()))),
            tally: Tally::default(),
            dropped: Dropped::default(),
            timed: false,
        });
        merged.tally.add(packet, catalog.packet_time(packet));
        merged.timed |= entry.time != NO_TIME;
        self.files.write(merged.file, packet.bytes())
    }

    /// Takes what [`Self::write_all`] returned. After a failure the packets so far are kept, but no
    /// construction record is written.
    pub(super) fn finish(
        mut self,
        written: Result<()>,
    ) -> Result<(BTreeMap<Apid, Merged>, Findings)> {
        written.and(self.files.flush())?;
        let findings = self.sets.map(|sets| sets.product.finish()).transpose()?;
        Ok((self.apids, findings.unwrap_or_default()))
    }
}
