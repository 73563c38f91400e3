//! The data types of table 7, and the arguments that a plan defines with them.

use crate::plan::command::Argument;
use crate::plan::entry::Entry;
use crate::plan::reading::Parsed;
use crate::plan::source::Result;
use crate::plan::value::Value;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Unsigned,
    Signed,
    Real,
}

#[derive(Clone, Copy)]
pub(super) struct Type {
    pub(super) len: usize,
    class: Class,
    high_first: bool,
}

const fn low_first(len: usize, class: Class) -> Type {
    Type { len, class, high_first: false }
}

pub(super) const UB: Type = low_first(1, Class::Unsigned);
pub(super) const U2I: Type = low_first(2, Class::Unsigned);
pub(super) const U4321: Type = low_first(4, Class::Unsigned);
pub(super) const TIME40: Type = Type { high_first: true, ..U4321 };
pub(super) const RTIME40: Type = U4321;
pub(super) const RTIME20: Type = U2I;

const TYPES: [(&str, Type); 12] = [
    ("UB", UB),
    ("SB", low_first(1, Class::Signed)),
    ("U2I", U2I),
    ("I2I", low_first(2, Class::Signed)),
    ("U4321", U4321),
    ("I4321", low_first(4, Class::Signed)),
    ("SFP", low_first(4, Class::Real)),
    ("DFP", low_first(8, Class::Real)),
    ("TIME40", TIME40),
    ("TIME20", Type { high_first: true, ..U2I }),
    ("RTIME40", RTIME40),
    ("RTIME20", RTIME20),
];

/// Keys that mean something else in a command.
const RESERVED: [&str; 6] = ["name", "wait", "bypass", "number", "time", "delay"];

impl Type {
    /// The least and greatest values. Every integer here is exact as a double.
    pub(super) fn limits(self) -> (f64, f64) {
        let values = 256_f64.powi(self.len as i32);
        match self.class {
            Class::Unsigned => (0.0, values - 1.0),
            Class::Signed => (-values / 2.0, values / 2.0 - 1.0),
            Class::Real if self.len == 4 => (f32::MIN.into(), f32::MAX.into()),
            Class::Real => (f64::MIN, f64::MAX),
        }
    }

    /// A plan's value, which must be within `limits`.
    pub(super) fn take(self, value: &Value<'_>, (low, high): (f64, f64)) -> Result<f64> {
        if self.class != Class::Real {
            return Ok(value.integer(low as i64..=high as i64)? as f64);
        }
        let number = value.real(low..=high)?;
        if number != 0.0 && self.round(number) == 0.0 {
            return Err(value.error(format!("{number:e} is too small for SFP")));
        }
        Ok(number)
    }

    fn round(self, number: f64) -> f64 {
        if self.class == Class::Real && self.len == 4 { (number as f32).into() } else { number }
    }

    pub(super) fn emit(self, number: f64) -> Vec<u8> {
        let bits = match self.class {
            Class::Real if self.len == 4 => (number as f32).to_bits().into(),
            Class::Real => number.to_bits(),
            _ => number as i64 as u64,
        };
        let mut bytes = bits.to_le_bytes()[..self.len].to_vec();
        if self.high_first {
            bytes.reverse();
        }
        bytes
    }

    /// Takes a value from the front of `bytes`.
    pub(super) fn read(self, bytes: &mut &[u8]) -> Option<f64> {
        let own = bytes.split_off(..self.len)?.iter();
        let add = |bits: u64, &byte| bits << 8 | u64::from(byte);
        let bits = if self.high_first { own.fold(0, add) } else { own.rfold(0, add) };
        let unused = 64 - 8 * self.len;
        Some(match self.class {
            Class::Unsigned => bits as f64,
            Class::Signed => ((bits << unused) as i64 >> unused) as f64,
            Class::Real if self.len == 4 => f32::from_bits(bits as u32).into(),
            Class::Real => f64::from_bits(bits),
        })
    }
}

/// The bytes of a list such as `[{ UB = 1 }, { SFP = 0.5 }]`.
pub(super) fn values(list: Value<'_>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for item in list.array()? {
        let mut item = Entry::of(item)?;
        let (name, value) = item.one_of(&TYPES.map(|(name, _)| name))?;
        item.finish()?;
        for (_, of) in TYPES.iter().filter(|row| row.0 == name) {
            bytes.extend(of.emit(of.take(&value, of.limits())?));
        }
    }
    Ok(bytes)
}

/// An argument of a defined command.
pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) of: Type,
    limits: (f64, f64),
}

impl Parameter {
    pub(super) fn define(mut entry: Entry<'_>) -> Result<Self> {
        let name = identifier(&mut entry, &RESERVED)?;
        let of = entry.need("type")?.choice(&TYPES)?;
        let (low, high) = of.limits();
        let low = entry.get("min").map_or(Ok(low), |min| of.take(&min, (low, high)))?;
        let high = entry.get("max").map_or(Ok(high), |max| of.take(&max, (low, high)))?;
        entry.finish()?;
        Ok(Self { name, of, limits: (low, high) })
    }

    pub(super) fn build(&self, command: &mut Entry<'_>) -> Result<Vec<u8>> {
        Ok(self.of.emit(self.of.take(&command.need(&self.name)?, self.limits)?))
    }

    pub(super) fn read(&self, bytes: &mut &[u8]) -> Parsed<Argument> {
        let (name, (low, high)) = (&self.name, self.limits);
        let number = self.of.read(bytes).ok_or_else(|| format!("`{name}` is cut short"))?;
        if !(self.of.round(low)..=self.of.round(high)).contains(&number) {
            return Err(format!("`{name}` is {number:?}, but must be {low:?} to {high:?}"));
        }
        Ok(match (self.of.class, self.of.len) {
            // The shortest decimal that gives these bits: 0.1, not 0.10000000149.
            (Class::Real, 4) => {
                Argument::Real((number as f32).to_string().parse().unwrap_or(number))
            }
            (Class::Real, _) => Argument::Real(number),
            _ => Argument::Integer(number as i64),
        })
    }
}

/// The `name` of something that a plan defines.
pub(super) fn identifier(entry: &mut Entry<'_>, taken: &[&str]) -> Result<String> {
    let value = entry.need("name")?;
    let name = value.text()?;
    let plain = name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if !plain || !(1..=64).contains(&name.len()) {
        return Err(value.error("a name is 1 to 64 letters, digits and underscores"));
    }
    if taken.contains(&name) {
        return Err(value.error(format!("the name `{name}` is taken")));
    }
    Ok(name.to_owned())
}
