//! MODIS quick looks: counts as PNG files, with the scans in the order of their coming.

use std::str::FromStr;

use framelock_ccsds::time::Utc;
use framelock_missions::aqua::modis::{self, Band, COLUMNS, DETECTORS, EarthView, SCAN_MICROS};

use super::part::Report;
use super::plane::Plane;
use super::stripes;
use super::swath::{Drawn, MAX_PICTURES, Swath};
use crate::error::{Error, Result, ensure, invalid};
use crate::output::OutputDir;

const DEFAULT_BANDS: [&str; 2] = ["1+4+3", "31"];
const MAX_BANDS: usize = 38;

/// A picture ends after this many rows: five minutes at 1 km, as a level-1 granule.
const MAX_ROWS: usize = 2030;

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
    planes: Vec<Plane>,
}

pub(super) struct QuickLooks {
    out: OutputDir,
    raw: bool,
    canvases: Vec<Canvas>,
    swath: Swath,
    drawn: Vec<Drawn>,
}

impl QuickLooks {
    pub(super) fn new(out: &OutputDir, chosen: &[Bands], full_resolution: bool, raw: bool) -> Self {
        let defaults: Vec<Bands> = DEFAULT_BANDS.iter().flat_map(|text| text.parse()).collect();
        let mut canvases: Vec<Canvas> = Vec::new();
        for bands in if chosen.is_empty() { &defaults } else { chosen } {
            if canvases.iter().all(|canvas| canvas.bands != *bands) {
                canvases.push(Canvas::new(bands, full_resolution));
            }
        }
        let finest = canvases.iter().map(|canvas| canvas.side).max().unwrap_or(1);
        let swath = Swath::new(SCAN_MICROS, MAX_ROWS / (DETECTORS * finest));
        Self { out: out.clone(), raw, canvases, swath, drawn: Vec::new() }
    }

    /// Starts a scan `step` scans after the last, and gives its picture's number and its place there.
    pub(super) fn start_scan(
        &mut self,
        time: Utc,
        step: Option<i64>,
    ) -> Result<Option<(usize, usize)>> {
        self.swath.advance(time, step).map_or(Ok(()), |done| self.write(done))?;
        Ok(self.swath.scan().map(|scan| (self.swath.number, scan)))
    }

    /// Draws a packet of the scan last started.
    pub(super) fn draw(&mut self, view: &EarthView<'_>) {
        if let Some(scan) = self.swath.scan() {
            self.canvases.iter_mut().for_each(|canvas| canvas.draw(view, scan));
        }
    }

    pub(super) fn finish(&mut self, report: &mut Report) -> Result<()> {
        self.write(self.swath)?;
        if self.swath.number > MAX_PICTURES {
            report.warnings.push(format!("only the first {MAX_PICTURES} MODIS pictures are drawn"));
        } else if self.swath.number > 0 && self.drawn.is_empty() {
            let advice = "by night MODIS sends only bands 20 to 36: try --bands 31";
            report.warnings.push(format!("the chosen bands have no data; {advice}"));
        }
        report.pictures.append(&mut self.drawn);
        Ok(())
    }

    fn write(&mut self, swath: Swath) -> Result<()> {
        for Canvas { bands, side, planes } in &mut self.canvases {
            let mut planes: Vec<_> = planes.iter_mut().map(Plane::take).collect();
            if planes.iter().any(|plane| plane.levels.is_empty()) {
                continue;
            }
            for plane in &mut planes {
                plane.extend_to(swath.scans);
                if !self.raw {
                    stripes::even_detectors(plane, *side);
                    plane.remove_overlap(|x| modis::cell_growth((x as f64 + 0.5) / *side as f64));
                    stripes::even_mirror_sides(plane);
                }
            }
            let what = if planes.len() == 1 { "band" } else { "red, green, blue from bands" };
            let subject = format!("MODIS {what} {} at {} m", bands.join(", "), 1000 / *side);
            let stem = format!("modis-b{}", bands.join("-b"));
            self.drawn.push(swath.write(&planes, &stem, &subject, &self.out)?);
        }
        Ok(())
    }
}

impl Canvas {
    fn new(bands: &Bands, full_resolution: bool) -> Self {
        let finest = bands.0.iter().map(|band| band.side()).max().filter(|_| full_resolution);
        let side = finest.unwrap_or(1);
        let plane = |band: &Band| Plane::new(COLUMNS * side, DETECTORS * side, band.is_thermal());
        Self { bands: bands.clone(), side, planes: bands.0.iter().map(plane).collect() }
    }

    fn draw(&mut self, view: &EarthView<'_>, scan: usize) {
        for (&band, plane) in self.bands.0.iter().zip(&mut self.planes) {
            // A band is either averaged over a whole cell, whose samples come together, or spread.
            let averaged = (band.side() / self.side).pow(2).max(1);
            let spread = (self.side / band.side()).max(1);
            let mut sum = 0;
            for (n, sample) in view.samples(band).enumerate() {
                sum += usize::from(sample.counts);
                if (n + 1) % averaged != 0 {
                    continue;
                }
                let counts = (std::mem::take(&mut sum) / averaged) as u16;
                let [top, left] = [sample.row, sample.column].map(|n| n * self.side / band.side());
                for row in top..top + spread {
                    (left..left + spread).for_each(|column| plane.set(scan, row, column, counts));
                }
            }
        }
    }
}
