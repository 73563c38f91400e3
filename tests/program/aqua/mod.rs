//! `framelock instrument aqua`, and `decode --instrument aqua`.

mod input;
mod modis;
pub(crate) mod packets;
mod pictures;
mod tables;

use std::collections::HashMap;

use framelock_ccsds::packet::Apid;
use framelock_decoder::Downlink;

use crate::run::Scratch;

/// The rows of a table in `out/aqua/`, each as its cells by column.
fn rows(scratch: &Scratch, name: &str) -> Vec<HashMap<String, String>> {
    let mut reader = csv::Reader::from_path(scratch.path(&format!("out/aqua/{name}"))).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

/// Some columns of a table, with each row's cells joined by `|`.
fn columns(scratch: &Scratch, name: &str, columns: &str) -> Vec<String> {
    let cells = |row: &HashMap<String, String>| {
        columns.split(' ').map(|column| row[column].as_str()).collect::<Vec<_>>().join("|")
    };
    rows(scratch, name).iter().map(cells).collect()
}

#[test]
fn the_link_files_and_the_mission_give_each_apid_the_same_time_code() {
    let mission = framelock_missions::aqua::catalog();
    for name in ["aqua-x", "aqua-s"] {
        let link = Downlink::built_in(name).unwrap().catalog();
        for apid in (0..).map_while(Apid::new) {
            assert_eq!(link.time_code(apid), mission.time_code(apid), "{name}, APID {apid}");
        }
    }
}
