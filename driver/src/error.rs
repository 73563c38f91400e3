//! What can go wrong with a card.

use std::io;
use std::time::Duration;

use thiserror::Error;

use crate::support::Unsupported;

const RELOAD: &str = "reset the card or load its bitstream again";

/// Why a run on the card failed.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum Error {
    /// The bus failed.
    #[error(transparent)]
    Bus(#[from] io::Error),
    /// A ring's size is not one that the card takes.
    #[error("a ring of {0} bytes is not possible: the size is a power of two from 4 KiB to 1 GiB")]
    RingSize(usize),
    /// A register read as all ones, as it does when nothing answers on PCIe.
    #[error(
        "the card does not answer: its registers read as all ones\n  \
         check its power and its PCIe link, then rescan the bus"
    )]
    Gone,
    /// The device is something else.
    #[error(
        "the device is not a framelock card: its identity is {0:#010x}\n  \
         load the framelock bitstream"
    )]
    Identity(u32),
    /// The gateware has another interface.
    #[error(
        "the card's gateware has ABI version {0}, but this program needs {needed}\n  \
         build the bitstream and the program from the same release",
        needed = framelock_abi::VERSION
    )]
    Version(u32),
    /// The gateware cannot decode this coding.
    #[error(transparent)]
    Unsupported(#[from] Unsupported),
    /// The card had work and did none.
    #[error("the card stalled: it made no progress for {0:?}\n  {RELOAD}")]
    Stalled(Duration),
    /// The card ended the run by itself.
    #[error("the card was reset in the middle of the run\n  check its power and its PCIe link")]
    Reset,
    /// The card could not read the input ring.
    #[error("the card could not read host memory\n  look for IOMMU faults in the kernel's log")]
    Dma,
    /// The card wrote something that cannot be true.
    #[error("the card reported {0}, which is impossible\n  {RELOAD}")]
    Wild(String),
    /// The run has finished or failed, or it takes its input from the line.
    #[error("this run on the card takes no input from the host")]
    NoInput,
}
