//! The warning that a service's disk is nearly full.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;
use nix::sys::statvfs::statvfs;

use crate::log::Log;

/// The least free space that draws no warning: ten minutes of Aqua's direct broadcast, twice over.
const LEAST_FREE: u64 = 2_000_000_000;

/// Other programs may fill the disk between passes.
const CHECK_EVERY: Duration = Duration::from_secs(10);

/// Warns when the disk has less room than two of the largest pass so far, or than 2 GB.
pub(crate) struct DiskWatch {
    folder: PathBuf,
    /// How many times over a pass is written: as packets, and as `raw.bin` and the like.
    copies: u64,
    largest_pass: u64,
    last_check: Option<Instant>,
    has_warned: bool,
}

impl DiskWatch {
    pub(crate) fn new(folder: PathBuf, copies: u64) -> Self {
        Self { folder, copies, largest_pass: 0, last_check: None, has_warned: false }
    }

    /// Takes note of a pass of this much input. The warning is due again before the next.
    pub(crate) fn pass_ended(&mut self, bytes: u64) {
        self.largest_pass = self.largest_pass.max(bytes);
        (self.last_check, self.has_warned) = (None, false);
    }

    /// Looks at the disk, if that is due.
    pub(crate) fn poll(&mut self, log: &Log) {
        if self.last_check.is_some_and(|checked| checked.elapsed() < CHECK_EVERY) {
            return;
        }
        self.last_check = Some(Instant::now());
        let Ok(disk) = statvfs(&self.folder) else { return };
        #[allow(clippy::useless_conversion, reason = "the types are narrower on some systems")]
        let free = u64::from(disk.blocks_available()).saturating_mul(disk.fragment_size().into());
        let is_short = free < LEAST_FREE.max(2 * self.copies * self.largest_pass);
        if is_short && !self.has_warned {
            log.warn(format_args!(
                "the disk of {} is nearly full: {} is free, and the next pass may not fit",
                self.folder.display(),
                DecimalBytes(free)
            ));
        }
        self.has_warned = is_short;
    }
}
