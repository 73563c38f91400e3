//! The ways in which a station saves or sends a signal.

use std::fmt;

use framelock_ccsds::convolution::{Convolution, Rate, Symbols};
use framelock_ccsds::{Basis, Code, Coding, MARKER, Nrzm, Randomizer, Strength};
use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::error::Error;
use crate::packing::{Combining, Packing, WordOrder};

/// A decode starts only at a multiple of this many input bytes. Every word, symbol pair and
/// puncture pattern divides it, so one form holds for any start.
pub(crate) const ALIGNMENT: u64 = 192;

/// What is known of an input's form. Whatever is `None` is detected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FormHints {
    /// How symbols are put into bytes.
    pub packing: Option<Packing>,
    /// Whether the bytes of each word are reversed.
    pub word_order: Option<WordOrder>,
    /// How each two symbols are made into one, if I and Q carry the same data.
    pub combining: Option<Combining>,
    /// The rate of the convolutional code, or `Some(None)` if there is none.
    pub convolution: Option<Option<Rate>>,
    /// Whether the code sends G2's symbol before G1's.
    pub g2_first: Option<bool>,
    /// Whether the code inverts G2's symbols.
    pub g2_inverted: Option<bool>,
    /// The symbols of the code's first period that came before the input.
    pub phase: Option<usize>,
    /// The line code, which is inside any convolutional code.
    pub nrzm: Option<Nrzm>,
    /// Symbols to delay the even rail by, or the odd rail if negative.
    pub skew: Option<i8>,
    /// The same as `skew`, but before NRZ-M on one stream is undone.
    pub stagger: Option<i8>,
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
    /// Refuses a phase or a skew that no signal can have.
    pub(crate) fn check(&self) -> Result<(), Error> {
        // No rate has more phases than this one.
        let convolution = self.convolution.or(self.phase.map(|_| Some(Rate::SevenEighths)));
        let hints = Self { convolution, gap: None, ..self.clone() };
        hints.nominal(Coding::new(Code::new(4, 0)?)).map(drop)
    }

    /// The form that the hints give, with the rest as `sent`.
    pub(crate) fn nominal(&self, sent: Coding) -> Result<Form, Error> {
        let (skew, rail_inverted) = (self.skew.unwrap_or(0), self.rail_inverted.unwrap_or(false));
        // With a convolutional code, the rails are those of its symbols.
        let convolution = self
            .convolution
            .map_or(sent.convolution(), |rate| rate.map(Convolution::ccsds))
            .map(|code| {
                code.with_g2_first(self.g2_first.unwrap_or(code.g2_first()))
                    .with_g2_inverted(self.g2_inverted.unwrap_or(code.g2_inverted()))
                    .with_rails(skew, rail_inverted)?
                    .with_phase(self.phase.unwrap_or(0))
            });
        let is_uncoded = convolution.is_none();
        let coding = if self.parity == Some(false) { sent.without_parity() } else { sent };
        let coding = coding
            .with_randomizer(self.randomized.unwrap_or(sent.randomized()))
            .with_line(self.nrzm.unwrap_or_default(), if is_uncoded { skew } else { 0 })?
            .with_rail_inverted(rail_inverted && is_uncoded)
            .with_rails_swapped(self.rails_swapped.unwrap_or(false) && is_uncoded)
            .with_gap(self.gap.unwrap_or(0))?;
        let form = Form {
            packing: self.packing.unwrap_or_default(),
            word_order: self.word_order.unwrap_or_default(),
            combining: self.combining.unwrap_or_default(),
            stagger: 0,
            unmarked: (self.markers == Some(false)).then_some(0),
            coding,
        };
        let stagger = coding.with_line(Nrzm::Off, self.stagger.unwrap_or(0))?.skew();
        let has_rails = is_uncoded && form.combining == Combining::Off && form.has_markers();
        let form = Form { stagger: if has_rails { stagger } else { 0 }, ..form };
        Ok(form.with_convolution(convolution.transpose()?))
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
    /// How each two symbols are made into one, if I and Q carry the same data.
    pub combining: Combining,
    /// What the engine is set to.
    pub coding: Coding,
    /// Symbols by which the host delays the even rail, or the odd rail if negative. An engine does
    /// that only after NRZ-M, which is too late for NRZ-M on one stream.
    pub(crate) stagger: i8,
    /// For blocks without markers, the position of the first that starts a word.
    pub(crate) unmarked: Option<u64>,
}

impl Form {
    /// Packed bits with markers.
    pub(crate) fn plain(coding: Coding) -> Self {
        Self {
            packing: Packing::Msb,
            word_order: WordOrder::AsReceived,
            combining: Combining::Off,
            coding,
            stagger: 0,
            unmarked: None,
        }
    }

    /// This form with no markers, and with a block at `position`, if some block then starts a word.
    pub(crate) fn without_markers(self, position: u64) -> Option<Self> {
        let (period, word) = (self.unmarked_period(), self.word_order.word_len() as u64);
        let mut starts = (0..word).map(|block| position % period + block * period);
        Some(Self { unmarked: Some(starts.find(|start| start.is_multiple_of(word))?), ..self })
    }

    /// This form with `convolution`, set for the symbols that the unpacker gives.
    pub(crate) fn with_convolution(self, convolution: Option<Convolution>) -> Self {
        let symbols = if self.is_soft() || self.combining != Combining::Off {
            Symbols::Soft
        } else {
            Symbols::Hard
        };
        Self {
            coding: self
                .coding
                .with_convolution(convolution.map(|code| code.with_symbols(symbols))),
            ..self
        }
    }

    /// Whether the input says how sure each symbol is.
    pub(crate) fn is_soft(self) -> bool {
        self.packing.sample().is_some()
    }

    /// Bits of input for each channel symbol, once I and Q are combined.
    pub(crate) fn width(self) -> u64 {
        self.packing.width() << u32::from(self.combining != Combining::Off)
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
        let (first, step) = self.unmarked.map_or((0, ALIGNMENT), |at| {
            let (period, word) = (self.unmarked_period(), self.word_order.word_len() as u64);
            (at, period << word.ilog2().saturating_sub(period.trailing_zeros()))
        });
        let steps = wanted.saturating_sub(first) / step;
        first + steps.max(earliest.saturating_sub(first).div_ceil(step)) * step
    }

    /// The input bytes that come before the engine's bit `bit`, counted from the engine's start.
    #[inline(always)]
    pub(crate) fn bytes_before(&self, bit: u64) -> u64 {
        if self.unmarked.is_some() {
            let (byte, period) = (bit / 8, self.coding.period() as u64);
            let in_block = (byte % period).saturating_sub(MARKER.len() as u64);
            return byte / period * self.unmarked_period() + in_block;
        }
        let symbol = self.coding.convolution().map_or(bit, |code| code.symbol_index(bit));
        symbol * self.width() / 8
    }

    /// The bits that `bytes` bytes of input give, with any markers that are put back.
    pub(crate) fn bits_in(self, bytes: u64) -> u64 {
        if self.unmarked.is_some() {
            return 8
                * (bytes + (bytes + 1).div_ceil(self.unmarked_period()) * MARKER.len() as u64);
        }
        let symbols = (8 * bytes).div_ceil(self.width());
        self.coding.convolution().map_or(symbols.next_multiple_of(8), |c| c.decoded_bits(symbols))
    }

    /// The first `bits` of the engine's, less any markers that were put back.
    pub(crate) fn own_bits(self, bits: u64) -> u64 {
        if self.has_markers() { bits } else { 8 * self.bytes_before(bits) }
    }

    /// Input bytes from one frame to the next. This is not a supported interface.
    #[doc(hidden)]
    pub fn period_bytes(self) -> u64 {
        self.bytes_before(8 * self.coding.period() as u64)
    }

    /// Each way in which this differs from plain CADUs: in words, and as a flag.
    fn differences(self) -> impl Iterator<Item = (String, String)> {
        let Self { packing, word_order, combining, coding, stagger, .. } = self;
        let convolution = coding.convolution();
        let (nrzm, skew, gap) = (coding.nrzm(), coding.skew(), coding.gap());
        let line = if nrzm == Nrzm::Dual { "NRZ-M on each of I and Q" } else { "NRZ-M" };
        let (words, code) = (word_order.name(), coding.code());
        let is_usual_code = code.strength() == Some(Strength::Rs223) && code.basis() == Basis::Dual;
        let marker = format!("marker {:08X}", u32::from_be_bytes(coding.marker()));
        let is_stripped = code.strength().is_some() && !coding.parity();
        let has = |kind| coding.randomizer() == Some(kind);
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
            (
                combining != Combining::Off,
                "the same data on I and Q".into(),
                format!("--combine {}", combining.name()),
            ),
            (
                convolution.is_some(),
                convolution.map(|code| format!("convolutional code at {code}")).unwrap_or_default(),
                convolution.map(convolution_flags).unwrap_or_default(),
            ),
            (nrzm != Nrzm::Off, line.into(), format!("--nrzm {}", nrzm_name(nrzm))),
            (skew != 0, "rails swapped or staggered".into(), format!("--skew {skew}")),
            (stagger != 0, "rails staggered".into(), format!("--stagger {stagger}")),
            (coding.rails_swapped(), "rails swapped".into(), "--rails-swapped yes".into()),
            (coding.rail_inverted(), "one rail inverted".into(), "--rail-inverted yes".into()),
            (!self.has_markers(), "without markers".into(), "--markers no".into()),
            (!coding.randomized(), "derandomized".into(), "--randomized no".into()),
            (is_stripped, "parity stripped".into(), "--parity no".into()),
            // These are the link's, and have no flag.
            (coding.marker() != MARKER, marker, String::new()),
            (has(Randomizer::Long), "17-bit randomizer".into(), String::new()),
            (has(Randomizer::Terra), "randomized inside the code".into(), String::new()),
            (!is_usual_code && !is_stripped, code.to_string(), String::new()),
            (gap > 0, format!("wrapped, with {gap} bytes between CADUs"), format!("--gap {gap}")),
        ]
        .into_iter()
        .filter_map(|(differs, words, flag)| differs.then_some((words, flag)))
    }

    /// The program's flags that say how this differs from plain CADUs. This is not a supported interface.
    #[doc(hidden)]
    pub fn flags(self) -> impl Iterator<Item = String> {
        self.differences().map(|(_, flag)| flag).filter(|flag| !flag.is_empty())
    }
}

fn convolution_flags(code: Convolution) -> String {
    let answer = |yes| if yes { "yes" } else { "no" };
    let (first, inverted, rail) =
        (answer(code.g2_first()), answer(code.g2_inverted()), answer(code.odd_inverted()));
    format!(
        "--convolution {} --g2-first {first} --g2-inverted {inverted} --phase {} --skew {} --rail-inverted {rail}",
        code.rate(),
        code.phase(),
        code.skew()
    )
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
            let blocks = match (self.has_markers(), self.coding.parity()) {
                (true, _) => "CADUs",
                (false, true) => "codeblocks",
                (false, false) => "frames",
            };
            write!(f, "{blocks}, {}", words.join(", "))
        }
    }
}

impl Serialize for Form {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut form = serializer.serialize_struct("Form", 17)?;
        let convolution = self.coding.convolution();
        form.serialize_field("packing", self.packing.name())?;
        form.serialize_field("swap_words", self.word_order.name())?;
        form.serialize_field("combine", self.combining.name())?;
        form.serialize_field("convolution", convolution.map_or("off", |code| code.rate().name()))?;
        form.serialize_field("g2_first", &convolution.is_some_and(Convolution::g2_first))?;
        form.serialize_field("g2_inverted", &convolution.is_some_and(Convolution::g2_inverted))?;
        form.serialize_field("phase", &convolution.map_or(0, Convolution::phase))?;
        form.serialize_field("nrzm", nrzm_name(self.coding.nrzm()))?;
        form.serialize_field("skew", &convolution.map_or(self.coding.skew(), Convolution::skew))?;
        form.serialize_field("stagger", &self.stagger)?;
        form.serialize_field(
            "rail_inverted",
            &convolution.map_or(self.coding.rail_inverted(), Convolution::odd_inverted),
        )?;
        form.serialize_field("rails_swapped", &self.coding.rails_swapped())?;
        form.serialize_field("markers", &self.has_markers())?;
        form.serialize_field("randomized", &self.coding.randomized())?;
        form.serialize_field("parity", &self.coding.parity())?;
        form.serialize_field(
            "marker",
            &format!("{:08X}", u32::from_be_bytes(self.coding.marker())),
        )?;
        form.serialize_field("gap", &self.coding.gap())?;
        form.end()
    }
}
