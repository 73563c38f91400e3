//! One value of a plan, read as the type that its key wants.

use std::fmt::Display;
use std::ops::RangeInclusive;

use framelock_ccsds::number;
use toml::Spanned;
use toml::de::DeValue;

use super::source::{PlanError, Result, Source};
use super::spelling::{hint, resolve};

/// A value, with its key and line for error messages.
pub(crate) struct Value<'a> {
    pub(super) source: &'a Source<'a>,
    key: String,
    pub(super) line: usize,
    pub(super) value: &'a DeValue<'a>,
    /// The value if it is text. A command's name is returned as its mission spells it, in whatever
    /// case the plan has it.
    text: Option<&'a str>,
}

/// A type that a plan's integers can be read as.
pub(crate) trait Integer: Copy + TryFrom<i128> + PartialOrd + Display {}
impl<T: Copy + TryFrom<i128> + PartialOrd + Display> Integer for T {}

impl<'a> Value<'a> {
    pub(super) fn new(source: &'a Source<'a>, key: &str, value: &'a Spanned<DeValue<'a>>) -> Self {
        let line = source.line(value.span().start);
        let value = value.get_ref();
        let text =
            value.as_str().map(|text| if key == "name" { source.command_name(text) } else { text });
        Self { source, key: key.to_owned(), line, value, text }
    }

    pub(crate) fn error(&self, message: impl Display) -> PlanError {
        PlanError { line: self.line, message: message.to_string() }
    }

    pub(super) fn expected(&self, what: impl Display) -> PlanError {
        let found = self.value.type_str();
        self.error(format!("`{}` must be {what}, but its type is {found}", self.key))
    }

    pub(crate) fn integer<T: Integer>(&self, range: RangeInclusive<T>) -> Result<T> {
        let (low, high) = (range.start(), range.end());
        let DeValue::Integer(integer) = self.value else {
            return Err(self.expected(format!("an integer from {low} to {high}")));
        };
        let number = i128::from_str_radix(integer.as_str(), integer.radix()).ok();
        let number = number.and_then(|number| T::try_from(number).ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            let show = |bound: &T| match bound.to_string().parse::<u64>() {
                Ok(bound) if integer.radix() == 16 => format!("{bound:#X}"),
                _ => bound.to_string(),
            };
            let (low, high) = (show(low), show(high));
            self.error(format!("`{}` is {integer}, but must be {low} to {high}", self.key))
        })
    }

    /// A finite number, with or without a fraction.
    pub(crate) fn real(&self, range: RangeInclusive<f64>) -> Result<f64> {
        let number = match self.value {
            DeValue::Float(float) => float.as_str().parse().unwrap_or(f64::NAN),
            DeValue::Integer(_) => self.integer(-(1_i64 << 53)..=1 << 53)? as f64,
            _ => return Err(self.expected("a number")),
        };
        if range.contains(&number) {
            return Ok(number);
        }
        let (key, low, high) = (&self.key, range.start(), range.end());
        Err(self.error(format!("`{key}` is {number:?}, but must be {low:?} to {high:?}")))
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        self.value.as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub(crate) fn text(&self) -> Result<&str> {
        self.text.ok_or_else(|| self.expected("text in quotes"))
    }

    /// Looks the text up among the names in `of`, ignoring case.
    pub(crate) fn choice<T: Copy>(&self, of: &[(&str, T)]) -> Result<T> {
        let names = of.iter().map(|row| row.0);
        let name = self.value.as_str().and_then(|text| resolve(text, names.clone()));
        let found = of.iter().find(|row| Some(row.0) == name);
        found.map(|&(_, meaning)| meaning).ok_or_else(|| self.unknown(names))
    }

    /// The error for text that is none of `known`.
    pub(crate) fn unknown<'k>(&self, known: impl Iterator<Item = &'k str> + Clone) -> PlanError {
        match self.value.as_str() {
            Some(text) => {
                self.error(format!("unknown {} {text:?}: {}", self.key, hint(text, known)))
            }
            None => self.expected(format!("text in quotes ({})", hint("", known))),
        }
    }

    /// Hex digits in pairs. Spaces may separate them, and each group may start with `0x`.
    pub(crate) fn hex(&self) -> Result<Vec<u8>> {
        let text = self.value.as_str().ok_or_else(|| self.expected("hex digits in quotes"))?;
        let mut bytes = Vec::new();
        for group in text.split_whitespace() {
            let digits = number::hex_digits(group).unwrap_or(group);
            bytes.extend(hex::decode(digits).map_err(|_| {
                let group: String = group.chars().take(40).collect();
                self.error(format!(
                    "`{}` has {group:?}, which is not pairs of hex digits",
                    self.key
                ))
            })?);
        }
        Ok(bytes)
    }

    /// 16-bit words: a list of numbers, or hex.
    pub(crate) fn words(&self) -> Result<Vec<u16>> {
        let DeValue::Array(items) = self.value else { return self.pairs(&self.hex()?) };
        items
            .iter()
            .map(|item| Value::new(self.source, &self.key, item).integer(0..=u16::MAX))
            .collect()
    }

    pub(crate) fn array(self) -> Result<Vec<Self>> {
        let DeValue::Array(items) = self.value else {
            return Err(self.expected(format!("a list, as [[{}]] or [...] makes", self.key)));
        };
        Ok(items.iter().map(|item| Value::new(self.source, &self.key, item)).collect())
    }

    pub(super) fn file(&self) -> Result<Vec<u8>> {
        self.source.file(self.text()?).map_err(|cause| self.error(cause))
    }

    pub(super) fn pairs(&self, bytes: &[u8]) -> Result<Vec<u16>> {
        let (pairs, []) = bytes.as_chunks() else {
            let (key, count) = (&self.key, bytes.len());
            return Err(self.error(format!("`{key}` has {count} bytes, not whole 16-bit words")));
        };
        Ok(pairs.iter().copied().map(u16::from_be_bytes).collect())
    }

    /// Refuses a list or a payload whose length is out of range.
    pub(crate) fn check_count(
        &self,
        count: usize,
        range: RangeInclusive<usize>,
        unit: &str,
    ) -> Result<()> {
        let allowed = match (*range.start(), *range.end()) {
            _ if range.contains(&count) => return Ok(()),
            (low, high) if low == high => format!("exactly {low}"),
            (low, usize::MAX) => format!("at least {low}"),
            (low, high) => format!("{low} to {high}"),
        };
        Err(self.error(format!("`{}` has {count} {unit}, but must have {allowed}", self.key)))
    }
}
