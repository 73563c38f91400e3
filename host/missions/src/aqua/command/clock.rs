//! The TIE directives that set the clocks (3.4, 5.1.9.2, 5.1.9.5.2).
//!
//! A directive is a command word, an address and data. The figure with the command word's layout
//! is unreadable in the published document, so the plan gives that word.

use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::source::Result;

pub(super) const NAMES: [&str; 5] = [
    "GIRD_CLOCK_INIT",
    "GIIS_CLOCK_MICROSECONDS",
    "GIIS_CLOCK_MILLISECONDS",
    "GIIS_CLOCK_DAY",
    "GIIS_LEAP_SECOND",
];

/// The TIE's subaddress for directives.
pub(super) const SUBADDRESS: u16 = 2;

/// How long the millisecond counter takes to run forward, which is added to the advance.
pub(super) const FAST_FORWARD_MS: u32 = 22_000;

const GIRD_LOW_MSW: u16 = 0xFFB5;
const GIRD_LOW_LSW: u16 = 0xFFB4;
const GIRD_HIGH: u16 = 0x0200;
const MICROSECONDS: u16 = 0xA009;
const MILLISECONDS: u16 = 0xA00A;
const DAY: u16 = 0x0206;
const LEAP_SECOND: u16 = 0xA00F;

const LEAPS: [(&str, u16); 2] = [("negative", 1), ("positive", 2)];
const LAST_MILLISECOND: u32 = 86_399_999;

/// The low half of the GIRD clock counts 2⁻²¹ s in 32 bits.
const ROLLOVER_SECONDS: i64 = 1 << 11;

/// Whether a GIRD time is in the 32 seconds before the low half rolls over, or on the rollover.
pub(super) fn near_rollover(seconds: i64) -> bool {
    (seconds + 32) % ROLLOVER_SECONDS <= 32
}

fn halves(value: u32) -> [u16; 2] {
    [value as u16, (value >> 16) as u16]
}

/// The directives of one of [`NAMES`].
pub(super) fn build(name: &str, entry: &mut Entry<'_>) -> Result<Vec<Vec<u16>>> {
    if name == "GIRD_CLOCK_INIT" {
        return gird(entry);
    }
    let command_word = entry.need("command_word")?.integer(0..=u16::MAX)?;
    let (address, data) = match name {
        "GIIS_CLOCK_MICROSECONDS" => {
            let delta: i16 = entry.need("delta")?.integer(-500..=499)?;
            (MICROSECONDS, vec![delta.rem_euclid(1000) as u16])
        }
        "GIIS_CLOCK_MILLISECONDS" => {
            let advance = entry.need("advance")?.integer(0..=LAST_MILLISECOND)?;
            (MILLISECONDS, halves(advance + FAST_FORWARD_MS).to_vec())
        }
        "GIIS_CLOCK_DAY" => (DAY, entry.words(3..=6)?),
        _ => (LEAP_SECOND, vec![entry.need("leap")?.choice(&LEAPS)?]),
    };
    if address == DAY && !data.len().is_multiple_of(3) {
        return Err(entry.error("words", "the day adjustment has 3 words or 6"));
    }
    Ok(vec![[vec![command_word, address], data].concat()])
}

fn gird(entry: &mut Entry<'_>) -> Result<Vec<Vec<u16>>> {
    let io_write = entry.need("io_command_word")?.integer(0..=u16::MAX)?;
    let memory_write = entry.need("memory_command_word")?.integer(0..=u16::MAX)?;
    let [lsw, msw] = halves(entry.need("low")?.integer(0..=u32::MAX)?);
    let high = halves(entry.need("high")?.integer(0..=u32::MAX)?);
    entry.warn(
        "send GIRD_CLOCK_INIT only in Standby, and not in the 32 s before the clock reaches a \
         multiple of 2,048 s: framelock can check neither",
    );
    Ok(vec![
        vec![io_write, GIRD_LOW_MSW, msw],
        vec![io_write, GIRD_LOW_LSW, lsw],
        [[memory_write, GIRD_HIGH], high, high, high].concat(),
    ])
}

/// Decodes words sent to the TIE as a clock directive, if they are one.
pub(super) fn read(words: &[u16]) -> Option<Command> {
    let whole = |low: u16, high: u16| i64::from(high) << 16 | i64::from(low);
    let (name, key, argument) = match *words.get(1..)? {
        [GIRD_LOW_MSW, word] => ("GIRD_CLOCK_INIT", "low_msw", Argument::Hex(word.into())),
        [GIRD_LOW_LSW, word] => ("GIRD_CLOCK_INIT", "low_lsw", Argument::Hex(word.into())),
        [GIRD_HIGH, low, high, ref copies @ ..] if copies == [low, high, low, high] => {
            ("GIRD_CLOCK_INIT", "high", Argument::Hex(whole(low, high)))
        }
        [MICROSECONDS, word @ 0..1000] => {
            let delta = (i64::from(word) + 500) % 1000 - 500;
            ("GIIS_CLOCK_MICROSECONDS", "delta", Argument::Integer(delta))
        }
        [MILLISECONDS, low, high] => {
            let advance = whole(low, high) - i64::from(FAST_FORWARD_MS);
            ("GIIS_CLOCK_MILLISECONDS", "advance", Argument::Integer(advance))
        }
        [DAY, ref days @ ..] if matches!(days.len(), 3 | 6) => {
            ("GIIS_CLOCK_DAY", "words", Argument::Words(days.to_vec()))
        }
        [LEAP_SECOND, code] => {
            let leap = LEAPS.iter().find(|row| row.1 == code)?.0;
            ("GIIS_LEAP_SECOND", "leap", Argument::Text(leap.into()))
        }
        _ => return None,
    };
    Some(
        Command::new(name).with("command_word", Argument::Hex(words[0].into())).with(key, argument),
    )
}
