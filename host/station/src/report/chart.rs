//! The charts over the pass, as SVG paths in a box of 1,000 by 100.

use framelock_ccsds::Coding;
use indicatif::HumanCount;

use super::axis::round_up;
use crate::timeline::{Layout, Mean, Span};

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
    let charts =
        [Some(lock(layout)), eb_n0(layout), error_rate(layout), corrected, Some(missing(layout))];
    charts.into_iter().flatten().collect()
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

/// A figure of the noise for each span that has frames. A span that has none of its own was
/// measured together with the next.
fn measured(layout: &Layout, figure: fn(&Span) -> Mean) -> Vec<Option<f64>> {
    let spans = &layout.series.spans;
    let from = |index: usize| {
        spans[index..].iter().chain(spans.iter().rev()).find_map(|span| figure(span).get())
    };
    let each = spans
        .iter()
        .enumerate()
        .map(|(index, span)| from(index).filter(|_| span.good + span.bad > 0));
    each.collect()
}

/// The whole numbers just outside all of `values`, at least `width` apart.
fn bounds(values: &[Option<f64>], width: f64) -> Option<(f64, f64)> {
    let all = || values.iter().flatten().copied();
    let top = all().reduce(f64::max)?.ceil() + 0.0;
    Some(((all().reduce(f64::min)? - 0.25).floor().min(top - width), top))
}

fn heights(values: &[Option<f64>], (bottom, top): (f64, f64)) -> impl Iterator<Item = f64> {
    values.iter().map(move |value| value.map_or(0.0, |value| (value - bottom) / (top - bottom)))
}

fn eb_n0(layout: &Layout) -> Option<Chart> {
    let values = measured(layout, |span| span.eb_n0);
    let (bottom, top) = bounds(&values, 3.0)?;
    let path = area(layout, heights(&values, (bottom, top)));
    let layers = vec![Layer { class: "mean", legend: "estimated, on frame bits", path }];
    let [top, bottom] = [top, bottom].map(|decibels| format!("{decibels} dB"));
    Some(Chart { id: "eb-n0", title: "Eb/N0", top, bottom, layers })
}

/// On a logarithmic scale. A rate below one in a million is drawn as none.
fn error_rate(layout: &Layout) -> Option<Chart> {
    let rates = measured(layout, |span| span.symbol_error_rate).into_iter();
    let values =
        Vec::from_iter(rates.map(|rate| rate.filter(|&rate| rate >= 1e-6).map(f64::log10)));
    let (bottom, top) = bounds(&values, 2.0)?;
    let path = area(layout, heights(&values, (bottom, top)));
    let layers = vec![Layer { class: "noise", legend: "before any decoding", path }];
    let [top, bottom] = [top, bottom].map(|power| format!("{}", 1.0 / 10f64.powi(-power as i32)));
    Some(Chart { id: "error-rate", title: "Symbol error rate", top, bottom, layers })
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
    Layer { class, legend, path: area(layout, layout.series.spans.iter().map(value)) }
}

/// The path around a column of each height, one for each span.
fn area(layout: &Layout, heights: impl Iterator<Item = f64>) -> String {
    let (mut path, mut drawn) = (format!("M0 {HEIGHT}"), HEIGHT as u32);
    for (index, height) in (0..).zip(heights) {
        let height = height * HEIGHT;
        let height = if height > 0.0 { height.clamp(VISIBLE, HEIGHT) } else { 0.0 };
        let y = (HEIGHT - height).round() as u32;
        if std::mem::replace(&mut drawn, y) != y {
            path += &format!("H{}V{y}", index * layout.series.width * WIDTH / layout.end);
        }
    }
    format!("{path}H{WIDTH}V{HEIGHT}Z")
}
