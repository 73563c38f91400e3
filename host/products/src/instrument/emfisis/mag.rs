//! Calibrates and despins the magnetometer's packets, for their tables, CDF files and plots.

use std::collections::{BTreeSet, VecDeque};

use framelock_missions::emfisis::mag::{Block, Form, INTERVAL, UNCOMPRESSED_LEN};
use serde::Serialize;
use serde_json::{Value, json};

use super::calibration::Calibration;
use super::field::{DECIMALS, DESPUN_COLUMNS, DESPUN_LABELS, Field, RBSP};
use super::mag_plots::MagPlots;
use super::options::Options;
use super::spin::{REACH, SpinHistory};
use super::vectors::VectorFiles;
use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND};
use crate::instrument::means::{Means, Names};
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

/// The lengths of the means, in seconds.
const MEANS: [i64; 2] = [1, 4];

/// The most packets that wait for a spin phase, which may be sent just after them.
const MAX_WAITING: usize = 2;

#[derive(Default, Serialize)]
struct Counts {
    vectors: u64,
    vectors_without_range: u64,
    vectors_without_spin: u64,
    vectors_without_calibration: u64,
}

pub(super) struct Magnetometer {
    out: OutputDir,
    clock: Clock,
    calibration: Calibration,
    /// The ranges that came and that the calibration lacks, in nT.
    uncalibrated: BTreeSet<u32>,
    pub(super) spin: SpinHistory,
    wants_spin: bool,
    waiting: VecDeque<Block>,
    previous: Option<Block>,
    files: VectorFiles,
    means: [Means; 2],
    plots: MagPlots,
    counts: Counts,
    compressed_packets: u64,
    compressed_bytes: u64,
}

impl Magnetometer {
    pub(super) fn new(options: &Options, clock: &Clock, out: &OutputDir) -> Result<Self> {
        let names = Names {
            mission: &RBSP,
            table: "mag",
            dataset: "despun",
            field: "the EMFISIS magnetic field, in despun axes".to_owned(),
            time: "met",
            columns: DESPUN_COLUMNS,
            vector: "Mag",
            rms: "rms",
            labels: DESPUN_LABELS,
            decimals: DECIMALS,
            restarts: false,
        };
        Ok(Self {
            out: out.clone(),
            clock: clock.clone(),
            calibration: Calibration::read(options.calibration.as_deref())?,
            uncalibrated: BTreeSet::new(),
            spin: SpinHistory::default(),
            wants_spin: options.despin || options.writes_cdf(),
            waiting: VecDeque::new(),
            previous: None,
            files: VectorFiles::new(options, clock, out),
            means: MEANS.map(|length| Means::new(&names, length, clock, options.writes_cdf(), out)),
            plots: MagPlots::new(),
            counts: Counts::default(),
            compressed_packets: 0,
            compressed_bytes: 0,
        })
    }

    /// Takes the contents of a packet of `len` bytes.
    pub(super) fn add(&mut self, block: Block, len: usize) -> Result<()> {
        if block.form == Form::Compressed {
            self.compressed_packets += 1;
            self.compressed_bytes += len as u64;
        }
        self.waiting.push_back(block);
        self.write_waiting(MAX_WAITING)
    }

    /// Writes the packets whose spin is known, in order, and any more than `most` without it.
    fn write_waiting(&mut self, most: usize) -> Result<()> {
        while let Some(block) = self.waiting.pop_front() {
            let rotation = self.spin.rotation(block.met.0 as i64, INTERVAL as i64);
            if rotation.is_none() && self.waiting.len() < most {
                self.waiting.push_front(block);
                break;
            }
            let is_repeat = (self.previous.as_ref())
                .is_some_and(|last| last.met == block.met && last.vectors == block.vectors);
            self.write(&Field::new(&block, self.calibration.of(block.range), rotation, is_repeat))?;
            self.previous = Some(block);
        }
        Ok(())
    }

    fn write(&mut self, field: &Field<'_>) -> Result<()> {
        let count = |holds: bool| if holds { field.vectors.len() as u64 } else { 0 };
        self.counts.vectors += count(true);
        self.counts.vectors_without_range += count(!field.has_range());
        self.counts.vectors_without_spin += count(!field.is_despun);
        if self.calibration.is_given() && field.has_range() && !field.is_corrected {
            self.counts.vectors_without_calibration += count(true);
            self.uncalibrated.extend(field.block.range.nanotesla());
        }
        self.files.write(field)?;
        if field.is_repeat {
            return Ok(());
        }
        self.plots.add(field);
        let (is_good, seconds) = (field.is_good(), field.interval());
        for means in &mut self.means {
            for vector in &field.vectors {
                let [x, y, z] = vector.despun;
                let is_good = is_good && !vector.is_saturated();
                means.add(
                    (vector.time, 0),
                    is_good.then_some([x, y, z, vector.magnitude]),
                    seconds,
                )?;
            }
        }
        Ok(())
    }

    pub(super) fn tables(&mut self) -> impl Iterator<Item = &mut Table> {
        self.files.table.iter_mut().chain(self.means.iter_mut().map(|means| &mut means.table))
    }

    /// Notes that the run has failed, so that no CDF file that it cut short is named as whole.
    pub(super) fn fail(&mut self) {
        self.files.fail();
        self.means.iter_mut().for_each(Means::fail);
    }

    /// Finishes every file, draws the plots, and adds to the instrument's figures.
    pub(super) fn finish(mut self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let written = self.write_waiting(0).inspect_err(|_| self.fail());
        self.report(figures, findings);
        let vectors = self.files.finish(figures, findings);
        let [short, long] = self.means.map(|means| means.finish(figures, findings));
        written.and(vectors).and(short).and(long)?;
        match self.counts.vectors {
            0 => Ok(()),
            _ => self.plots.draw(&self.clock, &self.out, findings),
        }
    }

    fn report(&self, figures: &mut Value, findings: &mut Findings) {
        if let (Value::Object(figures), Value::Object(counts)) = (&mut *figures, json!(self.counts))
        {
            figures.extend(counts);
        }
        if self.compressed_packets > 0 {
            let plain = self.compressed_packets * UNCOMPRESSED_LEN as u64;
            let ratio = plain as f64 / self.compressed_bytes as f64;
            figures["compression_ratio"] = json!((ratio * 1000.0).round() / 1000.0);
        }
        let no_spin = format!(
            "are not despun, since no valid spin phase (APID 0x100) within {} s came ahead of them",
            REACH / SECOND
        );
        let ranges: Vec<_> = self.uncalibrated.iter().map(u32::to_string).collect();
        let no_row = format!(
            "are at the nominal scale, since the calibration file has no row for range_nt {}",
            ranges.join(" or ")
        );
        let expects_spin = self.wants_spin || !self.spin.is_empty();
        for (count, what) in [
            (
                self.counts.vectors_without_range,
                "with the unused range code 2 have counts but no nT",
            ),
            (self.counts.vectors_without_calibration, &no_row),
            (if expects_spin { self.counts.vectors_without_spin } else { 0 }, &no_spin),
        ] {
            if count > 0 {
                findings.warnings.push(format!("EMFISIS vectors {what}: {count}"));
            }
        }
    }
}
