//! The four controllers, and the spacecraft commands that they take (5.1.7.2.1).

use std::ops::RangeInclusive;

use super::bus;
use super::fields::{ADDRESS, ECHO, opcode, spare};
use super::words::bytes_of;
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::{Field, Format};
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

pub(super) struct Controller {
    pub(super) name: &'static str,
    /// The APID of its commands. Its memory loads have this APID plus 1.
    pub(super) apid: u16,
    pub(super) ram: RangeInclusive<i64>,
    last_sequence: i64,
    /// The units that its stored commands may address.
    pub(super) remote_units: i64,
}

const fn controller(
    name: &'static str,
    apid: u16,
    ram_end: i64,
    last_sequence: i64,
    remote_units: i64,
) -> Controller {
    Controller { name, apid, ram: 0x10_0000..=ram_end, last_sequence, remote_units }
}

pub(super) const CTC: &Controller = &controller("ctc", 461, 0x1B_FFFF, 159, 15);
pub(super) const CONTROLLERS: [&Controller; 5] = [
    &controller("isc", 449, 0x13_FFFF, 128, 8),
    &controller("pc", 453, 0x13_FFFF, 159, 0),
    &controller("gncc", 457, 0x13_FFFF, 159, 0),
    CTC,
    &controller("ctc-offline", 464, 0x1B_FFFF, 159, 15),
];

const ACTIONS: &[(&str, i64)] = &[("terminate", 0), ("activate", 1), ("suspend", 2), ("resume", 3)];
const PULSES: &[(&str, i64)] = &[
    ("4ms", 0),
    ("8ms", 1),
    ("16ms", 2),
    ("32ms", 3),
    ("64ms", 4),
    ("128ms", 5),
    ("256ms", 6),
    ("512ms", 7),
];

/// Table 5.1.7.2.1-1, less the two bus commands. The rows from `GIRD_TIME_ADJUST` on are the clock's
/// uses of `WRITE_WORD` (5.1.9), and are read back under that name.
#[rustfmt::skip]
const FORMATS: &[Format] = &[
    Format::new("WRITE_WORD", &[opcode(0), ECHO, spare(4), ADDRESS, Field::hex("value", 16)]),
    Format::new("WRITE_HIGH_BYTE",
        &[opcode(1), ECHO, spare(4), ADDRESS, Field::hex("value", 8), Field::hex("mask", 8)]),
    Format::new("WRITE_LOW_BYTE",
        &[opcode(2), ECHO, spare(4), ADDRESS, Field::hex("value", 8), Field::hex("mask", 8)]),
    Format::new("SEQUENCE_CONTROL", &[opcode(3), ECHO, Field::number("sequence", 9),
        Field::choice("action", 2, ACTIONS), Field::number("repeat", 16).range(-1, 256).or(0)]),
    Format::new("RELAY", &[opcode(4), ECHO, spare(12),
        Field::choice("slice", 1, &[("io", 0), ("instrument", 1)]), Field::choice("pulse", 3, PULSES),
        Field::number("relay_slice", 5), Field::number("v", 3), Field::number("h", 3)]),
    Format::new("USO_ADJUST", &[opcode(5), ECHO, spare(9), Field::number("channel", 2),
        Field::hex("correction", 14), spare(2)]),
    Format::new("GIRD_TIME_ADJUST", &[opcode(0), ECHO, spare(4), ADDRESS, Field::number("ticks", 16)]),
    Format::new("GIIS_TIME_ADJUST", &[opcode(0), ECHO, spare(4), ADDRESS,
        Field::flag("negative"), Field::number("microseconds", 15)]),
    Format::new("GIRD_LEAP_SECOND",
        &[opcode(0), ECHO, spare(4), ADDRESS, Field::number("leap_seconds", 16).range(0, 127)]),
    Format::new("RESYNCHRONIZE", &[opcode(0), ECHO, spare(4), ADDRESS, Field::hex("value", 16)]),
];

/// The names of the spacecraft commands.
pub(super) fn names() -> impl Iterator<Item = &'static str> + Clone {
    FORMATS.iter().map(|format| format.name).chain(bus::NAMES)
}

impl Controller {
    pub(super) fn named(entry: &mut Entry<'_>) -> Result<&'static Self> {
        entry
            .need("controller")?
            .choice(&CONTROLLERS.map(|controller| (controller.name, controller)))
    }

    pub(super) fn is_ctc(&self) -> bool {
        self.name.starts_with("ctc")
    }

    /// Adds the `controller` argument.
    pub(super) fn label(&self, command: Command) -> Command {
        command.with("controller", Argument::Text(self.name.into()))
    }

    /// The spacecraft commands that an entry stands for: one, or the parts of a bus message.
    pub(super) fn build(&self, entry: &mut Entry<'_>) -> Result<Vec<Vec<u8>>> {
        let name = entry.need("name")?;
        let commands = match FORMATS.iter().find(|format| name.text() == Ok(format.name)) {
            Some(format) => vec![format.build(entry)?],
            None if bus::NAMES.contains(&name.text()?) => {
                bus::build(entry)?.iter().map(|words| bytes_of(words)).collect()
            }
            None => return Err(name.unknown(names())),
        };
        for (command, _) in commands.iter().filter_map(|bytes| identify(bytes)) {
            if command.is("action", "activate") {
                entry.need("repeat")?;
            }
            self.check(&command).map_err(|(key, reason)| entry.error(key, reason))?;
        }
        Ok(commands)
    }

    /// The spacecraft command that `bytes` starts with, and the bytes after it.
    pub(super) fn read<'b>(&self, bytes: &'b [u8]) -> Parsed<(Command, &'b [u8])> {
        let (command, rest) = identify(bytes).ok_or_else(|| {
            format!("{} is no spacecraft command", hex::encode_upper(&bytes[..bytes.len().min(6)]))
        })?;
        self.check(&command).map_err(|(_, reason)| reason)?;
        Ok((command, rest))
    }

    /// Checks the limits that differ between controllers. An error names the plan's key that is at fault.
    pub(super) fn check(
        &self,
        command: &Command,
    ) -> std::result::Result<(), (&'static str, String)> {
        let (name, first, last) = (self.name, self.ram.start(), self.ram.end());
        let number = |key| command.integer(key);
        Err(if let Some(address) = number("address").filter(|at| !self.ram.contains(at)) {
            (
                "address",
                format!("address {address:#X} is not in the {name}'s RAM, {first:#X} to {last:#X}"),
            )
        } else if number("sequence").is_some_and(|sequence| sequence > self.last_sequence) {
            ("sequence", format!("the {name}'s sequences are 0 to {}", self.last_sequence))
        } else if number("repeat").is_some_and(|n| n != 0) && !command.is("action", "activate") {
            ("repeat", "only `activate` takes a repeat count".into())
        } else if command.is("slice", "instrument") && name != "isc" {
            ("slice", "only the isc has the instrument slice".into())
        } else if command.is("bus", "primary") && !self.is_ctc() {
            ("bus", "only the ctc sends on the primary bus".into())
        } else if command.name() == "USO_ADJUST" && !self.is_ctc() {
            ("controller", "only the ctc commands the oscillators".into())
        } else {
            return Ok(());
        })
    }
}

fn identify(bytes: &[u8]) -> Option<(Command, &[u8])> {
    Format::identify(FORMATS, bytes).or_else(|| Format::identify(bus::FORMATS, bytes))
}
