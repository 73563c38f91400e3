//! What every plot has: a page with a title, and a time axis.

use std::ops::Range;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::Result;

pub(super) const WIDTH: u32 = 1280;
pub(super) const FONT: &str = "sans-serif";

pub(super) type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// The words around a plot.
pub(crate) struct Labels<'a> {
    pub(crate) title: &'a str,
    /// Names a time in microseconds, for the start of the time axis.
    pub(crate) clock: &'a dyn Fn(i64) -> String,
}

/// A time axis that starts at a plot's first sample, in a unit that suits its length.
pub(super) struct TimeAxis {
    origin: i64,
    /// Microseconds in the unit.
    unit: f64,
    pub(super) range: Range<f64>,
    pub(super) label: String,
}

impl TimeAxis {
    pub(super) fn new(labels: &Labels<'_>, (first, last): (i64, i64), left_out: u64) -> Self {
        const UNITS: [(&str, f64); 3] = [("Days", 86_400e6), ("Hours", 3600e6), ("Minutes", 60e6)];
        let length = ((last - first) as f64).max(1e6);
        let suits = |&(_, unit): &(&str, f64)| length >= 3.0 * unit;
        let (name, unit) = UNITS.into_iter().find(suits).unwrap_or(("Seconds", 1e6));
        let mut label = format!("{name} after {}", (labels.clock)(first));
        if left_out > 0 {
            label += &format!(" ({left_out} samples at far-off times are not shown)");
        }
        Self { origin: first, unit, range: 0.0..length / unit, label }
    }

    pub(super) fn place(&self, time: i64) -> f64 {
        (time - self.origin) as f64 / self.unit
    }
}

/// A tick's label, without the noise of binary fractions.
pub(super) fn tick(value: &f64) -> String {
    let text = format!("{value:.5}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".to_owned(),
        short => short.to_owned(),
    }
}

/// The PNG file of whatever `draw` puts under the title.
pub(super) fn render(
    title: &str,
    height: u32,
    draw: impl FnOnce(&Area<'_>) -> Result<()>,
) -> Result<Vec<u8>> {
    static FONTS: Once = Once::new();
    // A font that did not load shows as an error when the title is drawn.
    FONTS.call_once(|| {
        _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    });
    let mut pixels = vec![0xFF; 3 * (WIDTH * height) as usize];
    {
        let page = BitMapBackend::with_buffer(&mut pixels, (WIDTH, height)).into_drawing_area();
        draw(&page.margin(10, 6, 6, 20).titled(title, (FONT, 24))?)?;
        page.present()?;
    }
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, WIDTH, height);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(file)
}
