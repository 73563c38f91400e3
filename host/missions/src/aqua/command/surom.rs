//! Commands to the start-up ROM (5.1.3): in packets to the CTC, or on the bus to the others.

use super::bus::{self, Terminal};
use super::checksum::Checksum;
use super::words::{bytes_of, words_of};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::{Field, Format};
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

pub(super) const APID: u16 = 463;
pub(super) const MAX_WORDS: usize = 60;

const PAGE_WORDS: usize = 4096;
/// Keeps a packet within the 64 bytes of table 5.1.7.1-1, though 5.1.3.1 allows 126.
const LOAD_WORDS_IN_PACKET: usize = 25;
const LOADS: [u16; 2] = [1, 6];
const RUN_TESTS: u16 = 2;
const COMMAND_SUBADDRESS: u16 = 1;
const DATA_SUBADDRESS: u16 = 2;

const PAGE: Field = Field::hex("page", 12);
const OFFSET: Field = Field::number("offset", 16).range(0, PAGE_WORDS as i64 - 1);

const fn code(value: i64) -> Field {
    Field::fixed(4, value)
}

/// Figure 5.1.3.1.1-1. A load goes on with its word count, checksum and data.
#[rustfmt::skip]
pub(super) const FORMATS: &[Format] = &[
    Format::new("SUROM_LOAD_SRAM", &[PAGE, code(1), OFFSET]),
    Format::new("SUROM_RUN_TESTS", &[Field::fixed(12, 0), code(2)]),
    Format::new("SUROM_JUMP", &[Field::hex("opr", 12), code(3), Field::hex("ipr", 16)]),
    Format::new("SUROM_LOAD_FROM_EEPROM", &[PAGE, code(4), OFFSET, Field::number("retries", 16)]),
    Format::new("SUROM_DUMP_SRAM", &[PAGE, code(5), OFFSET]),
    Format::new("SUROM_LOAD_EEPROM", &[PAGE, code(6), OFFSET]),
    Format::new("SUROM_DUMP_EEPROM", &[PAGE, code(7), OFFSET]),
];

/// One command's words as a packet has them, and the data of a load.
type Parts = (Vec<u16>, Vec<u16>);

fn commands(entry: &mut Entry<'_>, checksum: Checksum, most: usize) -> Result<Vec<Parts>> {
    let head = words_of(&Format::named(FORMATS, entry)?.build(entry)?);
    let (&[first, offset], true) = (&head[..], LOADS.contains(&(head[0] & 15))) else {
        return Ok(vec![(head, Vec::new())]);
    };
    let words = entry.words(1..=PAGE_WORDS)?;
    check_page(offset, words.len()).map_err(|reason| entry.error("offset", reason))?;
    checksum.warn(entry);
    let load = |(data, offset): (&[u16], u16)| {
        (vec![first, offset, data.len() as u16, checksum.of(data)], data.to_vec())
    };
    Ok(words.chunks(most).zip((offset..).step_by(most)).map(load).collect())
}

fn check_page(offset: u16, count: usize) -> Parsed<()> {
    if usize::from(offset) + count > PAGE_WORDS {
        return Err(format!("{count} words from offset {offset} run past the page's {PAGE_WORDS}"));
    }
    Ok(())
}

/// The data of each packet.
pub(super) fn packets(entry: &mut Entry<'_>, checksum: Checksum) -> Result<Vec<Vec<u16>>> {
    let commands = commands(entry, checksum, LOAD_WORDS_IN_PACKET)?;
    Ok(commands.into_iter().map(|(head, data)| [head, data].concat()).collect())
}

/// The bus messages of figure 5.1.3.1.3-1, where the code and the page have a word each.
pub(super) fn messages(entry: &mut Entry<'_>, checksum: Checksum) -> Result<Vec<Vec<[u16; 2]>>> {
    let terminal = Terminal::primary(entry)?;
    let mut messages = Vec::new();
    for (head, data) in commands(entry, checksum, bus::MAX_WORDS)? {
        let words = match head[0] & 15 {
            RUN_TESTS => vec![RUN_TESTS],
            code => [&[code, head[0] >> 4], &head[1..]].concat(),
        };
        messages.push(terminal.message(COMMAND_SUBADDRESS, &words));
        messages.extend((!data.is_empty()).then(|| terminal.message(DATA_SUBADDRESS, &data)));
    }
    Ok(messages)
}

/// Reads a packet's data.
pub(super) fn read(words: &[u16], checksum: Checksum) -> Parsed<Command> {
    let bytes = bytes_of(words);
    let (command, rest) = Format::identify(FORMATS, &bytes).ok_or("this is no SUROM command")?;
    match (LOADS.contains(&(words[0] & 15)), words) {
        (false, _) if rest.is_empty() => Ok(command),
        (true, [_, offset, count, found, data @ ..])
            if usize::from(*count) == data.len() && words.len() <= MAX_WORDS =>
        {
            check_page(*offset, data.len())?;
            checksum.compare(*found, checksum.of(data))?;
            Ok(command.with("words", Argument::Words(data.to_vec())))
        }
        _ => Err(format!("{} words are the wrong length for this {}", words.len(), command.name())),
    }
}
