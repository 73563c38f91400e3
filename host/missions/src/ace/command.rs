//! Commands and memory loads in plans (section 11). Each is a 40-bit word.

use std::ops::RangeInclusive;
use std::time::Duration;

use framelock_ccsds::tc::session::Spacing;

use super::dictionary::{self, CONFIGURE, FFT_AVG, FORMATS, HARDWARE};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::Format;
use crate::plan::reading::Reading;
use crate::plan::set::{CommandSet, Unit};
use crate::plan::source::Result;

type Word = [u8; 5];

const START: u8 = 0x42;
const COUNT: u8 = 0x43;
const DATA: u8 = 0x44;
const CHECKSUM: u8 = 0x45;

/// The memory regions that a load may write. Elsewhere the document ends the first at 0x33FF.
const MEMORY: [RangeInclusive<usize>; 2] = [0x0000..=0x23FF, 0xC000..=0xDFFF];
const MEMORY_IN_WORDS: &str = "0x0000 to 0x23FF or 0xC000 to 0xDFFF";

const MAX_WORDS: usize = 1024;

const LOAD: &str = "LOAD";
const EMERGENCY_LOAD: &str = "EMERGENCY_LOAD";

/// A checksum of a load's address, count and data. The document does not give the algorithm.
type Checksum = fn(&[u16]) -> u16;

const CHECKSUMS: &[(&str, Checksum)] = &[
    ("sum", sum),
    ("negated-sum", |words| sum(words).wrapping_neg()),
    ("xor", |words| words.iter().fold(0, |sum, word| sum ^ word)),
];

fn sum(words: &[u16]) -> u16 {
    words.iter().fold(0, |sum, word| sum.wrapping_add(*word))
}

struct Commands {
    checksum: Option<Checksum>,
    mnemonics: Vec<(String, u16)>,
    /// The address, the count and the data of the load being read, as far as they have come.
    load: Vec<u16>,
}

pub(crate) fn open(settings: &mut Entry<'_>) -> Result<Box<dyn CommandSet>> {
    let checksum = settings.get("checksum").map(|name| name.choice(CHECKSUMS)).transpose()?;
    Ok(Box::new(Commands { checksum, mnemonics: dictionary::mnemonics(), load: Vec::new() }))
}

impl CommandSet for Commands {
    fn names(&self) -> Vec<&str> {
        let formats = HARDWARE.iter().chain(FORMATS).map(|format| format.name);
        let mnemonics = self.mnemonics.iter().map(|row| row.0.as_str());
        formats.chain([LOAD, EMERGENCY_LOAD]).chain(mnemonics).collect()
    }

    fn build(&mut self, command: &mut Entry<'_>) -> Result<Vec<Unit>> {
        let value = command.need("name")?;
        let name = value.text()?;
        if name == FFT_AVG {
            command.warn("FFT_AVG is sent as 8010, by its bit; the ACE MAG document prints 8021");
        }
        let words = if let Some((_, data)) = self.mnemonics.iter().find(|row| row.0 == name) {
            vec![word(CONFIGURE, *data).to_vec()]
        } else if let Some(format) = HARDWARE.iter().chain(FORMATS).find(|row| row.name == name) {
            vec![format.build(command)?]
        } else if name == LOAD || name == EMERGENCY_LOAD {
            self.build_load(command, name == EMERGENCY_LOAD)?
        } else {
            return Err(value.unknown(self.names().into_iter()));
        };
        Ok(words.into_iter().map(unit).collect())
    }

    fn parse(&mut self, bytes: &[u8]) -> Option<(usize, Reading)> {
        let is_opcode = |byte: &u8| (CONFIGURE..=CHECKSUM).contains(byte);
        let first = bytes.first()?;
        if !is_opcode(first) {
            // Skip one word if an opcode follows it, and otherwise skip to the next opcode.
            let next =
                [size_of::<Word>()].into_iter().find(|&at| bytes.get(at).is_some_and(is_opcode));
            let junk = next.or(bytes.iter().position(is_opcode)).unwrap_or(bytes.len());
            return Some((
                junk,
                Reading::rejected(format!("opcode {first:#04X} is not 0x41 to 0x45")),
            ));
        }
        let word: &Word = bytes.first_chunk()?;
        let command =
            if *first == CONFIGURE { self.read_configure(word) } else { self.read_load(word) };
        Some((
            word.len(),
            command.map_or_else(Reading::rejected, |command| Reading::of(vec![command])),
        ))
    }
}

/// A word whose unused bits are ones, as in the dictionary.
fn word(opcode: u8, data: u16) -> Word {
    let [high, low] = data.to_be_bytes();
    [opcode, high, low, 0xFF, 0xFF]
}

/// The instrument accepts one MAG configuration in 8 s, and one FFT configuration in 16 s.
fn unit(bytes: Vec<u8>) -> Unit {
    let limit = match bytes[..] {
        [CONFIGURE, 0..0x80, _, 0xFF, _] => Some(("MAG configuration", 8)),
        [CONFIGURE, _, _, 0xFF, _] => Some(("FFT configuration", 16)),
        _ => None,
    };
    let spacing =
        limit.map(|(destination, seconds)| Spacing::new(destination, Duration::from_secs(seconds)));
    Unit { spacing, ..bytes.into() }
}

/// Whether this many words from `address`, two bytes each, lie in one region.
fn fits(address: u16, words: usize) -> bool {
    let (first, last) = (usize::from(address), usize::from(address) + 2 * words - 1);
    MEMORY.iter().any(|region| region.contains(&first) && region.contains(&last))
}

impl Commands {
    fn build_load(&self, command: &mut Entry<'_>, emergency: bool) -> Result<Vec<Vec<u8>>> {
        let address = command.need("address")?.integer(0..=u16::MAX)?;
        let data = command.words(1..=MAX_WORDS)?;
        if !fits(address, data.len()) {
            let message = format!(
                "{} bytes from {address:#06X} do not lie in {MEMORY_IN_WORDS}",
                2 * data.len()
            );
            return Err(command.error("address", message));
        }
        let contents = [&[address, data.len() as u16], &data[..]].concat();
        let opcodes = [START, COUNT].into_iter().chain(std::iter::repeat(DATA));
        let load = opcodes.zip(&contents).map(|(opcode, &data)| word(opcode, data).to_vec());
        if emergency {
            let hardware = HARDWARE[..2].iter().map(|format| format.build(command));
            return hardware.chain(load.map(Ok)).collect();
        }
        let checksum = self.checksum.ok_or_else(|| {
            let names: Vec<_> = CHECKSUMS.iter().map(|row| row.0).collect();
            let remedy = format!("set `checksum` at the top of the plan to {}", names.join(", "));
            command.error(
                "",
                format!("the ACE MAG document does not give a load's checksum: {remedy}"),
            )
        })?;
        Ok(load.chain([word(CHECKSUM, checksum(&contents)).to_vec()]).collect())
    }

    fn read_configure(&self, word: &Word) -> std::result::Result<Command, String> {
        if let Some((command, _)) = Format::identify(HARDWARE, word) {
            return Ok(command);
        }
        let (general, _) = Format::identify(FORMATS, word).ok_or(match word[3] & 0x88 {
            0x88 => "mode 3 is not used",
            _ => "a hardware command without mode 3 would also be run as a configuration",
        })?;
        let data = dictionary::significant(u16::from_be_bytes([word[1], word[2]]));
        Ok(self
            .mnemonics
            .iter()
            .find(|row| row.1 == data)
            .map_or(general, |row| Command::new(&row.0)))
    }

    /// A word is checked against the load that it is part of, if that load's start was read.
    fn read_load(&mut self, word: &Word) -> std::result::Result<Command, String> {
        let (data, mut load) =
            (u16::from_be_bytes([word[1], word[2]]), std::mem::take(&mut self.load));
        let (command, _) = Format::identify(FORMATS, word).ok_or("a load has 1 to 1024 words")?;
        let outside = || Err(format!("a load must lie in {MEMORY_IN_WORDS}"));
        match (word[0], &load[..]) {
            (START, _) if !fits(data, 1) => return outside(),
            (START, _) => load.clear(),
            (_, []) => return Ok(command),
            (COUNT, &[address]) if !fits(address, data.into()) => return outside(),
            (COUNT, [_]) => {}
            (DATA, [_, count, words @ ..]) if words.len() < usize::from(*count) => {}
            (CHECKSUM, [_, count, words @ ..]) if words.len() == usize::from(*count) => {
                return match self.checksum.map(|checksum| checksum(&load)) {
                    Some(right) if right != data => {
                        Err(format!("the load's checksum is {data:#06X}, not {right:#06X}"))
                    }
                    right => Ok(command.with("checked", Argument::Flag(right.is_some()))),
                };
            }
            _ => {
                return Err(
                    "a load is a start, a count, that many data words and a checksum".into()
                );
            }
        }
        load.push(data);
        self.load = load;
        Ok(command)
    }
}
