//! The document asks for three checksums but defines none, so a plan chooses each algorithm.

use crate::plan::entry::Entry;
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

/// Gives the checksum from the sum and the XOR of the values.
type Rule = fn(u16, u16) -> u16;

const RULES: [(&str, Rule); 4] = [
    ("sum", |sum, _| sum),
    ("negated-sum", |sum, _| sum.wrapping_neg()),
    ("inverted-sum", |sum, _| !sum),
    ("xor", |_, xor| xor),
];

#[derive(Clone, Copy)]
pub(super) struct Checksum {
    key: &'static str,
    rule: Rule,
    assumed: bool,
}

impl Checksum {
    pub(super) fn open(settings: &mut Entry<'_>, key: &'static str) -> Result<Self> {
        Ok(Self { key, rule: settings.choice_or_first(key, &RULES)?, assumed: !settings.has(key) })
    }

    pub(super) fn of<T: Copy + Into<u16>>(self, values: &[T]) -> u16 {
        let add = |(sum, xor): (u16, u16), value| (sum.wrapping_add(value), xor ^ value);
        let (sum, xor) = values.iter().map(|&value| value.into()).fold((0, 0), add);
        (self.rule)(sum, xor)
    }

    /// Warns if the plan did not choose the algorithm.
    pub(super) fn warn(self, command: &Entry<'_>) {
        if self.assumed {
            let key = self.key;
            command.warn(format!(
                "the checksum's rule is not documented: set `{key}` (\"sum\" is assumed)"
            ));
        }
    }

    pub(super) fn compare(self, found: u16, right: u16) -> Parsed<()> {
        if found == right {
            return Ok(());
        }
        Err(format!("the checksum is {found:#X}, but the `{}` setting gives {right:#X}", self.key))
    }
}
