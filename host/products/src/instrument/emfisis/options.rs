//! The settings for EMFISIS.

use framelock_ccsds::time::Utc;

/// What to make of EMFISIS's packets.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The UTC at which MET was 0, such as 2010-01-01T00:00:00Z; adds a utc column.
    pub epoch: Option<Utc>,
    /// The APID of housekeeping packets. The default is 0x280.
    pub housekeeping_apid: Option<u16>,
}
