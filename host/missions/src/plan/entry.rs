//! A plan's tables, read key by key, with errors that name their line.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::de::{DeTable, DeValue};

use super::source::{PlanError, Result, Source};
use super::spelling::{closest, hint};
use super::value::{Integer, Value};

/// One table of a plan: its settings, or a command.
///
/// A getter gives `None` for a key that is absent; [`Entry::need`] makes that an error.
/// [`Entry::finish`] refuses every key that no getter asked for.
pub(crate) struct Entry<'a> {
    source: &'a Source<'a>,
    line: usize,
    table: &'a DeTable<'a>,
    asked: Vec<String>,
}

impl<'a> Entry<'a> {
    /// The top-level table of a plan.
    pub(crate) fn root(source: &'a Source<'a>, table: &'a DeTable<'a>) -> Self {
        Self { source, line: 1, table, asked: Vec::new() }
    }

    /// The table that a value holds.
    pub(crate) fn of(value: Value<'a>) -> Result<Self> {
        let DeValue::Table(table) = value.value else { return Err(value.expected("a table")) };
        Ok(Self { source: value.source, line: value.line, table, asked: Vec::new() })
    }

    /// The line that the table starts on.
    pub(crate) fn line(&self) -> usize {
        self.line
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// An error on the line of `key`, or of the table if it has no such key.
    pub(crate) fn error(&self, key: &str, message: impl Display) -> PlanError {
        let line = self.table.get(key).map_or(self.line, |at| self.source.line(at.span().start));
        PlanError { line, message: message.to_string() }
    }

    /// Adds a warning, unless the plan has it already.
    pub(crate) fn warn(&self, message: impl Display) {
        self.source.warn(self.line, message.to_string());
    }

    /// The value of an optional key.
    pub(crate) fn get(&mut self, key: &str) -> Option<Value<'a>> {
        if !self.asked.iter().any(|asked| asked == key) {
            self.asked.push(key.to_owned());
        }
        self.table.get(key).map(|value| Value::new(self.source, key, value))
    }

    /// The value of a required key.
    pub(crate) fn need(&mut self, key: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| match closest(key, self.unasked()) {
            Some(typo) => self.error(typo, format!("unknown key `{typo}`: did you mean `{key}`?")),
            None => self.error(key, format!("`{key}` is missing")),
        })
    }

    /// The command's `name`, if it has one.
    pub(crate) fn name(&mut self) -> Result<Option<String>> {
        self.get("name").map(|name| name.text().map(str::to_owned)).transpose()
    }

    /// An optional integer.
    pub(crate) fn integer_or<T: Integer>(
        &mut self,
        key: &str,
        range: RangeInclusive<T>,
        default: T,
    ) -> Result<T> {
        self.get(key).map_or(Ok(default), |value| value.integer(range))
    }

    /// An optional `true` or `false`.
    pub(crate) fn flag_or(&mut self, key: &str, default: bool) -> Result<bool> {
        self.get(key).map_or(Ok(default), |value| value.flag())
    }

    /// An optional choice, whose default is the first.
    pub(crate) fn choice_or_first<T: Copy>(&mut self, key: &str, of: &[(&str, T)]) -> Result<T> {
        self.get(key).map_or(Ok(of[0].1), |value| value.choice(of))
    }

    /// The tables of an array such as `[[command]]`; none if the key is absent.
    pub(crate) fn tables(&mut self, key: &str) -> Result<Vec<Entry<'a>>> {
        let values = self.get(key).map_or(Ok(Vec::new()), Value::array)?;
        values.into_iter().map(Self::of).collect()
    }

    /// Which of `keys` the table has. They are alternatives, so it may have only one.
    pub(crate) fn one_of(&mut self, keys: &[&'static str]) -> Result<(&'static str, Value<'a>)> {
        let mut given: Vec<_> =
            keys.iter().filter_map(|&key| Some((key, self.get(key)?))).collect();
        let keys = keys.join("`, `");
        match (given.pop(), given.is_empty()) {
            (Some(only), true) => Ok(only),
            (Some((_, value)), false) => Err(value.error(format!("give only one of `{keys}`"))),
            (None, _) => Err(self.error("", format!("one of `{keys}` is missing"))),
        }
    }

    /// A payload whose length is in `range`: hex in `data`, or the binary file named by `file`.
    pub(crate) fn bytes(&mut self, range: RangeInclusive<usize>) -> Result<Vec<u8>> {
        let (key, value) = self.one_of(&["data", "file"])?;
        let bytes = if key == "data" { value.hex()? } else { value.file()? };
        value.check_count(bytes.len(), range, "bytes")?;
        Ok(bytes)
    }

    /// A payload of 16-bit words: a list in `words`, or `data` or `file` with high bytes first.
    pub(crate) fn words(&mut self, range: RangeInclusive<usize>) -> Result<Vec<u16>> {
        let words = match self.one_of(&["words", "data", "file"])? {
            ("file", value) => (value.pairs(&value.file()?)?, value),
            (_, value) => (value.words()?, value),
        };
        words.1.check_count(words.0.len(), range, "words")?;
        Ok(words.0)
    }

    /// Refuses any key that no getter has read, since that is a key which this table does not take.
    pub(crate) fn finish(&self) -> Result<()> {
        let Some(key) = self.unasked().next() else { return Ok(()) };
        let known = self.asked.iter().map(String::as_str);
        Err(self.error(key, format!("unknown key `{}`: {}", key.escape_debug(), hint(key, known))))
    }

    fn unasked(&self) -> impl Iterator<Item = &str> {
        let keys = self.table.keys().map(|key| &**key.get_ref());
        keys.filter(|key| !self.asked.iter().any(|asked| asked == key))
    }
}
