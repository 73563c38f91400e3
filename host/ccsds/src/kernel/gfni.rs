//! 64 lanes, with GFNI and AVX-512.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::lanes::{Lanes, LinearMap, MAX_WIDTH, ROW, operator};
use crate::table::table;

/// Proof that the processor has all that [`Gfni`] uses.
#[derive(Clone, Copy)]
pub(crate) struct Cpu(());

#[derive(Clone, Copy)]
pub(crate) struct Gfni(__m512i);

operator!(Gfni, BitXor, bitxor, _mm512_xor_si512);
operator!(Gfni, BitAnd, bitand, _mm512_and_si512);
operator!(Gfni, BitOr, bitor, _mm512_or_si512);

const IDENTITY: LinearMap = LinearMap::new(table![0; 8, |bit| 1 << bit]);
const HIGH_NIBBLE: LinearMap = LinearMap::new(table![0; 8, |bit| (1 << bit) >> 4]);
const LANE_NUMBERS: [u8; MAX_WIDTH] = table![0; MAX_WIDTH, |lane| lane as u8];

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,gfni,bmi1,bmi2,popcnt")]
fn enabled<T>(work: impl FnOnce() -> T) -> T {
    work()
}

impl Lanes for Gfni {
    type Cpu = Cpu;
    type Factor = Self;

    fn detect() -> Option<Cpu> {
        let found = super::avx2::Avx2::detect().is_some()
            && is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("gfni");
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
        Self(unsafe { _mm512_set1_epi8(byte as i8) })
    }

    #[inline(always)]
    fn load(_: Cpu, bytes: &[u8]) -> Self {
        // SAFETY: `Cpu` proves the instructions, and the slice is as long as the load.
        Self(unsafe { _mm512_loadu_si512(bytes[..Self::WIDTH].as_ptr().cast()) })
    }

    #[inline(always)]
    fn load_rows(_: Cpu, bytes: &[u8], stride: usize) -> Self {
        let start = bytes[..stride.saturating_mul(3).saturating_add(ROW)].as_ptr();
        // SAFETY: `Cpu` proves the instructions, and the slice ends with the fourth row.
        Self(unsafe {
            let rows = _mm512_castsi128_si512(_mm_loadu_si128(start.cast()));
            let rows = _mm512_inserti32x4::<1>(rows, _mm_loadu_si128(start.add(stride).cast()));
            let rows = _mm512_inserti32x4::<2>(rows, _mm_loadu_si128(start.add(2 * stride).cast()));
            _mm512_inserti32x4::<3>(rows, _mm_loadu_si128(start.add(3 * stride).cast()))
        })
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8]) {
        // SAFETY: a vector proves the instructions, and the slice is as long as the store.
        unsafe { _mm512_storeu_si512(bytes[..Self::WIDTH].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn zip<const SIZE: usize>(self, other: Self) -> (Self, Self) {
        let (a, b) = (self.0, other.0);
        // SAFETY: a vector proves the instructions.
        let (first, second) = unsafe {
            match SIZE {
                1 => (_mm512_unpacklo_epi8(a, b), _mm512_unpackhi_epi8(a, b)),
                2 => (_mm512_unpacklo_epi16(a, b), _mm512_unpackhi_epi16(a, b)),
                4 => (_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b)),
                _ => (_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b)),
            }
        };
        (Self(first), Self(second))
    }

    #[inline(always)]
    fn add_bits(self, b: Self, c: Self) -> (Self, Self) {
        const ODD: i32 = 0b1001_0110;
        const MAJORITY: i32 = 0b1110_1000;
        // SAFETY: a vector proves the instructions.
        unsafe {
            let sum = _mm512_ternarylogic_epi64::<ODD>(self.0, b.0, c.0);
            (Self(sum), Self(_mm512_ternarylogic_epi64::<MAJORITY>(self.0, b.0, c.0)))
        }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_add_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn least(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_min_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn shuffle(self, indexes: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_shuffle_epi8(self.0, indexes.0) })
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_sub_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_movm_epi8(_mm512_cmpeq_epi8_mask(self.0, other.0)) })
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_movm_epi8(_mm512_cmpgt_epi8_mask(self.0, other.0)) })
    }

    #[inline(always)]
    fn select(self, set: Self, clear: Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_mask_blend_epi8(self.bits(), clear.0, set.0) })
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        // SAFETY: a vector proves the instructions.
        unsafe { _mm512_movepi8_mask(self.0) }
    }

    #[inline(always)]
    fn list(cpu: Cpu, bits: u64, base: u16, list: &mut [u16; MAX_WIDTH]) -> usize {
        let count = bits.count_ones() as usize;
        let (first, second) = list.split_at_mut(MAX_WIDTH / 2);
        // SAFETY: `Cpu` proves the instructions, and each half of the list is as long as a store.
        unsafe {
            let lanes = _mm512_maskz_compress_epi8(bits, Self::load(cpu, &LANE_NUMBERS).0);
            let base = _mm512_set1_epi16(base as i16);
            let wide = _mm512_cvtepu8_epi16(_mm512_castsi512_si256(lanes));
            _mm512_storeu_si512(first.as_mut_ptr().cast(), _mm512_add_epi16(wide, base));
            if count > first.len() {
                let wide = _mm512_cvtepu8_epi16(_mm512_extracti64x4_epi64::<1>(lanes));
                _mm512_storeu_si512(second.as_mut_ptr().cast(), _mm512_add_epi16(wide, base));
            }
        }
        count
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; ROW]) -> Self {
        // SAFETY: a vector proves the instructions, and the table is as long as the load.
        Self(unsafe {
            let table = _mm512_broadcast_i32x4(_mm_loadu_si128(table.as_ptr().cast()));
            _mm512_shuffle_epi8(table, self.0)
        })
    }

    #[inline(always)]
    fn nibbles(self) -> (Self, Self) {
        (self.map(&HIGH_NIBBLE), self & Self::splat(Cpu(()), 0x0F))
    }

    #[inline(always)]
    fn map(self, map: &LinearMap) -> Self {
        let matrix = map.matrix as i64;
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(self.0, _mm512_set1_epi64(matrix)) })
    }

    #[inline(always)]
    fn factor(self) -> Self {
        self
    }

    #[inline(always)]
    fn times(self, factor: &Self) -> Self {
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_gf2p8mul_epi8(self.0, factor.0) })
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let matrix = IDENTITY.matrix as i64;
        // SAFETY: a vector proves the instructions.
        Self(unsafe { _mm512_gf2p8affineinv_epi64_epi8::<0>(self.0, _mm512_set1_epi64(matrix)) })
    }
}
