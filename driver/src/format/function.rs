//! What every function of the card has, and the record that it reads from.

use framelock_abi::register::Register;
use framelock_abi::{Field, WORD};

use crate::bus::Bus;
use crate::error::Error;
use crate::ring::Ring;
use crate::support::{Capabilities, Unsupported};

/// A function of the card. Only this crate can add one.
pub trait Format: Send {
    /// What the records are appended to.
    type Output;

    /// Refuses settings that the gateware cannot do.
    #[doc(hidden)]
    fn check(&self, _gateware: Capabilities) -> Result<(), Unsupported> {
        Ok(())
    }

    /// The `MODE` register, less its source.
    #[doc(hidden)]
    fn mode(&self) -> u64;

    /// The `CODING` register.
    #[doc(hidden)]
    fn coding(&self) -> u64 {
        0
    }

    /// The registers to write after `CODING`, and their values.
    #[doc(hidden)]
    fn options(&self) -> Vec<(Register, u64)> {
        Vec::new()
    }

    /// Bytes in a record, without padding.
    #[doc(hidden)]
    fn record_len(&self) -> usize;

    /// Checks a record, and appends it.
    #[doc(hidden)]
    fn read(&mut self, slot: Slot<impl Bus>, out: &mut Self::Output) -> Result<(), Error>;
}

/// The record at the tail of the output ring.
pub struct Slot<'a, B> {
    pub(crate) bus: &'a mut B,
    pub(crate) ring: &'a Ring,
    /// How much input the card has taken, if the host can know.
    pub(crate) input_bytes: Option<u64>,
}

impl<B: Bus> Slot<'_, B> {
    pub(super) fn copy(&mut self, skip: usize, bytes: &mut [u8]) {
        self.ring.peek(self.bus, skip, bytes);
    }

    pub(super) fn word(&mut self, index: usize) -> [u8; WORD] {
        let mut word = [0; WORD];
        self.copy(index * WORD, &mut word);
        word
    }

    /// The whole of an offset whose low bits are in `field` of `word`. It is not before `earliest`,
    /// and `len` bytes from it are in the input.
    pub(super) fn offset(
        &self,
        field: Field,
        word: u64,
        earliest: u64,
        len: usize,
    ) -> Result<u64, Error> {
        let range = field.get(u64::MAX);
        let ahead = field.get(word).wrapping_sub(earliest) & range;
        let fits = |end: u64| self.input_bytes.is_none_or(|bytes| end <= 8 * bytes);
        match earliest.checked_add(ahead + 8 * len as u64) {
            Some(end) if ahead <= range / 2 && fits(end) => Ok(earliest + ahead),
            _ => Err(Error::Wild(format!("a record at bit {}", field.get(word)))),
        }
    }
}
