//! The packets of the TIE, the FMU and the instruments (5.1.7, 5.2 to 5.9).

use std::ops::RangeInclusive;
use std::time::Duration;

use framelock_ccsds::tc::session::Spacing;

use super::clock;
use super::words::{bytes_of, words_of};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::{Field, Format};
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

/// The least time between commands. Where the document says "greater than", callers add 1 ms.
pub(super) const fn spacing(destination: &'static str, milliseconds: u64) -> Option<Spacing> {
    Some(Spacing::new(destination, Duration::from_millis(milliseconds)))
}

pub(super) const TIE_APID: u16 = 467;
pub(super) const TIE_SPACING: Option<Spacing> = spacing("TIE", 125);
const FMU_APID: u16 = 469;
const AIRS_APID: u16 = 385;
pub(super) const AMSR_E_APID: u16 = 240;
/// HSB, the only instrument whose packets have no checksum (5.9).
pub(super) const HSB_APID: u16 = 322;

/// Words in a packet of fixed length, 64 bytes.
const FIXED_WORDS: usize = 28;
const AIRS_LOAD_WORDS: usize = 25;
const MODIS_LENGTHS: [usize; 4] = [1, 2, 6, 8];

/// A command to a device: some fields, then some raw words.
pub(super) struct Device {
    pub(super) format: Format,
    pub(super) apid: u16,
    words: RangeInclusive<usize>,
    pub(super) spacing: Option<Spacing>,
}

const fn row(
    name: &'static str,
    apid: u16,
    fields: &'static [Field],
    words: RangeInclusive<usize>,
    spacing: Option<Spacing>,
) -> Device {
    Device { format: Format::new(name, fields), apid, words, spacing }
}

const AMSU: &[Field] = &[Field::hex("bits", 16), Field::hex("mask", 16)];
const MODIS: &[Field] =
    &[Field::number("opcode", 5), Field::number("count", 3), Field::hex("parameter", 8)];
const AIRS_RESET: &[Field] = &[Field::choice("kind", 16, &[("soft", 1), ("hard", 2)])];
const AIRS_TABLES: &[(&str, i64)] = &[
    ("scan-profile", 0x42),
    ("data-collection", 0xA2),
    ("integration-time", 0x12),
    ("detector-gain", 0x52),
];
/// Type 10, tag 001 and group 010, then the table. The offset, the size and the data follow.
const AIRS_LOAD: &[Field] = &[Field::fixed(8, 0b1000_1010), Field::choice("table", 8, AIRS_TABLES)];

/// Where rows share an APID, a packet is decoded by the first row that fits it.
#[rustfmt::skip]
pub(super) static DEVICES: [Device; 18] = [
    row("TIE_COMMAND",      TIE_APID,    &[],        3..=15,    TIE_SPACING),
    row("FMU_COMMAND",      FMU_APID,    &[],        1..=5,     None),
    row("AIRS_LOAD",        AIRS_APID,   AIRS_LOAD,  3..=27,    spacing("AIRS", 375)),
    row("AIRS_COMMAND",     AIRS_APID,   &[],        1..=28,    spacing("AIRS", 375)),
    row("AIRS_MESSAGE",     AIRS_APID,   &[],        1..=28,    spacing("AIRS", 375)),
    row("AIRS_RESET",       386,         AIRS_RESET, 0..=0,     spacing("AIRS", 375)),
    row("AMSU_A1_COMMAND",  272,         AMSU,       0..=0,     spacing("AMSU-A1", 16_000)),
    row("AMSU_A2_COMMAND",  304,         AMSU,       0..=0,     spacing("AMSU-A2", 16_000)),
    row("AMSR_E_COMMAND",   AMSR_E_APID, &[],        1..=5,     spacing("AMSR-E", 126)),
    row("CERES_AFT_LONG",   128,         &[],        121..=121, spacing("CERES", 501)),
    row("CERES_AFT_SHORT",  129,         &[],        2..=2,     spacing("CERES", 501)),
    row("CERES_FORE_LONG",  170,         &[],        121..=121, spacing("CERES", 501)),
    row("CERES_FORE_SHORT", 171,         &[],        2..=2,     spacing("CERES", 501)),
    row("MODIS_COMMAND",    110,         MODIS,      0..=7,     spacing("MODIS", 251)),
    row("MODIS_MESSAGE",    110,         &[],        1..=32,    spacing("MODIS", 251)),
    row("MODIS_LOAD",       111,         &[],        1..=32,    spacing("MODIS", 501)),
    row("MODIS_SAFE",       112,         &[],        1..=1,     spacing("MODIS", 1001)),
    row("HSB_COMMAND",      HSB_APID,    &[],        1..=1,     spacing("HSB", 2667)),
];

impl Device {
    pub(super) fn at(apid: u16) -> Option<&'static Self> {
        DEVICES.iter().find(|device| device.apid == apid)
    }

    pub(super) fn is_instrument(&self) -> bool {
        !matches!(self.apid, TIE_APID | FMU_APID)
    }

    /// The command field of each packet. `fill` is false where a setting leaves out the zero fill.
    pub(super) fn build(&self, entry: &mut Entry<'_>, fill: bool) -> Result<Vec<Vec<u16>>> {
        let head = words_of(&self.format.build(entry)?);
        let keys = ["words", "data", "file"];
        let tails = match self.format.name {
            "AIRS_LOAD" => airs_load(entry)?,
            "AIRS_MESSAGE" => vec![self.message(entry, 3, |_| true)?],
            "MODIS_MESSAGE" => {
                vec![self.message(entry, 32, |words| MODIS_LENGTHS.contains(&words))?]
            }
            _ if *self.words.end() == 0 => vec![Vec::new()],
            _ if *self.words.start() == 0 && keys.iter().all(|key| entry.get(key).is_none()) => {
                vec![Vec::new()]
            }
            _ => vec![entry.words(self.words.clone())?],
        };
        let mut fields: Vec<_> =
            tails.into_iter().map(|tail| [head.clone(), tail].concat()).collect();
        for field in &mut fields {
            if !self.is_valid_length(field.len()) {
                return Err(entry.error("words", "a MODIS command has 1, 2, 6 or 8 words in all"));
            }
            if fill && matches!(self.apid, AIRS_APID | AMSR_E_APID) {
                field.resize(FIXED_WORDS, 0);
            }
        }
        Ok(fields)
    }

    fn is_valid_length(&self, words: usize) -> bool {
        self.format.name != "MODIS_COMMAND" || MODIS_LENGTHS.contains(&words)
    }

    /// Several whole commands, end to end.
    fn message(
        &self,
        entry: &mut Entry<'_>,
        most: usize,
        whole: fn(usize) -> bool,
    ) -> Result<Vec<u16>> {
        let (list, commands) = (entry.need("commands")?, entry.need("commands")?.array()?);
        list.check_count(commands.len(), 1..=most, "commands")?;
        let mut message = Vec::new();
        for command in commands {
            let words = command.words()?;
            if words.is_empty() || !whole(words.len()) {
                return Err(command.error(format!("{} words are not a whole command", words.len())));
            }
            message.extend(words);
        }
        list.check_count(message.len(), self.words.clone(), "words")?;
        Ok(message)
    }

    /// Reads the command field of a packet to this device.
    pub(super) fn read(&self, field: &[u16]) -> Parsed<Command> {
        let mut rows = DEVICES.iter().filter(|row| row.apid == self.apid);
        let filled = matches!(self.apid, AIRS_APID | AMSR_E_APID) && field.len() == FIXED_WORDS;
        if self.apid == AIRS_APID && !filled {
            return Err(format!("an AIRS packet has {FIXED_WORDS} words, not {}", field.len()));
        }
        if let Some((load, _)) =
            self.format.parse(&bytes_of(field)).filter(|_| self.apid == AIRS_APID)
        {
            return read_airs_load(load, &field[1..]);
        }
        let used = field.iter().rposition(|&word| word != 0 || !filled).map_or(1, |last| last + 1);
        let bytes = bytes_of(field.get(..used).unwrap_or_default());
        let command = rows.find_map(|row| {
            let (command, rest) = row.format.parse(&bytes).filter(|_| row.is_valid_length(used))?;
            let words = Some(words_of(rest)).filter(|words| row.words.contains(&words.len()))?;
            let directive = clock::read(&words).filter(|_| row.apid == TIE_APID);
            let command = if words.is_empty() {
                command
            } else {
                command.with("words", Argument::Words(words))
            };
            Some(command.reads_as(directive.into_iter().collect()))
        });
        command.ok_or_else(|| {
            format!("these {} words are not a valid {}", field.len(), self.format.name)
        })
    }
}

/// Figure 5.3.1-1: the offset counts bytes, and the size counts words.
fn airs_load(entry: &mut Entry<'_>) -> Result<Vec<Vec<u16>>> {
    let words = entry.words(1..=1 << 15)?;
    let pieces = words.chunks(AIRS_LOAD_WORDS).zip((0_usize..).step_by(2 * AIRS_LOAD_WORDS));
    Ok(pieces.map(|(data, offset)| [&[offset as u16, data.len() as u16], data].concat()).collect())
}

fn read_airs_load(command: Command, rest: &[u16]) -> Parsed<Command> {
    let [offset, size, data @ ..] = rest else { return Err("the AIRS load is cut short".into()) };
    let words = data.get(..usize::from(*size)).filter(|words| !words.is_empty());
    let words =
        words.ok_or(format!("an AIRS load has 1 to {AIRS_LOAD_WORDS} words, not {size}"))?;
    let command = command.with("offset", Argument::Integer((*offset).into()));
    let command = command.with("words", Argument::Words(words.to_vec()));
    Ok(match &data[words.len()..] {
        others if others.iter().all(|&word| word == 0) => command,
        others => command.with("followed_by", Argument::Words(others.to_vec())),
    })
}
