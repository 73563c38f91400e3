//! A list in a construction record, which may grow with the pass.

use std::fs::{self, File};
use std::io::{self, Write};

use crate::error::{Context, Result};
use crate::output::OutputDir;

/// The most bytes of a list that stay in memory. The rest wait in a file.
const IN_MEMORY: usize = 2048;

pub(super) struct List {
    path: String,
    spilled: bool,
    latest: Vec<u8>,
    len: u32,
}

impl List {
    /// An empty list that may use the file at `path` in the output folder.
    pub(super) fn new(path: String) -> Self {
        Self { path, spilled: false, latest: Vec::new(), len: 0 }
    }

    pub(super) fn len(&self) -> u32 {
        self.len
    }

    pub(super) fn push(&mut self, entry: &[u8], out: &OutputDir) -> Result<()> {
        let Some(len) = self.len.checked_add(1) else { return Ok(()) };
        if self.latest.len() + entry.len() > IN_MEMORY {
            out.append(&self.path)?.write_all(&self.latest)?;
            self.spilled = true;
            self.latest.clear();
        }
        self.latest.extend_from_slice(entry);
        self.len = len;
        Ok(())
    }

    /// Writes the number of entries and then the entries, and removes the list's file.
    pub(super) fn write(self, record: &mut impl Write, out: &OutputDir) -> Result<()> {
        record.write_all(&self.len.to_be_bytes())?;
        if self.spilled {
            let path = out.path().join(&self.path);
            let cannot = || format!("cannot move {} into its record", path.display());
            io::copy(&mut File::open(&path).with_context(cannot)?, record).with_context(cannot)?;
            fs::remove_file(&path).with_context(cannot)?;
        }
        Ok(record.write_all(&self.latest)?)
    }
}
