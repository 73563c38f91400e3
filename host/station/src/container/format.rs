//! What every container format does.

use framelock_ccsds::time::Utc;
use serde::Serialize;

use super::pieces::Pieces;

/// What was taken off an input, and what that showed to be missing.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Unwrapping {
    /// The containers, from the outside in: `pcap`, `pcapng`, `vita-49` or `cortex`.
    pub formats: Vec<&'static str>,
    /// The flow of a capture that was decoded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow: Option<String>,
    /// Datagrams or messages that never came, or came cut short.
    pub lost_datagrams: u64,
    /// Bytes of a TCP stream that a capture lacks.
    pub lost_bytes: u64,
    /// Bytes of a container that were damaged, and passed over.
    pub damaged_bytes: u64,
    /// What the operator should hear of.
    #[serde(skip)]
    pub warnings: Vec<String>,
    /// Every flow of a capture that has several, for when there were no frames.
    #[serde(skip)]
    pub(crate) all_flows: Option<String>,
}

impl Unwrapping {
    /// Whether some of the signal is missing.
    pub fn is_loss(&self) -> bool {
        self.lost_datagrams + self.lost_bytes + self.damaged_bytes > 0
    }

    pub(super) fn add_damage(&mut self, container: &str, bytes: u64) {
        self.damaged_bytes += bytes;
        if bytes > 0 {
            self.warnings.push(format!(
                "the {container} is damaged: {bytes} bytes were passed over, and all around them is kept"
            ));
        }
    }
}

/// What the first bytes of an input say of its format.
pub(super) enum Sniffed {
    Is(Box<dyn Format>),
    Plain,
    /// It takes more bytes to tell.
    Unsure,
    /// The same, and there is no hurry, since the bytes so far can hold no signal.
    NoSignalYet,
}

/// Takes the records of one format apart. A record is at most a few mebibytes long.
pub(super) trait Format: Send {
    /// Unwraps what it can of `bytes`, and says how many it took. It is given the rest again, with more.
    fn unwrap(&mut self, bytes: &[u8], out: &mut Pieces) -> usize;

    /// Says that input was lost, and that the bytes which it did not take are dropped.
    fn gap(&mut self, out: &mut Pieces) {
        out.push_gap();
    }

    /// Says when the next bytes were received, as an outer container has it.
    fn received(&mut self, time: Utc, out: &mut Pieces) {
        out.push_time(time);
    }

    /// Lets out all that waits for more input, when that has paused or ended.
    fn flush(&mut self, _out: &mut Pieces) {}

    /// Takes the bytes that it had left at the end of the input, and says how many were of use.
    fn salvage(&mut self, _bytes: &[u8], _out: &mut Pieces) -> usize {
        0
    }

    /// Whether it is in the middle of a record, though it took all the bytes.
    fn is_inside_record(&self) -> bool {
        false
    }

    fn report(&self, report: &mut Unwrapping);
}

/// The big-endian word that starts `at` bytes into `bytes`.
pub(super) fn word(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..)?.first_chunk().copied().map(u32::from_be_bytes)
}

/// The moment this many seconds and microseconds after the start of 1970.
pub(super) fn unix_time(seconds: u64, micros: u64) -> Option<Utc> {
    let since =
        std::time::Duration::from_micros(seconds.checked_mul(1_000_000)?.checked_add(micros)?);
    Utc::from_system(std::time::UNIX_EPOCH.checked_add(since)?)
}
