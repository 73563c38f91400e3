//! The engines, which take bits and give frame records.

mod gateware;
mod software;

use anyhow::Result;
use framelock_ccsds::{Batch, Coding};

pub(crate) use self::gateware::{Wiring, open_line};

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

impl From<Kind> for framelock_decoder::engine::Kind {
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
    #[arg(long, value_enum, default_value_t)]
    pub(crate) engine: Kind,
    /// The card's PCI address, such as 0000:03:00.0 [default: the only card]
    #[arg(long, value_name = "BDF")]
    pub(crate) device: Option<String>,
}

/// What the gateware counted in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct GatewareCounts {
    /// The decoder's clock cycles.
    pub cycles: u64,
    /// Frames from the line input that were dropped because the host fell behind.
    pub dropped_frames: u64,
    /// Bytes that the decoder took.
    pub input_bytes: u64,
    /// Bytes from the line input that came faster than the decoder could take them.
    pub lost_bytes: u64,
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
    /// Their records say that no marker followed. The gateware cannot do this, and keeps them.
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
    match kind {
        Kind::Software => Ok(Box::new(software::Software::new(coding))),
        Kind::Sim | Kind::Card => gateware::open(kind, device, coding),
    }
}
