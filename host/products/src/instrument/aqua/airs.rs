//! AIRS: checksums, and pictures of its four visible channels and one infrared one.

use framelock_ccsds::time::Utc;
use framelock_missions::aqua::airs::{
    AirsPacket, FOOTPRINT_MICROS, FOOTPRINTS, SCAN_MICROS, VISIBLE_CHANNELS, VISIBLE_COLUMNS,
    VISIBLE_ROWS,
};

use super::part::{Part, Report, Telemetry};
use super::plane::Plane;
use super::stripes;
use super::swath::{Drawn, MAX_PICTURES, Swath, scans_between};
use crate::error::Result;
use crate::output::OutputDir;

/// Six minutes, as a level-1 granule.
const MAX_SCANS: usize = 135;
const WIDTH: usize = FOOTPRINTS * VISIBLE_COLUMNS;

/// A word of the atmospheric window near 11 µm. The words past 1,610 will not do for a picture:
/// they are sent without their top bit, and so wrap round.
const WINDOW_WORD: usize = 1560;

/// The start of each picture's file name, and what it shows. The infrared one is last.
const PICTURES: [(&str, &str); VISIBLE_CHANNELS + 1] = [
    ("airs-vis1", "AIRS visible channel 1, 0.41 to 0.44 µm"),
    ("airs-vis2", "AIRS visible channel 2, 0.58 to 0.68 µm"),
    ("airs-vis3", "AIRS visible channel 3, 0.71 to 0.92 µm"),
    ("airs-vis4", "AIRS visible channel 4, 0.49 to 0.94 µm"),
    ("airs-ir", "AIRS infrared window near 11 µm"),
];

pub(super) struct Airs {
    out: OutputDir,
    raw: bool,
    planes: [Plane; PICTURES.len()],
    swath: Swath,
    /// When the last scan started.
    scan_start: Option<Utc>,
    drawn: Vec<Drawn>,
    scans: u64,
    good: u64,
    bad: u64,
}

impl Airs {
    pub(super) fn new(out: &OutputDir, raw: bool) -> Self {
        Self {
            out: out.clone(),
            raw,
            planes: std::array::from_fn(|n| Plane::new(WIDTH, VISIBLE_ROWS, n == VISIBLE_CHANNELS)),
            swath: Swath::new(SCAN_MICROS, MAX_SCANS),
            scan_start: None,
            drawn: Vec::new(),
            scans: 0,
            good: 0,
            bad: 0,
        }
    }

    /// AIRS scans the other way from MODIS, so the columns are reversed to give the same view.
    fn draw(&mut self, packet: AirsPacket<'_>, footprint: usize) {
        let Some(scan) = self.swath.scan() else { return };
        for (channel, plane) in self.planes.iter_mut().enumerate() {
            for (column, row) in
                (0..VISIBLE_COLUMNS * VISIBLE_ROWS).map(|n| (n / VISIBLE_ROWS, n % VISIBLE_ROWS))
            {
                let counts = packet.visible(channel, column, row).or(packet.infrared(WINDOW_WORD));
                let x = WIDTH - 1 - (footprint * VISIBLE_COLUMNS + column);
                plane.set(scan, VISIBLE_ROWS - 1 - row, x, counts.unwrap_or_default());
            }
        }
    }

    fn write(&mut self, swath: Swath) -> Result<()> {
        for (plane, (stem, subject)) in self.planes.iter_mut().zip(PICTURES) {
            let mut plane = plane.take();
            if plane.levels.is_empty() {
                continue;
            } else if !self.raw && !plane.is_thermal {
                stripes::even_detectors(&mut plane, 1);
            }
            self.drawn.push(swath.write(&[plane], stem, subject, &self.out)?);
        }
        Ok(())
    }
}

impl Part for Airs {
    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()> {
        let Telemetry { packet, content, time, .. } = telemetry;
        let Some(airs) = AirsPacket::parse(packet).filter(|_| content.is_some()) else {
            return Ok(());
        };
        if !airs.checksum_holds() {
            self.bad += 1;
            return Ok(());
        }
        self.good += 1;
        let Some((footprint, time)) = airs.footprint().zip(time) else { return Ok(()) };
        let start = Utc::from_tai(time.tai().saturating_sub(footprint as u64 * FOOTPRINT_MICROS));
        let start = start.unwrap_or(time);
        let step =
            self.scan_start.replace(start).map(|last| scans_between(last, start, SCAN_MICROS));
        if step != Some(0) {
            self.scans += 1;
            self.swath.advance(time, step).map_or(Ok(()), |done| self.write(done))?;
        }
        self.draw(airs, footprint);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        report.figure("airs_scans", self.scans);
        report.figure("airs_good_checksums", self.good);
        report.fault("airs_bad_checksums", self.bad, "AIRS packets skipped for a bad checksum");
        if self.swath.number > MAX_PICTURES {
            report.warnings.push(format!("only the first {MAX_PICTURES} AIRS pictures are drawn"));
        }
        self.write(self.swath)?;
        report.pictures.append(&mut self.drawn);
        Ok(())
    }
}
