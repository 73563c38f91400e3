//! Cutting an instrument's scans into pictures, and finishing those once the orbit is known.

use std::fs::File;
use std::io::BufReader;

use framelock_ccsds::time::Utc;

use super::image::Image;
use super::plane::Plane;
use crate::error::{Context, Result};
use crate::output::OutputDir;
use crate::product::Picture;

pub(super) const MAX_PICTURES: usize = 999;

/// A picture of at most this many scans is a thin strip. The report gets so many of those cropped.
const FEW_SCANS: usize = 20;
const MAX_CROPPED: usize = 64;

/// Whole scans from `earlier` to `later`, negative if time went back.
pub(super) fn scans_between(earlier: Utc, later: Utc, period: u64) -> i64 {
    let period = period as i64;
    (later.tai() as i64 - earlier.tai() as i64 + period / 2).div_euclid(period)
}

/// The scans of one picture.
#[derive(Clone, Copy, Default)]
pub(super) struct Swath {
    /// The picture's number, from 1. It is 0 before the first scan.
    pub(super) number: usize,
    /// Blank ones count too.
    pub(super) scans: usize,
    pub(super) start: Utc,
    /// Microseconds from one scan to the next.
    period: u64,
    max_scans: usize,
}

impl Swath {
    pub(super) fn new(period: u64, max_scans: usize) -> Self {
        Self { period, max_scans, ..Self::default() }
    }

    /// Starts a scan `step` scans after the last. If that starts a new picture, gives the old one.
    pub(super) fn advance(&mut self, time: Utc, step: Option<i64>) -> Option<Self> {
        let room = 1..=(self.max_scans - self.scans) as i64;
        if let Some(step) = step.filter(|step| room.contains(step)) {
            self.scans += step as usize;
            return None;
        }
        let next = Self { number: self.number + 1, scans: 1, start: time, ..*self };
        Some(std::mem::replace(self, next))
    }

    /// The place of the last scan in its picture, from 0, unless that picture is not drawn.
    pub(super) fn scan(&self) -> Option<usize> {
        (1..=MAX_PICTURES).contains(&self.number).then(|| self.scans - 1)
    }

    /// Writes a picture of these planes, with time running down. `stem` starts the file's name.
    pub(super) fn write(
        self,
        planes: &[Plane],
        stem: &str,
        subject: &str,
        out: &OutputDir,
    ) -> Result<Drawn> {
        let path = format!("aqua/{stem}-{:03}.png", self.number);
        let mut caption = format!("{subject}, from {}", self.start);
        if self.scans <= FEW_SCANS {
            let seconds = self.scans as f64 * self.period as f64 / 1e6;
            let scans = if self.scans == 1 { "scan" } else { "scans" };
            caption += &format!("; only {} {scans}, or {seconds:.1} s", self.scans);
        }
        out.write(&path, &Image::of(planes).encode(&caption)?)?;
        Ok(Drawn { picture: Picture::new(path, caption), swath: self })
    }
}

/// A picture that is written, with time running down.
pub(super) struct Drawn {
    picture: Picture,
    swath: Swath,
}

/// Puts north up where `is_northbound` knows the heading at a time of TAI, and crops the short
/// pictures for the report. This comes last, since a file's GBAD packets may come after its scans.
pub(super) fn finish(
    drawn: Vec<Drawn>,
    is_northbound: impl Fn(u64) -> Option<bool>,
    out: &OutputDir,
) -> Result<Vec<Picture>> {
    let mut cropped = 0;
    let finish = |Drawn { mut picture, swath }| {
        let heading = is_northbound(swath.start.tai() + swath.scans as u64 * swath.period / 2);
        picture.caption += if heading.is_some() { "; north is up" } else { "; time runs down" };
        let is_short = swath.scans <= FEW_SCANS && cropped < MAX_CROPPED;
        if heading != Some(true) && !is_short {
            return Ok(picture);
        }
        let path = out.path().join(&picture.path);
        let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let mut image = Image::decode(BufReader::new(file))?;
        if heading == Some(true) {
            image.turn();
            out.write(&picture.path, &image.encode(&picture.caption)?)?;
        }
        if let Some(part) = image.cropped(swath.scans).filter(|_| is_short) {
            picture.cropped = Some(part.encode(&picture.caption)?);
            cropped += 1;
        }
        Ok(picture)
    };
    drawn.into_iter().map(finish).collect()
}
