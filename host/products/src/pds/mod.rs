//! Production data sets: for each APID, a file of its packets and a construction record.

mod list;
mod name;
mod record;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::time::Utc;
use serde_json::json;

pub(crate) use self::name::is_data_file;
use self::record::Record;
use crate::error::Result;
use crate::file_pool::{FileId, FilePool};
use crate::output::OutputDir;
use crate::product::{Arrival, Findings, Product};

const MAX_OPEN_FILES: usize = 192;

struct DataSet {
    file: FileId,
    record: Record,
}

/// The product that writes `pds/`.
pub struct DataSets {
    out: OutputDir,
    files: FilePool,
    sets: Vec<Option<Box<DataSet>>>,
    /// The time in every name of this pass.
    created: Option<Utc>,
    /// Whether a write failed, so that a record would count packets that its file lacks.
    lost_data: bool,
}

impl DataSets {
    /// Data sets for the packets of a link with this catalog.
    pub fn new(out: &OutputDir, _catalog: &Catalog) -> Self {
        Self {
            out: out.clone(),
            files: FilePool::new(out, MAX_OPEN_FILES),
            sets: (0..Apid::COUNT).map(|_| None).collect(),
            created: None,
            lost_data: false,
        }
    }
}

impl Product for DataSets {
    fn packet(&mut self, packet: Packet<'_>, arrival: &Arrival) -> Result<()> {
        let set = self.sets[usize::from(packet.apid().get())].get_or_insert_with(|| {
            let created = *self.created.get_or_insert(arrival.received);
            let record = Record::new(arrival, packet.apid(), created);
            Box::new(DataSet { file: self.files.add(record.name().data_path()), record })
        });
        let written = self.files.write(set.file, packet.bytes());
        let written = written.and_then(|()| set.record.add(packet, arrival, &self.out));
        written.inspect_err(|_| self.lost_data = true)
    }

    fn flush(&mut self) -> Result<()> {
        self.files.flush().inspect_err(|_| self.lost_data = true)
    }

    fn finish(mut self: Box<Self>) -> Result<Findings> {
        self.flush()?;
        let mut findings = Findings::default();
        if self.lost_data {
            findings.warnings.push("pds/ has no construction records, as a write failed".into());
            return Ok(findings);
        }
        let mut sets = serde_json::Map::new();
        for DataSet { record, .. } in self.sets.into_iter().flatten().map(|set| *set) {
            let (name, tally) = (record.name(), record.tally());
            let entry = json!({
                "record": name.record_path(), "data": name.data_path(),
                "packets": tally.packets, "gaps": tally.gaps,
            });
            sets.insert(name.apid.to_string(), entry);
            record.write(&self.out)?;
        }
        findings.summary.insert("pds".into(), sets.into());
        Ok(findings)
    }
}
