//! What every plot has: a page with a title, and a file.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::error::Result;
use crate::output::OutputDir;
use crate::product::Picture;

pub(super) const WIDTH: u32 = 1280;
pub(super) const FONT: &str = "sans-serif";

pub(super) type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;

/// A plot that has been drawn.
pub(crate) struct Plot {
    title: String,
    png: Vec<u8>,
}

impl Plot {
    pub(crate) fn save(self, out: &OutputDir, path: &str) -> Result<Picture> {
        out.write(path, &self.png).map(|()| Picture::new(path, self.title))
    }
}

/// The warning for a plot that has nothing to show.
pub(crate) fn left_out(path: &str, cause: &str) -> String {
    format!("{path} is left out: {cause}")
}

/// A tick's label, without the noise of binary fractions.
pub(super) fn tick(value: &f64) -> String {
    if value.abs() >= 1e7 {
        return format!("{value:.2e}");
    }
    let text = format!("{value:.5}");
    match text.trim_end_matches('0').trim_end_matches('.') {
        "-0" => "0".to_owned(),
        short => short.to_owned(),
    }
}

/// The plot of whatever `draw` puts under the title.
pub(super) fn render(
    title: &str,
    height: u32,
    draw: impl FnOnce(&Area<'_>) -> Result<()>,
) -> Result<Plot> {
    static FONTS: Once = Once::new();
    // A font that did not load shows as an error when the title is drawn.
    FONTS.call_once(|| {
        _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    });
    let mut pixels = vec![0xFF; 3 * (WIDTH * height) as usize];
    {
        let page = BitMapBackend::with_buffer(&mut pixels, (WIDTH, height)).into_drawing_area();
        draw(&page.margin(10, 6, 6, 44).titled(title, (FONT, 24))?)?;
        page.present()?;
    }
    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, WIDTH, height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_adaptive_filter(png::AdaptiveFilterType::Adaptive);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&pixels)?;
    writer.finish()?;
    Ok(Plot { title: title.to_owned(), png })
}
