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
    /// The coding of the downlink.
    CODING = 0x14, Setup, coding::FIELDS;
    /// How often the card may report.
    REPORT_INTERVAL = 0x18, Setup, interval::FIELDS;
    /// The bus address of the report, low half.
    REPORT_LOW = 0x20, Setup, address::FIELDS;
    /// The bus address of the report, high half.
    REPORT_HIGH = 0x24, Setup, &[];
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
