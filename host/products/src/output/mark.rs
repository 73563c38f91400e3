//! The file `UNFINISHED`. A run holds a lock on it, and removes it when all its files are on the disk.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::Write;
use std::path::Path;

use crate::error::{Context, Error, Result};

pub(super) const NAME: &str = "UNFINISHED";

const TEXT: &str = "framelock has not finished this folder: it is still running, \
    it failed, or it was killed.\nThe files hold what was decoded so far.\n";

/// Added by a run that leaves the packets of a finished pass as they are.
const WHOLE_PACKETS: &str = "The packet files are from an earlier run, and are whole.\n";

/// Opens or creates the mark of `folder`, and locks it until the file is dropped.
pub(super) fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(NAME);
    let file = OpenOptions::new().append(true).create(true).open(&path);
    let file = file.with_context(|| format!("cannot write {}", path.display()))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(Error::FolderBusy(folder.to_owned())),
        // Some network file systems have no locks.
        _ => Ok(file),
    }
}

/// Whether a run is writing to `folder` now.
pub(super) fn is_locked(folder: &Path) -> bool {
    let is_held = |file: File| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock));
    let path = folder.join(NAME);
    path.is_file() && File::open(path).is_ok_and(is_held)
}

/// Writes the mark's text, with the fingerprint of the run's inputs if they can be read again.
pub(super) fn write(
    mut file: &File,
    folder: &Path,
    inputs: Option<&str>,
    whole_packets: bool,
) -> Result<()> {
    let whole = if whole_packets { WHOLE_PACKETS } else { "" };
    let text = format!("{TEXT}{whole}{}", inputs.map(line).unwrap_or_default());
    // On a full disk the mark stays, though without its text.
    (file.set_len(0).and_then(|()| file.write_all(text.as_bytes())))
        .with_context(|| format!("cannot write {}", folder.join(NAME).display()))
}

/// Whether the run that left the mark in `folder` read these same inputs.
pub(super) fn names_inputs(folder: &Path, inputs: &str) -> bool {
    fs::read_to_string(folder.join(NAME)).is_ok_and(|text| text.ends_with(&line(inputs)))
}

/// Whether the run that left the mark in `folder` only added to a finished pass.
pub(super) fn has_whole_packets(folder: &Path) -> bool {
    fs::read_to_string(folder.join(NAME)).is_ok_and(|text| text.contains(WHOLE_PACKETS))
}

/// Names the inputs at the end of a report, for a run that leaves no mark.
pub(super) fn comment(inputs: &str) -> String {
    format!("<!-- Input: {inputs} -->\n")
}

fn line(inputs: &str) -> String {
    format!("\nInput: {inputs}\n")
}
