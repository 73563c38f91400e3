//! The quick look at one block of the input.

use super::diagnosis::Signs;
use super::reading::Reading;
use crate::kept::Input;

/// Bytes that are looked at in one go. It is a multiple of every form's alignment.
pub(super) const BLOCK: u64 = 6 << 10;

/// One block of input that has given no frames.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    pub(super) input: Input<'a>,
    /// Where it starts and ends. The start suits every form's alignment.
    pub(super) start: u64,
    pub(super) end: u64,
    /// Where the input without frames starts. A scout may look back as far as this.
    pub(super) earliest: u64,
    /// Whether to look for markers under the common readings, and whether to try everything. With
    /// neither, there is time for only the likeliest few readings.
    pub(super) is_careful: bool,
    pub(super) is_thorough: bool,
    /// Whether no more input follows it for now, so that a scout must not wait for more.
    pub(super) is_last: bool,
    /// The readings that have given frames, the latest first.
    pub(super) recent: &'a [Reading],
    /// The markers to look for: that of the link that was given, the standard's, and any that gave frames.
    pub(super) markers: &'a [[u8; 4]],
}

/// Watches the input for one kind of signal, cheaply. Blocks come in order, but some are skipped,
/// and the last one comes again when it has grown.
pub(super) trait Scout: Send {
    /// Appends the readings that are worth a trial from this block on, the likeliest first.
    fn look(&mut self, block: Block<'_>, found: &mut Vec<Reading>);

    /// Adds what it has seen of signals that it could name no reading for.
    fn report(&self, _signs: &mut Signs) {}
}
