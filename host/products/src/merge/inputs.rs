//! The files to merge.

use std::collections::HashMap;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use framelock_ccsds::packet::Packet;
use serde_json::Value;

use super::entry::Entry;
use super::link::Link;
use crate::error::{Context, Result, bail, ensure};
use crate::packet_file::{Input, Kind};
use crate::{pds, text};

const MAX_OPEN_FILES: usize = 256;

/// The link that was asked for, or else the built-in one that the folders' summaries name.
pub(super) fn link(asked: Option<&Link>, known: &[Link], inputs: &[PathBuf]) -> Result<Link> {
    if let Some(link) = asked {
        return Ok(link.clone());
    }
    let named = |folder: &PathBuf| {
        let summary = text::read(&folder.join("summary.json")).ok()?;
        let summary: Value = serde_json::from_str(&summary).ok()?;
        known.iter().find(|link| summary["link"] == *link.name)
    };
    let mut links = inputs.iter().filter_map(named);
    let first = links.next().or(known.first()).context("no link is known")?.clone();
    match links.find(|other| other.spacecraft != first.spacecraft) {
        Some(other) => bail!("the passes are of two spacecraft: {} and {}", first.name, other.name),
        None => Ok(first),
    }
}

pub(super) struct Inputs {
    paths: Vec<PathBuf>,
    open: HashMap<u32, File>,
    packet: Vec<u8>,
}

impl Inputs {
    /// Lists the files, and refuses any that cannot be merged.
    pub(super) fn find(given: &[PathBuf]) -> Result<Self> {
        let mut paths = Vec::new();
        for path in given {
            let cannot = || format!("cannot read {}", path.display());
            let is_stream = path == Path::new("-")
                || fs::metadata(path)
                    .map(|kind| !kind.is_dir() && !kind.is_file())
                    .with_context(cannot)?;
            if is_stream {
                bail!("{} is not a file, and merge reads twice: save it first", path.display());
            } else if path.is_dir() {
                let files = packet_files(path).with_context(cannot)?;
                ensure!(!files.is_empty(), "{} holds no .pkts or .PDS files", path.display());
                paths.extend(files);
            } else {
                let input = Input::open(path)?;
                if input.kind() != Kind::Empty {
                    input.expect(&[Kind::Packets])?;
                }
                paths.push(path.clone());
            }
        }
        let has_bytes = |path| fs::metadata(path).is_ok_and(|file| file.len() > 0);
        ensure!(paths.iter().any(has_bytes), "every input is empty");
        Ok(Self { paths, open: HashMap::new(), packet: Vec::new() })
    }

    pub(super) fn paths(&self) -> &[PathBuf] {
        &self.paths
    }

    /// The packet that an entry stands for.
    pub(super) fn read(&mut self, entry: &Entry) -> Result<Packet<'_>> {
        let path = &self.paths[entry.input as usize];
        let cannot = || format!("cannot read {}", path.display());
        if self.open.len() >= MAX_OPEN_FILES {
            self.open.clear();
        }
        let file = match self.open.entry(entry.input) {
            Occupied(open) => open.into_mut(),
            Vacant(closed) => closed.insert(File::open(path).with_context(cannot)?),
        };
        self.packet.resize(entry.len as usize, 0);
        file.read_exact_at(&mut self.packet, entry.offset).with_context(cannot)?;
        Packet::parse(&self.packet)
            .filter(|packet| (packet.apid().get(), packet.count()) == (entry.apid, entry.count))
            .with_context(|| format!("{} changed while it was merged", path.display()))
    }
}

/// The packet files in the first of these that has any: `packets/`, `pds/`, the folder itself.
fn packet_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for place in [folder.join("packets"), folder.join("pds"), folder.to_owned()] {
        if !files.is_empty() || !place.is_dir() {
            continue;
        }
        for entry in fs::read_dir(place)? {
            let path = entry?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if (name.ends_with(".pkts") || pds::is_data_file(&name)) && path.is_file() {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
