//! Where frames and packets go.

use anyhow::Result;
use framelock_ccsds::packet::Packet;
use framelock_ccsds::time::Utc;
pub(crate) use framelock_products::Picture;
use framelock_products::Product;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::decode::Pass;

/// How a packet came.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Arrival {
    pub(crate) spacecraft: u8,
    pub(crate) channel: u8,
    /// Whether Reed-Solomon corrected a frame that carried part of it.
    pub(crate) corrected: bool,
    /// The time in its secondary header, where the link says how to read that.
    pub(crate) time: Option<Utc>,
    /// The station's clock when it was decoded.
    pub(crate) received: Utc,
}

/// What a sink has to say at the end.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Findings {
    /// Entries for the top level of `summary.json`, such as `"emfisis": { "vectors": 640 }`.
    #[serde(flatten)]
    pub(crate) summary: Map<String, Value>,
    #[serde(skip)]
    pub(crate) pictures: Vec<Picture>,
    #[serde(skip)]
    pub(crate) warnings: Vec<String>,
}

/// Takes every good frame and every whole packet but the idle ones, in order.
pub(crate) trait Sink: Send {
    /// Takes a frame of this virtual channel, without marker or parity.
    fn frame(&mut self, _channel: u8, _frame: &[u8]) -> Result<()> {
        Ok(())
    }

    fn packet(&mut self, _packet: Packet<'_>, _arrival: &Arrival) -> Result<()> {
        Ok(())
    }

    /// Sees the pass so far, after each batch of frames and while the input is silent.
    fn progress(&mut self, _pass: &Pass) {}

    /// Hands what is buffered to the operating system. A live run calls this several times a second.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Finishes every file. It is called after a failure too, to keep what was decoded.
    fn finish(self: Box<Self>) -> Result<Findings> {
        Ok(Findings::default())
    }
}

impl Sink for Box<dyn Product> {
    fn frame(&mut self, channel: u8, frame: &[u8]) -> Result<()> {
        Ok(self.as_mut().frame(channel, frame)?)
    }

    fn packet(&mut self, packet: Packet<'_>, arrival: &Arrival) -> Result<()> {
        let Arrival { spacecraft, channel, corrected, time, received } = *arrival;
        let mut arrival = framelock_products::Arrival::new(spacecraft.into(), channel, received);
        (arrival.corrected, arrival.time) = (corrected, time);
        Ok(self.as_mut().packet(packet, &arrival)?)
    }

    fn flush(&mut self) -> Result<()> {
        Ok(self.as_mut().flush()?)
    }

    fn finish(self: Box<Self>) -> Result<Findings> {
        let framelock_products::Findings { summary, pictures, warnings, .. } =
            Product::finish(*self)?;
        Ok(Findings { summary, pictures, warnings })
    }
}
