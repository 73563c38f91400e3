//! The 40-character names of a data set's files, such as `P1540064AAAAAAAAAAAAAA14219032341001.PDS`.

use framelock_ccsds::packet::Apid;
use framelock_ccsds::time::Utc;

/// The two unused slots for a spacecraft and an APID.
const UNUSED: &str = "AAAAAAAAAAAAAA";

/// What follows the data set's name in those of its files.
const RECORD: &str = "00.PDS";
const DATA: &str = "01.PDS";
/// These exist only until the record is written.
pub(super) const GAPS: &str = "00.gaps";
pub(super) const WRONG_LENGTHS: &str = "00.lengths";

#[derive(Clone, Debug)]
pub(super) struct Name {
    pub(super) spacecraft: u16,
    pub(super) apid: Apid,
    stem: String,
}

impl Name {
    pub(super) fn new(spacecraft: u16, apid: Apid, created: Utc) -> Self {
        let created = created.calendar().format("%y%j%H%M%S");
        Self {
            spacecraft,
            apid,
            stem: format!("P{spacecraft:03}{:04}{UNUSED}{created}0", apid.get()),
        }
    }

    pub(super) fn record(&self) -> String {
        format!("{}{RECORD}", self.stem)
    }

    pub(super) fn data(&self) -> String {
        format!("{}{DATA}", self.stem)
    }

    /// A file's path in the output folder.
    pub(super) fn path(&self, ending: &str) -> String {
        format!("pds/{}{ending}", self.stem)
    }

    pub(super) fn record_path(&self) -> String {
        self.path(RECORD)
    }

    pub(super) fn data_path(&self) -> String {
        self.path(DATA)
    }
}

/// Whether this is the name of a file of packets in anyone's data set.
pub(crate) fn is_data_file(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    name.ends_with(".PDS") && !(name.len() == 40 && name.ends_with(RECORD))
}
