//! What a mission implements so that plans can name its commands.

use std::time::Duration;

use framelock_ccsds::tc::session::Spacing;

use super::entry::Entry;
use super::profile::Profile;
use super::reading::Reading;
use super::source::Result;

/// A mission's commands.
pub(crate) trait CommandSet {
    /// The name of every command, including those that only go inside another.
    fn names(&self) -> Vec<&str>;

    /// Builds the frames or command words of one `[[command]]`. A memory load has many.
    fn build(&mut self, command: &mut Entry<'_>) -> Result<Vec<Unit>>;

    /// Decodes the unit at the start of `bytes`, and returns its length too, which is at least 1.
    /// Returns `None` if more bytes are needed, but never when there are already 64 KiB.
    fn parse(&mut self, bytes: &[u8]) -> Option<(usize, Reading)>;

    /// The uplink's parameters, if the units are transfer frames that travel in CLTUs.
    fn profile(&self) -> Option<&Profile> {
        None
    }
}

/// What is sent as one piece: a transfer frame, or a command word.
pub(crate) struct Unit {
    pub(crate) bytes: Vec<u8>,
    pub(crate) wait: Duration,
    pub(crate) spacing: Option<Spacing>,
}

impl From<Vec<u8>> for Unit {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, wait: Duration::ZERO, spacing: None }
    }
}
