//! What every kind of live output has in common.

use std::time::Duration;

/// Output is given up when this much of it waits for one peer.
pub(super) const MAX_BACKLOG: usize = 32 << 20;

/// Output is given up when a TCP peer has taken nothing for this long.
pub(super) const MAX_STALL: Duration = Duration::from_secs(10);

/// Frames or packets, end to end.
#[derive(Clone, Default)]
pub(super) struct Bundle {
    pub(super) bytes: Vec<u8>,
    /// Where each one ends.
    pub(super) ends: Vec<usize>,
}

impl Bundle {
    /// The memory that it takes.
    pub(super) fn size(&self) -> usize {
        size_of::<Self>() + self.bytes.len() + size_of_val(&self.ends[..])
    }

    pub(super) fn units(&self) -> impl Iterator<Item = &[u8]> {
        let starts = [0].into_iter().chain(self.ends.iter().copied());
        starts.zip(&self.ends).map(|(start, &end)| &self.bytes[start..end])
    }
}

/// Where bundles go.
pub(super) trait Port: Send + Sync {
    /// Passes `bundle` on, without waiting.
    fn publish(&self, bundle: &Bundle);

    /// Whether all that was published has been handed to the kernel.
    fn is_idle(&self) -> bool;

    /// The bytes that wait for a peer which is taking them, and which a run may wait for.
    fn moving_backlog(&self) -> usize {
        0
    }

    /// Gives up on whatever is still waiting.
    fn close(&self);
}
