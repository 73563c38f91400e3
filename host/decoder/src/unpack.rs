//! From the input's bytes to what an engine takes.
//!
//! ```text
//! input ──► words in order ──┬──► bits or signs ──► stagger, or markers put back ──┬──► engine
//!                            └──► scaled to bytes ──► I and Q combined ──► signs? ─┘
//! ```

use framelock_ccsds::convolution::Symbols;
use framelock_ccsds::soft::{self, LEVEL, Sample, gather, spread};

use crate::form::Form;
use crate::packing::{Combining, Packing};

/// Soft symbols are scaled this many at a time, each block by its own level, which follows any fade.
const SCALED_TOGETHER: usize = 1024;

/// Turns a stream in one form into the engine's input. Plain CADUs pass through with no copy.
pub(crate) struct Unpacker {
    form: Form,
    /// Whether the engine takes soft symbols.
    gives_soft: bool,
    /// The bytes of a group that is not yet whole. A group gives whole words and whole output bytes.
    partial: Vec<u8>,
    /// Input bytes so far, which place the markers.
    taken: u64,
    /// The latest symbol, for a pair that spans two groups, or the latest bits, for a staggered rail.
    latest: u8,
    ordered: Vec<u8>,
    scratch: Vec<u8>,
    out: Vec<u8>,
}

impl Unpacker {
    pub(crate) fn new(form: Form) -> Self {
        let gives_soft =
            form.coding.convolution().is_some_and(|code| code.symbols() == Symbols::Soft);
        let [partial, ordered, scratch, out] = Default::default();
        Self { form, gives_soft, partial, taken: 0, latest: 0, ordered, scratch, out }
    }

    /// All of `bytes`, unpacked as a stream of their own.
    pub(crate) fn whole(form: Form, bytes: &[u8]) -> Vec<u8> {
        let mut unpacker = Self::new(form);
        let mut all = unpacker.unpack(bytes).to_vec();
        all.extend(unpacker.release());
        all
    }

    /// A signed byte for each channel symbol in `bytes`, in any packing, with one gain for them all.
    /// Positive is 1, and the mean magnitude is about [`LEVEL`].
    pub(crate) fn symbols(form: Form, bytes: &[u8]) -> Vec<u8> {
        let mut unpacker = Self { gives_soft: true, ..Self::new(Form { unmarked: None, ..form }) };
        let word_len = form.word_order.word_len();
        unpacker.convert(&bytes[..bytes.len() / word_len * word_len], usize::MAX);
        let (mut symbols, delay) = (unpacker.out, 2 * usize::from(form.stagger.unsigned_abs()));
        if delay > 0 {
            for at in (usize::from(form.stagger < 0)..symbols.len()).step_by(2).rev() {
                symbols[at] = at.checked_sub(delay).map_or(0, |earlier| symbols[earlier]);
            }
        }
        symbols
    }

    pub(crate) fn unpack<'a>(&'a mut self, bytes: &'a [u8]) -> &'a [u8] {
        let group = self.group_len();
        let Form { packing, stagger, .. } = self.form;
        if group == 1 && packing == Packing::Msb && stagger == 0 && self.form.has_markers() {
            return bytes;
        }
        self.out.clear();
        let missing = self.partial.len().next_multiple_of(group) - self.partial.len();
        let (first, bytes) = bytes.split_at(missing.min(bytes.len()));
        self.partial.extend_from_slice(first);
        if self.partial.len() == group {
            let whole = std::mem::take(&mut self.partial);
            self.convert(&whole, group);
        }
        let (groups, rest) = bytes.split_at(bytes.len() / group * group);
        self.convert(groups, group);
        self.partial.extend_from_slice(rest);
        &self.out
    }

    /// The symbols that only wait to be scaled, when the input has gone silent.
    pub(crate) fn release(&mut self) -> &[u8] {
        self.out.clear();
        let ready = self.partial.len() / self.unit_len() * self.unit_len();
        let ready: Vec<u8> = self.partial.drain(..ready).collect();
        self.convert(&ready, usize::MAX);
        &self.out
    }

    /// The last symbols, made up to whole bytes of output with zeros.
    pub(crate) fn finish(&mut self) -> &[u8] {
        let unit = self.unit_len();
        if !self.form.coding.parity() {
            // A cut word lacks its first bytes, and nothing would correct them.
            let word_len = self.form.word_order.word_len();
            self.partial.truncate(self.partial.len() / word_len * word_len);
        }
        // A zero byte is a strong offset symbol, so soft symbols are cut short instead.
        let len = if self.gives_soft {
            self.partial.len()
        } else {
            // The last bits of a staggered rail take one more byte to come out.
            self.partial.len().next_multiple_of(unit) + unit * usize::from(self.form.stagger != 0)
        };
        self.partial.resize(len, 0);
        self.release()
    }

    /// Whether symbols go by way of signed bytes.
    fn scales(&self) -> bool {
        self.gives_soft || self.form.combining != Combining::Off
    }

    /// The fewest input bytes that give whole words and whole output bytes.
    fn unit_len(&self) -> usize {
        let symbols = if self.gives_soft { 1 } else { 8 };
        self.form.word_order.word_len().max(symbols * self.form.width() as usize / 8)
    }

    fn group_len(&self) -> usize {
        if self.scales() {
            SCALED_TOGETHER * self.form.packing.width() as usize / 8
        } else {
            self.unit_len()
        }
    }

    /// Appends `bytes` to the output. Each `block_len` of them are scaled together.
    fn convert<'a>(&'a mut self, mut bytes: &'a [u8], block_len: usize) {
        let scales = self.scales();
        let Self { form, gives_soft, ordered, scratch, out, taken, latest, .. } = self;
        if form.word_order.word_len() > 1 {
            bytes.clone_into(ordered);
            form.word_order.undo_in(ordered);
            bytes = ordered;
        }
        if !form.has_markers() {
            return put_markers_back(*form, taken, bytes, out);
        }
        if !scales {
            let start = out.len();
            pack(form.packing, bytes, out);
            if form.stagger != 0 {
                delay_rail(form.stagger, latest, &mut out[start..]);
            }
            return;
        }
        scratch.clear();
        let symbols = if *gives_soft { &mut *out } else { &mut *scratch };
        for block in bytes.chunks(block_len) {
            let start = symbols.len();
            scale(form.packing, block, symbols);
            if form.combining != Combining::Off {
                let len = combine(form.combining, latest, &mut symbols[start..]);
                symbols.truncate(start + len);
            }
        }
        Sample::I8.signs(scratch, out);
    }
}

/// Appends the hard decisions of `bytes`, eight to a byte.
fn pack(packing: Packing, bytes: &[u8], out: &mut Vec<u8>) {
    match (packing, packing.sample()) {
        (_, Some(sample)) => sample.signs(bytes, out),
        (Packing::Lsb, _) => out.extend(bytes.iter().map(|byte| byte.reverse_bits())),
        (Packing::Unpacked, _) => {
            out.extend(bytes.as_chunks().0.iter().map(|&bits| gather(u64::from_be_bytes(bits))))
        }
        _ => out.extend_from_slice(bytes),
    }
}

/// Appends a signed byte for each symbol of `bytes`.
fn scale(packing: Packing, bytes: &[u8], out: &mut Vec<u8>) {
    if let Some(sample) = packing.sample() {
        return sample.scale(bytes, out);
    }
    let mut bits = Vec::new();
    pack(packing, bytes, &mut bits);
    out.extend(bits.into_iter().flat_map(|byte| spread(byte, LEVEL)));
}

/// Makes one symbol of each pair of `symbols`, in their first half, and gives its length.
fn combine(combining: Combining, latest: &mut u8, symbols: &mut [u8]) -> usize {
    let len = symbols.len() / 2;
    let symbols = &mut symbols[..2 * len];
    if combining.is_late() && len > 0 {
        symbols.rotate_right(1);
        std::mem::swap(latest, &mut symbols[0]);
    }
    soft::combine(symbols, combining.subtracts());
    len
}

/// Delays one rail of the packed `bits`, which come after the byte `latest`, by `stagger` symbols.
fn delay_rail(stagger: i8, latest: &mut u8, bits: &mut [u8]) {
    let (delayed, shift) = (if stagger > 0 { 0xAA } else { 0x55 }, 2 * stagger.unsigned_abs());
    for byte in bits {
        let word = u16::from_be_bytes([std::mem::replace(latest, *byte), *byte]);
        *byte = *byte & !delayed | (word >> shift) as u8 & delayed;
    }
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
