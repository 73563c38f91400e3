//! The charts over the pass, as SVG paths in a box of 1,000 by 100.

use framelock_ccsds::Coding;
use indicatif::HumanCount;

use super::axis::round_up;
use crate::timeline::{Layout, Span};

const WIDTH: u64 = 1000;
const HEIGHT: f64 = 100.0;

/// The least height of anything that happened, so that one bad frame in a million shows.
const VISIBLE: f64 = 4.0;

pub(super) struct Chart {
    pub(super) id: &'static str,
    pub(super) title: &'static str,
    /// The labels at the ends of the vertical axis.
    pub(super) top: String,
    pub(super) bottom: String,
    /// Drawn in order, each from the bottom.
    pub(super) layers: Vec<Layer>,
}

pub(super) struct Layer {
    /// The class that gives its colour.
    pub(super) class: &'static str,
    pub(super) legend: &'static str,
    pub(super) path: String,
}

pub(super) fn all(layout: &Layout, coding: Coding) -> Vec<Chart> {
    let corrected = coding.parity().then(|| corrected(layout, coding));
    [Some(lock(layout)), corrected, Some(missing(layout))].into_iter().flatten().collect()
}

fn lock(layout: &Layout) -> Chart {
    let of_input = |class, legend, frames: fn(&Span) -> u64| {
        let input = |span: &Span| (span.good + span.bad + span.unlocked()).max(1);
        layer(layout, class, legend, |span| frames(span) as f64 / input(span) as f64)
    };
    let has_rescued = layout.series.spans.iter().any(|span| span.rescued > 0);
    let layers = [
        Some(of_input("unlocked", "no lock", |span| span.good + span.bad + span.unlocked())),
        Some(of_input("good", "good frames", |span| span.good + span.bad)),
        has_rescued.then(|| of_input("rescued", "rescued frames", |span| span.rescued + span.bad)),
        Some(of_input("bad", "bad frames", |span| span.bad)),
    ];
    let layers = layers.into_iter().flatten().collect();
    Chart { id: "lock", title: "Lock", top: "100%".into(), bottom: "0".into(), layers }
}

fn corrected(layout: &Layout, coding: Coding) -> Chart {
    let (limit, codewords) = (coding.code().max_errors(), coding.code().interleave() as u64);
    let mean = |span: &Span| span.symbols as f64 / (codewords * span.good.max(1)) as f64;
    let layers = vec![
        layer(layout, "worst", "the worst codeword", |s| {
            f64::from(s.worst_codeword) / limit as f64
        }),
        layer(layout, "mean", "the mean of a codeword", |span| mean(span) / limit as f64),
    ];
    let top = format!("limit {limit}");
    Chart { id: "corrected", title: "Corrected symbols", top, bottom: "0".into(), layers }
}

fn missing(layout: &Layout) -> Chart {
    let top = round_up(layout.series.spans.iter().map(|span| span.missing).max().unwrap_or(0));
    let legend = "by the counters, where the gap ends";
    let layers = vec![layer(layout, "bad", legend, |span| span.missing as f64 / top as f64)];
    let top = HumanCount(top).to_string();
    Chart { id: "missing", title: "Missing frames", top, bottom: "0".into(), layers }
}

/// The area under `value`, which is 1 at the top of the chart.
fn layer(
    layout: &Layout,
    class: &'static str,
    legend: &'static str,
    value: impl Fn(&Span) -> f64,
) -> Layer {
    let (mut path, mut drawn) = (format!("M0 {HEIGHT}"), HEIGHT as u32);
    for (index, span) in (0..).zip(&layout.series.spans) {
        let height = value(span) * HEIGHT;
        let height = if height > 0.0 { height.clamp(VISIBLE, HEIGHT) } else { 0.0 };
        let y = (HEIGHT - height).round() as u32;
        if std::mem::replace(&mut drawn, y) != y {
            path += &format!("H{}V{y}", index * layout.series.width * WIDTH / layout.end);
        }
    }
    Layer { class, legend, path: format!("{path}H{WIDTH}V{HEIGHT}Z") }
}
