//! How channel symbols are laid out in the input's bytes.

use std::borrow::Cow;

use framelock_ccsds::soft::{self, Sample};

/// How channel symbols are put into bytes.
///
/// Soft symbols may have any scale. The higher values are ones, and the middle value is an unknown symbol.
/// Those of more than a byte are little-endian, unless the [`WordOrder`] says otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// Eight bits a byte, high bit first.
    #[default]
    Msb,
    /// Eight bits a byte, low bit first.
    Lsb,
    /// One bit a byte, in its low bit.
    Unpacked,
    /// Signed 8-bit soft symbols.
    Soft,
    /// 8-bit soft symbols with 128 in the middle.
    Offset,
    /// Signed 16-bit soft symbols.
    Soft16,
    /// 16-bit soft symbols with 32,768 in the middle.
    Offset16,
    /// 32-bit floating-point soft symbols.
    Float,
}

impl Packing {
    /// Every packing.
    pub const ALL: &[Self] = &[
        Self::Msb,
        Self::Lsb,
        Self::Unpacked,
        Self::Soft,
        Self::Offset,
        Self::Soft16,
        Self::Offset16,
        Self::Float,
    ];

    /// Its name in flags and in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Msb => "msb",
            Self::Lsb => "lsb",
            Self::Unpacked => "unpacked",
            Self::Soft => "soft",
            Self::Offset => "offset",
            Self::Soft16 => "soft16",
            Self::Offset16 => "offset16",
            Self::Float => "float",
        }
    }

    /// What it is, in a few words.
    pub fn description(self) -> &'static str {
        match self {
            Self::Msb => "high bit first",
            Self::Lsb => "low bit first",
            Self::Unpacked => "one bit a byte",
            Self::Soft => "soft symbols",
            Self::Offset => "offset 8-bit soft symbols",
            Self::Soft16 => "16-bit soft symbols",
            Self::Offset16 => "offset 16-bit soft symbols",
            Self::Float => "32-bit float soft symbols",
        }
    }

    /// How each symbol is written, if they are soft. This is not a supported interface.
    #[doc(hidden)]
    pub fn sample(self) -> Option<Sample> {
        match self {
            Self::Msb | Self::Lsb | Self::Unpacked => None,
            Self::Soft => Some(Sample::I8),
            Self::Offset => Some(Sample::U8),
            Self::Soft16 => Some(Sample::I16),
            Self::Offset16 => Some(Sample::U16),
            Self::Float => Some(Sample::F32),
        }
    }

    /// The packing that has the same signs, with its zero where this one has its full scale.
    pub(crate) fn with_other_zero(self) -> Option<Self> {
        match self {
            Self::Soft => Some(Self::Offset),
            Self::Offset => Some(Self::Soft),
            Self::Soft16 => Some(Self::Offset16),
            Self::Offset16 => Some(Self::Soft16),
            Self::Msb | Self::Lsb | Self::Unpacked | Self::Float => None,
        }
    }

    /// Whether the first few kilobytes of `bytes` have the values of soft symbols in this packing.
    pub(crate) fn fits(self, bytes: &[u8]) -> bool {
        let formats = soft::sniff(&bytes[..bytes.len().min(8 << 10)]).formats;
        formats.first().is_some_and(|&(sample, _)| Some(sample) == self.sample())
    }

    /// Bits of input for each symbol.
    pub(crate) fn width(self) -> u64 {
        match self {
            Self::Msb | Self::Lsb => 1,
            _ => 8 * self.sample().map_or(1, Sample::size) as u64,
        }
    }

    /// The orders that its bytes come in.
    pub(crate) fn word_orders(self) -> &'static [WordOrder] {
        match self.width() {
            1 => WordOrder::ALL,
            16 => &[WordOrder::AsReceived, WordOrder::Swapped16],
            32 => &[WordOrder::AsReceived, WordOrder::Swapped32],
            _ => &[WordOrder::AsReceived],
        }
    }
}

/// Whether the bytes of each word are reversed, as a recorder of the other byte order leaves them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum WordOrder {
    /// The bytes are in the order that they were received in.
    #[default]
    AsReceived,
    /// Each two bytes are reversed.
    Swapped16,
    /// Each four bytes are reversed.
    Swapped32,
}

impl WordOrder {
    /// Every order.
    pub const ALL: &[Self] = &[Self::AsReceived, Self::Swapped16, Self::Swapped32];

    /// Its name in flags and in `summary.json`: the bits in a reversed word, or `none`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AsReceived => "none",
            Self::Swapped16 => "16",
            Self::Swapped32 => "32",
        }
    }

    pub(crate) fn word_len(self) -> usize {
        match self {
            Self::AsReceived => 1,
            Self::Swapped16 => 2,
            Self::Swapped32 => 4,
        }
    }

    /// Puts each whole word of `bytes` in the order that it was received in.
    pub(crate) fn undo_in(self, bytes: &mut [u8]) {
        fn reverse_words<const LEN: usize>(bytes: &mut [u8]) {
            bytes.as_chunks_mut::<LEN>().0.iter_mut().for_each(|word| word.reverse());
        }
        match self {
            Self::AsReceived => {}
            Self::Swapped16 => reverse_words::<2>(bytes),
            Self::Swapped32 => reverse_words::<4>(bytes),
        }
    }

    /// The same, in a copy if it takes one.
    pub(crate) fn undo(self, bytes: &[u8]) -> Cow<'_, [u8]> {
        let mut bytes = Cow::from(bytes);
        if self != Self::AsReceived {
            self.undo_in(bytes.to_mut());
        }
        bytes
    }
}

/// How each two symbols are made into one, when I and Q carry the same data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combining {
    /// Each symbol stands alone.
    #[default]
    Off,
    /// I and Q are added.
    Sum,
    /// Q is taken from I, as the carrier has locked a quarter turn away.
    Difference,
    /// As [`Sum`](Self::Sum), for an input that starts with Q.
    LateSum,
    /// As [`Difference`](Self::Difference), for an input that starts with Q.
    LateDifference,
}

impl Combining {
    /// Every way.
    pub const ALL: &[Self] =
        &[Self::Off, Self::Sum, Self::Difference, Self::LateSum, Self::LateDifference];

    /// Its name in flags and in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Sum => "sum",
            Self::Difference => "difference",
            Self::LateSum => "late-sum",
            Self::LateDifference => "late-difference",
        }
    }

    pub(crate) fn is_late(self) -> bool {
        matches!(self, Self::LateSum | Self::LateDifference)
    }

    pub(crate) fn subtracts(self) -> bool {
        matches!(self, Self::Difference | Self::LateDifference)
    }
}
