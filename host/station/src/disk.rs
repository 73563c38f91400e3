//! The warning that a service's disk is nearly full.

use std::path::Path;

use indicatif::DecimalBytes;
use nix::sys::statvfs::statvfs;

use crate::log::Log;

/// The least free space that draws no warning: ten minutes of Aqua's direct broadcast, twice over.
const LEAST_FREE: u64 = 2_000_000_000;

/// Warns if the disk of `folder` has less room than two passes of `largest_pass` bytes, or 2 GB.
pub(crate) fn warn_if_nearly_full(folder: &Path, largest_pass: u64, log: &Log) {
    let Ok(disk) = statvfs(folder) else { return };
    #[allow(clippy::useless_conversion, reason = "the types are narrower on some systems")]
    let free = u64::from(disk.blocks_available()).saturating_mul(disk.fragment_size().into());
    if free < LEAST_FREE.max(2 * largest_pass) {
        log.warn(format_args!(
            "the disk of {} is nearly full: {} is free, and the next pass may not fit",
            folder.display(),
            DecimalBytes(free)
        ));
    }
}
