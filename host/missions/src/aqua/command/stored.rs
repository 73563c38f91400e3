//! Stored command sequences and predefined scripts (5.1.7.2.3).

use std::collections::HashMap;
use std::time::Duration;

use super::clock;
use super::controller::{self, Controller};
use super::device::Device;
use super::fields::{ADDRESS, opcode, spare};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::{Field, Format};
use crate::plan::source::Result;

const STEP_LEN: usize = 8;
const BODY_LEN: usize = 6;
const REMOTE_UNIT: &str = "REMOTE_UNIT";
const REMOTE_OPCODE: u8 = 0x80;
const SEGMENTS: [&str; 4] = ["first", "continuation", "last", "unsegmented"];

/// The remote units in order of ID, each with the APID whose command spacing applies to it.
#[rustfmt::skip]
const UNITS: [(&str, u16); 15] = [
    ("airs", 385), ("amsr-e", 240), ("amsu-a1", 272), ("amsu-a2", 304), ("ceres-aft", 129),
    ("ceres-fore", 171), ("hsb", 322), ("modis", 110), ("tie", 467), ("tie-offline", 467),
    ("fmu", 469), ("fmu-offline", 469), ("gncc", 457), ("pc", 453), ("isc", 449),
];

/// The unit of a DELAY (5.1.9.6).
const MINOR_CYCLE: Duration = Duration::from_millis(125);

const OPERATOR: Field =
    Field::choice("operator", 3, &[("==", 0), ("<", 1), (">", 2), ("!=", 4), (">=", 5), ("<=", 6)]);

/// The control commands of figure 5.1.7.2.3.1-1.
#[rustfmt::skip]
const CONTROL: &[Format] = &[
    Format::new("DELAY", &[opcode(1), spare(24), Field::number("cycles", 20), spare(16)]),
    Format::new("WAIT_UNTIL", &[opcode(2), spare(12), Field::number("time", 32), spare(16)]),
    Format::new("WAIT_FOR", &[opcode(3), Field::number("glitch_filter", 2), OPERATOR, ADDRESS,
        Field::hex("value", 16), Field::hex("mask", 16)]),
    Format::new("SUSPEND", &[opcode(4), spare(60)]),
    Format::new("SET_STEP", &[opcode(5), spare(12), Field::number("step", 16), spare(32)]),
    Format::new("CALL_SCRIPT",
        &[opcode(6), spare(5), ADDRESS, Field::number("count", 16), spare(16)]),
    Format::new("GO_TO_IF", &[opcode(7), Field::flag("bypass_mask"), OPERATOR, Field::hex("mask", 8),
        Field::flag("mask_high"), Field::number("step", 8), ADDRESS, Field::hex("value", 16)]),
    Format::new("NOP", &[opcode(14), spare(60)]),
    Format::new("END", &[opcode(15), spare(60)]),
];

/// The names of the steps that exist only in stored sequences.
pub(super) fn names() -> impl Iterator<Item = &'static str> + Clone {
    CONTROL.iter().map(|format| format.name).chain([REMOTE_UNIT])
}

/// The memory image of the entry's `steps`. A script has no control commands.
pub(super) fn build(
    entry: &mut Entry<'_>,
    controller: &Controller,
    script: bool,
) -> Result<Vec<u8>> {
    let mut image = Vec::new();
    let mut before: Option<Command> = None;
    let mut gaps = RemainingGaps::new();
    for mut step in entry.tables("steps")? {
        let name = step.need("name")?;
        check_clock(name.text()?, before.take().as_ref(), &step)?;
        if let Some(format) = CONTROL.iter().find(|format| name.text() == Ok(format.name)) {
            if script {
                return Err(name.error("a script holds only spacecraft and remote unit commands"));
            }
            let bytes = format.build(&mut step)?;
            before = format.parse(&bytes).map(|(command, _)| command);
            let checked = before.iter().try_for_each(|command| controller.check(command));
            checked.map_err(|(key, reason)| step.error(key, reason))?;
            before.iter().for_each(|command| pass_time(command, &mut gaps));
            image.extend(bytes);
        } else if name.text()? == REMOTE_UNIT {
            image.extend(remote(&mut step, controller, &mut gaps)?);
        } else if controller::names().any(|known| name.text() == Ok(known)) {
            image.extend(controller.build(&mut step)?.iter().flat_map(|body| padded([0, 0], body)));
        } else {
            return Err(name.unknown(names().chain(controller::names())));
        }
        step.finish()?;
    }
    if image.is_empty() {
        return Err(entry.need("steps")?.error("`steps` is empty"));
    }
    if !script && before.is_none_or(|last| !matches!(last.name(), "END" | "SET_STEP")) {
        entry.warn("the sequence's last step is not END, so it runs on into whatever follows it");
    }
    Ok(image)
}

/// Checks that a GIRD time adjustment runs at an absolute time, and not near the rollover of the
/// clock's low half (5.1.9.3.1.1).
fn check_clock(name: &str, before: Option<&Command>, step: &Entry<'_>) -> Result<()> {
    match (name, before.and_then(|command| command.integer("time"))) {
        ("GIRD_TIME_ADJUST", None) => Err(step.error("", UNTIMED_ADJUSTMENT)),
        ("GIRD_TIME_ADJUST", Some(time)) if clock::near_rollover(time) => Err(step.error(
            "",
            format!("time {time} is within the 32 s before the clock rolls over, at a multiple of 2,048 s"),
        )),
        _ => Ok(()),
    }
}

pub(super) const UNTIMED_ADJUSTMENT: &str =
    "GIRD_TIME_ADJUST must be a step of a STORED_SEQUENCE, straight after a WAIT_UNTIL";

fn padded(head: [u8; 2], body: &[u8]) -> Vec<u8> {
    let mut step = [&head, body].concat();
    step.resize(STEP_LEN, 0);
    step
}

/// The time that must still pass before each destination's next command.
type RemainingGaps = HashMap<&'static str, Duration>;

/// Shortens the gaps by a DELAY. The length of any other wait is unknown, so it clears them.
fn pass_time(command: &Command, gaps: &mut RemainingGaps) {
    let passed = match command.name() {
        "DELAY" => MINOR_CYCLE * command.integer("cycles").unwrap_or_default() as u32,
        "WAIT_UNTIL" | "WAIT_FOR" | "SUSPEND" => Duration::MAX,
        _ => Duration::ZERO,
    };
    gaps.values_mut().for_each(|time| *time = time.saturating_sub(passed));
}

fn remote(
    step: &mut Entry<'_>,
    controller: &Controller,
    gaps: &mut RemainingGaps,
) -> Result<Vec<u8>> {
    let unit = step
        .need("unit")?
        .choice(&UNITS.iter().map(|unit| unit.0).zip(0..).collect::<Vec<(_, u8)>>())?;
    if i64::from(unit) >= controller.remote_units {
        return Err(step.error("unit", format!("the {} cannot command this unit", controller.name)));
    }
    if let Some(spacing) = Device::at(UNITS[usize::from(unit)].1).and_then(|device| device.spacing)
        && let Some(time) =
            gaps.insert(spacing.destination, spacing.gap).filter(|time| !time.is_zero())
    {
        let (to, cycles) =
            (spacing.destination, time.as_millis().div_ceil(MINOR_CYCLE.as_millis()));
        return Err(
            step.error("", format!("this is too soon for {to}: add a DELAY of {cycles} cycles"))
        );
    }
    let data = step.bytes(1..=250)?;
    let last = data.len().div_ceil(BODY_LEN) - 1;
    let segment = |(index, body): (usize, &[u8])| {
        let flags = match (index == 0, index == last) {
            (true, false) => 0,
            (false, false) => 1,
            (false, true) => 2,
            (true, true) => 3,
        };
        padded(
            (u16::from(REMOTE_OPCODE) << 8
                | (body.len() as u16) << 6
                | flags << 4
                | u16::from(unit))
            .to_be_bytes(),
            body,
        )
    };
    Ok(data.chunks(BODY_LEN).enumerate().flat_map(segment).collect())
}

/// Decodes a memory image as stored commands. The list is empty unless every step is valid.
pub(super) fn read(image: &[u8], controller: &Controller) -> Vec<Command> {
    let (steps, []) = image.as_chunks::<STEP_LEN>() else { return Vec::new() };
    steps.iter().map(|step| read_step(step, controller)).collect::<Option<_>>().unwrap_or_default()
}

fn read_step(step: &[u8; STEP_LEN], controller: &Controller) -> Option<Command> {
    let [high, low, body @ ..] = step;
    let (command, padding) = if [*high, *low] == [0, 0] {
        controller.read(body).ok()?
    } else if high & 0xFE == REMOTE_OPCODE {
        let (data, padding) = body.split_at_checked(usize::from((high & 1) << 2 | low >> 6))?;
        let command = Command::new(REMOTE_UNIT)
            .with("unit", Argument::Text(UNITS.get(usize::from(low & 15))?.0.into()))
            .with("segment", Argument::Text(SEGMENTS[usize::from(low >> 4 & 3)].into()))
            .with("data", Argument::Bytes(data.to_vec()));
        (command, padding)
    } else {
        Format::identify(CONTROL, step)?
    };
    padding.iter().all(|&byte| byte == 0).then_some(command)
}
