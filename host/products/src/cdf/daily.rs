//! A file for each day of UTC.
//!
//! Records go to their own day's file in the order in which they come. So a playback of an earlier
//! day, or a packet with a corrupt time, costs no other record.

use std::collections::BTreeMap;
use std::ops::Range;

use framelock_ccsds::time::Utc;
use serde_json::{Value, json};

use super::istp::{Dataset, FIRST_DAY, tt2000};
use super::writer::{Contents, Writer};
use crate::error::Result;
use crate::output::OutputDir;
use crate::product::Findings;

/// The most files that are open at once, for an input that goes to and fro between days.
const MAX_OPEN: usize = 3;

/// After this many records in a row for one day, the other days' files are closed.
const SETTLED: u32 = 2048;

struct Day {
    number: u16,
    /// Its times, in microseconds of TAI.
    times: Range<i64>,
    writer: Writer,
}

pub(crate) struct DailyFiles {
    out: OutputDir,
    dataset: Dataset,
    /// The one in use is last.
    open: Vec<Day>,
    closed: BTreeMap<u16, Contents>,
    in_a_row: u32,
    untimed: u64,
    failed: bool,
}

impl DailyFiles {
    pub(crate) fn new(out: &OutputDir, dataset: Dataset) -> Self {
        let (out, open, closed) = (out.clone(), Vec::new(), BTreeMap::new());
        Self { out, dataset, open, closed, in_a_row: 0, untimed: 0, failed: false }
    }

    /// Adds a record at this many microseconds of TAI since 1958. `values` has every component of
    /// the variables in order, with NaN for one that is not known. A record without a time is
    /// counted and left out.
    #[inline]
    pub(crate) fn add(&mut self, tai: Option<i64>, values: &[f64]) -> Result<()> {
        if self.failed {
            return Ok(());
        }
        self.write(tai, values).inspect_err(|_| self.fail())
    }

    #[inline]
    fn write(&mut self, tai: Option<i64>, values: &[f64]) -> Result<()> {
        let is_open = |tai| self.open.last().is_some_and(|day| day.times.contains(&tai));
        let tai = match tai {
            Some(tai) if is_open(tai) => tai,
            Some(tai) if self.turn_to(tai)? => tai,
            _ => {
                self.untimed += 1;
                return Ok(());
            }
        };
        self.in_a_row = self.in_a_row.saturating_add(1);
        if self.in_a_row == SETTLED {
            self.close_all_but(1)?;
        }
        let add = |day: &mut Day| day.writer.add(&self.dataset, tt2000(tai), values);
        self.open.last_mut().map_or(Ok(()), add)
    }

    /// Makes the day of `tai` the one in use. `false` if a file cannot hold that day.
    fn turn_to(&mut self, tai: i64) -> Result<bool> {
        let time = u64::try_from(tai).ok().and_then(Utc::from_tai);
        let Some(time) = time.filter(|time| time.day() >= FIRST_DAY) else { return Ok(false) };
        let number = time.day();
        let midnight = |day: u64| Some(Utc::from_micros(day * 86_400_000_000)?.tai() as i64);
        let [Some(start), Some(end)] = [0, 1].map(|n| midnight(u64::from(number) + n)) else {
            return Ok(false);
        };
        let day = match self.open.iter().position(|day| day.number == number) {
            Some(at) => self.open.remove(at),
            None => {
                self.close_all_but(MAX_OPEN - 1)?;
                let new = || Contents::new(&self.dataset, self.dataset.file_id(time));
                let contents = self.closed.remove(&number).unwrap_or_else(new);
                let writer = Writer::open(&self.out, &self.dataset, contents)?;
                Day { number, times: start..end, writer }
            }
        };
        self.open.push(day);
        self.in_a_row = 0;
        Ok(true)
    }

    fn close_all_but(&mut self, kept: usize) -> Result<()> {
        while self.open.len() > kept {
            let Day { number, writer, .. } = self.open.remove(0);
            self.closed.insert(number, writer.close(&self.out, &self.dataset, !self.failed)?);
        }
        Ok(())
    }

    /// Notes that the run has failed, so that the files still open are not named as whole ones.
    pub(crate) fn fail(&mut self) {
        self.failed = true;
    }

    /// Closes the files, and adds their counts to an instrument's `figures`.
    pub(crate) fn finish(mut self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let unfinished = if self.failed { self.open.len() } else { 0 };
        self.close_all_but(0)?;
        let sum = |count: fn(&Contents) -> u64| self.closed.values().map(count).sum::<u64>();
        figures["cdf"][&self.dataset.name] = json!({
            "files": self.closed.len(), "records": sum(|day| day.records as u64),
            "left_out": self.untimed,
        });
        let name = self.dataset.logical_source();
        for (count, what) in [
            (self.untimed, "records with no UTC in the years 1972 to 2136 are left out"),
            (
                sum(|day| day.steps_back),
                "places where Epoch steps back, since the input overlaps itself or is out of order \
                 (`framelock merge` sorts packets)",
            ),
            (unfinished as u64, "files that the failure cut short end in .cdf.part"),
        ] {
            if count > 0 {
                findings.warnings.push(format!("in the CDF files {name}, {what}: {count}"));
            }
        }
        Ok(())
    }
}
