//! The card's registers.

use std::time::Duration;

use framelock_abi::register::{self, Register, status};

use crate::bus::Bus;
use crate::error::Error;
use crate::support::Capabilities;

/// What the card counted in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Clock cycles from the start of the run until it was done.
    pub cycles: u64,
    /// Bytes that the card took from the ring or the line.
    pub input_bytes: u64,
    /// Correctable frames from the line that were dropped because the host fell behind.
    pub dropped_frames: u64,
    /// Bytes from the line that were lost because the decoder fell behind.
    pub lost_bytes: u64,
}

/// How far a count that the card keeps modulo 2³² has moved on from `known`.
pub(crate) fn advance(known: u64, wrapped: u32) -> u64 {
    u64::from(wrapped.wrapping_sub(known as u32))
}

/// Register accesses by name.
pub(crate) trait Registers: Bus {
    fn set(&mut self, register: Register, value: u64) -> Result<(), Error> {
        Ok(self.write_register(register.offset, value as u32)?)
    }

    fn set_address(&mut self, [low, high]: [Register; 2], address: u64) -> Result<(), Error> {
        self.set(low, address)?;
        self.set(high, address >> 32)
    }

    /// Reads a register that is never all ones.
    fn get(&mut self, register: Register) -> Result<u32, Error> {
        match self.read_register(register.offset)? {
            u32::MAX => Err(Error::Gone),
            value => Ok(value),
        }
    }

    fn identify(&mut self) -> Result<Capabilities, Error> {
        match (self.get(register::IDENTITY)?, self.get(register::VERSION)?) {
            (framelock_abi::IDENTITY, framelock_abi::VERSION) => {
                self.get(register::CAPABILITIES).map(Capabilities)
            }
            (framelock_abi::IDENTITY, version) => Err(Error::Version(version)),
            (identity, _) => Err(Error::Identity(identity)),
        }
    }

    fn is_busy(&mut self) -> Result<bool, Error> {
        Ok(status::BUSY.is_set(self.get(register::STATUS)?.into()))
    }

    /// Stops the run, if there is one, and waits until the card has let go of memory.
    fn stop(&mut self, patience: Duration) -> Result<(), Error> {
        self.set(register::CONTROL, 0)?;
        let mut waited = Duration::ZERO;
        while self.is_busy()? {
            if waited >= patience {
                return Err(Error::Stalled(patience));
            }
            // A stop gives no interrupt, and takes about one round trip to memory.
            let pause = (waited / 4).max(Duration::from_micros(2));
            self.wait(pause)?;
            waited += pause;
        }
        Ok(())
    }

    /// Brings `counts` up to date, if the run is still on.
    fn count(&mut self, counts: &mut Counts) -> Result<(), Error> {
        let before = self.get(register::CYCLES_HIGH)?;
        let mut low = self.read_register(register::CYCLES_LOW.offset)?;
        let high = self.get(register::CYCLES_HIGH)?;
        if high != before {
            low = self.read_register(register::CYCLES_LOW.offset)?;
        }
        let dropped = self.read_register(register::DROPPED_FRAMES.offset)?;
        let lost = self.read_register(register::LOST_BYTES.offset)?;
        // The counts may truly be all ones, so this last read is what shows that the card is there.
        if !self.is_busy()? {
            return Err(Error::Reset);
        }
        counts.cycles = u64::from(high) << 32 | u64::from(low);
        counts.dropped_frames += advance(counts.dropped_frames, dropped);
        counts.lost_bytes += advance(counts.lost_bytes, lost);
        Ok(())
    }
}

impl<B: Bus> Registers for B {}
