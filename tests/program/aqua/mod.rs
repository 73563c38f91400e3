//! `framelock instrument aqua`, and `decode --instrument aqua`.

mod input;
mod modis;
pub(crate) mod packets;
mod pictures;
mod tables;

use std::collections::HashMap;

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
