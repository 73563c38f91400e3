//! The engines, which take bits and give frame records.

use anyhow::Result;
use framelock_ccsds::{Batch, Coding};
use framelock_decoder::engine as library;
pub use framelock_decoder::engine::GatewareCounts;
use framelock_station::Settings;

/// Which engine does the decoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Vector kernels on this processor.
    #[default]
    Software,
    /// The gateware in Verilator, under the card's driver.
    Sim,
    /// The gateware on a PCIe card.
    Card,
}

impl From<Kind> for library::Kind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Software => Self::Software,
            Kind::Sim => Self::Sim,
            Kind::Card => Self::Card,
        }
    }
}

/// The flags that choose an engine.
#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct Choice {
    /// What does the decoding
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(crate) engine: Kind,
    /// The card's PCI address, such as 0000:03:00.0 [default: the only card]
    #[arg(long, value_name = "BDF")]
    pub(crate) device: Option<String>,
}

impl Choice {
    pub(crate) fn apply(&self, settings: &mut Settings) {
        settings.decoder.engine = self.engine.into();
        settings.decoder.device = self.device.clone();
    }
}

/// Frame sync, derandomizer and Reed-Solomon.
///
/// Every engine gives the same records for the same input, however it is cut into chunks. Each
/// call appends to `out`, and what it appended stands even if it then fails.
pub trait Engine: Send {
    /// Takes all of `bytes`, and appends the records that are ready.
    fn feed(&mut self, bytes: &[u8], out: &mut Batch) -> Result<()>;

    /// Appends the records still on their way, when the input has paused.
    fn poll(&mut self, out: &mut Batch) -> Result<()>;

    /// Appends the frames that only wait for the next marker, when a live input has gone silent.
    ///
    /// Their records say that no marker followed.
    fn release(&mut self, out: &mut Batch) -> Result<()> {
        self.poll(out)
    }

    /// Ends the input, and appends the last records.
    fn finish(&mut self, out: &mut Batch) -> Result<()>;

    /// The gateware's counts so far, if this engine is gateware.
    fn gateware(&self) -> Option<GatewareCounts> {
        None
    }
}

/// Starts an engine. `device` names the card, if there is more than one.
pub fn open(kind: Kind, device: Option<&str>, coding: Coding) -> Result<Box<dyn Engine>> {
    Ok(Box::new(Facade(library::open(kind.into(), device, coding).map_err(convert)?)))
}

/// One of the library's engines, with `anyhow`'s errors.
struct Facade(Box<dyn library::Engine>);

/// A failure of the gateware keeps the driver's type, for callers that downcast it.
fn convert(error: framelock_decoder::Error) -> anyhow::Error {
    match error {
        framelock_decoder::Error::Gateware(cause)
        | framelock_decoder::Error::Unsupported(cause) => {
            match cause.downcast::<framelock_driver::Error>() {
                Ok(cause) => (*cause).into(),
                Err(cause) => anyhow::anyhow!(cause),
            }
        }
        other => other.into(),
    }
}

impl Engine for Facade {
    fn feed(&mut self, bytes: &[u8], out: &mut Batch) -> Result<()> {
        self.0.feed(bytes, out).map_err(convert)
    }

    fn poll(&mut self, out: &mut Batch) -> Result<()> {
        self.0.poll(out).map_err(convert)
    }

    fn release(&mut self, out: &mut Batch) -> Result<()> {
        self.0.release(out).map_err(convert)
    }

    fn finish(&mut self, out: &mut Batch) -> Result<()> {
        self.0.finish(out).map_err(convert)
    }

    fn gateware(&self) -> Option<GatewareCounts> {
        self.0.gateware()
    }
}
