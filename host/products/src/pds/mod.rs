//! Production data sets: a file of packets and its construction record, for each APID and for each
//! of the link's groups of APIDs.

mod list;
mod name;
mod record;
mod screen;

use framelock_ccsds::catalog::{Catalog, TimeCode};
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::sequence::{FrameHistory, Sequences};
use framelock_ccsds::time::Utc;
use framelock_missions::aqua::modis;
use serde_json::{Map, json};

use self::name::Name;
pub(crate) use self::name::{is_data_file, is_record_of_any, spacecraft_in};
use self::record::Record;
use self::screen::Screen;
use crate::error::Result;
use crate::file_pool::{FileId, FilePool};
use crate::output::OutputDir;
use crate::product::{Arrival, Findings, Product};

const MAX_OPEN_FILES: usize = 192;

/// The product that writes `pds/`.
pub struct DataSets {
    sets: Sets,
    /// On a link that carries MODIS.
    screen: Option<Screen>,
    /// Whether a write failed, so that a record would count packets that its file lacks.
    lost_data: bool,
}

struct Set {
    /// Its key in `summary.json`: an APID, or the name of a group.
    key: String,
    file: FileId,
    record: Record,
}

struct Sets {
    out: OutputDir,
    catalog: Catalog,
    files: FilePool,
    sequences: Sequences,
    sets: Vec<Set>,
    /// For each APID that has come, the places in `sets` of those that take its packets.
    routes: Vec<Vec<usize>>,
    /// The time in every name of this pass.
    created: Option<Utc>,
}

impl DataSets {
    /// Data sets for the packets of a link with this catalog.
    pub fn new(out: &OutputDir, catalog: &Catalog) -> Self {
        let sets = Sets {
            out: out.clone(),
            catalog: catalog.clone(),
            files: FilePool::new(out, MAX_OPEN_FILES),
            sequences: Sequences::default(),
            sets: Vec::new(),
            routes: vec![Vec::new(); Apid::COUNT],
            created: None,
        };
        Self { sets, screen: carries_modis(catalog).then(Screen::default), lost_data: false }
    }
}

/// Whether APID 64 is MODIS on a link with this catalog.
pub(crate) fn carries_modis(catalog: &Catalog) -> bool {
    matches!(catalog.mission(), Some("aqua" | "terra"))
}

impl Sets {
    fn add(&mut self, packet: Packet<'_>, arrival: &Arrival) -> Result<()> {
        let apid = packet.apid();
        if self.routes[usize::from(apid.get())].is_empty() {
            self.routes[usize::from(apid.get())] = self.route(apid, arrival);
        }
        let is_cuc = matches!(
            self.catalog.time_code(apid),
            TimeCode::EosCuc | TimeCode::EosFlaggedCuc | TimeCode::EosAnyCuc
        );
        let time = arrival.time.map(|time| if is_cuc { rounded_down(time) } else { time });
        let step = self.sequences.push(packet, time, FrameHistory::NoKnownLoss);
        for &index in &self.routes[usize::from(apid.get())] {
            let Set { file, record, .. } = &mut self.sets[index];
            self.files.write(*file, packet.bytes())?;
            record.add(packet, &Arrival { time, ..*arrival }, step, &self.out)?;
        }
        Ok(())
    }

    /// Finds or starts the sets of an APID: its own, and those of its groups.
    fn route(&mut self, apid: Apid, arrival: &Arrival) -> Vec<usize> {
        let (spacecraft, created) =
            (arrival.spacecraft, *self.created.get_or_insert(arrival.received));
        let groups = self.catalog.groups().iter().filter(|group| group.apids.contains(&apid));
        let groups = groups.map(|g| (g.name.clone(), Name::of_group(spacecraft, &g.name, created)));
        let own = (apid.to_string(), Name::of_apid(spacecraft, apid, created));
        let mut route = Vec::new();
        for (key, name) in [own].into_iter().chain(groups) {
            let known = self.sets.iter().position(|set| *set.record.name() == name);
            route.push(known.unwrap_or_else(|| {
                let file = self.files.add(name.data_path());
                self.sets.push(Set { key, file, record: Record::new(name) });
                self.sets.len() - 1
            }));
        }
        route.sort_unstable();
        route.dedup();
        route
    }
}

/// A CUC time as EDOS writes it and the SDP Toolkit expects it: rounded down to the microsecond,
/// where `time` is rounded to the nearest. A tick is 15 µs, so `time` still tells which it was.
fn rounded_down(time: Utc) -> Utc {
    let micros = time.micros() % 1_000_000;
    let tick = (micros * 65_536 + 500_000) / 1_000_000;
    let excess = micros.saturating_sub(tick * 1_000_000 / 65_536);
    Utc::from_tai(time.tai() - excess).unwrap_or(time)
}

impl Product for DataSets {
    fn packet(&mut self, packet: Packet<'_>, arrival: &Arrival) -> Result<()> {
        let mut add = |packet: Packet<'_>, arrival: &Arrival| self.sets.add(packet, arrival);
        let added = match self.screen.as_mut().filter(|_| packet.apid().get() == modis::APID) {
            Some(screen) => screen.push(packet, arrival, &mut add),
            None => add(packet, arrival),
        };
        added.inspect_err(|_| self.lost_data = true)
    }

    fn flush(&mut self) -> Result<()> {
        let mut add = |packet: Packet<'_>, arrival: &Arrival| self.sets.add(packet, arrival);
        let added = self.screen.as_mut().map_or(Ok(()), |screen| screen.flush(&mut add));
        added.and(self.sets.files.flush()).inspect_err(|_| self.lost_data = true)
    }

    fn finish(mut self: Box<Self>) -> Result<Findings> {
        let mut screen = self.screen.take().unwrap_or_default();
        let released = screen.release(&mut |packet, arrival| self.sets.add(packet, arrival));
        released.and(self.flush())?;
        let mut findings = Findings::default();
        if self.lost_data {
            findings.warnings.push("pds/ has no construction records, as a write failed".into());
            return Ok(findings);
        }
        let mut entries = Map::new();
        for Set { key, record, .. } in self.sets.sets {
            let name = record.name();
            let mut entry = json!({
                "record": name.record_path(), "data": name.data_path(),
                "packets": record.packets(), "gaps": record.gaps(),
            });
            if key == modis::APID.to_string() && screen.left_out > 0 {
                entry["left_out"] = json!(screen.left_out);
                findings.warnings.push(format!(
                    "MODIS packets of a wrong length, which are in packets/ but not in pds/: {}",
                    screen.left_out
                ));
            }
            entries.insert(key, entry);
            record.write(&self.sets.out)?;
        }
        findings.summary.insert("pds".into(), entries.into());
        Ok(findings)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cuc_fraction_is_rounded_down() {
        for fraction in 0..=u16::MAX {
            let nearest = Utc::from_cuc(2_112_000_000, fraction, 37).unwrap();
            assert_eq!(
                rounded_down(nearest).micros() % 1_000_000,
                15_625 * u64::from(fraction) / 1024
            );
            assert_eq!(rounded_down(nearest).micros() / 1_000_000, 2_112_000_000 - 37);
        }
    }
}
