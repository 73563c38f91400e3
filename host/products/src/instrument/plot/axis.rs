//! A plot's horizontal axis: numbers, an instrument's own time, or UTC.

use std::ops::Range;

use framelock_ccsds::time::Utc;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use plotters::coord::types::RangedCoordf64;

use super::page::tick;
use crate::instrument::clock::{Clock, SECOND};

const MAX_TICKS: i64 = 10;

const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const DAY: i64 = 24 * HOUR;

/// The steps between ticks of UTC: a unit, its multiples, and how a tick is written.
const STEPS: [(i64, &[i64], &str); 5] = [
    (SECOND / 10, &[2, 5], "%H:%M:%S%.3f"),
    (SECOND, &[1, 2, 5, 10, 15, 30], "%H:%M:%S"),
    (MINUTE, &[1, 2, 5, 10, 15, 30], "%H:%M"),
    (HOUR, &[1, 2, 3, 6, 12], "%H:%M"),
    (DAY, &[1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000], DATE),
];
const DATE: &str = "%Y-%m-%d";

/// The words around a plot against time.
pub(crate) struct Labels<'a> {
    pub(crate) title: &'a str,
    pub(crate) clock: &'a Clock,
    /// What the instrument's count is called, for when UTC is not known.
    pub(crate) count: &'a str,
}

#[derive(Clone)]
pub(super) struct Axis {
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
    pub(super) label: String,
}

impl Axis {
    pub(super) fn of_numbers(label: &str, range: Range<f64>) -> Self {
        let places = RangedCoordf64::from(range.clone()).key_points(MAX_TICKS as usize);
        let ticks = places.into_iter().map(|place| (place, tick(&place))).collect();
        Self { range, ticks, label: label.to_owned() }
    }

    /// An axis of the instrument's microseconds, on which `left_out` samples have no place.
    pub(super) fn of_time(labels: &Labels<'_>, (first, last): (i64, i64), left_out: u64) -> Self {
        let last = last.max(first + SECOND);
        let (ticks, mut label) = utc_ticks(labels.clock, first, last)
            .unwrap_or_else(|| elapsed_ticks(labels.count, first, last));
        if left_out > 0 {
            label += &format!(" ({left_out} samples at far-off times are not shown)");
        }
        Self { range: first as f64..last as f64, ticks, label }
    }

    pub(super) fn tick_text(&self, place: f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == place);
        tick.map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

type Ticks = (Vec<(f64, String)>, String);

/// Ticks at round times of UTC. The one at a midnight gives the date.
fn utc_ticks(clock: &Clock, first: i64, last: i64) -> Option<Ticks> {
    let (start, end) = (clock.utc(first)?, clock.utc(last)?);
    let mut steps =
        STEPS.iter().flat_map(|&(unit, counts, form)| counts.iter().map(move |n| (n * unit, form)));
    let (step, form) = steps.find(|(step, _)| (last - first) / step < MAX_TICKS)?;
    let round =
        (start.micros() / step as u64..=end.micros() / step as u64).map(|n| n * step as u64);
    let ticks = round.filter_map(|micros| {
        let time = Utc::from_micros(micros)?;
        let place = clock.count(time).filter(|place| (first..=last).contains(place))?;
        let form = if micros.is_multiple_of(DAY as u64) { DATE } else { form };
        Some((place as f64, time.calendar().format(form).to_string()))
    });
    Some((ticks.collect(), start.calendar().format("UTC, from %Y-%m-%d %H:%M:%S").to_string()))
}

/// Ticks that count from the first sample, in a unit that suits the plot's length.
fn elapsed_ticks(count: &str, first: i64, last: i64) -> Ticks {
    let units = [("Days", DAY), ("Hours", HOUR), ("Minutes", MINUTE)];
    let suits = |&(_, unit): &(&str, i64)| last - first >= 3 * unit;
    let (name, unit) = units.into_iter().find(suits).unwrap_or(("Seconds", SECOND));
    let ticks = Axis::of_numbers("", 0.0..(last - first) as f64 / unit as f64).ticks.into_iter();
    let ticks = ticks.map(|(place, text)| (first as f64 + place * unit as f64, text));
    (ticks.collect(), format!("{name} after {count} {} s", first / SECOND))
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range()).map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().filter(|_| !hint.weight().allow_light_points());
        ticks.map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::instrument::clock::parse_time;

    #[test]
    fn ticks_are_round_in_utc_on_both_sides_of_a_leap_second() {
        let clock = Clock::read(parse_time("2015-06-30T23:58:07").ok(), None, "met").unwrap();
        let (ticks, label) = utc_ticks(&clock, 0, 360 * SECOND).unwrap();
        let expected = [(53e6, "23:59"), (114e6, "2015-07-01"), (174e6, "00:01")];
        assert_eq!(ticks[..3], expected.map(|(place, text)| (place, text.to_owned())));
        assert_eq!(label, "UTC, from 2015-06-30 23:58:07");
    }
}
