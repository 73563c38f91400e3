//! A temporary file on the output's disk.

use std::fs::{self, File};
use std::io::BufWriter;

use crate::error::{Context, Result};
use crate::output::{OutputDir, OutputFile};

/// A file with no name, which goes with the process however that ends.
pub(super) struct Spool {
    pub(super) writer: BufWriter<OutputFile>,
    pub(super) reader: File,
}

impl Spool {
    pub(super) fn create(out: &OutputDir) -> Result<Self> {
        let name = format!("merge-spool-{}", std::process::id());
        let (writer, path) = (BufWriter::new(out.file(&name)?), out.path().join(name));
        let reader = File::open(&path).and_then(|file| fs::remove_file(&path).map(|()| file));
        Ok(Self {
            writer,
            reader: reader.with_context(|| format!("cannot use {}", path.display()))?,
        })
    }
}
