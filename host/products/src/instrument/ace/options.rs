//! The settings for ACE MAG.

use std::path::PathBuf;

use framelock_ccsds::time::Utc;
use framelock_missions::ace::health::{HEATER_WATTS_PER_VOLT, Side};

use crate::error::Result;
use crate::instrument::clock::Clock;

/// What to make of ACE MAG's frames.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The UTC at which major frame 0 began, such as 1997-08-25T18:00:00Z; adds a utc column.
    pub epoch: Option<Utc>,
    /// A CSV file of `time_s` and `utc`, which corrects the clock's drift.
    pub clock: Option<PathBuf>,
    /// Write the primary sensor's vectors and means as CDF files too. This needs `epoch` or `clock`.
    pub cdf: bool,
    /// A CSV file of the sensors' zero levels in flight.
    pub zeros: Option<PathBuf>,
    /// The processor that is powered, which telemetry does not say. The default is A.
    pub side: Option<Side>,
    /// A CSV file of the spacecraft's analog channels: sensor temperatures and heaters, in volts.
    pub analog: Option<PathBuf>,
    /// The scale of the heaters' analog channels.
    pub heater_watts_per_volt: f64,
    /// A TOML file of measured matrices from each sensor's axes to the spacecraft's.
    pub alignment: Option<PathBuf>,
    /// A CSV file of spin phase, to despin, and of the spin axis, to rotate to RTN.
    pub attitude: Option<PathBuf>,
}

impl Options {
    pub(super) fn read_clock(&self) -> Result<Clock> {
        let clock = Clock::read(self.epoch, self.clock.as_deref(), "time_s")?;
        clock.check_cdf(self.cdf).map(|()| clock)
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            epoch: None,
            clock: None,
            cdf: false,
            zeros: None,
            side: None,
            analog: None,
            heater_watts_per_volt: HEATER_WATTS_PER_VOLT,
            alignment: None,
            attitude: None,
        }
    }
}
