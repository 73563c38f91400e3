//! Why commanding failed.

use std::io;
use std::path::PathBuf;

use framelock_missions::uplink::PlanError;

use super::hex_text::HexError;

/// Why commanding failed. Each message is complete, with its cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input or a socket failed.
    #[error(transparent)]
    Station(#[from] crate::error::Error),
    /// An engine cannot start or go on.
    #[error(transparent)]
    Decoder(#[from] framelock_decoder::Error),
    /// The card or the simulator failed.
    #[error(transparent)]
    Driver(#[from] framelock_driver::Error),
    /// A plan cannot be read as text.
    #[error(transparent)]
    Text(#[from] framelock_products::Error),
    /// A plan is not valid.
    #[error("{}, {error}\n  {} | {text}", path.display(), error.line)]
    Plan {
        /// The plan's file.
        path: PathBuf,
        /// What is wrong, and on which line.
        error: PlanError,
        /// The start of that line.
        text: String,
    },
    /// The input is not the hex text that it seemed to be.
    #[error("cannot read {input} as hex text: {cause}")]
    Hex {
        /// The input's name.
        input: String,
        /// What is wrong with it.
        cause: HexError,
    },
    /// The mission has no CLTUs, and something was asked for that needs them.
    #[error("{mission} commands do not travel in CLTUs, so {wanted} does not apply to them")]
    NoCltus {
        /// The mission's name.
        mission: &'static str,
        /// What was asked for.
        wanted: &'static str,
    },
    /// A plan's bit stream is longer than the limit.
    #[error("line {line}: the stream passes the limit of {limit_mib} MiB")]
    StreamTooLong {
        /// The line of the first command past the limit.
        line: usize,
        /// The limit.
        limit_mib: usize,
    },
    /// The gateware's encoder lost or added codeblocks.
    #[error("the gateware gave {given} codeblocks instead of {asked}")]
    CodeblockCount {
        /// How many were asked for.
        asked: usize,
        /// How many came.
        given: usize,
    },
    /// A plan to be sent with no downlink has a frame that needs acknowledgement, on this line.
    #[error("line {0}: --blind cannot send a Type-AD frame\n  add `bypass = true`")]
    BlindSequenced(usize),
    /// The FOP's window is wider than the FARM's.
    #[error("--window is {asked}, but this spacecraft's FARM allows at most {widest}")]
    Window {
        /// The FOP's window.
        asked: u8,
        /// The widest that cannot cause a lockout.
        widest: u8,
    },
    /// The frames of this downlink have no field that could carry a CLCW.
    #[error(
        "the frames of link {0} have no CLCW\n  give a link with an OCF, or a trailer of 4 or more"
    )]
    NoClcw(String),
    /// The downlink that was given is a recording, not a live input.
    #[error(
        "{0} is a recording, whose CLCWs cannot acknowledge anything\n  give a live --downlink"
    )]
    Recording(String),
    /// The downlink ended while commands were being sent.
    #[error("the downlink closed")]
    DownlinkClosed,
    /// The downlink cannot be read.
    #[error("the downlink failed: {0}")]
    Downlink(io::Error),
    /// The caller's callback could not write its output.
    #[error("cannot write the output: {0}")]
    Output(io::Error),
}

/// The result of anything in this module.
pub type Result<T, E = Error> = std::result::Result<T, E>;
