//! The rates of the code, and which symbols each one sends.

use std::fmt;

/// Where a bit's G1 and G2 symbols stand among the symbols of its period. `None` is not sent.
pub type Places = [Option<u8>; 2];

/// The rate of the k=7 code, with its puncture pattern.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rate {
    /// 1/2: every symbol is sent.
    #[default]
    Half,
    /// 2/3.
    TwoThirds,
    /// 3/4.
    ThreeQuarters,
    /// 5/6.
    FiveSixths,
    /// 7/8.
    SevenEighths,
    /// 3/4 as MetOp's AHRPT sends it, with the last two symbols of each four exchanged.
    Metop,
}

const BOTH: Places = [Some(0), Some(1)];

const fn g1(place: u8) -> Places {
    [Some(place), None]
}

const fn g2(place: u8) -> Places {
    [None, Some(place)]
}

impl Rate {
    /// Every rate.
    pub const ALL: &[Self] = &[
        Self::Half,
        Self::TwoThirds,
        Self::ThreeQuarters,
        Self::FiveSixths,
        Self::SevenEighths,
        Self::Metop,
    ];

    /// One period of the puncture pattern: an entry for each bit.
    pub const fn pattern(self) -> &'static [Places] {
        match self {
            Self::Half => &[BOTH],
            Self::TwoThirds => const { &[BOTH, g2(2)] },
            Self::ThreeQuarters => const { &[BOTH, g2(2), g1(3)] },
            Self::FiveSixths => const { &[BOTH, g2(2), g1(3), g2(4), g1(5)] },
            Self::SevenEighths => const { &[BOTH, g2(2), g2(3), g2(4), g1(5), g2(6), g1(7)] },
            Self::Metop => const { &[BOTH, g2(3), g1(2)] },
        }
    }

    /// Bits in a period of the pattern.
    pub const fn bits(self) -> usize {
        self.pattern().len()
    }

    /// Symbols in a period of the pattern.
    pub const fn symbols(self) -> usize {
        self.bits() + 1
    }

    /// Bits for each symbol.
    pub const fn ratio(self) -> f64 {
        self.bits() as f64 / self.symbols() as f64
    }

    /// The name in flags and in `summary.json`: `1/2`, `2/3`, `3/4`, `5/6`, `7/8` or `3/4-metop`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Half => "1/2",
            Self::TwoThirds => "2/3",
            Self::ThreeQuarters => "3/4",
            Self::FiveSixths => "5/6",
            Self::SevenEighths => "7/8",
            Self::Metop => "3/4-metop",
        }
    }

    /// The rate with that [`name`](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rate| rate.name().eq_ignore_ascii_case(name.trim()))
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
