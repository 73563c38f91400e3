//! Memory load buffers (figure 5.1.7.2.2-1), and the packets that carry them.

use std::ops::RangeInclusive;

use super::checksum::Checksum;
use super::controller::Controller;
use super::stored;
use super::words::{bytes_of, words_of};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

pub(super) const NAMES: [&str; 3] = ["MEMORY_LOAD", "STORED_SEQUENCE", "PREDEFINED_SCRIPT"];

const MAX_BLOCKS: usize = 12;
const MAX_BLOCK_WORDS: usize = 508;
pub(super) const BUFFER_WORDS: RangeInclusive<usize> = 5..=512;
/// Words of a buffer in one packet (figure 5.1.7-1).
const PIECE_WORDS: RangeInclusive<usize> = 5..=60;
const EEPROM: RangeInclusive<i64> = 0x20_0000..=0x27_FFFF;

const FIRST: u8 = 1;
const LAST: u8 = 2;

struct Block {
    address: u32,
    words: Vec<u16>,
}

impl Block {
    fn take(entry: &mut Entry<'_>, controller: &Controller, words: Vec<u16>) -> Result<Self> {
        let block = Self { address: entry.need("address")?.integer(0..=0x7F_FFFF)?, words };
        block.check(controller).map_err(|reason| entry.error("address", reason))?;
        Ok(block)
    }

    fn check(&self, controller: &Controller) -> Parsed<()> {
        let first = i64::from(self.address);
        let last = first + self.words.len() as i64 - 1;
        let regions = [Some(&controller.ram), Some(&EEPROM).filter(|_| controller.is_ctc())];
        let regions = regions.into_iter().flatten();
        if regions.clone().any(|region| region.contains(&first) && region.contains(&last)) {
            return Ok(());
        }
        let regions: Vec<_> =
            regions.map(|r| format!("{:#X} to {:#X}", r.start(), r.end())).collect();
        let (name, regions) = (controller.name, regions.join(" or "));
        Err(format!("words {first:#X} to {last:#X} are not all in the {name}'s memory, {regions}"))
    }
}

/// The buffers of one of [`NAMES`]. A long block is cut into several, each a load of its own.
pub(super) fn build(
    name: &str,
    entry: &mut Entry<'_>,
    controller: &Controller,
    checksum: Checksum,
) -> Result<Vec<Vec<u16>>> {
    let checksummed = entry.need("checksummed_region")?.flag()?;
    checksum.warn(entry);
    let words = match name {
        "MEMORY_LOAD" if entry.get("blocks").is_some() => {
            return Ok(vec![buffer(&blocks(entry, controller)?, checksummed, checksum)]);
        }
        "MEMORY_LOAD" => entry.words(1..=usize::MAX)?,
        _ => words_of(&stored::build(entry, controller, name == "PREDEFINED_SCRIPT")?),
    };
    let whole = Block::take(entry, controller, words)?;
    let pieces =
        whole.words.chunks(MAX_BLOCK_WORDS).zip((whole.address..).step_by(MAX_BLOCK_WORDS));
    let blocks = pieces.map(|(words, address)| Block { address, words: words.to_vec() });
    Ok(blocks.map(|block| buffer(&[block], checksummed, checksum)).collect())
}

fn blocks(entry: &mut Entry<'_>, controller: &Controller) -> Result<Vec<Block>> {
    let (list, tables) = (entry.need("blocks")?, entry.tables("blocks")?);
    list.check_count(tables.len(), 1..=MAX_BLOCKS, "blocks")?;
    let mut blocks = Vec::new();
    for mut table in tables {
        let words = table.words(1..=MAX_BLOCK_WORDS)?;
        blocks.push(Block::take(&mut table, controller, words)?);
        table.finish()?;
    }
    let length = 2 + blocks.iter().map(|block| 2 + block.words.len()).sum::<usize>();
    list.check_count(length, BUFFER_WORDS, "words with its headers and checksum")?;
    Ok(blocks)
}

fn buffer(blocks: &[Block], checksummed: bool, checksum: Checksum) -> Vec<u16> {
    let mut buffer = vec![0];
    for Block { address, words } in blocks {
        buffer.extend([((address >> 16) as u16) << 9 | words.len() as u16, *address as u16]);
        buffer.extend(words);
    }
    buffer[0] =
        u16::from(checksummed) << 15 | (blocks.len() as u16) << 11 | (buffer.len() as u16 + 1);
    buffer.push(checksum.of(&buffer));
    buffer
}

/// Each packet's sequence flags and words. No piece is shorter than a packet may be.
pub(super) fn pieces(mut buffer: &[u16]) -> Vec<(u8, &[u16])> {
    let (least, most) = PIECE_WORDS.into_inner();
    let (mut pieces, mut flags) = (Vec::new(), FIRST);
    while buffer.len() > most {
        let (piece, rest) = buffer.split_at(most.min(buffer.len() - least));
        pieces.push((flags, piece));
        (buffer, flags) = (rest, 0);
    }
    pieces.push((flags | LAST, buffer));
    pieces
}

/// Gathers a controller's load packets into buffers.
#[derive(Default)]
pub(super) struct LoadAssembler(Option<Vec<u16>>);

impl LoadAssembler {
    pub(super) fn push(
        &mut self,
        flags: u8,
        words: &[u16],
        controller: &Controller,
        checksum: Checksum,
    ) -> Parsed<Command> {
        let earlier = self.0.take();
        if flags > FIRST | LAST || !PIECE_WORDS.contains(&words.len()) {
            return Err("a load packet has two sequence flags, and 5 to 60 words".into());
        }
        let earlier = if flags & FIRST == 0 { earlier } else { Some(Vec::new()) };
        let mut buffer = earlier.ok_or("the load's first packet is missing")?;
        buffer.extend(words);
        if !BUFFER_WORDS.contains(&buffer.len()) {
            return Err("the load is longer than the buffer's 512 words".into());
        }
        if flags & LAST != 0 {
            return read(&buffer, controller, checksum);
        }
        let gathered = Argument::Integer(self.0.insert(buffer).len() as i64);
        Ok(controller.label(Command::new("MEMORY_LOAD_PART")).with("words_so_far", gathered))
    }
}

fn read(buffer: &[u16], controller: &Controller, checksum: Checksum) -> Parsed<Command> {
    let [head, body @ .., found] = buffer else { return Err("the load is empty".into()) };
    let (count, length) = (usize::from(head >> 11 & 15), usize::from(head & 0x7FF));
    if length != buffer.len() {
        return Err(format!("the load's word count is {length}, but it has {}", buffer.len()));
    }
    checksum.compare(*found, checksum.of(&buffer[..length - 1]))?;
    let (mut blocks, mut body) = (Vec::new(), body);
    while let [high, low, rest @ ..] = body
        && let Some((words @ [_, ..], rest)) = rest.split_at_checked(usize::from(high & 0x1FF))
    {
        let block =
            Block { address: u32::from(high >> 9) << 16 | u32::from(*low), words: words.to_vec() };
        block.check(controller)?;
        let command = Command::new("BLOCK").with("address", Argument::Hex(block.address.into()));
        let steps = stored::read(&bytes_of(words), controller);
        blocks.push(command.with("words", Argument::Words(block.words)).reads_as(steps));
        body = rest;
    }
    if !body.is_empty() || blocks.len() != count || count > MAX_BLOCKS {
        return Err(format!(
            "the load's words are not {count} whole blocks, of at most {MAX_BLOCKS}"
        ));
    }
    Ok((controller.label(Command::new("MEMORY_LOAD")))
        .with("checksummed_region", Argument::Flag(head >> 15 == 1))
        .with("blocks", Argument::Commands(blocks)))
}
