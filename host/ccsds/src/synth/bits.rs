//! A stream of bits that need not keep to the byte grid.

use std::ops::Range;

use crate::kernel::align::align;

#[derive(Debug, Default)]
pub(super) struct BitWriter {
    /// The last byte is partly filled, high bits first, unless `len` is a multiple of 8.
    bytes: Vec<u8>,
    len: usize,
    zeros: Vec<u8>,
}

impl BitWriter {
    pub(super) fn push_bytes(&mut self, source: &[u8]) {
        let used = (self.len % 8) as u32;
        self.len += 8 * source.len();
        match (source, self.bytes.last_mut()) {
            ([first, ..], Some(last)) if used > 0 => {
                *last |= first >> used;
                let (start, middle) = (self.bytes.len(), source.len() - 1);
                self.bytes.resize(start + middle, 0);
                self.zeros.resize(self.zeros.len().max(middle), 0);
                align(source, 8 - used, &self.zeros[..middle], &mut self.bytes[start..]);
                self.bytes.push(source[middle] << (8 - used));
            }
            _ => self.bytes.extend_from_slice(source),
        }
    }

    /// Appends these bits of `source`.
    pub(super) fn push_bits(&mut self, source: &[u8], bits: Range<usize>) {
        let whole = bits.start.div_ceil(8)..bits.end / 8;
        if whole.is_empty() {
            return self.push_singly(source, bits);
        }
        self.push_singly(source, bits.start..8 * whole.start);
        self.push_bytes(&source[whole.clone()]);
        self.push_singly(source, 8 * whole.end..bits.end);
    }

    fn push_singly(&mut self, source: &[u8], bits: Range<usize>) {
        for bit in bits {
            self.bytes.resize(self.len / 8 + 1, 0);
            self.bytes[self.len / 8] |= (source[bit / 8] << (bit % 8) & 0x80) >> (self.len % 8);
            self.len += 1;
        }
    }

    /// Moves the whole bytes to `out`.
    pub(super) fn drain(&mut self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.bytes[..self.len / 8]);
        self.bytes.drain(..self.len / 8);
        self.len %= 8;
    }

    /// Fills the last byte with zeros.
    pub(super) fn pad(&mut self) {
        self.len = 8 * self.bytes.len();
    }
}
