//! Quantities against time, one panel each.

use std::ops::Range;

use plotters::prelude::*;

use super::envelope::Outline;
use super::page::{FONT, Labels, TimeAxis, render, tick};
use crate::error::Result;

const PANEL_HEIGHT: u32 = 190;
const AXIS_HEIGHT: u32 = 50;

/// The Okabe-Ito blue, vermilion and green, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), BLACK];

/// Draws a panel for each of the quantities that `names` labels.
pub(crate) fn time_series<const N: usize>(
    labels: &Labels<'_>,
    names: [&str; N],
    outline: &Outline<N>,
) -> Result<Vec<u8>> {
    let axis = TimeAxis::new(labels, outline.span, outline.left_out);
    render(labels.title, 50 + N as u32 * PANEL_HEIGHT + AXIS_HEIGHT, |page| {
        let breaks: Vec<u32> = (1..N as u32).map(|n| n * PANEL_HEIGHT).collect();
        for (n, panel) in page.split_by_breakpoints([0; 0], breaks).iter().enumerate() {
            let lines: Vec<_> = outline.lines(n).collect();
            let mut chart = ChartBuilder::on(panel)
                .margin_top(12)
                .x_label_area_size(if n + 1 == N { AXIS_HEIGHT } else { 0 })
                .y_label_area_size(90)
                .build_cartesian_2d(axis.range.clone(), value_range(&lines))?;
            (chart.configure_mesh().y_labels(6).max_light_lines(0))
                .bold_line_style(BLACK.mix(0.1))
                .label_style((FONT, 15))
                .axis_desc_style((FONT, 17))
                .x_label_formatter(&tick)
                .y_label_formatter(&tick)
                .x_desc(&axis.label)
                .y_desc(names[n])
                .draw()?;
            let colour = COLOURS[n % COLOURS.len()];
            for line in lines {
                let points = line.iter().map(|&(time, value)| (axis.place(time), value));
                // A lone sample has no line to show it.
                let dot = if line.len() <= 2 { 2 } else { 0 };
                chart.draw_series(LineSeries::new(points, colour.filled()).point_size(dot))?;
            }
        }
        Ok(())
    })
}

fn value_range(lines: &[Vec<(i64, f64)>]) -> Range<f64> {
    let values = || lines.iter().flatten().map(|&(_, value)| value);
    let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    let margin = ((high - low) * 0.05).max(0.01);
    low - margin..high + margin
}
