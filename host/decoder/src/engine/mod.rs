//! The engines, which do frame sync and error correction: bits in, frame records out.
//!
//! A [`Decoder`](crate::Decoder) runs its own. Open one here only to get at the records themselves.

#[cfg(feature = "card")]
mod gateware;
mod interface;
mod software;

use framelock_ccsds::Coding;

#[cfg(feature = "card")]
#[doc(hidden)]
pub use self::gateware::start_gateware;
pub use self::interface::{Engine, GatewareCounts, Kind, Wiring};
use crate::error::Error;

/// Starts an engine. `device` is the card's PCI address, if there is more than one card.
pub fn open(kind: Kind, device: Option<&str>, coding: Coding) -> Result<Box<dyn Engine>, Error> {
    open_on(kind, device, coding, None)
}

/// Starts an engine, on the card's line input if `line` says how that is wired.
#[cfg_attr(not(feature = "card"), expect(unused_variables))]
pub(crate) fn open_on(
    kind: Kind,
    device: Option<&str>,
    coding: Coding,
    line: Option<Wiring>,
) -> Result<Box<dyn Engine>, Error> {
    match kind {
        Kind::Software => Ok(Box::new(software::Software::new(coding))),
        #[cfg(feature = "card")]
        Kind::Sim | Kind::Card => gateware::open(kind, device, coding, line),
        #[cfg(not(feature = "card"))]
        Kind::Sim => Err(Error::MissingFeature("sim")),
        #[cfg(not(feature = "card"))]
        Kind::Card => Err(Error::MissingFeature("card")),
    }
}
