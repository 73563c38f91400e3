//! From the input's bytes to what an engine takes.
//!
//! input ──► words in order ──► symbols packed ──► markers put back ──► engine

use crate::form::{Form, Packing};

/// Turns a stream in one form into the engine's input. Plain CADUs pass through with no copy.
pub(crate) struct Unpacker {
    form: Form,
    /// The bytes of a group that is not yet whole. A group gives whole words and whole output bytes.
    partial: Vec<u8>,
    /// Input bytes so far, which place the markers.
    taken: u64,
    ordered: Vec<u8>,
    out: Vec<u8>,
}

impl Unpacker {
    pub(crate) fn new(form: Form) -> Self {
        Self { form, partial: Vec::new(), taken: 0, ordered: Vec::new(), out: Vec::new() }
    }

    /// All of `bytes`, unpacked as a stream of their own.
    pub(crate) fn whole(form: Form, bytes: &[u8]) -> Vec<u8> {
        Self::new(form).unpack(bytes).to_vec()
    }

    pub(crate) fn unpack<'a>(&'a mut self, bytes: &'a [u8]) -> &'a [u8] {
        let group = self.group_len();
        if group == 1 && self.form.packing == Packing::Msb && self.form.has_markers() {
            return bytes;
        }
        self.out.clear();
        let missing = self.partial.len().next_multiple_of(group) - self.partial.len();
        let (first, bytes) = bytes.split_at(missing.min(bytes.len()));
        self.partial.extend_from_slice(first);
        if self.partial.len() == group {
            let whole = std::mem::take(&mut self.partial);
            self.convert(&whole);
        }
        let (groups, rest) = bytes.split_at(bytes.len() / group * group);
        self.convert(groups);
        self.partial.extend_from_slice(rest);
        &self.out
    }

    /// The last symbols, made up to a group with zeros.
    pub(crate) fn finish(&mut self) -> &[u8] {
        let missing = self.partial.len().next_multiple_of(self.group_len()) - self.partial.len();
        self.unpack(&[0; 64][..missing])
    }

    fn group_len(&self) -> usize {
        self.form.word_order.word_len().max(self.form.packing.width() as usize)
    }

    /// Appends whole groups to the output.
    fn convert<'a>(&'a mut self, mut bytes: &'a [u8]) {
        let Self { form, ordered, out, taken, .. } = self;
        if form.word_order.word_len() > 1 {
            bytes.clone_into(ordered);
            match form.word_order.word_len() {
                2 => reverse_words::<2>(ordered),
                _ => reverse_words::<4>(ordered),
            }
            bytes = ordered;
        }
        if !form.has_markers() {
            return put_markers_back(*form, taken, bytes, out);
        }
        match form.packing {
            Packing::Msb => out.extend_from_slice(bytes),
            Packing::Lsb => out.extend(bytes.iter().map(|byte| byte.reverse_bits())),
            Packing::Unpacked => gather_bits(bytes, 0, out),
            Packing::Soft => gather_bits(bytes, 7, out),
        }
    }
}

fn reverse_words<const LEN: usize>(bytes: &mut [u8]) {
    bytes.as_chunks_mut::<LEN>().0.iter_mut().for_each(|word| word.reverse());
}

/// Packs bit number `bit` of each byte, eight to a byte.
fn gather_bits(bytes: &[u8], bit: u32, out: &mut Vec<u8>) {
    // The product gathers one bit from each byte into the top byte.
    let gather = |group: &[u8; 8]| {
        let bits = u64::from_be_bytes(*group) >> bit & 0x0101_0101_0101_0101;
        (bits.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    };
    out.extend(bytes.as_chunks().0.iter().map(gather));
}

/// Puts a marker before each block, so that every engine can take blocks that were saved without.
///
/// The next block's goes in as soon as a block ends, since the engine waits for it.
fn put_markers_back(form: Form, taken: &mut u64, mut bytes: &[u8], out: &mut Vec<u8>) {
    let period = form.unmarked_period();
    if *taken == 0 && !bytes.is_empty() {
        out.extend(form.coding.marker());
    }
    while !bytes.is_empty() {
        let (part, rest) = bytes.split_at(bytes.len().min((period - *taken % period) as usize));
        out.extend_from_slice(part);
        *taken += part.len() as u64;
        if taken.is_multiple_of(period) {
            out.extend(form.coding.marker());
        }
        bytes = rest;
    }
}
