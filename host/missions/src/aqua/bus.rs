//! Packets that a controller builds from a format table: housekeeping, GBAD and memory dumps.

use std::ops::RangeInclusive;
use std::str::FromStr;

use framelock_ccsds::packet::Packet;

use crate::layout::Value;

/// The most bytes after a packet's time (figure 6.3.1-1).
pub const MAX_DATA_LEN: usize = 242;

/// What follows the time in a controller's packet.
pub fn data(packet: Packet<'_>) -> &[u8] {
    packet.data().get(8..).unwrap_or_default()
}

/// How a format table's entry is sent. It parses from its code, 0 to 8, or its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    name: &'static str,
    size: usize,
    /// For a MIL-STD-1750A float, the byte that is its exponent. The others are its mantissa.
    exponent: Option<usize>,
}

/// The access types, in the order of their codes (figure 6.3-3).
const ACCESS_TYPES: [Access; 9] = [
    Access { name: "msh", size: 1, exponent: None },
    Access { name: "lsh", size: 1, exponent: None },
    Access { name: "word", size: 2, exponent: None },
    Access { name: "double", size: 4, exponent: None },
    Access { name: "float16", size: 2, exponent: Some(1) },
    Access { name: "float24", size: 3, exponent: Some(2) },
    Access { name: "float32", size: 4, exponent: Some(3) },
    Access { name: "float40", size: 5, exponent: Some(3) },
    Access { name: "float48", size: 6, exponent: Some(3) },
];

/// Text that names no access type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not an access type: use 0 to 8, or {names}", names = ACCESS_TYPES.map(|access| access.name).join(", "))]
pub struct UnknownAccess(String);

impl FromStr for Access {
    type Err = UnknownAccess;

    fn from_str(text: &str) -> Result<Self, UnknownAccess> {
        let by_code = text.parse().ok().and_then(|code: usize| ACCESS_TYPES.get(code));
        let by_name = || ACCESS_TYPES.iter().find(|access| access.name.eq_ignore_ascii_case(text));
        by_code.or_else(by_name).copied().ok_or_else(|| UnknownAccess(text.to_owned()))
    }
}

impl Access {
    pub(super) const FLOAT48: Self = ACCESS_TYPES[8];

    /// The bytes that it takes in a packet.
    pub fn size(self) -> usize {
        self.size
    }

    /// The value that `bytes` starts with. `signed` asks for an integer in two's complement.
    pub fn read(self, bytes: &[u8], signed: bool) -> Option<Value> {
        let bytes = bytes.get(..self.size)?;
        let digits = (0..).zip(bytes).filter(|&(n, _)| Some(n) != self.exponent);
        let (number, width) =
            digits.fold((0, 0), |(all, width), (_, &byte)| (all << 8 | i64::from(byte), width + 8));
        let complement = number << (64 - width) >> (64 - width);
        Some(match self.exponent {
            // The mantissa is a fraction in two's complement, and the exponent has no bias.
            Some(n) => {
                let exponent = i32::from(bytes[n] as i8) - (width - 1);
                Value::Real(complement as f64 * 2f64.powi(exponent))
            }
            None => Value::Integer(if signed { complement } else { number }),
        })
    }
}

/// A memory that can be dumped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Memory {
    /// `ram` or `eeprom`.
    pub name: &'static str,
    /// The addresses of its 16-bit words.
    pub addresses: RangeInclusive<u32>,
}

/// The memories of the CTC, which has the most (table 6.3-1).
pub(crate) static MEMORIES: [Memory; 2] = [
    Memory { name: "ram", addresses: 0x10_0000..=0x1B_FFFF },
    Memory { name: "eeprom", addresses: 0x20_0000..=0x27_FFFF },
];

/// The contents of a memory dump packet (6.3.2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dump<'a> {
    /// The address of the first word.
    pub address: u32,
    /// The words, each with its high byte first.
    pub words: &'a [[u8; 2]],
}

impl<'a> Dump<'a> {
    /// The dump in a packet that has an address and then 1 to 119 whole words.
    pub fn parse(packet: Packet<'a>) -> Option<Self> {
        let data = Some(data(packet)).filter(|data| data.len() <= MAX_DATA_LEN)?;
        let (address, words) = data.split_first_chunk()?;
        let (words @ [_, ..], []) = words.as_chunks() else { return None };
        Some(Self { address: u32::from_be_bytes(*address), words })
    }

    /// The memory that holds all of it.
    pub fn memory(&self) -> Option<&'static Memory> {
        let last = self.address.checked_add(self.words.len().checked_sub(1)? as u32)?;
        MEMORIES
            .iter()
            .find(|memory| [self.address, last].iter().all(|a| memory.addresses.contains(a)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(access: &str, digits: &str, signed: bool) -> Value {
        let (access, bytes) = (access.parse::<Access>().unwrap(), hex::decode(digits).unwrap());
        assert_eq!(access.read(&bytes[1..], signed), None);
        access.read(&bytes, signed).unwrap()
    }

    #[test]
    fn floats_match_the_examples_of_mil_std_1750a() {
        let examples = [
            ("7FFFFF7F", 0.999_999_9, 127),
            ("50000004", 0.625, 4),
            ("400000FF", 0.5, -1),
            ("40000080", 0.5, -128),
            ("00000000", 0.0, 0),
            ("80000000", -1.0, 0),
            ("BFFFFF80", -0.500_000_1, -128),
            ("9FFFFF04", -0.750_000_1, 4),
            ("4000007F0000", 0.5, 127),
            ("800000800000", -1.0, -128),
            ("A00000FF0000", -0.75, -1),
        ];
        for (digits, mantissa, exponent) in examples {
            let access = format!("float{}", 4 * digits.len());
            let Value::Real(value) = read(&access, digits, false) else { panic!("{digits}") };
            assert!((value / 2f64.powi(exponent) - mantissa).abs() < 5e-8, "{digits}: {value}");
        }
    }

    #[test]
    fn each_code_takes_the_bytes_of_its_figure() {
        assert_eq!(read("0", "FE", false), Value::Integer(254));
        assert_eq!(read("1", "FE", true), Value::Integer(-2));
        assert_eq!(read("2", "0102", true), Value::Integer(258));
        assert_eq!(read("3", "FFFFFFFE", false), Value::Integer(4_294_967_294));
        assert_eq!(read("4", "B004", false), Value::Real(-10.0));
        assert_eq!(read("5", "40010F", false), Value::Real(16_385.0));
        assert_eq!(read("6", "40000117", false), Value::Real(4_194_305.0));
        assert_eq!(read("7", "4000001780", false), Value::Real(4_194_304.5));
        assert_eq!(read("8", "C00000170080", false), Value::Real(-4_194_304.0 + 1.0 / 512.0));
        assert!("9".parse::<Access>().is_err());
    }
}
