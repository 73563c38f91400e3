//! The trait of each family of files in `aqua/`.

use framelock_ccsds::packet::Packet;
use framelock_ccsds::time::Utc;
use framelock_missions::aqua::Content;
use serde_json::{Map, Value};

use super::sender::Sender;
use super::swath::Drawn;
use super::track::Track;
use crate::error::Result;

/// A packet, with what its APID and its secondary header say.
#[derive(Clone, Copy)]
pub(super) struct Telemetry<'a> {
    pub(super) packet: Packet<'a>,
    pub(super) sender: Sender,
    pub(super) content: Option<Content>,
    pub(super) time: Option<Utc>,
}

/// One family of output files. It is shown every frame and packet, and takes those that are its own.
pub(super) trait Part: Send {
    fn frame(&mut self, _frame: &[u8]) -> Result<()> {
        Ok(())
    }

    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()>;

    fn flush(&mut self) -> Result<()>;

    /// Writes what was held back. [`Part::flush`] follows.
    fn finish(&mut self, report: &mut Report) -> Result<()>;
}

/// What the parts have to say at the end.
#[derive(Default)]
pub(super) struct Report {
    pub(super) figures: Map<String, Value>,
    pub(super) pictures: Vec<Drawn>,
    pub(super) track: Track,
    pub(super) warnings: Vec<String>,
}

impl Report {
    pub(super) fn figure(&mut self, name: &str, count: u64) {
        self.figures.insert(name.replace('-', "_"), count.into());
    }

    /// A figure that is worth a warning unless it is zero.
    pub(super) fn fault(&mut self, name: &str, count: u64, what: &str) {
        self.figure(name, count);
        self.warnings.extend((count > 0).then(|| format!("{what}: {count}")));
    }
}
