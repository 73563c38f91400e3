//! The trait of everything that is made of frames and packets.

use framelock_ccsds::packet::Packet;
use framelock_ccsds::time::Utc;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::error::Result;

/// How a packet came.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Arrival {
    /// The spacecraft ID in the frames that carried it.
    pub spacecraft: u16,
    /// Their virtual channel.
    pub channel: u8,
    /// Whether Reed-Solomon corrected one of them.
    pub corrected: bool,
    /// The time in its secondary header, if the link says how to read that.
    pub time: Option<Utc>,
    /// The station's clock when it was received.
    pub received: Utc,
}

impl Arrival {
    /// The arrival of a packet that needed no correction and has no time of its own.
    #[inline]
    pub fn new(spacecraft: u16, channel: u8, received: Utc) -> Self {
        Self { spacecraft, channel, received, ..Self::default() }
    }
}

/// A PNG file that a product wrote.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Picture {
    /// Its path from the output folder.
    pub path: String,
    /// What it shows.
    pub caption: String,
    /// A PNG file of only the part that has data, to show in its place if it is a thin strip.
    pub cropped: Option<Vec<u8>>,
}

impl Picture {
    /// The picture at `path` in the output folder.
    pub fn new(path: impl Into<String>, caption: impl Into<String>) -> Self {
        Self { path: path.into(), caption: caption.into(), cropped: None }
    }
}

/// What a product has to say at the end.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// Entries for the top level of `summary.json`, such as `"emfisis": { "vectors": 640 }`.
    #[serde(flatten)]
    pub summary: Map<String, Value>,
    /// The pictures that it wrote.
    #[serde(skip)]
    pub pictures: Vec<Picture>,
    /// What the user should be told, a sentence each.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// Takes every good frame, and every whole packet but the idle ones, in order.
pub trait Product: Send {
    /// Takes a frame of this virtual channel, without marker or parity.
    fn frame(&mut self, _channel: u8, _frame: &[u8]) -> Result<()> {
        Ok(())
    }

    /// Takes a packet.
    fn packet(&mut self, _packet: Packet<'_>, _arrival: &Arrival) -> Result<()> {
        Ok(())
    }

    /// Hands what is buffered to the operating system. It may be called several times a second.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Notes that a failure cut the input short. A file whose name says that it is whole, such as
    /// a CDF file, is then not given that name.
    fn fail(&mut self) {}

    /// Finishes every file. Call it after a failure too, to keep what was decoded.
    fn finish(self: Box<Self>) -> Result<Findings> {
        Ok(Findings::default())
    }
}
