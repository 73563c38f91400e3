//! The files of an earlier run that this one replaces.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::mark;
use crate::error::{Context, Result};

#[derive(Debug)]
pub(super) struct Earlier {
    pub(super) files: Vec<PathBuf>,
    /// The folders that go too if they are then empty, each after those inside it.
    pub(super) folders: Vec<PathBuf>,
    /// Whether the earlier run left its mark.
    pub(super) is_unfinished: bool,
    /// Whether it leaves packet files that this run does not replace.
    pub(super) keeps_packets: bool,
    /// Tables that are added to an unfinished pass do not finish it.
    pub(super) stays_unfinished: bool,
}

impl Earlier {
    /// Marks `root` as the folder of a run that reads `inputs`, and removes the files.
    pub(super) fn remove(&self, root: &Path, lock: &File, inputs: Option<&str>) -> Result<()> {
        if !self.stays_unfinished {
            mark::write(lock, root, inputs, self.keeps_packets)?;
        }
        for path in &self.files {
            fs::remove_file(path).with_context(|| format!("cannot replace {}", path.display()))?;
        }
        self.folders.iter().for_each(|folder| _ = fs::remove_dir(folder));
        Ok(())
    }
}
