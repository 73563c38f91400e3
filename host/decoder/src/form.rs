//! The ways in which a station saves or sends a signal.

use std::fmt;

use framelock_ccsds::{Coding, CodingError, MARKER, Nrzm};
use serde::ser::{Serialize, SerializeStruct, Serializer};

/// A decode starts only at a multiple of this many input bytes. Every word, symbol pair and
/// puncture pattern divides it, so one form holds for any start.
pub(crate) const ALIGNMENT: u64 = 192;

/// How channel symbols are put into bytes.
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
    /// One signed 8-bit soft symbol a byte.
    Soft,
}

impl Packing {
    /// Every packing.
    pub const ALL: &[Self] = &[Self::Msb, Self::Lsb, Self::Unpacked, Self::Soft];

    /// Its name in flags and in `summary.json`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Msb => "msb",
            Self::Lsb => "lsb",
            Self::Unpacked => "unpacked",
            Self::Soft => "soft",
        }
    }

    /// What it is, in a few words.
    pub fn description(self) -> &'static str {
        match self {
            Self::Msb => "high bit first",
            Self::Lsb => "low bit first",
            Self::Unpacked => "one bit a byte",
            Self::Soft => "soft symbols",
        }
    }

    /// Bits of input for each channel symbol.
    pub(crate) fn width(self) -> u64 {
        match self {
            Self::Msb | Self::Lsb => 1,
            Self::Unpacked | Self::Soft => 8,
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
}

/// What is known of an input's form. Whatever is `None` is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FormHints {
    /// How symbols are put into bytes.
    pub packing: Option<Packing>,
    /// Whether the bytes of each word are reversed.
    pub word_order: Option<WordOrder>,
    /// The line code.
    pub nrzm: Option<Nrzm>,
    /// Symbols to delay the even rail by, or the odd rail if negative.
    pub skew: Option<i8>,
    /// Whether one of the I and Q rails is inverted.
    pub rail_inverted: Option<bool>,
    /// Whether the rails change places before NRZ-M on one stream is undone.
    pub rails_swapped: Option<bool>,
    /// Whether each frame still has its sync marker.
    pub markers: Option<bool>,
    /// Whether the frames are still randomized.
    pub randomized: Option<bool>,
    /// Whether the frames still have their Reed-Solomon parity.
    pub parity: Option<bool>,
    /// Bytes of a receiver's trailer and header between one CADU and the next.
    pub gap: Option<usize>,
}

impl FormHints {
    /// The form that the hints give, with the rest as `sent`.
    pub(crate) fn nominal(&self, sent: Coding) -> Result<Form, CodingError> {
        let coding = if self.parity == Some(false) { sent.without_parity() } else { sent };
        let coding = coding
            .with_randomizer(self.randomized.unwrap_or(sent.randomized()))
            .with_line(self.nrzm.unwrap_or_default(), self.skew.unwrap_or(0))?
            .with_rail_inverted(self.rail_inverted.unwrap_or(false))
            .with_rails_swapped(self.rails_swapped.unwrap_or(false))
            .with_gap(self.gap.unwrap_or(0))?;
        Ok(Form {
            packing: self.packing.unwrap_or_default(),
            word_order: self.word_order.unwrap_or_default(),
            unmarked: (self.markers == Some(false)).then_some(0),
            coding,
        })
    }
}

/// How a signal was saved: all that it takes to get from the input's bytes to frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Form {
    /// How symbols are put into bytes.
    pub packing: Packing,
    /// Whether the bytes of each word are reversed.
    pub word_order: WordOrder,
    /// What the engine is set to.
    pub coding: Coding,
    /// For blocks without markers, the position of a block's start, modulo their distance.
    pub(crate) unmarked: Option<u64>,
}

impl Form {
    /// Packed bits with markers.
    pub(crate) fn plain(coding: Coding) -> Self {
        Self { packing: Packing::Msb, word_order: WordOrder::AsReceived, coding, unmarked: None }
    }

    /// Whether each frame has its sync marker.
    pub fn has_markers(self) -> bool {
        self.unmarked.is_none()
    }

    /// Input bytes from one block without a marker to the next.
    pub(crate) fn unmarked_period(self) -> u64 {
        (self.coding.period() - MARKER.len()) as u64
    }

    /// The latest position up to `wanted` from which this form can be decoded, but none before `earliest`.
    pub(crate) fn start_near(self, wanted: u64, earliest: u64) -> u64 {
        let (first, step) = self.unmarked.map_or((0, ALIGNMENT), |at| (at, self.unmarked_period()));
        let steps = wanted.saturating_sub(first) / step;
        first + steps.max(earliest.saturating_sub(first).div_ceil(step)) * step
    }

    /// The input bytes that come before the engine's bit `bit`, counted from the engine's start.
    pub(crate) fn bytes_before(self, bit: u64) -> u64 {
        if self.unmarked.is_some() {
            let (byte, period) = (bit / 8, self.coding.period() as u64);
            let in_block = (byte % period).saturating_sub(MARKER.len() as u64);
            return byte / period * self.unmarked_period() + in_block;
        }
        let symbol = self.coding.convolution().map_or(bit, |code| code.symbol_index(bit));
        symbol * self.packing.width() / 8
    }

    /// The bits that `bytes` bytes of input give, with any markers that are put back.
    pub(crate) fn bits_in(self, bytes: u64) -> u64 {
        if self.unmarked.is_some() {
            return 8
                * (bytes + (bytes + 1).div_ceil(self.unmarked_period()) * MARKER.len() as u64);
        }
        let symbols = (8 * bytes).div_ceil(self.packing.width());
        self.coding.convolution().map_or(symbols.next_multiple_of(8), |c| c.decoded_bits(symbols))
    }

    /// Input bytes from one frame to the next.
    pub(crate) fn period_bytes(self) -> u64 {
        self.bytes_before(8 * self.coding.period() as u64)
    }

    /// Each way in which this differs from plain CADUs: in words, and as a flag.
    fn differences(self) -> impl Iterator<Item = (String, String)> {
        let Self { packing, word_order, coding, .. } = self;
        let (nrzm, skew, gap) = (coding.nrzm(), coding.skew(), coding.gap());
        let line = if nrzm == Nrzm::Dual { "NRZ-M on each of I and Q" } else { "NRZ-M" };
        let words = word_order.name();
        [
            (
                word_order != WordOrder::AsReceived,
                format!("{words}-bit words in the other byte order"),
                format!("--swap-words {words}"),
            ),
            (
                packing != Packing::Msb,
                packing.description().into(),
                format!("--packing {}", packing.name()),
            ),
            (nrzm != Nrzm::Off, line.into(), format!("--nrzm {}", nrzm_name(nrzm))),
            (skew != 0, "rails swapped or staggered".into(), format!("--skew {skew}")),
            (coding.rails_swapped(), "rails swapped".into(), "--rails-swapped yes".into()),
            (coding.rail_inverted(), "one rail inverted".into(), "--rail-inverted yes".into()),
            (!self.has_markers(), "without markers".into(), "--markers no".into()),
            (!coding.randomized(), "derandomized".into(), "--randomized no".into()),
            (!coding.parity(), "parity stripped".into(), "--parity no".into()),
            (gap > 0, format!("wrapped, with {gap} bytes between CADUs"), format!("--gap {gap}")),
        ]
        .into_iter()
        .filter_map(|(differs, words, flag)| differs.then_some((words, flag)))
    }

    /// The program's flags that say how this differs from plain CADUs. This is not a supported interface.
    #[doc(hidden)]
    pub fn flags(self) -> impl Iterator<Item = String> {
        self.differences().map(|(_, flag)| flag)
    }
}

fn nrzm_name(nrzm: Nrzm) -> &'static str {
    match nrzm {
        Nrzm::Off => "off",
        Nrzm::Single => "single",
        Nrzm::Dual => "dual",
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words: Vec<String> = self.differences().map(|(words, _)| words).collect();
        if words.is_empty() {
            f.write_str("randomized CADUs")
        } else {
            write!(f, "CADUs, {}", words.join(", "))
        }
    }
}

impl Serialize for Form {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut form = serializer.serialize_struct("Form", 10)?;
        form.serialize_field("packing", self.packing.name())?;
        form.serialize_field("swap_words", self.word_order.name())?;
        form.serialize_field("nrzm", nrzm_name(self.coding.nrzm()))?;
        form.serialize_field("skew", &self.coding.skew())?;
        form.serialize_field("rail_inverted", &self.coding.rail_inverted())?;
        form.serialize_field("rails_swapped", &self.coding.rails_swapped())?;
        form.serialize_field("markers", &self.has_markers())?;
        form.serialize_field("randomized", &self.coding.randomized())?;
        form.serialize_field("parity", &self.coding.parity())?;
        form.serialize_field("gap", &self.coding.gap())?;
        form.end()
    }
}
