//! `framelock instrument ace-mag`, `framelock synth ace-mag`, and ACE MAG plans.

mod science;
mod synth;
mod telemetry;

use crate::run::Scratch;

/// The cells of a CSV file's column.
pub(crate) fn column(scratch: &Scratch, path: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(scratch.path(path)).unwrap();
    let at = reader.headers().unwrap().iter().position(|header| header == name);
    let at = at.unwrap_or_else(|| panic!("{path} has no column {name}"));
    reader.records().map(|row| row.unwrap()[at].to_owned()).collect()
}

fn cells(scratch: &Scratch, table: &str, name: &str) -> Vec<String> {
    column(scratch, &format!("out/ace-mag/{table}.csv"), name)
}

fn numbers(scratch: &Scratch, table: &str, name: &str) -> Vec<f64> {
    cells(scratch, table, name).iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect()
}
