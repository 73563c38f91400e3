//! What all engines have in common.

use framelock_ccsds::{Batch, Coding};

use crate::error::Error;

/// Which engine does the decoding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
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

/// How a demodulator is wired to the card's line input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wiring {
    /// One bit a clock, on I.
    Serial,
    /// Two bits a clock, I first.
    Iq,
    /// Two bits a clock, Q first.
    Qi,
}

/// What the gateware has counted since its engine was opened.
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

impl GatewareCounts {
    /// Each count combined with the same one of `other`.
    pub(crate) fn combine(self, other: Self, with: fn(u64, u64) -> u64) -> Self {
        Self {
            cycles: with(self.cycles, other.cycles),
            dropped_frames: with(self.dropped_frames, other.dropped_frames),
            input_bytes: with(self.input_bytes, other.input_bytes),
            lost_bytes: with(self.lost_bytes, other.lost_bytes),
        }
    }
}

/// Frame sync, derandomizer and error correction.
///
/// Every engine gives the same records for the same input, however it is cut into chunks. Each
/// call appends to `out`, and what it appended stands even if it then fails.
pub trait Engine: Send {
    /// Takes all of `bytes`, and appends the records that are ready.
    fn feed(&mut self, bytes: &[u8], out: &mut Batch) -> Result<(), Error>;

    /// Appends the records that are still on their way, when there is no more input just now.
    fn poll(&mut self, out: &mut Batch) -> Result<(), Error>;

    /// Appends the frames that only wait for the next marker, when a live input has gone silent.
    ///
    /// Their records say that no marker followed.
    fn release(&mut self, out: &mut Batch) -> Result<(), Error>;

    /// Ends the input, and appends the last records.
    fn finish(&mut self, out: &mut Batch) -> Result<(), Error>;

    /// Drops the input so far, and starts on a new one. A card stays open.
    fn restart(&mut self, coding: Coding) -> Result<(), Error>;

    /// At most how many of the bytes that were fed have records that only a [`Self::poll`] would give.
    /// Behind a convolutional code, it counts decoded bytes.
    fn backlog(&self) -> u64 {
        0
    }

    /// The gateware's counts so far, if this engine is gateware.
    fn gateware(&self) -> Option<GatewareCounts> {
        None
    }
}
