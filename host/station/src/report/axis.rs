//! Places in a pass, in words, and the round ones that are marked under the charts.

use std::time::{Duration, UNIX_EPOCH};

use framelock_ccsds::time::Utc;
use indicatif::HumanCount;

use crate::timeline::Layout;

const MAX_TICKS: u64 = 7;

/// Round numbers of seconds between two ticks.
const CLOCK_STEPS: [u64; 13] = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

pub(super) struct Tick {
    /// From the left edge.
    pub(super) percent: f64,
    /// How much of the label is to the left of it, in percent.
    pub(super) shift: u8,
    pub(super) label: String,
    /// The spacecraft's time there, if a recording's packets tell it.
    pub(super) packet_time: String,
}

/// A frame's number, or a time of the station's clock.
pub(super) fn label(layout: &Layout, place: u64) -> String {
    match layout.clock.and_then(|start| Utc::from_system(start + Duration::from_millis(place))) {
        Some(time) => time.calendar().format("%H:%M:%S").to_string(),
        None => HumanCount(place).to_string(),
    }
}

/// The time in the last packet of the spans before `index`.
pub(super) fn packet_time_before(layout: &Layout, index: usize) -> Option<Utc> {
    layout.series.spans.iter().take(index).rev().find_map(|span| span.packet_time)
}

pub(super) fn ticks(layout: &Layout) -> Vec<Tick> {
    let least = layout.end.div_ceil(MAX_TICKS);
    let (first, step) = match layout.clock.and_then(|start| start.duration_since(UNIX_EPOCH).ok()) {
        Some(start) => {
            let step = CLOCK_STEPS.iter().map(|seconds| 1000 * seconds).find(|&step| step >= least);
            let step = step.unwrap_or(least.next_multiple_of(3_600_000));
            let start = start.as_millis() as u64;
            (start.next_multiple_of(step) - start, step)
        }
        None => (0, round_up(least)),
    };
    let mut latest = None;
    let tick = |place: u64| {
        let span = layout.series.spans.get((place / layout.series.width) as usize);
        let time = span.and_then(|span| span.packet_time).filter(|_| layout.clock.is_none());
        // An instrument may give many packets in a row one time.
        let time = time.filter(|&time| latest.replace(time) != Some(time));
        let time = time.map(|time| time.calendar().format("%H:%M:%S%.3f").to_string());
        let percent = 100.0 * place as f64 / layout.end as f64;
        Tick {
            percent,
            shift: match percent {
                ..4.0 => 0,
                96.0.. => 100,
                _ => 50,
            },
            label: label(layout, place),
            packet_time: time.unwrap_or_default(),
        }
    };
    (first..=layout.end).step_by(step as usize).map(tick).collect()
}

/// The first of 1, 2, 5, 10, 20, 50 and so on that is at least `number`.
pub(super) fn round_up(number: u64) -> u64 {
    let power = 10u64.pow(number.max(1).ilog10());
    [1, 2, 5].into_iter().map(|digit| digit * power).find(|&n| n >= number).unwrap_or(10 * power)
}
