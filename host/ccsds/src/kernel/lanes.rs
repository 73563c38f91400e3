//! What each instruction set must provide: a vector of bytes, and its operations.

use std::ops::{BitAnd, BitOr, BitXor};

/// The most lanes that a vector has.
pub(crate) const MAX_WIDTH: usize = 64;

/// Bytes in a row, the part of a vector that shuffles stay within.
pub(crate) const ROW: usize = 16;

/// A map of bytes that is linear over GF(2), in the form that each instruction set wants.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LinearMap {
    pub(super) matrix: u64,
    pub(super) low: [u8; ROW],
    pub(super) high: [u8; ROW],
}

impl LinearMap {
    /// The map that takes bit `k` to `images[k]`.
    pub(crate) const fn new(images: [u8; 8]) -> Self {
        let mut map = Self { matrix: 0, low: [0; ROW], high: [0; ROW] };
        let mut n = 0;
        while n < 64 {
            let (output, input) = (n / 8, n % 8);
            map.matrix |= ((images[input] >> output & 1) as u64) << (8 * (7 - output) + input);
            n += 1;
        }
        let mut nibble: usize = 1;
        while nibble < ROW {
            let (bit, rest) = (nibble.trailing_zeros() as usize, nibble & (nibble - 1));
            map.low[nibble] = map.low[rest] ^ images[bit];
            map.high[nibble] = map.high[rest] ^ images[bit + 4];
            nibble += 1;
        }
        map
    }

    /// The image of one byte.
    #[inline(always)]
    pub(crate) fn of(&self, byte: u8) -> u8 {
        self.high[usize::from(byte) / ROW] ^ self.low[usize::from(byte) % ROW]
    }
}

/// A vector of bytes. One can be made only from a [`Lanes::Cpu`], so to hold one proves that the
/// processor has its instructions.
///
/// A *mask* is a vector whose bytes are each 0 or 0xFF. Products are in GFNI's field.
pub(crate) trait Lanes:
    Copy + Send + Sync + BitXor<Output = Self> + BitAnd<Output = Self> + BitOr<Output = Self>
{
    /// Proof that the processor has the instructions.
    type Cpu: Copy + Send + Sync;

    /// A vector made ready to multiply by, many times.
    type Factor: Copy;

    /// Bytes in a vector.
    const WIDTH: usize = size_of::<Self>();

    /// The proof, if there is one.
    fn detect() -> Option<Self::Cpu>;

    /// Runs `work` in a function that is compiled for the instructions. Only what is inlined into
    /// that function is fast, so `work` and all that it calls must be `#[inline(always)]`.
    fn run<T>(cpu: Self::Cpu, work: impl FnOnce() -> T) -> T;

    /// `byte` in every lane.
    fn splat(cpu: Self::Cpu, byte: u8) -> Self;

    /// The start of `bytes`.
    fn load(cpu: Self::Cpu, bytes: &[u8]) -> Self;

    /// Rows that start `stride` bytes apart.
    fn load_rows(cpu: Self::Cpu, bytes: &[u8], stride: usize) -> Self;

    /// Writes over the start of `bytes`.
    fn store(self, bytes: &mut [u8]);

    /// Alternates the `SIZE`-byte elements of two vectors: the first half of each row, then the
    /// second.
    fn zip<const SIZE: usize>(self, other: Self) -> (Self, Self);

    /// Adds three vectors bit by bit: the sums, and the carries.
    #[inline(always)]
    fn add_bits(self, b: Self, c: Self) -> (Self, Self) {
        (self ^ b ^ c, self & b | (self ^ b) & c)
    }

    /// The wrapping sum of each lane.
    fn plus(self, other: Self) -> Self;

    /// The lesser of each lane, as signed bytes.
    fn least(self, other: Self) -> Self;

    /// The lane of its own row that each of `indexes` numbers, or 0 where that has its top bit set.
    fn shuffle(self, indexes: Self) -> Self;

    /// The wrapping difference of each lane.
    fn minus(self, other: Self) -> Self;

    /// The mask of equal lanes.
    fn equals(self, other: Self) -> Self;

    /// The mask of lanes that are greater, as signed bytes.
    fn exceeds(self, other: Self) -> Self;

    /// `set` where this mask is set, and `clear` elsewhere.
    fn select(self, set: Self, clear: Self) -> Self;

    /// A bit for each lane of this mask.
    fn bits(self) -> u64;

    /// Writes `base` plus the number of each set bit of `bits`, and returns how many there are.
    /// The rest of `list` is undefined.
    fn list(cpu: Self::Cpu, bits: u64, base: u16, list: &mut [u16; MAX_WIDTH]) -> usize;

    /// The high and the low four bits of each lane.
    fn nibbles(self) -> (Self, Self);

    /// The entry of `table` that each lane numbers. Every lane must be under 16.
    fn look_up(self, table: &[u8; ROW]) -> Self;

    /// The image of each lane.
    fn map(self, map: &LinearMap) -> Self;

    /// Makes a factor.
    fn factor(self) -> Self::Factor;

    /// The product of each lane.
    fn times(self, factor: &Self::Factor) -> Self;

    /// The reciprocal of each lane, or 0 for 0.
    fn inverse(self) -> Self;
}

/// Implements a bitwise operator for a vector, with an intrinsic.
#[cfg(target_arch = "x86_64")]
macro_rules! operator {
    ($vector:ty, $operator:ident, $method:ident, $intrinsic:ident) => {
        impl std::ops::$operator for $vector {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: a vector proves the instructions.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use operator;
