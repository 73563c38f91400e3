//! Counting the cost of rescue without a clock, so that a result never depends on timing.

/// The work of one attempt. A unit is about a microsecond on a core with AVX2.
#[derive(Clone, Copy, Debug)]
pub struct Work {
    spent: u64,
    limit: u64,
}

impl Work {
    /// No work yet. No search is begun that would take it past `limit`.
    pub fn up_to(limit: u64) -> Self {
        Self { spent: 0, limit }
    }

    /// The work so far.
    pub fn spent(self) -> u64 {
        self.spent
    }

    pub(super) fn spend(&mut self, units: u64) {
        self.spent += units;
    }

    /// Spends `units` if the limit allows it.
    pub(super) fn take(&mut self, units: u64) -> Option<()> {
        (self.spent + units <= self.limit).then(|| self.spend(units))
    }
}
