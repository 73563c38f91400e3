//! Choosing an output folder, and clearing it of what a run replaces.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};

use super::earlier::Earlier;
use super::folder::OutputDir;
use super::input::InputFile;
use super::listing::{Listed, Listing};
use super::mark;
use super::names::Output;
use crate::error::{Context, Error, Result};

/// Where a run writes, what it writes, and what it reads.
///
/// The folder must be new or empty, unless [`overwrite`](Self::overwrite) is set, or it is left
/// from a failed run and nothing would be lost with it.
#[derive(Clone, Debug)]
pub struct Destination {
    path: PathBuf,
    overwrite: bool,
    writes: Vec<Output>,
    /// `None` stands for an input that cannot be read again, such as a pipe or a socket.
    inputs: Vec<Option<InputFile>>,
    settings: Vec<InputFile>,
}

impl Destination {
    /// The folder at `path`, for a run that so far writes and reads nothing.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        let (writes, inputs, settings) = Default::default();
        Self { path: path.into(), overwrite: false, writes, inputs, settings }
    }

    /// Whether an earlier run's files of the kinds that this one writes are replaced.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Adds kinds of file that the run writes.
    #[must_use]
    pub fn writes(mut self, kinds: impl IntoIterator<Item = Output>) -> Self {
        self.writes.extend(kinds);
        self
    }

    /// Adds an input, which is never replaced. `-` is standard input.
    #[must_use]
    pub fn reads(mut self, input: impl AsRef<Path>) -> Self {
        self.inputs.push(InputFile::find(input.as_ref()));
        self
    }

    /// Adds files of settings, such as a link file or a table. They are never replaced either, but
    /// a failed run may be tried again with other ones.
    #[must_use]
    pub fn consults(mut self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.settings.extend(files.into_iter().filter_map(|file| InputFile::find(file.as_ref())));
        self
    }

    /// The folder's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives the refusal that [`create`](Self::create) would give, without touching the folder.
    pub fn check(&self) -> Result<()> {
        // A folder that cannot be listed fails later, with its cause.
        let Ok(listing) = Listing::of(&self.path) else { return Ok(()) };
        let mark = self.path.join(mark::NAME);
        for path in self.replaced(&listing).map(|file| &file.path).chain([&mark]) {
            let mut inputs = self.inputs.iter().flatten().chain(&self.settings);
            inputs.try_for_each(|input| input.protect(path))?;
        }
        if mark::is_locked(&self.path) {
            Err(Error::FolderBusy(self.path.clone()))
        } else if self.overwrite || listing.is_empty() || self.is_retry(&listing) {
            Ok(())
        } else {
            Err(Error::FolderNotEmpty(self.path.clone()))
        }
    }

    /// Whether the folder has files of this kind now.
    pub(crate) fn holds(&self, kind: Output) -> bool {
        let is_kind = |file: &Listed| file.kind == Some(kind) && !file.also;
        Listing::of(&self.path).is_ok_and(|listing| listing.files.iter().any(is_kind))
    }

    /// Makes the folder if need be, and refuses one that cannot be written to.
    pub fn make(&self) -> Result<()> {
        let made = fs::create_dir_all(&self.path);
        made.and_then(|()| Ok(access(&self.path, AccessFlags::W_OK)?))
            .with_context(|| format!("cannot use {} as the output folder", self.path.display()))
    }

    /// Makes the folder, marks it as unfinished, and removes the files that this run replaces.
    pub fn create(&self) -> Result<OutputDir> {
        let out = self.reserve()?;
        out.remove_earlier()?;
        Ok(out)
    }

    /// Like [`create`](Self::create), but an earlier run's data stays until this one makes its
    /// first file. If it makes none, [`OutputDir::finish`] leaves the folder as it was.
    pub fn reserve(&self) -> Result<OutputDir> {
        self.check()?;
        self.make()?;
        let listing = Listing::of(&self.path)
            .with_context(|| format!("cannot list {}", self.path.display()))?;
        let lock = mark::lock(&self.path)?;
        let kept = listing.files.iter().filter(|file| !file.is_among(&self.writes));
        let mut kept: Vec<Output> = kept
            .filter_map(|file| if file.also { Some(Output::Also) } else { file.kind })
            .collect();
        kept.sort_unstable();
        kept.dedup();
        let keeps_packets = kept.contains(&Output::Packets);
        let has_data = self.replaced(&listing).any(Listed::holds_data);
        if has_data && !listing.marked {
            mark::write(&lock, &self.path, None, true)?;
        }
        let earlier = Earlier {
            files: self.replaced(&listing).map(|file| file.path.clone()).collect(),
            folders: listing.folders,
            is_unfinished: listing.marked,
            keeps_packets,
            stays_unfinished: listing.marked
                && keeps_packets
                && !mark::has_whole_packets(&self.path),
        };
        let out = OutputDir::new(self.path.clone(), lock, kept, self.fingerprint(), Some(earlier));
        if !has_data {
            out.remove_earlier()?;
        }
        Ok(out)
    }

    /// Makes a new folder inside this one, named after the time.
    pub fn create_dated(&self) -> Result<OutputDir> {
        let time = chrono::Utc::now().format("%Y%m%dT%H%M%SZ").to_string();
        let mut path = self.path.join(&time);
        for number in 2.. {
            match fs::create_dir(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    path = self.path.join(format!("{time}-{number}"));
                }
                // Any other failure comes again below, where it is explained.
                _ => break,
            }
        }
        Self::new(path).create()
    }

    fn replaced<'a>(&self, listing: &'a Listing) -> impl Iterator<Item = &'a Listed> {
        listing.files.iter().filter(|file| file.is_among(&self.writes))
    }

    /// Whether the folder is left from a failed run, and this one can make again all the data that
    /// it replaces: there is none, or the inputs are the same files.
    fn is_retry(&self, listing: &Listing) -> bool {
        let report = listing.files.iter().find_map(our_report);
        let same_inputs = self.fingerprint().is_some_and(|inputs| {
            mark::names_inputs(&self.path, &inputs)
                || report.as_ref().is_some_and(|page| page.ends_with(&mark::comment(&inputs)))
        });
        let is_safe = |file: &Listed| match file.is_among(&self.writes) {
            true => same_inputs,
            false => file.kind == Some(Output::Raw),
        };
        let mut data = listing.files.iter().filter(|file| file.holds_data());
        (listing.marked || report.is_some()) && !listing.foreign && data.all(is_safe)
    }

    fn fingerprint(&self) -> Option<String> {
        let each = self.inputs.iter().map(|input| Some(input.as_ref()?.fingerprint()));
        Some(each.collect::<Option<Vec<_>>>()?.join(" ")).filter(|all| !all.is_empty())
    }
}

/// The text of `file`, if it is a report that framelock wrote, and not another of the same name.
fn our_report(file: &Listed) -> Option<String> {
    let mut text = String::new();
    let is_ours = file.kind == Some(Output::Report)
        && file.path.is_file()
        && File::open(&file.path)
            .and_then(|file| file.take(1 << 20).read_to_string(&mut text))
            .is_ok()
        && text.contains("framelock");
    is_ours.then_some(text)
}
