//! The settings for EMFISIS.

use std::path::PathBuf;

use framelock_ccsds::time::Utc;

use crate::error::Result;
use crate::instrument::clock::Clock;

/// What to make of EMFISIS's packets.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The UTC at which MET was 0, such as 2010-01-01T00:00:00Z; adds a utc column.
    pub epoch: Option<Utc>,
    /// A CSV file of `met` and `utc`, which corrects the clock's drift.
    pub clock: Option<PathBuf>,
    /// The APID of housekeeping packets. The default is 0x280.
    pub housekeeping_apid: Option<u16>,
    /// A CSV file of the magnetometer's offsets and gains in each range.
    pub calibration: Option<PathBuf>,
    /// Give every vector in despun axes too. The means are despun in any case.
    pub despin: bool,
    /// Write the vectors and their means as CDF files too. This needs `epoch` or `clock`.
    pub cdf: bool,
    /// Write the CDF files, and leave out `mag.csv`.
    pub cdf_only: bool,
}

impl Options {
    /// Whether CDF files are asked for, by either setting.
    pub fn writes_cdf(&self) -> bool {
        self.cdf || self.cdf_only
    }

    pub(super) fn read_clock(&self) -> Result<Clock> {
        let clock = Clock::read(self.epoch, self.clock.as_deref(), "met")?;
        clock.check_cdf(self.writes_cdf()).map(|()| clock)
    }
}
