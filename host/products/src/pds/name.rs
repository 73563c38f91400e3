//! The 40-character names of a data set's files, such as `P1540064AAAAAAAAAAAAAA14219032341001.PDS`.

use framelock_ccsds::packet::Apid;
use framelock_ccsds::time::Utc;

/// The characters between the spacecraft and the time: an APID and two unused slots, or a group.
const CONTENTS_LEN: usize = 18;

/// What follows the data set's name in those of its files.
const RECORD: &str = "00.PDS";
const DATA: &str = "01.PDS";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Name {
    pub(super) spacecraft: u16,
    stem: String,
}

impl Name {
    pub(super) fn of_apid(spacecraft: u16, apid: Apid, created: Utc) -> Self {
        Self::new(spacecraft, &format!("{:04}", apid.get()), created)
    }

    /// A group's name ends in S, which marks a set that covers one session.
    pub(super) fn of_group(spacecraft: u16, group: &str, created: Utc) -> Self {
        let plain: String = group.chars().filter(char::is_ascii_alphanumeric).collect();
        Self::new(spacecraft, &format!("{plain:A<width$}S", width = CONTENTS_LEN - 1), created)
    }

    /// The name has three digits for the spacecraft. The record has all of a longer ID.
    fn new(spacecraft: u16, contents: &str, created: Utc) -> Self {
        let (digits, created) = (spacecraft % 1000, created.calendar().format("%y%j%H%M%S"));
        let stem = format!("P{digits:03}{contents:A<CONTENTS_LEN$.CONTENTS_LEN$}{created}0");
        Self { spacecraft, stem }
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

/// Whether this is the name of the construction record that goes with one of `files`.
pub(crate) fn is_record_of_any(name: &str, files: &[String]) -> bool {
    let name = name.to_ascii_uppercase();
    let stem = name.strip_suffix(RECORD).filter(|_| name.len() == 40);
    let data = stem.map(|stem| format!("{stem}{DATA}"));
    data.is_some_and(|data| files.iter().any(|file| file.eq_ignore_ascii_case(&data)))
}

/// The spacecraft ID in the name of a file of anyone's production or expedited data set.
pub(crate) fn spacecraft_in(name: &str) -> Option<u16> {
    let name = name.to_ascii_uppercase();
    let digits = name.strip_prefix(['P', 'E'])?.get(..7)?;
    let is_set = name.len() >= 36 && (name.contains(".PDS") || name.contains(".EDS"));
    digits.get(..3).filter(|_| is_set && digits.bytes().all(|b| b.is_ascii_digit()))?.parse().ok()
}
