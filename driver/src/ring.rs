//! A ring of bytes in the bus's memory.

use framelock_abi::{MAX_RING, PAGE};

use crate::bus::Bus;
use crate::error::Error;

/// Positions count bytes from the start of the run, and never wrap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ring {
    /// Where it starts in the bus's memory.
    pub(crate) offset: usize,
    pub(crate) size: usize,
    /// Bytes written to it.
    pub(crate) head: u64,
    /// Bytes read from it.
    pub(crate) tail: u64,
}

impl Ring {
    pub(crate) fn new(offset: usize, size: usize) -> Result<Self, Error> {
        if !size.is_power_of_two() || !(PAGE..=MAX_RING).contains(&size) {
            return Err(Error::RingSize(size));
        }
        Ok(Self { offset, size, head: 0, tail: 0 })
    }

    pub(crate) fn clear(&mut self) {
        (self.head, self.tail) = (0, 0);
    }

    pub(crate) fn used(&self) -> u64 {
        self.head - self.tail
    }

    pub(crate) fn free(&self) -> u64 {
        self.size as u64 - self.used()
    }

    /// Writes as much of `bytes` as there is room for, and returns the rest.
    pub(crate) fn write<'a>(&mut self, bus: &mut impl Bus, bytes: &'a [u8]) -> &'a [u8] {
        let (now, rest) = bytes.split_at(bytes.len().min(self.free() as usize));
        let (start, len) = self.span(self.head, now.len());
        bus.write_memory(start, &now[..len]);
        bus.write_memory(self.offset, &now[len..]);
        self.head += now.len() as u64;
        rest
    }

    /// Fills `bytes` from `skip` bytes past the tail, which stays where it is.
    pub(crate) fn peek(&self, bus: &mut impl Bus, skip: usize, bytes: &mut [u8]) {
        let (start, len) = self.span(self.tail + skip as u64, bytes.len());
        let (first, wrapped) = bytes.split_at_mut(len);
        bus.read_memory(start, first);
        if !wrapped.is_empty() {
            bus.read_memory(self.offset, wrapped);
        }
    }

    /// Where `position` is in memory, and how many of `len` bytes fit before the ring wraps.
    fn span(&self, position: u64, len: usize) -> (usize, usize) {
        let place = (position % self.size as u64) as usize;
        (self.offset + place, len.min(self.size - place))
    }
}
