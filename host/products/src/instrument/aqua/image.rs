//! A picture in memory, and as a PNG file.

use std::io::Read;

use super::plane::Plane;
use crate::error::{Error, Result};

/// Grey or RGB pixels, row by row. Black is transparent, and no measurement is drawn in it.
pub(super) struct Image {
    pixels: Vec<u8>,
    width: usize,
    colours: usize,
}

impl Image {
    /// Stretches one plane to grey, or three of one size to red, green and blue.
    pub(super) fn of(planes: &[Plane]) -> Self {
        let colours = planes.len();
        let mut pixels = vec![0; colours * planes[0].levels.len()];
        for (n, plane) in planes.iter().enumerate() {
            let shades = plane.shades();
            for (pixel, &level) in pixels[n..].iter_mut().step_by(colours).zip(&plane.levels) {
                *pixel = shades[usize::from(level)];
            }
        }
        Self { pixels, width: planes[0].width, colours }
    }

    /// Reads a file that [`Self::encode`] made.
    pub(super) fn decode(file: impl Read) -> Result<Self> {
        let failed = |error: png::DecodingError| Error::Picture(error.to_string());
        let mut reader = png::Decoder::new(file).read_info().map_err(failed)?;
        let mut pixels = vec![0; reader.output_buffer_size()];
        let info = reader.next_frame(&mut pixels).map_err(failed)?;
        Ok(Self { pixels, width: info.width as usize, colours: info.color_type.samples() })
    }

    pub(super) fn encode(&self, title: &str) -> Result<Vec<u8>> {
        let (mut file, height) = (Vec::new(), self.pixels.len() / self.row_len());
        let mut encoder = png::Encoder::new(&mut file, self.width as u32, height as u32);
        let grey = self.colours == 1;
        encoder.set_color(if grey { png::ColorType::Grayscale } else { png::ColorType::Rgb });
        encoder.set_trns(vec![0; 2 * self.colours]);
        encoder.set_compression(png::Compression::Fast);
        encoder.add_text_chunk("Title".into(), title.into())?;
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&self.pixels)?;
        writer.finish()?;
        Ok(file)
    }

    /// Turns it by 180°.
    pub(super) fn turn(&mut self) {
        self.pixels.reverse();
        self.pixels.chunks_exact_mut(self.colours).for_each(<[u8]>::reverse);
    }

    /// The least rectangle around its data, given that it has this many scans. A scan that has under
    /// an eighth of the fullest one's data does not count: it may be a stub at the far side.
    pub(super) fn cropped(&self, scans: usize) -> Option<Self> {
        let scan_len = self.pixels.len() / scans;
        let drawn = |scan: &[u8]| scan.iter().filter(|&&shade| shade != 0).count();
        let fullest = self.pixels.chunks(scan_len).map(drawn).max()?;
        let counts = |scan: &[u8]| 8 * drawn(scan) >= fullest;
        let first = self.pixels.chunks(scan_len).position(counts)?;
        let last = self.pixels.chunks(scan_len).rposition(counts)?;
        let rows = || self.pixels[first * scan_len..(last + 1) * scan_len].chunks(self.row_len());
        let left = rows().filter_map(|row| row.iter().position(|&shade| shade != 0)).min()?;
        let right = rows().filter_map(|row| row.iter().rposition(|&shade| shade != 0)).max()?;
        let (left, width) = (left / self.colours, right / self.colours + 1 - left / self.colours);
        let pixels = rows().flat_map(|row| &row[left * self.colours..][..width * self.colours]);
        Some(Self { pixels: pixels.copied().collect(), width, colours: self.colours })
    }

    fn row_len(&self) -> usize {
        self.width * self.colours
    }
}
