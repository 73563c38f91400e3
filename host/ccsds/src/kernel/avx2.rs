//! 32 lanes, with AVX2.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::lanes::{Lanes, LinearMap, MAX_WIDTH, ROW, operator};
use crate::field::{REDUCTION, inverse};
use crate::table::table;

/// Proof that the processor has all that [`Avx2`] uses.
#[derive(Clone, Copy)]
pub(crate) struct Cpu(());

#[derive(Clone, Copy)]
pub(crate) struct Avx2(__m256i);

operator!(Avx2, BitXor, bitxor, _mm256_xor_si256);
operator!(Avx2, BitAnd, bitand, _mm256_and_si256);
operator!(Avx2, BitOr, bitor, _mm256_or_si256);

static INVERSES: [u8; 256] = table![0; 256, |x| inverse(x as u8)];

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn enabled<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Avx2 {
    /// `byte` in every lane, with this vector as the proof.
    #[inline(always)]
    fn filled(self, byte: u8) -> Self {
        Self::splat(Cpu(()), byte)
    }

    /// Each lane shifted up a bit.
    #[inline(always)]
    fn doubled(self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_add_epi8(self.0, self.0) })
    }
}

impl Lanes for Avx2 {
    type Cpu = Cpu;

    /// The multiples by 1, x, x² and so on.
    type Factor = [Self; 8];

    fn detect() -> Option<Cpu> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Cpu(()))
    }

    #[inline(always)]
    fn run<T>(_: Cpu, work: impl FnOnce() -> T) -> T {
        // SAFETY: `Cpu` proves the instructions.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn splat(_: Cpu, byte: u8) -> Self {
        // SAFETY: `Cpu` proves the instructions.
        Self(unsafe { _mm256_set1_epi8(byte as i8) })
    }

    #[inline(always)]
    fn load(_: Cpu, bytes: &[u8]) -> Self {
        // SAFETY: `Cpu` proves the instructions, and the slice is as long as the load.
        Self(unsafe { _mm256_loadu_si256(bytes[..Self::WIDTH].as_ptr().cast()) })
    }

    #[inline(always)]
    fn load_rows(_: Cpu, bytes: &[u8], stride: usize) -> Self {
        let start = bytes[..stride.saturating_add(ROW)].as_ptr();
        // SAFETY: `Cpu` proves the instructions, and the slice ends with the second row.
        Self(unsafe { _mm256_loadu2_m128i(start.add(stride).cast(), start.cast()) })
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8]) {
        // SAFETY: a vector proves the instructions, and the slice is as long as the store.
        unsafe { _mm256_storeu_si256(bytes[..Self::WIDTH].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn zip<const SIZE: usize>(self, other: Self) -> (Self, Self) {
        let (a, b) = (self.0, other.0);
        // SAFETY: a vector proves the instructions.
        let (first, second) = unsafe {
            match SIZE {
                1 => (_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)),
                2 => (_mm256_unpacklo_epi16(a, b), _mm256_unpackhi_epi16(a, b)),
                4 => (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)),
                _ => (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)),
            }
        };
        (Self(first), Self(second))
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_add_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_min_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn shuffle(self, indexes: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_shuffle_epi8(self.0, indexes.0) })
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_sub_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_cmpeq_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_cmpgt_epi8(self.0, other.0) })
    }

    /// Reads only the top bit of each lane, which `factor` and `times` rely on.
    #[inline(always)]
    fn select(self, set: Self, clear: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm256_blendv_epi8(clear.0, set.0, self.0) })
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        // SAFETY: a vector proves the instructions.
        u64::from(unsafe { _mm256_movemask_epi8(self.0) } as u32)
    }

    #[inline(always)]
    fn list(_: Cpu, mut bits: u64, base: u16, list: &mut [u16; MAX_WIDTH]) -> usize {
        let count = bits.count_ones() as usize;
        // Four at a time, wanted or not, so that the branch is nearly always the same.
        for slots in list.as_chunks_mut::<4>().0 {
            for slot in slots {
                *slot = base + bits.trailing_zeros() as u16;
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
        count
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; ROW]) -> Self {
        // SAFETY: a vector proves the instructions, and the table is as long as the load.
        Self(unsafe {
            let table = _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().cast()));
            _mm256_shuffle_epi8(table, self.0)
        })
    }

    #[inline(always)]
    fn nibbles(self) -> (Self, Self) {
        // SAFETY: a vector proves the instructions.
        let high = Self(unsafe { _mm256_srli_epi16::<4>(self.0) });
        (high & self.filled(0x0F), self & self.filled(0x0F))
    }

    #[inline(always)]
    fn map(self, map: &LinearMap) -> Self {
        let (high, low) = self.nibbles();
        high.look_up(&map.high) ^ low.look_up(&map.low)
    }

    #[inline(always)]
    fn factor(self) -> [Self; 8] {
        let mut multiples = [self; 8];
        for bit in 1..8 {
            let last = multiples[bit - 1];
            multiples[bit] = last.doubled() ^ last.select(self.filled(REDUCTION), self.filled(0));
        }
        multiples
    }

    #[inline(always)]
    fn times(mut self, factor: &[Self; 8]) -> Self {
        let zero = self.filled(0);
        let mut product = zero;
        for &multiple in factor.iter().rev() {
            product = product ^ self.select(multiple, zero);
            self = self.doubled();
        }
        product
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let (high, low) = self.nibbles();
        let mut inverse = self.filled(0);
        for (number, row) in INVERSES.as_chunks().0.iter().enumerate() {
            inverse = inverse | high.equals(self.filled(number as u8)) & low.look_up(row);
        }
        inverse
    }
}
