//! One run of the engine: one form, from one place in the input on.

use std::ops::Range;

use framelock_ccsds::{Batch, Record};

use crate::engine::Engine;
use crate::error::Error;
use crate::form::Form;
use crate::kept::Input;
use crate::packing::Combining;
use crate::unpack::Unpacker;

/// The engine is fed this many bytes of hard bits at a time, or more of soft symbols: with their
/// frames, they stay in a core's cache. A new run starts with less, as its form may not last.
const FEED: Range<u64> = 16 << 10..256 << 10;

/// Bits that an engine may hold back besides a frame and the next marker, as in a Viterbi window.
const ENGINE_DELAY_BITS: u64 = 4096;

/// Where the records of one run lie in the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub(crate) form: Form,
    /// The position of the run's first byte.
    pub(crate) origin: u64,
}

impl Placement {
    /// The position of the run's bit `bit`.
    #[inline]
    pub(crate) fn position(&self, bit: u64) -> u64 {
        self.origin + self.form.bytes_before(bit)
    }

    /// The input that holds a record's marker and block.
    #[inline]
    pub(crate) fn extent(&self, record: &Record) -> Range<u64> {
        let end = record.bit_offset + 8 * self.form.coding.cadu_len() as u64;
        self.position(record.bit_offset)..self.position(end)
    }
}

/// Feeds the engine the input in one form.
pub(crate) struct Lock {
    pub(crate) placement: Placement,
    /// The position up to which the engine has the input.
    pub(crate) fed: u64,
    /// The bytes that the gateware had counted before this run.
    taken_before: u64,
    unpacker: Unpacker,
}

impl Lock {
    pub(crate) fn new(placement: Placement, taken_before: u64) -> Self {
        let unpacker = Unpacker::new(placement.form);
        Self { placement, fed: placement.origin, taken_before, unpacker }
    }

    /// Feeds the next piece of the input.
    pub(crate) fn feed(
        &mut self,
        engine: &mut dyn Engine,
        input: Input<'_>,
        out: &mut Batch,
    ) -> Result<(), Error> {
        let Placement { form, origin } = self.placement;
        let len = (self.fed - origin).clamp(FEED.start, FEED.end * form.width().pow(2).min(16));
        let end = input.piece_end(self.fed).min(self.fed + len);
        let bytes = input.get(std::mem::replace(&mut self.fed, end)..end);
        engine.feed(self.unpacker.unpack(&bytes), out)
    }

    /// Lets out what only waits for more input.
    pub(crate) fn release(
        &mut self,
        engine: &mut dyn Engine,
        out: &mut Batch,
    ) -> Result<(), Error> {
        engine.feed(self.unpacker.release(), out)?;
        engine.release(out)
    }

    /// Ends the run.
    pub(crate) fn finish(&mut self, engine: &mut dyn Engine, out: &mut Batch) -> Result<(), Error> {
        engine.feed(self.unpacker.finish(), out)?;
        if self.placement.form.coding.skew() != 0 {
            // The last bits of the delayed rail are still in the engine.
            engine.feed(&[0], out)?;
        }
        engine.finish(out)
    }

    /// The bytes that the gateware has taken in this run.
    pub(crate) fn taken_by(&self, engine: &dyn Engine) -> u64 {
        engine.gateware().unwrap_or_default().input_bytes.saturating_sub(self.taken_before)
    }

    /// The bits that the engine has been given.
    pub(crate) fn bits(&self) -> u64 {
        self.placement.form.bits_in(self.fed - self.placement.origin)
    }

    /// A position before which every frame that ends there has its record, once the engine is polled.
    pub(crate) fn horizon(&self) -> u64 {
        let form = self.placement.form;
        let waits = form.coding.convolution().is_some() || form.combining != Combining::Off;
        let delay = if waits { ENGINE_DELAY_BITS } else { 64 };
        self.fed.saturating_sub(form.period_bytes() + form.bytes_before(delay))
    }
}
