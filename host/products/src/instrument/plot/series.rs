//! Quantities against time or against a number, one panel each.

use std::ops::Range;

use plotters::prelude::*;

use super::axis::{Axis, Labels};
use super::envelope::Outline;
use super::page::{FONT, Plot, render, tick};
use crate::error::Result;

const PANEL_HEIGHT: u32 = 190;
const AXIS_HEIGHT: u32 = 50;

/// The Okabe-Ito blue, vermilion and green, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), BLACK];

/// One quantity: its label, and its unbroken lines. Every number must be finite.
pub(crate) struct Panel {
    pub(crate) name: String,
    pub(crate) lines: Vec<Vec<(f64, f64)>>,
}

impl<const N: usize> Outline<N> {
    /// A panel for each of the quantities that `names` labels. `unit` is that of the horizontal
    /// axis, in those of the outline's times.
    pub(crate) fn panels(&self, names: [&str; N], unit: f64) -> [Panel; N] {
        let scaled = |line: Vec<(i64, f64)>| {
            line.into_iter().map(|(time, value)| (time as f64 / unit, value)).collect()
        };
        std::array::from_fn(|n| Panel {
            name: names[n].to_owned(),
            lines: self.lines(n).map(scaled).collect(),
        })
    }
}

/// Draws a panel for each of the quantities that `names` labels.
pub(crate) fn time_series<const N: usize>(
    labels: &Labels<'_>,
    names: [&str; N],
    outline: &Outline<N>,
) -> Result<Plot> {
    let axis = Axis::of_time(labels, outline.span, outline.left_out);
    draw(labels.title, &axis, &outline.panels(names, 1.0))
}

/// Draws panels against a number from 0 up, which `label` names.
pub(crate) fn curves(title: &str, label: &str, panels: &[Panel]) -> Result<Plot> {
    let points = panels.iter().flat_map(|panel| panel.lines.iter().flatten());
    let last = points.map(|point| point.0).fold(1.0, f64::max);
    draw(title, &Axis::of_numbers(label, 0.0..last), panels)
}

fn draw(title: &str, axis: &Axis, panels: &[Panel]) -> Result<Plot> {
    render(title, 50 + panels.len() as u32 * PANEL_HEIGHT + AXIS_HEIGHT, |page| {
        let breaks: Vec<u32> = (1..panels.len() as u32).map(|n| n * PANEL_HEIGHT).collect();
        let areas = page.split_by_breakpoints([0; 0], breaks);
        for (n, (area, Panel { name, lines })) in areas.iter().zip(panels).enumerate() {
            let mut chart = ChartBuilder::on(area)
                .margin_top(12)
                .x_label_area_size(if n + 1 == panels.len() { AXIS_HEIGHT } else { 0 })
                .y_label_area_size(90)
                .build_cartesian_2d(axis.clone(), value_range(lines))?;
            (chart.configure_mesh().y_labels(6).max_light_lines(0))
                .bold_line_style(BLACK.mix(0.1))
                .label_style((FONT, 15))
                .axis_desc_style((FONT, 17))
                .x_label_formatter(&|&place| axis.tick_text(place))
                .y_label_formatter(&tick)
                .x_desc(&axis.label)
                .y_desc(name)
                .draw()?;
            let colour = COLOURS[n % COLOURS.len()].filled();
            for line in lines {
                // A lone sample has no line to show it.
                let dot = if line.len() <= 2 { 2 } else { 0 };
                chart.draw_series(LineSeries::new(line.iter().copied(), colour).point_size(dot))?;
            }
        }
        Ok(())
    })
}

fn value_range(lines: &[Vec<(f64, f64)>]) -> Range<f64> {
    let values = || lines.iter().flatten().map(|&(_, value)| value);
    let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
    let margin = ((high - low) * 0.05).max(high.abs() * 1e-6).max(0.01);
    low - margin..high + margin
}
