//! The folder that a run is writing to.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::earlier::Earlier;
use super::file::OutputFile;
use super::mark;
use super::names::{ALSO, Output};
use crate::error::{Context, Result};

/// The longest name of a folder in `also/`.
const MAX_NAME_LEN: usize = 100;

/// A file system commits syncs that wait together in one write, and a pass may have thousands of files.
const SYNC_THREADS: usize = 16;

/// A folder that a run writes to. It is marked as unfinished until [`OutputDir::finish`].
///
/// Clones stand for the same folder. Paths in its methods are relative to it.
#[derive(Clone, Debug)]
pub struct OutputDir(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    path: PathBuf,
    /// The mark, held open for its lock.
    lock: File,
    kept: Vec<Output>,
    /// The fingerprint of the run's inputs, if they can be read again.
    inputs: Option<String>,
    /// What the run replaces, until that is removed.
    earlier: Mutex<Option<Earlier>>,
    stays_unfinished: bool,
    written: Mutex<BTreeSet<PathBuf>>,
}

impl OutputDir {
    pub(super) fn new(
        path: PathBuf,
        lock: File,
        kept: Vec<Output>,
        inputs: Option<String>,
        earlier: Option<Earlier>,
    ) -> Self {
        let stays_unfinished = earlier.as_ref().is_some_and(|earlier| earlier.stays_unfinished);
        let (earlier, written) = (Mutex::new(earlier), Mutex::default());
        Self(Arc::new(Shared { path, lock, kept, inputs, earlier, stays_unfinished, written }))
    }

    /// Whether the earlier run's data that this one replaces is still there.
    pub fn is_untouched(&self) -> bool {
        self.earlier().is_some()
    }

    /// The last line for the report of a run that gave no packets. It lets a run on the same
    /// inputs replace this one's files.
    #[doc(hidden)]
    pub fn retry_comment(&self) -> Option<String> {
        self.0.inputs.as_deref().map(mark::comment)
    }

    pub(super) fn remove_earlier(&self) -> Result<()> {
        // The lock is held meanwhile, so that no other thread makes a file that is then removed.
        let mut earlier = self.earlier();
        let Shared { path, lock, inputs, .. } = &*self.0;
        earlier.take().map_or(Ok(()), |files| files.remove(path, lock, inputs.as_deref()))
    }

    /// The folder's path.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The kinds of file that an earlier run left here, and that this run does not replace.
    pub fn kept(&self) -> &[Output] {
        &self.0.kept
    }

    /// A warning that names those kinds, unless the only one is `raw.bin`.
    pub fn stale_warning(&self) -> Option<String> {
        let stale = self.kept().iter().filter(|&&kind| kind != Output::Raw);
        let names =
            Some(Vec::from_iter(stale.map(|kind| kind.name()))).filter(|all| !all.is_empty());
        names.map(|names| {
            format!("left from an earlier run, and not replaced: {}", names.join(", "))
        })
    }

    /// Makes `also/LINK/` for a further spacecraft. It has its own mark, so finish it too.
    ///
    /// `link` is a link's name or a link file's path. Only its letters, digits, `-` and `_` are kept.
    pub fn also(&self, link: &str) -> Result<Self> {
        let stem = link.rsplit('/').next().unwrap_or(link).trim_end_matches(".toml");
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '_' { c } else { '-' };
        let name: String = stem.chars().map(plain).take(MAX_NAME_LEN).collect();
        let name = if name.is_empty() { "link" } else { &name };
        let is_taken = |name: &String| self.written().contains(&self.path().join(name));
        let numbered = (2..).map(|number| format!("{ALSO}/{name}-{number}"));
        let mut names = [format!("{ALSO}/{name}")].into_iter().chain(numbered);
        let name = names.find(|name| !is_taken(name)).unwrap_or_default();
        self.folder(&name)?;
        let path = self.path().join(name);
        let lock = mark::lock(&path)?;
        mark::write(&lock, &path, None, false)?;
        Ok(Self::new(path, lock, Vec::new(), None, None))
    }

    /// Creates a file, unbuffered, and the folder that it is in.
    pub fn file(&self, relative: &str) -> Result<OutputFile> {
        self.open(relative, OpenOptions::new().write(true).create(true).truncate(true))
    }

    /// Opens a file to add to its end, and creates it if need be.
    pub fn append(&self, relative: &str) -> Result<OutputFile> {
        self.open(relative, OpenOptions::new().append(true).create(true))
    }

    /// Makes a folder inside this one.
    pub fn folder(&self, relative: &str) -> Result<()> {
        self.remove_earlier()?;
        let path = self.path().join(relative);
        fs::create_dir_all(&path).with_context(|| format!("cannot make {}", path.display()))?;
        self.written().insert(path);
        Ok(())
    }

    /// Writes a whole file, or leaves none.
    pub fn write(&self, relative: &str, contents: &[u8]) -> Result<()> {
        let mut file = self.file(relative)?;
        // The write's own error says more than a failure to tidy up would.
        Ok(file.write_all(contents).inspect_err(|_| _ = fs::remove_file(&file.path))?)
    }

    /// Writes a whole file in place of an earlier one, which stays if that fails.
    pub(crate) fn replace(&self, relative: &str, contents: &[u8]) -> Result<()> {
        let part = format!("{relative}.{}.part", std::process::id());
        self.write(&part, contents)?;
        let path = self.path().join(&part);
        sync(&path).with_context(|| format!("cannot write {}", path.display()))?;
        self.rename(&part, relative)
    }

    /// Gives a file another name, such as its final one once it is whole.
    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        let (from, to) = (self.path().join(from), self.path().join(to));
        fs::rename(from, &to).with_context(|| format!("cannot write {}", to.display()))?;
        self.written().insert(to);
        Ok(())
    }

    /// Waits until every file written through this folder is on the disk, and so is its name.
    pub fn sync(&self) -> Result<()> {
        let paths = Vec::from_iter(self.written().iter().cloned());
        let folders: BTreeSet<&Path> = (paths.iter().flat_map(|path| path.ancestors().skip(1)))
            .filter(|folder| folder.starts_with(self.path()))
            .collect();
        let sync =
            |path: &Path| sync(path).with_context(|| format!("cannot write {}", path.display()));
        let sync_all = |paths: &[PathBuf]| paths.iter().try_for_each(|path| sync(path));
        thread::scope(|scope| {
            let start = |share| {
                (share, thread::Builder::new().spawn_scoped(scope, move || sync_all(share)))
            };
            let share_len = paths.len().div_ceil(SYNC_THREADS).max(1);
            let threads: Vec<_> = paths.chunks(share_len).map(start).collect();
            // A share whose thread could not run is done here.
            threads.into_iter().try_for_each(|(share, thread)| {
                thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(|| sync_all(share))
            })
        })?;
        // In reverse order, each folder comes after what is in it.
        folders.into_iter().rev().try_for_each(sync)
    }

    /// Syncs the files to the disk, and then removes the mark of an unfinished run.
    pub fn finish(&self) -> Result<()> {
        self.sync()?;
        if self.0.stays_unfinished || self.earlier().as_ref().is_some_and(|run| run.is_unfinished) {
            return Ok(());
        }
        let mark = self.path().join(mark::NAME);
        (fs::remove_file(&mark).and_then(|()| sync(self.path())))
            .with_context(|| format!("cannot remove {}", mark.display()))?;
        // This keeps the folder's own name. Its parent need not be readable.
        let _ = sync(&self.path().join(".."));
        Ok(())
    }

    fn earlier(&self) -> MutexGuard<'_, Option<Earlier>> {
        self.0.earlier.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn written(&self) -> MutexGuard<'_, BTreeSet<PathBuf>> {
        self.0.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open(&self, relative: &str, options: &OpenOptions) -> Result<OutputFile> {
        self.remove_earlier()?;
        let path = self.path().join(relative);
        let file = options.open(&path).or_else(|_| {
            fs::create_dir_all(path.parent().unwrap_or(self.path()))?;
            options.open(&path)
        });
        let file = file.with_context(|| format!("cannot write {}", path.display()))?;
        self.written().insert(path.clone());
        Ok(OutputFile { file, path, fresh: 0 })
    }
}

/// Syncs a file or a folder. A temporary file may be gone, and not every file system can sync.
fn sync(path: &Path) -> io::Result<()> {
    if !path.is_file() && !path.is_dir() {
        return Ok(());
    }
    match File::open(path)?.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            Ok(())
        }
        result => result,
    }
}
