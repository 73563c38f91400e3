//! Commands as tables of bit fields, from which they are both built and parsed.

use super::command::{Argument, Command};
use super::entry::Entry;
use super::source::Result;

/// A named command: its fields in the order sent, most significant bit first, in whole bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Format {
    pub(crate) name: &'static str,
    pub(crate) fields: &'static [Field],
}

/// A field of 1 to 62 bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    key: &'static str,
    bits: u32,
    kind: Kind,
    low: i64,
    high: i64,
    default: Option<i64>,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Fixed(i64),
    Ignored(i64),
    Decimal,
    Hex,
    Flag,
    Choice(&'static [(&'static str, i64)]),
}

impl Field {
    const fn new(key: &'static str, bits: u32, kind: Kind) -> Self {
        Self { key, bits, kind, low: 0, high: (1 << bits) - 1, default: None }
    }

    /// Bits that must have this value: an opcode, or spare zeros.
    pub(crate) const fn fixed(bits: u32, value: i64) -> Self {
        Self::new("", bits, Kind::Fixed(value))
    }

    /// Bits that are sent with this value, and may have any when they are read.
    pub(crate) const fn ignored(bits: u32, value: i64) -> Self {
        Self::new("", bits, Kind::Ignored(value))
    }

    /// An unsigned number.
    pub(crate) const fn number(key: &'static str, bits: u32) -> Self {
        Self::new(key, bits, Kind::Decimal)
    }

    /// An unsigned number that is shown in hex.
    pub(crate) const fn hex(key: &'static str, bits: u32) -> Self {
        Self::new(key, bits, Kind::Hex)
    }

    /// One bit: `true` or `false`.
    pub(crate) const fn flag(key: &'static str) -> Self {
        Self::new(key, 1, Kind::Flag)
    }

    /// One of some named values.
    pub(crate) const fn choice(
        key: &'static str,
        bits: u32,
        of: &'static [(&'static str, i64)],
    ) -> Self {
        Self::new(key, bits, Kind::Choice(of))
    }

    /// Limits a number to a range. If `low` is negative, the field is in two's complement.
    pub(crate) const fn range(self, low: i64, high: i64) -> Self {
        Self { low, high, ..self }
    }

    /// Lets a plan leave the field out.
    pub(crate) const fn or(self, default: i64) -> Self {
        Self { default: Some(default), ..self }
    }

    fn take(&self, entry: &mut Entry<'_>) -> Result<i64> {
        if let Kind::Fixed(value) | Kind::Ignored(value) = self.kind {
            return Ok(value);
        }
        if let (None, Some(default)) = (entry.get(self.key), self.default) {
            return Ok(default);
        }
        let value = entry.need(self.key)?;
        match self.kind {
            Kind::Flag => value.flag().map(i64::from),
            Kind::Choice(of) => value.choice(of),
            _ => value.integer(self.low..=self.high),
        }
    }

    /// Adds the field to `command`, or gives `None` if it cannot have these bits.
    fn read(&self, raw: i64, command: Command) -> Option<Command> {
        let negative = self.low < 0 && raw >> (self.bits - 1) == 1;
        let value = if negative { raw - (1 << self.bits) } else { raw };
        let argument = match self.kind {
            Kind::Fixed(fixed) => return (raw == fixed).then_some(command),
            Kind::Ignored(_) => return Some(command),
            Kind::Decimal => Argument::Integer(value),
            Kind::Hex => Argument::Hex(value),
            Kind::Flag => Argument::Flag(value == 1),
            Kind::Choice(of) => Argument::Text(of.iter().find(|row| row.1 == value)?.0.to_owned()),
        };
        (self.low..=self.high).contains(&value).then(|| command.with(self.key, argument))
    }
}

impl Format {
    pub(crate) const fn new(name: &'static str, fields: &'static [Field]) -> Self {
        let format = Self { name, fields };
        assert!(format.bits().is_multiple_of(8), "a format is whole bytes");
        format
    }

    /// The format of `table` that the entry's `name` names.
    pub(crate) fn named<'t>(table: &'t [Self], entry: &mut Entry<'_>) -> Result<&'t Self> {
        let name = entry.need("name")?;
        let found = table.iter().find(|format| name.text() == Ok(format.name));
        found.ok_or_else(|| name.unknown(table.iter().map(|format| format.name)))
    }

    /// The first command of `table` that `bytes` starts with, and the bytes after it.
    pub(crate) fn identify<'b>(table: &[Self], bytes: &'b [u8]) -> Option<(Command, &'b [u8])> {
        table.iter().find_map(|format| format.parse(bytes))
    }

    const fn bits(&self) -> u32 {
        let (mut bits, mut index) = (0, 0);
        while index < self.fields.len() {
            bits += self.fields[index].bits;
            index += 1;
        }
        bits
    }

    /// The command's bytes, from the entry's keys, each checked against its field.
    pub(crate) fn build(&self, entry: &mut Entry<'_>) -> Result<Vec<u8>> {
        let values = self.fields.iter().map(|field| Ok((field.bits, field.take(entry)?)));
        Ok(pack(&values.collect::<Result<Vec<_>>>()?))
    }

    /// The command and the bytes after it, if `bytes` starts with this one and it is in range.
    pub(crate) fn parse<'b>(&self, bytes: &'b [u8]) -> Option<(Command, &'b [u8])> {
        let (own, rest) = bytes.split_at_checked(self.bits() as usize / 8)?;
        let mut bits = own.iter().flat_map(|byte| (0..8).rev().map(move |at| byte >> at & 1));
        let command = self.fields.iter().try_fold(Command::new(self.name), |command, field| {
            let own = bits.by_ref().take(field.bits as usize);
            field.read(own.fold(0, |raw, bit| raw << 1 | i64::from(bit)), command)
        })?;
        Some((command, rest))
    }
}

/// Packs values, each given after its width in bits, most significant bit first.
pub(crate) fn pack(values: &[(u32, i64)]) -> Vec<u8> {
    let bits =
        |&(width, value): &(u32, i64)| (0..width).rev().map(move |at| (value >> at & 1) as u8);
    let bits: Vec<u8> = values.iter().flat_map(bits).collect();
    bits.chunks(8).map(|byte| byte.iter().fold(0, |sum, bit| sum << 1 | bit)).collect()
}
