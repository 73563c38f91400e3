//! MODIS quick looks: raw counts as PNG files, with the scans in the order of their coming.

use std::io::{BufWriter, Write};
use std::str::FromStr;

use framelock_ccsds::time::Utc;
use framelock_missions::aqua::modis::{Band, COLUMNS, DETECTORS, EarthView};

use super::part::Report;
use crate::error::{Error, Result, ensure, invalid};
use crate::output::OutputDir;
use crate::product::Picture;

const DEFAULT_BANDS: [&str; 2] = ["1+4+3", "31"];
const MAX_BANDS: usize = 38;

/// A picture ends after this many rows: five minutes at 1 km, as a level-1 granule.
const MAX_ROWS: usize = 2030;
const MAX_PICTURES: usize = 999;

/// Pixels hold counts plus one, so that this is free to mean that none came.
const BLANK: u16 = 0;
const LEVELS: usize = 4097;

/// The share of the pixels that the stretch clips at each end.
const CLIPPED: f64 = 0.005;
/// Brightens land and sea, which are far darker than clouds.
const SUNLIGHT_GAMMA: f64 = 0.55;

/// One band for a grey picture, or three for red, green and blue.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bands(Vec<Band>);

impl FromStr for Bands {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bands =
            text.split('+').map(str::parse).collect::<Result<Vec<_>, _>>().map_err(invalid)?;
        ensure!(matches!(bands.len(), 1 | 3), "a picture takes one band or three, as in 1+4+3");
        Ok(Self(bands))
    }
}

impl Bands {
    fn join(&self, separator: &str) -> String {
        self.0.iter().map(Band::to_string).collect::<Vec<_>>().join(separator)
    }

    fn file_name(&self, number: usize) -> String {
        format!("modis-b{}-{number:03}.png", self.join("-b"))
    }
}

pub(super) fn check(chosen: &[Bands]) -> Result<()> {
    let bands: usize = chosen.iter().map(|bands| bands.0.len()).sum();
    ensure!(bands <= MAX_BANDS, "--bands names {bands} bands, and the limit is {MAX_BANDS}");
    Ok(())
}

/// The picture that is being drawn for one choice of bands.
struct Canvas {
    bands: Bands,
    /// Pixels along each side of a 1 km cell.
    side: usize,
    planes: Vec<Vec<u16>>,
}

pub(super) struct QuickLooks {
    out: OutputDir,
    canvases: Vec<Canvas>,
    /// The number of the pictures being drawn, from 1, and the scans in them, blank ones too.
    number: usize,
    scans: usize,
    start: Utc,
    pictures: Vec<Picture>,
}

impl QuickLooks {
    pub(super) fn new(out: &OutputDir, chosen: &[Bands], full_resolution: bool) -> Self {
        let defaults: Vec<Bands> = DEFAULT_BANDS.iter().flat_map(|text| text.parse()).collect();
        let mut canvases: Vec<Canvas> = Vec::new();
        for bands in if chosen.is_empty() { &defaults } else { chosen } {
            let finest = bands.0.iter().map(|band| band.side()).max().filter(|_| full_resolution);
            if canvases.iter().all(|canvas| canvas.bands != *bands) {
                let planes = vec![Vec::new(); bands.0.len()];
                canvases.push(Canvas { bands: bands.clone(), side: finest.unwrap_or(1), planes });
            }
        }
        let (out, start) = (out.clone(), Utc::default());
        Self { out, canvases, number: 0, scans: 0, start, pictures: Vec::new() }
    }

    /// Starts a scan `step` scans after the last, and gives its picture's number and its place there.
    pub(super) fn start_scan(
        &mut self,
        time: Utc,
        step: Option<i64>,
    ) -> Result<Option<(usize, usize)>> {
        let finest = self.canvases.iter().map(|canvas| canvas.side).max().unwrap_or(1);
        let room = MAX_ROWS / (DETECTORS * finest) - self.scans;
        match step.filter(|step| (1..=room as i64).contains(step)) {
            Some(step) => self.scans += step as usize,
            None => {
                self.write()?;
                (self.number, self.scans, self.start) = (self.number + 1, 1, time);
            }
        }
        Ok((self.number <= MAX_PICTURES).then_some((self.number, self.scans - 1)))
    }

    /// Draws a packet of the scan last started.
    pub(super) fn draw(&mut self, view: &EarthView<'_>) {
        if (1..=MAX_PICTURES).contains(&self.number) {
            self.canvases.iter_mut().for_each(|canvas| canvas.draw(view, self.scans - 1));
        }
    }

    pub(super) fn finish(&mut self, report: &mut Report) -> Result<()> {
        self.write()?;
        if self.number > MAX_PICTURES {
            report.warnings.push(format!("only the first {MAX_PICTURES} MODIS pictures are drawn"));
        } else if self.number > 0 && self.pictures.is_empty() {
            let advice = "by night MODIS sends only bands 20 to 36: try --bands 31";
            report.warnings.push(format!("the chosen bands have no data; {advice}"));
        }
        report.pictures.append(&mut self.pictures);
        Ok(())
    }

    fn write(&mut self) -> Result<()> {
        for canvas in &mut self.canvases {
            let mut planes: Vec<_> = canvas.planes.iter_mut().map(std::mem::take).collect();
            if planes.iter().any(Vec::is_empty) {
                continue;
            }
            let len = self.scans * canvas.scan_len();
            planes.iter_mut().for_each(|plane| plane.resize(len, BLANK));
            let path = format!("aqua/{}", canvas.bands.file_name(self.number));
            let what = if planes.len() == 1 { "band" } else { "red, green, blue from bands" };
            let (bands, metres) = (canvas.bands.join(", "), 1000 / canvas.side);
            let caption = format!("MODIS {what} {bands} at {metres} m, from {}", self.start);
            let mut file = BufWriter::new(self.out.file(&path)?);
            canvas.encode(&planes, &caption, &mut file)?;
            file.flush()?;
            self.pictures.push(Picture { path, caption });
        }
        Ok(())
    }
}

impl Canvas {
    fn width(&self) -> usize {
        COLUMNS * self.side
    }

    fn scan_len(&self) -> usize {
        self.width() * DETECTORS * self.side
    }

    fn draw(&mut self, view: &EarthView<'_>, scan: usize) {
        let (width, scan_len, side) = (self.width(), self.scan_len(), self.side);
        for (&band, plane) in self.bands.0.iter().zip(&mut self.planes) {
            // A band is either averaged over a whole cell, whose samples come together, or spread.
            let averaged = (band.side() / side).pow(2).max(1);
            let spread = (side / band.side()).max(1);
            let mut sum = 0;
            for (n, sample) in view.samples(band).enumerate() {
                sum += usize::from(sample.counts);
                if (n + 1) % averaged != 0 {
                    continue;
                }
                let pixel = (std::mem::take(&mut sum) / averaged) as u16 + 1;
                plane.resize((scan + 1) * scan_len, BLANK);
                let [top, left] = [sample.row, sample.column].map(|n| n * side / band.side());
                for row in top..top + spread {
                    plane[scan * scan_len + row * width + left..][..spread].fill(pixel);
                }
            }
        }
    }

    /// Black is transparent, and no measurement is drawn in it.
    fn encode(&self, planes: &[Vec<u16>], caption: &str, file: impl Write) -> Result<()> {
        let height = planes[0].len() / self.width();
        let mut encoder = png::Encoder::new(file, self.width() as u32, height as u32);
        let grey = planes.len() == 1;
        encoder.set_color(if grey { png::ColorType::Grayscale } else { png::ColorType::Rgb });
        encoder.set_trns(vec![0; 2 * planes.len()]);
        encoder.set_compression(png::Compression::Fast);
        encoder.add_text_chunk("Title".into(), caption.into())?;
        let mut pixels = vec![0; planes.len() * planes[0].len()];
        for (n, (plane, &band)) in planes.iter().zip(&self.bands.0).enumerate() {
            let shades = stretch(plane, band);
            for (pixel, &level) in pixels[n..].iter_mut().step_by(planes.len()).zip(plane) {
                *pixel = shades[usize::from(level)];
            }
        }
        let mut writer = encoder.write_header()?;
        writer.write_image_data(&pixels)?;
        Ok(writer.finish()?)
    }
}

/// The shade of each level: 0 for blank, else 1 to 255. Cold is white, so that clouds always are.
fn stretch(plane: &[u16], band: Band) -> Vec<u8> {
    let mut histogram = vec![0usize; LEVELS];
    plane.iter().for_each(|&level| histogram[usize::from(level)] += 1);
    let clipped = ((plane.len() - histogram[usize::from(BLANK)]) as f64 * CLIPPED) as usize;
    let past_clip = || {
        let (histogram, mut seen) = (&histogram, 0);
        move |&level: &usize| {
            seen += histogram[level];
            seen > clipped
        }
    };
    let low = (1..LEVELS).find(past_clip()).unwrap_or_default() as f64;
    let high = (1..LEVELS).rfind(past_clip()).unwrap_or_default() as f64;
    let shades = (1..LEVELS).map(|level| {
        let share = ((level as f64 - low) / (high - low).max(1.0)).clamp(0.0, 1.0);
        let brightness = if band.is_thermal() { 1.0 - share } else { share.powf(SUNLIGHT_GAMMA) };
        1 + (254.0 * brightness).round() as u8
    });
    [0].into_iter().chain(shades).collect()
}
