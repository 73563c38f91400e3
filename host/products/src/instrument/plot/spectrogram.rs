//! Spectra against time, in colour.

use std::ops::Range;

use plotters::prelude::*;

use super::axis::{Axis, Labels};
use super::envelope::Outline;
use super::page::{Area, FONT, Plot, WIDTH, render, tick};
use crate::error::Result;

const AXIS_HEIGHT: u32 = 50;

/// A spectrogram's bands of frequency, and the labels of its frequencies and its colours.
pub(crate) struct Scales<'a, const N: usize> {
    pub(crate) bands: &'a [Range<f64>; N],
    pub(crate) frequency: &'a str,
    pub(crate) colour: &'a str,
}

/// Draws spectra that each last `duration` microseconds. Where several share an interval, the
/// highest value shows.
pub(crate) fn spectrogram<const N: usize>(
    labels: &Labels<'_>,
    &Scales { bands, frequency, colour: scale }: &Scales<'_, N>,
    duration: i64,
    outline: &Outline<N>,
) -> Result<Plot> {
    // An interval's time is that of its first spectrum, so the next may be this much later.
    let width = duration + outline.interval - 1;
    let axis = Axis::of_time(labels, (outline.span.0, outline.span.1 + width), outline.left_out);
    let values = || outline.peaks().flat_map(|(_, spectrum)| spectrum).map(f64::from);
    let low = values().fold(f64::MAX, f64::min);
    let levels = low..values().fold(low + 1.0, f64::max);
    render(labels.title, 600, |page| {
        let (main, key) = page.split_horizontally(WIDTH - 170);
        let hertz = (bands[0].start..bands[N - 1].end).log_scale();
        let mut chart = ChartBuilder::on(&main)
            .margin_top(12)
            .x_label_area_size(AXIS_HEIGHT)
            .y_label_area_size(90)
            .build_cartesian_2d(axis.clone(), hertz)?;
        for (time, spectrum) in outline.peaks() {
            let (left, right) = (time as f64, (time + width) as f64);
            chart.draw_series(bands.iter().zip(spectrum).map(|(band, value)| {
                let corners = [(left, band.start), (right, band.end)];
                Rectangle::new(corners, colour(value.into(), &levels).filled())
            }))?;
        }
        (chart.configure_mesh().disable_mesh())
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .x_label_formatter(&|&place| axis.tick_text(place))
            .y_label_formatter(&tick)
            .x_desc(&axis.label)
            .y_desc(frequency)
            .draw()?;
        draw_key(&key, scale, &levels)
    })
}

fn draw_key(area: &Area<'_>, scale: &str, levels: &Range<f64>) -> Result<()> {
    const STEPS: u32 = 128;
    let mut key = ChartBuilder::on(area)
        .margin_top(12)
        .margin_left(20)
        .margin_bottom(AXIS_HEIGHT)
        .right_y_label_area_size(70)
        .build_cartesian_2d(0.0..1.0, levels.clone())?;
    let level =
        |step| levels.start + (levels.end - levels.start) * f64::from(step) / f64::from(STEPS);
    key.draw_series((0..STEPS).map(|step| {
        let corners = [(0.0, level(step)), (1.0, level(step + 1))];
        Rectangle::new(corners, colour(level(step), levels).filled())
    }))?;
    (key.configure_mesh().disable_mesh())
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 17))
        .y_label_formatter(&tick)
        .y_desc(scale)
        .draw()?;
    Ok(())
}

/// The viridis map is even in lightness, so equal steps of level look equal.
fn colour(value: f64, levels: &Range<f64>) -> RGBColor {
    let share = ((value - levels.start) / (levels.end - levels.start)).clamp(0.0, 1.0);
    let colorous::Color { r, g, b } = colorous::VIRIDIS.eval_continuous(share);
    RGBColor(r, g, b)
}
