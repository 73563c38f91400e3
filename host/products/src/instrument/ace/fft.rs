//! `fft-dumps.csv`, `fft.csv` and `spectrogram.png`.

use framelock_missions::ace::dump::{Collector, Dump};
use framelock_missions::ace::fft::{self, BINS, ELEMENTS};
use framelock_missions::ace::status::{FFT_FIELDS, FFT_OVERFLOW, FFT_RANGE_CHANGE};
use framelock_missions::ace::sync::Found;
use serde_json::Value;

use super::dumps::DumpTable;
use super::part::{CLOCK_NAME, MAJOR_FRAME, Part};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::instrument::plot::{self, Envelope, Labels};
use crate::output::OutputDir;
use crate::product::{Findings, Picture};
use crate::table::Table;

const DUMP_COLUMNS: [&str; 5] =
    ["settings_changed", "overflow", "range_change", "zero_x_counts", "zero_y_counts"];

const COLUMNS: [&str; 10] = [
    "dump",
    "major_frame",
    "element",
    "bin",
    "frequency_hz",
    "code",
    "amplitude_counts",
    "mean_amplitude_counts",
    "saturated",
    "complete",
];

const PICTURE: &str = "ace-mag/spectrogram.png";

/// Fxx, Fyy and Fzz come first.
const DIAGONAL: usize = 3;

/// The least amplitude that the spectrogram tells from zero, in counts.
const FAINTEST: f64 = 0.1;

pub(super) struct FftTables {
    clock: Clock,
    out: OutputDir,
    collector: Collector,
    dumps: DumpTable,
    table: Table,
    envelope: Envelope<BINS>,
}

impl FftTables {
    pub(super) fn new(clock: Clock, out: &OutputDir) -> Self {
        Self {
            clock,
            out: out.clone(),
            collector: fft::collector(),
            dumps: DumpTable::new("fft", FFT_FIELDS, &DUMP_COLUMNS, clock, out),
            table: Table::new(out, "ace-mag/fft.csv", COLUMNS),
            envelope: Envelope::default(),
        }
    }

    fn write(&mut self, dump: &Dump) -> Result<()> {
        let number = self.dumps.write(dump, |row| {
            let mut statuses = dump
                .frames
                .windows(2)
                .map(|pair| [&pair[0], &pair[1]].map(|each| each.frame.status));
            row.flag(
                statuses
                    .any(|[a, b]| FFT_FIELDS.iter().any(|field| a.count(field) != b.count(field))),
            );
            for field in [FFT_OVERFLOW, FFT_RANGE_CHANGE] {
                row.flag(dump.frames.iter().any(|found| found.frame.status.is_set(&field)));
            }
            let zeros = fft::auto_zero(dump);
            row.optional(zeros.map(|[x, _]| x)).optional(zeros.map(|[_, y]| y));
        })?;
        let (bins, mut trace, mut terms) = (fft::bins(), [0.0; BINS], 0);
        for estimate in fft::estimates(dump) {
            let row = self.table.int(number).int(estimate.major_frame);
            row.optional(estimate.element.map(|element| ELEMENTS[element])).int(estimate.bin);
            row.rounded(bins[estimate.bin].frequency, 6).int(estimate.code);
            row.rounded(estimate.amplitude.unwrap_or(f64::NAN), 2);
            row.rounded(estimate.mean_amplitude.unwrap_or(f64::NAN), 4);
            row.flag(estimate.saturated).flag(dump.is_complete()).end_row()?;
            if let (Some(0..DIAGONAL), Some(amplitude)) =
                (estimate.element, estimate.mean_amplitude)
            {
                trace[estimate.bin] += amplitude * amplitude;
                terms += 1;
            }
        }
        if let Some(start) =
            dump.start.filter(|_| terms == DIAGONAL * BINS && dump.frames[0].restarts == 0)
        {
            let level = |power: f64| power.sqrt().max(FAINTEST).log10() as f32;
            self.envelope.add(start * MAJOR_FRAME, trace.map(level));
        }
        Ok(())
    }
}

impl Part for FftTables {
    fn add(&mut self, found: &Found) -> Result<()> {
        self.collector.add(found).iter().try_for_each(|dump| self.write(dump))
    }

    fn finish(mut self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let last = self.collector.finish().map_or(Ok(()), |dump| self.write(&dump));
        self.dumps.finish(&mut figures["fft"]).and(self.table.flush()).and(last)?;
        let duration = fft::FRAMES * MAJOR_FRAME;
        let Some(outline) = self.envelope.outline(duration) else { return Ok(()) };
        let title = "ACE MAG onboard spectra, primary sensor";
        let labels = Labels { title, clock: &|micros| self.clock.describe(CLOCK_NAME, micros) };
        let scale = "log\u{2081}\u{2080} of the trace's amplitude (counts)";
        let bands = fft::bins().map(|bin| bin.band);
        self.out.write(PICTURE, &plot::spectrogram(&labels, scale, &bands, duration, &outline)?)?;
        findings.pictures.push(Picture::new(PICTURE, title));
        Ok(())
    }
}
