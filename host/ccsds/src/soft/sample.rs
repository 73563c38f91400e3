//! From each format of soft symbols to signed bytes at one level.

use crate::kernel::dispatch::vectorized;

/// The mean magnitude that known symbols are brought to.
pub const LEVEL: u8 = 32;

/// A value counts toward the level as at most this many times the level, so that a spike does not drown the rest.
const OUTLIER: f32 = 6.0;

/// The low bit of each byte.
const EACH: u64 = 0x0101_0101_0101_0101;

/// How one soft symbol is written. The wide ones are little-endian. The higher values are ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sample {
    /// Signed, 8 bits.
    I8,
    /// 8 bits, with 128 for zero.
    U8,
    /// Signed, 16 bits.
    I16,
    /// 16 bits, with 32,768 for zero.
    U16,
    /// A 32-bit float. What is not a finite number is unknown.
    F32,
}

impl Sample {
    /// Bytes in a sample.
    pub const fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    /// What turns a sample's top byte into a signed one.
    const fn offset(self) -> u8 {
        if matches!(self, Self::U8 | Self::U16) { 0x80 } else { 0 }
    }

    /// Appends one sample: the nearest to `value` that the format has.
    pub fn write(self, value: f32, out: &mut Vec<u8>) {
        let rounded = value + 0.5_f32.copysign(value);
        match self {
            Self::I8 | Self::U8 => out.push(rounded as i8 as u8 ^ self.offset()),
            Self::I16 | Self::U16 => {
                let [low, high] = (rounded as i16).to_le_bytes();
                out.extend([low, high ^ self.offset()]);
            }
            Self::F32 => out.extend(value.to_le_bytes()),
        }
    }

    /// Appends a signed byte for each whole sample, with one gain that brings the known ones to [`LEVEL`].
    pub fn scale(self, bytes: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + bytes.len() / self.size(), 0);
        let (out, offset) = (&mut out[start..], self.offset());
        vectorized(
            #[inline(always)]
            || match self {
                Self::I8 | Self::U8 => scale_bytes(bytes, offset, out),
                Self::I16 | Self::U16 => scale_wide(
                    bytes.as_chunks().0,
                    out,
                    #[inline(always)]
                    |word| f32::from(i16::from_le_bytes(word) ^ i16::from_le_bytes([0, offset])),
                ),
                Self::F32 => scale_wide(
                    bytes.as_chunks().0,
                    out,
                    #[inline(always)]
                    |word| {
                        let value = f32::from_le_bytes(word);
                        if value.is_finite() { value } else { 0.0 }
                    },
                ),
            },
        );
    }

    /// Appends a byte of hard decisions for each eight samples, the first in the high bit.
    pub fn signs(self, bytes: &[u8], out: &mut Vec<u8>) {
        let flip = if self.offset() == 0 { 0xFF } else { 0 };
        match self.size() {
            1 => top_bits::<1>(bytes, flip, out),
            2 => top_bits::<2>(bytes, flip, out),
            _ => top_bits::<4>(bytes, flip, out),
        }
    }
}

fn top_bits<const SIZE: usize>(bytes: &[u8], flip: u8, out: &mut Vec<u8>) {
    out.extend(bytes.as_chunks::<SIZE>().0.as_chunks::<8>().0.iter().map(|samples| {
        gather(u64::from_be_bytes(samples.map(|sample| sample[SIZE - 1])) >> 7) ^ flip
    }));
}

/// The low bit of each byte of `bytes`, in their order.
#[inline]
pub const fn gather(bytes: u64) -> u8 {
    // The product gathers them into its top byte.
    ((bytes & EACH).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
}

/// Eight signed bytes of `level` or its negative, for the bits of `byte`. The level is from 1 to 127.
#[inline(always)]
pub const fn spread(byte: u8, level: u8) -> [u8; 8] {
    let ones = (byte as u64).wrapping_mul(0x8040_2010_0804_0201) >> 7 & EACH;
    (ones * level as u64 + (ones ^ EACH) * level.wrapping_neg() as u64).to_le_bytes()
}

#[inline(always)]
fn scale_bytes(bytes: &[u8], offset: u8, out: &mut [u8]) {
    let (mut sum, mut known) = (0_u64, 0_u64);
    // The sums of a part fit 16 bits.
    for part in bytes.chunks(256) {
        let magnitudes = part.iter().map(|&byte| ((byte ^ offset) as i8).unsigned_abs());
        let sums = magnitudes.fold((0_u16, 0_u16), |(sum, known), magnitude| {
            (sum.wrapping_add(magnitude.into()), known.wrapping_add((magnitude != 0).into()))
        });
        (sum, known) = (sum + u64::from(sums.0), known + u64::from(sums.1));
    }
    // In 256ths. Magnitudes are limited first, so that the product fits 16 bits.
    let gain = (256 * u64::from(LEVEL) * known).checked_div(sum).unwrap_or(256) as i16;
    let limit = (127 * 256 / gain).min(127) as i8;
    for (out, &byte) in out.iter_mut().zip(bytes) {
        let value = ((byte ^ offset) as i8).min(limit).max(-limit);
        *out = (i16::from(value).wrapping_mul(gain).wrapping_add(128) >> 8) as u8;
    }
}

#[inline(always)]
fn scale_wide<const SIZE: usize>(
    words: &[[u8; SIZE]],
    out: &mut [u8],
    value: impl Fn([u8; SIZE]) -> f32,
) {
    let known =
        words.iter().map(|&word| u32::from(value(word) != 0.0)).fold(0, u32::wrapping_add).max(1)
            as f32;
    let mut level = f32::MAX / (OUTLIER * known);
    loop {
        // Sixteen sums side by side, since a compiler may not reorder one.
        let (mut sums, (groups, rest)) = ([0.0; 16], words.as_chunks::<16>());
        let limit = OUTLIER * level;
        let counted = |word| if value(word).abs() < limit { value(word).abs() } else { limit };
        for group in groups {
            for (sum, &word) in sums.iter_mut().zip(group) {
                *sum += counted(word);
            }
        }
        let mean =
            sums.into_iter().chain(rest.iter().map(|&word| counted(word))).sum::<f32>() / known;
        if std::mem::replace(&mut level, mean) <= 1.25 * mean {
            break;
        }
    }
    let gain = f32::from(LEVEL) / level.max(1e-36);
    for (out, &word) in out.iter_mut().zip(words) {
        // Adding 1.5 × 2²³ leaves the nearest integer in the low bits.
        *out = ((value(word) * gain).clamp(-127.0, 127.0) + 12_582_912.0).to_bits() as u8;
    }
}
