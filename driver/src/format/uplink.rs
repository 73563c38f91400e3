//! The telecommand functions.

use framelock_abi::register::mode::{self, Function};
use framelock_abi::uplink::{CODEBLOCK_LEN, codeblock};
use framelock_ccsds::tc::bch::{Mode, Verdict};
use framelock_ccsds::tc::cltu::Codeblock;

use super::function::{Format, Slot};
use crate::bus::Bus;
use crate::error::Error;

/// Start-sequence search and BCH decoding.
#[derive(Clone, Debug)]
pub struct Cltus {
    mode: Mode,
    /// Where the latest codeblock ended.
    bit_offset: u64,
}

impl Cltus {
    /// Decodes in this mode.
    pub fn new(mode: Mode) -> Self {
        Self { mode, bit_offset: 0 }
    }
}

impl Format for Cltus {
    type Output = Vec<Codeblock>;

    fn mode(&self) -> u64 {
        mode::FUNCTION.put(Function::CltuDecode as u64)
            | mode::CORRECT.put((self.mode == Mode::Correct).into())
    }

    fn record_len(&self) -> usize {
        codeblock::LEN
    }

    fn read(&mut self, mut slot: Slot<impl Bus>, out: &mut Self::Output) -> Result<(), Error> {
        let word = u64::from_le_bytes(slot.word(0));
        let flags = (codeblock::CORRECTED.is_set(word), codeblock::REJECTED.is_set(word));
        let verdict = match (codeblock::TAG.get(word), flags, self.mode) {
            (codeblock::TAG_VALUE, (false, false), _) => Verdict::Clean,
            (codeblock::TAG_VALUE, (true, false), Mode::Correct) => Verdict::Corrected,
            (codeblock::TAG_VALUE, (false, true), _) => Verdict::Rejected,
            _ => return Err(Error::Wild(format!("a record with the header {word:#018x}"))),
        };
        let bit_offset =
            slot.offset(codeblock::BIT_OFFSET, word, self.bit_offset, CODEBLOCK_LEN)?;
        self.bit_offset = bit_offset + 8 * CODEBLOCK_LEN as u64;
        out.push(Codeblock {
            bit_offset,
            first: codeblock::FIRST.is_set(word),
            inverted: codeblock::INVERTED.is_set(word),
            bytes: slot.word(1),
            verdict,
        });
        Ok(())
    }
}

/// BCH encoding: a codeblock for every seven bytes.
#[derive(Clone, Copy, Debug)]
pub struct BchEncoding;

impl Format for BchEncoding {
    type Output = Vec<[u8; CODEBLOCK_LEN]>;

    fn mode(&self) -> u64 {
        mode::FUNCTION.put(Function::BchEncode as u64)
    }

    fn record_len(&self) -> usize {
        CODEBLOCK_LEN
    }

    fn read(&mut self, mut slot: Slot<impl Bus>, out: &mut Self::Output) -> Result<(), Error> {
        out.push(slot.word(0));
        Ok(())
    }
}
