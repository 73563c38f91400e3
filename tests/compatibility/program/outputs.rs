//! What is recorded of a run's files, and the comparison with that record.
//!
//! Files, summary keys and table columns may be added. Those of the release must stay.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use framelock_oracle::data::sha256;
use serde_json::{Value, json};

/// Counts of a summary that must add up as in the release. `N` stands for any channel or APID.
///
/// Two have been corrected since. `dropped_packets` no longer has the packet that the end of the
/// input cuts, and the APIDs that share a counter on MetOp no longer have `missing` packets.
const TOTALS: [&str; 9] = [
    "frames.corrected",
    "frames.symbols_corrected",
    "frames.uncorrectable",
    "frames.rejected",
    "channels.N.frames",
    "channels.N.missing",
    "apids.N.packets",
    "apids.N.bytes",
    "emfisis.missing",
];

/// Each file in or below `root` by its relative name, or `root` alone if it is a file.
pub(crate) fn files(root: &Path) -> BTreeMap<String, PathBuf> {
    let (mut found, mut pending) = (BTreeMap::new(), vec![root.to_owned()]);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else {
            found.insert(path.strip_prefix(root).unwrap().to_str().unwrap().to_owned(), path);
        }
    }
    found
}

/// The files of a run, with the time of writing taken out of the names of data sets.
fn outputs(root: &Path) -> BTreeMap<String, PathBuf> {
    let timeless = |name: String| match name.ends_with(".PDS") {
        true => format!("{}*{}", &name[..name.len() - 18], &name[name.len() - 6..]),
        false => name,
    };
    files(root).into_iter().map(|(name, path)| (timeless(name), path)).collect()
}

/// The record of everything in `root`.
pub(crate) fn describe(root: &Path) -> Value {
    outputs(root).iter().map(|(name, path)| (name, describe_file(path, &Value::Null))).collect()
}

/// How the files in `root` fall short of `recorded`.
pub(crate) fn differences(root: &Path, recorded: &Value) -> Vec<String> {
    let (found, recorded) = (outputs(root), recorded.as_object().expect("the run is recorded"));
    let mut faults = Vec::new();
    for (name, old) in recorded {
        let Some(path) = found.get(name) else {
            faults.push(format!("{name} is not written"));
            continue;
        };
        let new = describe_file(path, old);
        if new != *old {
            faults.push(format!("{name}\n  was {old}\n  is  {new}"));
        }
    }
    let extra =
        found.keys().filter(|name| name.ends_with(".pkts") && !recorded.contains_key(*name));
    faults.extend(extra.map(|name| format!("{name} is new")));
    faults
}

/// Describes the keys or columns that `old` has, or all of them if it is null.
fn describe_file(path: &Path, old: &Value) -> Value {
    let (name, bytes) = (path.to_str().unwrap(), fs::read(path).unwrap());
    let wanted = |list: &str, all: Vec<String>| match old[list].as_str() {
        Some(old) => {
            old.split(',').filter(|n| all.iter().any(|a| a == n)).map(Into::into).collect()
        }
        None => all,
    };
    if name.ends_with(".json") {
        let (summary, mut keys) = (serde_json::from_slice(&bytes).unwrap(), BTreeSet::new());
        list_keys(&summary, "", &mut keys);
        let keys = wanted("keys", keys.into_iter().collect()).join(",");
        let values = ["/format", "/link", "/spacecraft_id", "/frames/good"];
        let values = values.map(|key| summary.pointer(key).unwrap_or(&Value::Null).to_string());
        let totals = TOTALS.map(|key| total(&summary, key).to_string());
        json!({ "keys": keys, "values": values.join(" "), "totals": totals.join(" ") })
    } else if name.ends_with(".csv") {
        let mut table = csv::Reader::from_reader(&bytes[..]);
        let header: Vec<String> = table.headers().unwrap().iter().map(Into::into).collect();
        let columns = wanted("columns", header.clone());
        let places: Vec<_> =
            columns.iter().flat_map(|c| header.iter().position(|h| h == c)).collect();
        let mut cells = String::new();
        for row in table.records().map(Result::unwrap) {
            cells.extend(places.iter().flat_map(|&place| [&row[place], "\n"]));
        }
        json!({ "columns": columns.join(","), "sha256": sha256(cells.as_bytes()) })
    } else if [".png", ".html", "00.PDS"].iter().any(|end| name.ends_with(end)) {
        // Pictures may be drawn anew, and a construction record holds the time of writing.
        json!("written")
    } else {
        json!(sha256(&bytes))
    }
}

fn total(value: &Value, path: &str) -> u64 {
    match path.split_once('.') {
        None => value[path].as_u64().unwrap_or(0),
        Some(("N", rest)) => {
            value.as_object().into_iter().flatten().map(|(_, v)| total(v, rest)).sum()
        }
        Some((key, rest)) => total(&value[key], rest),
    }
}

/// The path and type of each value that is not null. `N` stands for any channel or APID.
fn list_keys(value: &Value, path: &str, keys: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(members) => {
            for (key, member) in members {
                let key = if key.parse::<u16>().is_ok() { "N" } else { key };
                list_keys(member, &format!("{path}.{key}"), keys);
            }
            return;
        }
        Value::Null => return,
        Value::Bool(_) => "bool",
        Value::Number(_) => "number",
        Value::String(_) => "text",
        Value::Array(_) => "list",
    };
    keys.insert(format!("{}:{kind}", &path[1..]));
}
