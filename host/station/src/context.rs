//! What all the threads of a run share.

use crate::counters::LiveCounters;
use crate::log::Log;
use crate::stop::Stop;

/// A run's log, its request to stop, and its counts of live traffic. Clones share all three.
#[derive(Clone, Default)]
pub struct Context {
    /// Where messages go.
    pub log: Log,
    /// Ends the input when it is requested.
    pub stop: Stop,
    pub(crate) counters: LiveCounters,
}

impl Context {
    /// A context whose counts start at zero.
    pub fn new(log: Log, stop: Stop) -> Self {
        Self { log, stop, counters: LiveCounters::default() }
    }
}
