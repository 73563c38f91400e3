//! The `sim` and `card` engines: one driver over two buses.

use framelock_ccsds::{Batch, Coding};
use framelock_driver::{Bus, Card, Format, Frames, Options, Source, vfio};

use super::interface::{Engine, GatewareCounts, Kind, Wiring};
use crate::error::Error;

/// Input bytes that the gateware has taken, and whose records may still be inside it.
const PIPELINE_BYTES: u64 = 64 << 10;

fn failed(error: impl std::error::Error + Send + Sync + 'static) -> Error {
    let error: Box<dyn std::error::Error + Send + Sync> = Box::new(error);
    match error.downcast_ref() {
        Some(framelock_driver::Error::Unsupported(_)) => Error::Unsupported(error),
        _ => Error::Gateware(error),
    }
}

/// Starts a function of the gateware: in the simulator if `kind` says so, and otherwise on a card.
/// This is not a supported interface.
pub fn start_gateware<F: Format>(
    kind: Kind,
    device: Option<&str>,
    format: F,
    source: Source,
) -> Result<Card<Box<dyn Bus>, F>, Error> {
    let mut options = Options::default();
    options.source = source;
    let bus: Box<dyn Bus> = match kind {
        #[cfg(feature = "sim")]
        Kind::Sim => {
            // The simulator runs only while the driver waits, and hundreds of times slower than
            // a card. A short ring keeps it in step with the input, and its patience is simulated time.
            options.input_ring = 128 << 10;
            options.patience = std::time::Duration::from_millis(50);
            Box::new(framelock_sim::Sim::new().map_err(failed)?)
        }
        #[cfg(not(feature = "sim"))]
        Kind::Sim => return Err(Error::MissingFeature("sim")),
        _ => Box::new(vfio::open(device).map_err(failed)?),
    };
    Card::start(bus, format, options).map_err(failed)
}

pub(super) fn open(
    kind: Kind,
    device: Option<&str>,
    coding: Coding,
    line: Option<Wiring>,
) -> Result<Box<dyn Engine>, Error> {
    let source = match line {
        None => Source::Ring,
        Some(Wiring::Serial) => Source::Serial,
        Some(Wiring::Iq) => Source::Iq,
        Some(Wiring::Qi) => Source::Qi,
    };
    let card = start_gateware(kind, device, Frames::new(coding), source)?;
    Ok(Box::new(Gateware { card, coding, source, fed: 0, earlier: GatewareCounts::default() }))
}

struct Gateware {
    card: Card<Box<dyn Bus>, Frames>,
    coding: Coding,
    source: Source,
    /// Bytes fed in this run.
    fed: u64,
    /// The counts of the runs before it.
    earlier: GatewareCounts,
}

impl Engine for Gateware {
    fn feed(&mut self, bytes: &[u8], out: &mut Batch) -> Result<(), Error> {
        if self.source != Source::Ring {
            // Only the padding that ends an input comes here, and a line has no use for it.
            return self.poll(out);
        }
        self.fed += bytes.len() as u64;
        self.card.feed(bytes, out).map_err(failed)
    }

    fn poll(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.card.poll(out).map_err(failed)
    }

    fn release(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.card.release(out).map_err(failed)
    }

    fn finish(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.card.finish(out).map_err(failed)
    }

    fn restart(&mut self, coding: Coding) -> Result<(), Error> {
        let so_far = self.gateware().unwrap_or_default();
        self.card.restart(Frames::new(coding)).map_err(failed)?;
        (self.coding, self.fed, self.earlier) = (coding, 0, so_far);
        Ok(())
    }

    fn backlog(&self) -> u64 {
        let bytes = self.fed.saturating_sub(self.card.counts().input_bytes) + PIPELINE_BYTES;
        let Some(code) = self.coding.convolution() else { return bytes };
        code.decoded_bits(bytes * code.symbols().per_byte() as u64) / 8
    }

    fn gateware(&self) -> Option<GatewareCounts> {
        let counts = self.card.counts();
        let run = GatewareCounts {
            cycles: counts.cycles,
            dropped_frames: counts.dropped_frames,
            input_bytes: counts.input_bytes,
            lost_bytes: counts.lost_bytes,
        };
        Some(run.combine(self.earlier, u64::saturating_add))
    }
}
