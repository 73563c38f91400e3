//! What is in an output folder.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::mark;
use super::names::{ALSO, Output};

/// A file that has one of framelock's names.
pub(super) struct Listed {
    pub(super) path: PathBuf,
    /// `None` for a mark in `also/`.
    pub(super) kind: Option<Output>,
    /// Whether it is under `also/`.
    pub(super) also: bool,
}

impl Listed {
    /// Whether a run that writes these kinds replaces it.
    pub(super) fn is_among(&self, kinds: &[Output]) -> bool {
        self.kind.is_none_or(|kind| kinds.contains(&kind))
            && (!self.also || kinds.contains(&Output::Also))
    }

    /// Whether it holds decoded or recorded data, and not only an account of a run.
    pub(super) fn holds_data(&self) -> bool {
        !matches!(self.kind, None | Some(Output::Summary | Output::Report))
            && fs::metadata(&self.path).is_ok_and(|file| file.len() > 0)
    }
}

#[derive(Default)]
pub(super) struct Listing {
    pub(super) files: Vec<Listed>,
    /// The folders that have framelock's names, each after those inside it.
    pub(super) folders: Vec<PathBuf>,
    pub(super) marked: bool,
    /// Whether there is anything else.
    pub(super) foreign: bool,
}

impl Listing {
    pub(super) fn of(root: &Path) -> io::Result<Self> {
        let mut listing = Self::default();
        listing.add_pass(root, false)?;
        Ok(listing)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty() && self.folders.is_empty() && !self.marked && !self.foreign
    }

    fn add_pass(&mut self, folder: &Path, also: bool) -> io::Result<()> {
        for (name, path) in entries(folder)? {
            match (name.as_str(), path.is_dir()) {
                (mark::NAME, false) if also => self.files.push(Listed { path, kind: None, also }),
                (mark::NAME, false) => self.marked = true,
                (_, false) => self.add_file(Output::of("", &name), path, also),
                (ALSO, true) if !also => self.add_also(path)?,
                (_, true) if Output::has_folder(&name) => {
                    for (file, path) in entries(&path)? {
                        self.add_file(Output::of(&name, &file), path, also);
                    }
                    self.folders.push(path);
                }
                _ => self.foreign = true,
            }
        }
        Ok(())
    }

    fn add_also(&mut self, also: PathBuf) -> io::Result<()> {
        for (_, path) in entries(&also)? {
            // A link here leads to somebody's other pass, which is not this folder's to replace.
            if path.is_dir() && !path.is_symlink() {
                self.add_pass(&path, true)?;
                self.folders.push(path);
            } else {
                self.foreign = true;
            }
        }
        self.folders.push(also);
        Ok(())
    }

    fn add_file(&mut self, kind: Option<Output>, path: PathBuf, also: bool) {
        match kind.filter(|_| !path.is_dir()) {
            None => self.foreign = true,
            kind => self.files.push(Listed { path, kind, also }),
        }
    }
}

fn entries(folder: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    let named = |entry: fs::DirEntry| (entry.file_name().to_string_lossy().into(), entry.path());
    fs::read_dir(folder)?.map(|entry| entry.map(named)).collect()
}
