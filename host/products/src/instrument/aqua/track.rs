//! Which way Aqua was heading, by the orbit states that came.

use std::collections::BTreeMap;

use framelock_missions::aqua::gbad::OrbitState;

/// One state is kept for each ten minutes, and is good for about an orbit. In microseconds.
const SPACING: u64 = 600_000_000;
const REACH: u64 = 10 * SPACING;

/// Orbit states with their times of TAI, by ten minutes.
#[derive(Default)]
pub(super) struct Track(BTreeMap<u64, (u64, OrbitState)>);

impl Track {
    pub(super) fn add(&mut self, tai: u64, state: OrbitState) {
        self.0.entry(tai / SPACING).or_insert((tai, state));
    }

    /// Whether Aqua moves north at this time of TAI, if a state is near enough to tell.
    pub(super) fn is_northbound(&self, tai: u64) -> Option<bool> {
        let near = self.0.range(tai.saturating_sub(REACH) / SPACING..=(tai + REACH) / SPACING);
        let (time, state) =
            near.map(|(_, state)| state).min_by_key(|(time, _)| time.abs_diff(tai))?;
        Some(state.is_northbound_after((tai as f64 - *time as f64) / 1e6))
    }
}
