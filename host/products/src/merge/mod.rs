//! Joining the packets of overlapping passes, in order and without duplicates.
//!
//! ```text
//! inputs ──► index ──► sort ──► order ──► packets/, pds/
//!          an entry   by APID   by counter,
//!          a packet   and time  without duplicates
//! ```

mod entry;
mod index;
mod inputs;
mod link;
mod order;
mod sort;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::SystemTime;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::time::Utc;
use framelock_missions::aqua;
use serde_json::{Value, json};

use self::entry::{Entry, NO_TIME};
use self::inputs::Inputs;
pub use self::link::Link;
use self::order::{Dropped, Orderer};
use self::sort::Sorter;
use crate::error::{Context, Result, ensure};
use crate::file_pool::{FileId, FilePool};
use crate::output::{Destination, Output, OutputDir, packet_file_name};
use crate::pds::DataSets;
use crate::product::{Arrival, Findings, Product};
use crate::tally::Tally;

/// What to merge, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Files of packets, or folders that hold them.
    pub inputs: Vec<PathBuf>,
    /// The link of the packets. Without it, the inputs must say which of `known` it is.
    pub link: Option<Link>,
    /// The links that an input may name.
    pub known: Vec<Link>,
    /// Whether to write production data sets too.
    pub pds: bool,
}

/// Merges the inputs into a finished folder. The findings' summary is its `summary.json`.
pub fn run(settings: &Settings, destination: Destination) -> Result<Findings> {
    let kinds = [Output::Summary, Output::Packets].into_iter();
    let destination = destination.writes(kinds.chain(settings.pds.then_some(Output::Pds)));
    let link = inputs::link(settings.link.as_ref(), &settings.known, &settings.inputs)?;
    let mut inputs = Inputs::find(&settings.inputs)?;
    let out = inputs.paths().iter().fold(destination, Destination::reads).create()?;

    let mut sorter = Sorter::new(&out);
    let sources = index::read(&inputs, &link.catalog, |entry| sorter.push(entry))?;
    let mut writer = Writer::new(&out, &link, settings.pds);
    let merged = sorter.finish().and_then(|entries| writer.write_all(entries, &mut inputs));
    let finished = writer.finish();
    let ((), (apids, mut findings)) = (merged?, finished?);
    ensure!(!apids.is_empty(), "the inputs hold no packets");

    findings.warnings.extend(sources.iter().flat_map(index::Source::warning));
    findings.warnings.extend(warnings(&apids));
    let by_apid = apids.iter().map(|(apid, merged)| (apid.to_string(), merged.summary()));
    findings.summary.extend([
        ("format".into(), json!(1)),
        ("link".into(), json!(link.name)),
        ("inputs".into(), json!(sources)),
        ("apids".into(), Value::Object(by_apid.collect())),
    ]);
    out.write("summary.json", format!("{:#}\n", json!(findings)).as_bytes())?;
    out.finish()?;
    Ok(findings)
}

/// What became of one APID.
struct Merged {
    file: FileId,
    tally: Tally,
    dropped: Dropped,
    timed: bool,
}

impl Merged {
    fn summary(&self) -> Value {
        let mut summary = self.tally.summary();
        summary["duplicates"] = json!(self.dropped.duplicates);
        summary["conflicts"] = json!(self.dropped.conflicts);
        summary
    }
}

struct Writer {
    files: FilePool,
    pds: Option<Box<dyn Product>>,
    catalog: Catalog,
    /// What every packet's arrival has in common: a packet file does not say how it came.
    arrival: Arrival,
    apids: BTreeMap<Apid, Merged>,
}

impl Writer {
    fn new(out: &OutputDir, link: &Link, pds: bool) -> Self {
        let received = Utc::from_system(SystemTime::now()).unwrap_or_default();
        Self {
            files: FilePool::new(out, 1),
            pds: pds.then(|| Box::new(DataSets::new(out, &link.catalog)) as _),
            catalog: link.catalog.clone(),
            arrival: Arrival { spacecraft: link.spacecraft, received, ..Arrival::default() },
            apids: BTreeMap::new(),
        }
    }

    /// Writes the packets of a sorted index.
    fn write_all(
        &mut self,
        entries: impl Iterator<Item = Result<Entry>>,
        inputs: &mut Inputs,
    ) -> Result<()> {
        let mut entries = entries.peekable();
        let mut orderer = Orderer::default();
        while let Some(entry) = entries.next().transpose()? {
            let mut write = |entry: Entry| self.write(&entry, inputs.read(&entry)?);
            orderer.push(entry, &mut write)?;
            if !matches!(entries.peek(), Some(Ok(next)) if next.apid == entry.apid) {
                let dropped = std::mem::take(&mut orderer).finish(&mut write)?;
                let merged = self.apids.values_mut().next_back().context("a packet was lost")?;
                merged.dropped = dropped;
            }
        }
        Ok(())
    }

    fn write(&mut self, entry: &Entry, packet: Packet<'_>) -> Result<()> {
        let apid = packet.apid();
        let merged = self.apids.entry(apid).or_insert_with(|| Merged {
            file: self.files.add(format!("packets/{}", packet_file_name(apid.get()))),
            tally: Tally::default(),
            dropped: Dropped::default(),
            timed: false,
        });
        let time = self.catalog.packet_time(packet);
        merged.tally.add(packet, time);
        merged.timed |= entry.time != NO_TIME;
        self.files.write(merged.file, packet.bytes())?;
        let Some(pds) = &mut self.pds else { return Ok(()) };
        let channel = aqua::x_band_channel(apid).filter(|_| self.catalog.mission() == Some("aqua"));
        pds.packet(packet, &Arrival { time, channel: channel.unwrap_or(0), ..self.arrival })
    }

    fn finish(mut self) -> Result<(BTreeMap<Apid, Merged>, Findings)> {
        let flushed = self.files.flush();
        let findings = self.pds.map(Product::finish).transpose()?;
        flushed.map(|()| (self.apids, findings.unwrap_or_default()))
    }
}

fn warnings(apids: &BTreeMap<Apid, Merged>) -> impl Iterator<Item = String> {
    let about = |applies: fn(&Merged) -> bool, what: &str| {
        let mut chosen = apids.iter().filter(|(_, merged)| applies(merged));
        let first: Vec<String> =
            chosen.by_ref().take(8).map(|(apid, _)| apid.to_string()).collect();
        let more = if chosen.next().is_some() { " and others" } else { "" };
        (!first.is_empty()).then(|| format!("APID {}{more}: {what}", first.join(", ")))
    };
    let warnings = [
        about(
            |merged| !merged.timed,
            "no time found, so ordered by sequence count alone; is --link right?",
        ),
        about(
            |merged| merged.dropped.conflicts > 0,
            "the inputs differ in packets of the same time and count, and both are kept",
        ),
        about(
            |merged| merged.dropped.overflowed,
            "too many packets share one time to compare them all, so duplicates may remain",
        ),
    ];
    warnings.into_iter().flatten()
}
