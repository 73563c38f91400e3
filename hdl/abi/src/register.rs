//! The registers in BAR 0. Each has 32 bits, and reading one changes nothing.

use crate::field::Field;

/// When the host may write a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Never.
    Read,
    /// While the card is not busy. Other writes are ignored.
    Setup,
    /// At any time.
    Live,
}

/// A register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Register {
    /// Its name in the manual.
    pub name: &'static str,
    /// Its place in BAR 0, in bytes.
    pub offset: u32,
    /// When the host may write it.
    pub access: Access,
    /// Its fields. It has none if it is one number.
    pub fields: &'static [Field],
    /// What it means.
    pub about: &'static str,
}

impl Register {
    /// The bits that exist. The others read as 0.
    pub fn mask(self) -> u32 {
        let fields = self.fields.iter().map(|field| field.mask() as u32);
        fields.reduce(|all, field| all | field).unwrap_or(u32::MAX)
    }
}

macro_rules! registers {
    ($($(#[doc = $about:literal])+ $name:ident = $offset:literal, $access:ident, $fields:expr;)+) => {
        $(
            $(#[doc = $about])+
            pub const $name: Register = Register {
                name: stringify!($name),
                offset: $offset,
                access: Access::$access,
                fields: $fields,
                about: concat!($($about),+),
            };
        )+
        /// Every register, from the lowest.
        pub const ALL: &[Register] = &[$($name),+];
    };
}

registers! {
    /// 0x464C434B, which is "FLCK".
    IDENTITY = 0x00, Read, &[];
    /// The version of this interface.
    VERSION = 0x04, Read, &[];
    /// Starts, ends and stops a run.
    CONTROL = 0x08, Live, control::FIELDS;
    /// The state of the run.
    STATUS = 0x0C, Read, status::FIELDS;
    /// What the card does, and to which input.
    MODE = 0x10, Setup, mode::FIELDS;
    /// The coding of the downlink. A write here clears `OPTIONS`.
    CODING = 0x14, Setup, coding::FIELDS;
    /// How often the card may report.
    REPORT_INTERVAL = 0x18, Setup, interval::FIELDS;
    /// What the gateware can do besides. It is 0 if there is nothing, and then there is one lane.
    CAPABILITIES = 0x1C, Read, capabilities::FIELDS;
    /// The bus address of the report, low half.
    REPORT_LOW = 0x20, Setup, address::FIELDS;
    /// The bus address of the report, high half.
    REPORT_HIGH = 0x24, Setup, &[];
    /// More of the coding. Each bit needs its capability.
    OPTIONS = 0x28, Setup, options::FIELDS;
    /// The sync marker for `OWN_MARKER`, its first bit highest.
    MARKER = 0x2C, Setup, &[];
    /// The bus address of the input ring, low half.
    INPUT_LOW = 0x30, Setup, address::FIELDS;
    /// The bus address of the input ring, high half.
    INPUT_HIGH = 0x34, Setup, &[];
    /// The size of the input ring in bytes, less 1.
    INPUT_MASK = 0x38, Setup, ring::FIELDS;
    /// Bytes that the host has put in the input ring in this run, modulo 2³².
    INPUT_HEAD = 0x3C, Live, &[];
    /// The bus address of the output ring, low half.
    OUTPUT_LOW = 0x40, Setup, address::FIELDS;
    /// The bus address of the output ring, high half.
    OUTPUT_HIGH = 0x44, Setup, &[];
    /// The size of the output ring in bytes, less 1.
    OUTPUT_MASK = 0x48, Setup, ring::FIELDS;
    /// The card's credit: bytes that the host has read in this run plus the ring's size, modulo 2³².
    OUTPUT_LIMIT = 0x4C, Live, &[];
    /// Clock cycles from the start of the run until it was done, low half.
    CYCLES_LOW = 0x50, Read, &[];
    /// The high half. Read it before and after the low half, and try again if it changed.
    CYCLES_HIGH = 0x54, Read, &[];
    /// Correctable frames from the line that were dropped for want of room, modulo 2³².
    DROPPED_FRAMES = 0x58, Read, &[];
    /// Bytes from the line that were lost because the decoder fell behind, modulo 2³².
    LOST_BYTES = 0x5C, Read, &[];
    /// The convolutional code for `VITERBI`.
    CONVOLUTION = 0x60, Setup, convolution::FIELDS;
    /// Asks for the frames that only wait for the next marker.
    RELEASE = 0x64, Live, release::FIELDS;
    /// The answer to `RELEASE`.
    RELEASED = 0x68, Read, released::FIELDS;
}

/// The fields of [`CONTROL`].
pub mod control {
    crate::field::fields! {
        /// 1 starts a run. 0 stops it, and resets the core once the bursts under way have ended.
        RUN = 0..1;
        /// The input has ended: decode what is left, and report `DONE`.
        END = 1..2;
    }
}

/// The fields of [`STATUS`].
pub mod status {
    crate::field::fields! {
        /// A run is on, or still stopping. Without this bit, the card does not touch memory.
        BUSY = 0..1;
    }
}

/// The fields of [`MODE`].
pub mod mode {
    crate::field::fields! {
        /// 0 decodes a downlink, 1 decodes CLTUs, 2 encodes BCH codeblocks.
        FUNCTION = 0..2;
        /// In CLTUs, correct one wrong bit in a codeblock instead of refusing it.
        CORRECT = 2..3;
        /// 0 is the input ring. The others are the line: 1 serial, 2 I then Q, 3 Q then I.
        SOURCE = 4..6;
    }

    /// The values of [`FUNCTION`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Function {
        /// Frame sync, derandomizer and Reed-Solomon.
        Downlink = 0,
        /// Start-sequence search and BCH decoding.
        CltuDecode = 1,
        /// BCH encoding.
        BchEncode = 2,
    }

    /// The values of [`SOURCE`].
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Source {
        /// Bytes that the host puts in the input ring.
        #[default]
        Ring = 0,
        /// The line, one bit a clock on I.
        Serial = 1,
        /// The line, two bits a clock, of which I is the first.
        Iq = 2,
        /// The line, two bits a clock, of which Q is the first.
        Qi = 3,
    }
}

/// The fields of [`CODING`].
pub mod coding {
    crate::field::fields! {
        /// Codewords in a codeblock: 1 to 5, or 8.
        INTERLEAVE = 0..4;
        /// Symbols of each codeword that are not sent: 0 to 207.
        VIRTUAL_FILL = 4..12;
        /// Bytes between CADUs. Markers may be at most 4,096 bytes apart.
        GAP = 12..24;
        /// The blocks are randomized.
        RANDOMIZED = 24..25;
        /// The blocks have their Reed-Solomon parity.
        PARITY = 25..26;
        /// 0 is NRZ-L, 1 is NRZ-M on one stream, 2 is NRZ-M on each of two rails.
        NRZM = 26..28;
        /// Symbols by which to delay one rail.
        SKEW = 28..30;
        /// That rail is the odd one, not the even one.
        SKEW_ODD = 30..31;
    }
}

/// The fields of [`CAPABILITIES`].
pub mod capabilities {
    crate::field::fields! {
        /// Bytes that the downlink decoder takes in a clock.
        LANES = 0..4;
        /// It has `RAIL_INVERTED` and `RAILS_SWAPPED`.
        RAILS = 4..5;
        /// It has `OWN_MARKER` and `MARKER`.
        MARKER = 5..6;
        /// It has `RELEASE` and `RELEASED`.
        RELEASE = 6..7;
        /// It has `CONVENTIONAL`.
        CONVENTIONAL = 7..8;
        /// It has `RS239`.
        RS239 = 8..9;
        /// It has `VITERBI` and `CONVOLUTION`.
        VITERBI = 9..10;
    }
}

/// The fields of [`OPTIONS`].
pub mod options {
    crate::field::fields! {
        /// Every bit at an odd position is inverted first.
        RAIL_INVERTED = 0..1;
        /// The two bits of each pair then change places, before NRZ-M is undone.
        RAILS_SWAPPED = 1..2;
        /// The sync marker is that in `MARKER`, and not 1ACFFC1D.
        OWN_MARKER = 2..3;
        /// Reed-Solomon symbols are in the conventional basis.
        CONVENTIONAL = 3..4;
        /// The code is (255,239), and not (255,223).
        RS239 = 4..5;
        /// The input is channel symbols of the code in `CONVOLUTION`, which is decoded first.
        VITERBI = 5..6;
    }
}

/// The fields of [`CONVOLUTION`].
pub mod convolution {
    crate::field::fields! {
        /// 0 to 5 are 1/2, 2/3, 3/4, 5/6, 7/8 and MetOp's 3/4.
        RATE = 0..3;
        /// A bit with two symbols sends G2's first.
        G2_FIRST = 3..4;
        /// G2's symbols are sent inverted.
        G2_INVERTED = 4..5;
        /// The input's odd symbols are inverted.
        ODD_INVERTED = 5..6;
        /// The symbols are packed eight to a byte, and not a signed byte each.
        HARD = 6..7;
        /// Symbols by which to delay one rail.
        SKEW = 8..10;
        /// That rail is the odd one, not the even one.
        SKEW_ODD = 10..11;
        /// Symbols of the first period that came before the input.
        PHASE = 12..15;
        /// The gain of the quantizer, in 128ths: 1 to 255.
        GAIN = 16..24;
    }

    /// The values of [`RATE`].
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Rate {
        /// 1/2.
        Half = 0,
        /// 2/3.
        TwoThirds = 1,
        /// 3/4.
        ThreeQuarters = 2,
        /// 5/6.
        FiveSixths = 3,
        /// 7/8.
        SevenEighths = 4,
        /// 3/4 as MetOp sends it.
        Metop = 5,
    }

    impl Rate {
        /// Every rate, from the lowest value.
        pub const ALL: &[Self] = &[
            Self::Half,
            Self::TwoThirds,
            Self::ThreeQuarters,
            Self::FiveSixths,
            Self::SevenEighths,
            Self::Metop,
        ];
    }
}

/// The field of [`RELEASE`].
pub mod release {
    crate::field::fields! {
        /// Each change during a run is one request.
        TOGGLE = 0..1;
    }
}

/// The fields of [`RELEASED`].
pub mod released {
    crate::field::fields! {
        /// Equals that of `RELEASE` once the frames are in the output ring.
        TOGGLE = 0..1;
        /// The count of the report that covers them.
        OUTPUT_WORDS = 3..32;
    }
}

/// The field of [`REPORT_INTERVAL`].
pub mod interval {
    crate::field::fields! {
        /// The fewest clock cycles between two reports of progress.
        CYCLES = 0..20;
    }
}

/// The field of the low half of an address.
pub mod address {
    crate::field::fields! {
        /// Addresses are multiples of 4,096.
        PAGE = 12..32;
    }
}

/// The field of a ring's mask.
pub mod ring {
    crate::field::fields! {
        /// Sizes are powers of two, from 4 KiB to 1 GiB.
        PAGES = 12..30;
    }
}
