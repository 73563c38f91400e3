//! Commands as they are read back from their bytes.

use std::fmt;

use serde::ser::{Serialize, SerializeMap, Serializer};

/// A command's name and arguments. Its text is one line, and then a line for each command inside.
#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    name: String,
    arguments: Vec<(String, Argument)>,
}

/// The value of an argument.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Argument {
    Integer(i64),
    /// An address, a mask or a raw word: shown in hex, and a number in JSON.
    Hex(i64),
    Real(f64),
    Flag(bool),
    Text(String),
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    Commands(Vec<Command>),
}

impl Command {
    pub(crate) fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), arguments: Vec::new() }
    }

    /// Adds an argument.
    pub(crate) fn with(mut self, key: &str, argument: Argument) -> Self {
        self.arguments.push((key.to_owned(), argument));
        self
    }

    /// Adds a `reads_as` argument with the commands that raw words decode to, if there are any.
    pub(crate) fn reads_as(self, meaning: Vec<Self>) -> Self {
        if meaning.is_empty() { self } else { self.with("reads_as", Argument::Commands(meaning)) }
    }

    /// Whether the argument with this key has this named value.
    pub(crate) fn is(&self, key: &str, choice: &str) -> bool {
        matches!(self.get(key), Some(Argument::Text(text)) if text == choice)
    }

    /// The command's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Argument> {
        self.arguments.iter().find(|(name, _)| name == key).map(|(_, argument)| argument)
    }

    /// An argument that is a number or a flag.
    pub(crate) fn integer(&self, key: &str) -> Option<i64> {
        match *self.get(key)? {
            Argument::Integer(number) | Argument::Hex(number) => Some(number),
            Argument::Flag(flag) => Some(flag.into()),
            _ => None,
        }
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, depth: usize) -> fmt::Result {
        f.write_str(&self.name)?;
        for (key, argument) in &self.arguments {
            match argument {
                Argument::Integer(number) => write!(f, " {key}={number}")?,
                Argument::Hex(number) => write!(f, " {key}={number:#X}")?,
                Argument::Real(number) => write!(f, " {key}={number:?}")?,
                Argument::Flag(flag) => write!(f, " {key}={flag}")?,
                Argument::Text(text) => write!(f, " {key}={text}")?,
                Argument::Bytes(bytes) => write!(f, " {key}={}", hex::encode_upper(bytes))?,
                Argument::Words(words) => write!(f, " {key}={words:04X?}")?,
                Argument::Commands(commands) => write!(f, " {key}=({})", commands.len())?,
            }
        }
        for (_, argument) in &self.arguments {
            let Argument::Commands(commands) = argument else { continue };
            for command in commands {
                write!(f, "\n{:1$}", "", 2 * (depth + 1))?;
                command.write(f, depth + 1)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, 0)
    }
}

/// The JSON has the keys that a plan would have: `name`, and one for each argument.
impl Serialize for Command {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(1 + self.arguments.len()))?;
        map.serialize_entry("name", &self.name)?;
        for (key, argument) in &self.arguments {
            match argument {
                Argument::Integer(number) | Argument::Hex(number) => {
                    map.serialize_entry(key, number)
                }
                Argument::Real(number) => map.serialize_entry(key, number),
                Argument::Flag(flag) => map.serialize_entry(key, flag),
                Argument::Text(text) => map.serialize_entry(key, text),
                Argument::Bytes(bytes) => map.serialize_entry(key, &hex::encode(bytes)),
                Argument::Words(words) => map.serialize_entry(key, words),
                Argument::Commands(commands) => map.serialize_entry(key, commands),
            }?;
        }
        map.end()
    }
}
