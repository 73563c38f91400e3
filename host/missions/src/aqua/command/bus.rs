//! 1553B messages, sent as a Type 1 command and up to 32 of Type 2 (table 5.1.7.2.1-1).

use super::clock;
use super::fields::{ECHO, opcode, spare};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::{Field, Format};
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

pub(super) const NAMES: [&str; 2] = ["BUS_MESSAGE", "BUS_MODE_CODE"];
pub(super) const MAX_WORDS: usize = 32;

const BUSES: [(&str, i64); 2] = [("primary", 0), ("secondary", 1)];
const MODE_SUBADDRESSES: [i64; 2] = [0, 31];

#[rustfmt::skip]
pub(super) const FORMATS: &[Format] = &[
    Format::new("BUS_TYPE_1", &[opcode(8), ECHO, spare(8),
        Field::choice("part", 2, &[("first", 1), ("standalone", 3)]), Field::choice("bus", 1, &BUSES),
        Field::number("rt", 5), Field::flag("transmit"), Field::number("subaddress", 5),
        Field::number("count_or_code", 5)]),
    Format::new("BUS_TYPE_2", &[opcode(9), ECHO, spare(8),
        Field::choice("part", 2, &[("continuation", 0), ("last", 2)]), spare(1), Field::hex("word", 16)]),
];

/// Where a message goes.
#[derive(Clone, Copy)]
pub(super) struct Terminal {
    echo: bool,
    bus: u16,
    rt: u16,
}

impl Terminal {
    /// The entry's `rt`, on the primary bus.
    pub(super) fn primary(entry: &mut Entry<'_>) -> Result<Self> {
        Ok(Self {
            echo: entry.flag_or("echo", false)?,
            bus: 0,
            rt: entry.need("rt")?.integer(0..=31)?,
        })
    }

    /// The commands that send 1 to 32 words to a subaddress.
    pub(super) fn message(self, subaddress: u16, words: &[u16]) -> Vec<[u16; 2]> {
        // MIL-STD-1553B writes a count of 32 as 0.
        self.commands(subaddress << 5 | (words.len() % MAX_WORDS) as u16, words)
    }

    fn commands(self, control: u16, words: &[u16]) -> Vec<[u16; 2]> {
        let head = |opcode: u16, part: u16| opcode << 12 | u16::from(self.echo) << 11 | part << 1;
        let part = if words.is_empty() { 3 } else { 1 };
        let mut commands = vec![[head(8, part) | self.bus, self.rt << 11 | control]];
        for (&word, left) in words.iter().zip((0..words.len()).rev()) {
            commands.push([head(9, if left == 0 { 2 } else { 0 }), word]);
        }
        commands
    }
}

pub(super) fn build(entry: &mut Entry<'_>) -> Result<Vec<[u16; 2]>> {
    let terminal =
        Terminal { bus: entry.need("bus")?.choice(&BUSES)? as u16, ..Terminal::primary(entry)? };
    let subaddress = entry.need("subaddress")?;
    if entry.name()?.as_deref() == Some("BUS_MESSAGE") {
        return Ok(terminal.message(subaddress.integer(1..=30)?, &entry.words(1..=MAX_WORDS)?));
    }
    let number = subaddress.integer(0..=31)?;
    if !MODE_SUBADDRESSES.contains(&number) {
        return Err(subaddress.error("a mode code's subaddress is 0 or 31"));
    }
    let transmit = u16::from(entry.need("transmit")?.flag()?);
    let code: u16 = entry.need("code")?.integer(0..=31)?;
    let word = entry.get("word").map(|word| word.integer(0..=u16::MAX)).transpose()?;
    Ok(terminal.commands(transmit << 10 | (number as u16) << 5 | code, word.as_slice()))
}

/// Joins the commands of a message, which may span packets.
#[derive(Default)]
pub(super) struct Joiner(Option<(Command, Vec<u16>)>);

impl Joiner {
    /// Takes the next spacecraft command, and returns it unless it is part of a bus message. For the
    /// last part it returns the whole message, and for the others `None`.
    pub(super) fn push(&mut self, command: Command) -> Parsed<Option<Command>> {
        let ends = command.is("part", "standalone") || command.is("part", "last");
        let (head, words) = match (command.name(), self.0.take()) {
            ("BUS_TYPE_2", Some((head, mut words))) if words.len() < MAX_WORDS => {
                words.extend(command.integer("word").map(|word| word as u16));
                (head, words)
            }
            ("BUS_TYPE_2", _) => return Err("a Type 2 command continues no bus message".into()),
            (_, Some(_)) => return Err("the bus message before this has no last word".into()),
            ("BUS_TYPE_1", None) => (command, Vec::new()),
            (_, None) => return Ok(Some(command)),
        };
        if ends {
            return join(&head, words).map(Some);
        }
        self.0 = Some((head, words));
        Ok(None)
    }

    /// The words so far of a message that continues in the next packet.
    pub(super) fn unfinished(&self) -> Option<Command> {
        let (_, words) = self.0.as_ref()?;
        Some(Command::new("BUS_MESSAGE_PART").with("words", Argument::Words(words.clone())))
    }
}

fn join(head: &Command, words: Vec<u16>) -> Parsed<Command> {
    let number = |key| head.integer(key).unwrap_or_default();
    let copy = |name, keys: &[&str]| {
        let known = keys.iter().filter_map(|key| Some((key, head.get(key)?.clone())));
        known.fold(Command::new(name), |command, (key, value)| command.with(key, value))
    };
    let (subaddress, count) = (number("subaddress"), number("count_or_code"));
    if MODE_SUBADDRESSES.contains(&subaddress) {
        let command = copy("BUS_MODE_CODE", &["echo", "bus", "rt", "subaddress", "transmit"])
            .with("code", Argument::Integer(count));
        return match words[..] {
            [] => Ok(command),
            [word] => Ok(command.with("word", Argument::Hex(word.into()))),
            _ => Err("a mode code has at most one data word".into()),
        };
    }
    if number("transmit") == 1 {
        return Err("only a mode code may set the transmit bit".into());
    }
    if words.is_empty() || words.len() % MAX_WORDS != count as usize {
        return Err(format!("the bus message's word count is {count}, but it has {}", words.len()));
    }
    let directive = clock::read(&words).filter(|_| subaddress == i64::from(clock::SUBADDRESS));
    let command = copy("BUS_MESSAGE", &["echo", "bus", "rt", "subaddress"]);
    Ok(command.with("words", Argument::Words(words)).reads_as(directive.into_iter().collect()))
}
