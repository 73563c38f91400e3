//! `fft-dumps.csv`, `fft.csv` and `spectrogram.png`.

use std::collections::VecDeque;

use framelock_missions::ace::dump::{Collector, Dump};
use framelock_missions::ace::fft::{self, BINS, ELEMENTS};
use framelock_missions::ace::status::{FFT_FIELDS, FFT_OVERFLOW, FFT_RANGE_CHANGE, SensorState};
use framelock_missions::ace::sync::Found;
use framelock_missions::layout::Field;
use serde_json::Value;

use super::dumps::{DumpTable, first_state};
use super::part::{CLOCK_NAME, MAJOR_FRAME, Part};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::instrument::plot::{self, Envelope, Labels, Scales};
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

const DUMP_COLUMNS: [&str; 5] =
    ["settings_changed", "overflow", "range_change", "zero_x_counts", "zero_y_counts"];

const COLUMNS: [&str; 15] = [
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
    "sensor",
    "range",
    "amplitude_nt",
    "mean_amplitude_nt",
    "range_uncertain",
];

const PICTURE: &str = "ace-mag/spectrogram.png";

/// Fxx, Fyy and Fzz come first.
const DIAGONAL: usize = 3;

/// The least amplitude that the spectrogram tells from zero, in nT: a tenth of the finest count.
const FAINTEST: f64 = 0.0002;

/// Decimals of an amplitude in nT. The least is a fortieth of the finest count.
const DECIMALS: u32 = 8;

pub(super) struct FftTables {
    clock: Clock,
    out: OutputDir,
    collector: Collector,
    dumps: DumpTable,
    table: Table,
    envelope: Envelope<BINS>,
    /// The primary sensor's latest state, and the recent changes of it, in half major frames.
    state: Option<SensorState>,
    changes: VecDeque<i64>,
}

impl FftTables {
    pub(super) fn new(clock: &Clock, out: &OutputDir) -> Self {
        Self {
            clock: clock.clone(),
            out: out.clone(),
            collector: fft::collector(),
            dumps: DumpTable::new("fft", FFT_FIELDS, &DUMP_COLUMNS, clock, out),
            table: Table::new(out, "ace-mag/fft.csv", COLUMNS),
            envelope: Envelope::default(),
            state: None,
            changes: VecDeque::new(),
        }
    }

    /// Whether the spectra may have been measured in another state than the readout began in. They
    /// were measured at some time during the readout before it.
    fn is_uncertain(&self, dump: &Dump) -> bool {
        let first = dump.frames[0].number;
        let start = dump.start.unwrap_or(first - (fft::FRAMES - 1));
        let before = 2 * (start - fft::FRAMES) + 1..=2 * first;
        is_set(dump, &FFT_RANGE_CHANGE) || self.changes.iter().any(|half| before.contains(half))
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
                row.flag(is_set(dump, &field));
            }
            let zeros = fft::auto_zero(dump);
            row.optional(zeros.map(|[x, _]| x)).optional(zeros.map(|[_, y]| y));
        })?;
        let (bins, mut trace, mut terms) = (fft::bins(), [0.0; BINS], 0);
        let (state, is_uncertain) = (first_state(dump), self.is_uncertain(dump));
        let scales = fft::scales(state);
        for estimate in fft::estimates(dump) {
            // The axes' slopes are within 5% of each other, so the magnitude's stands in for any.
            let scale = scales[estimate.element.unwrap_or(ELEMENTS.len() - 1)];
            let [amplitude, mean] = [estimate.amplitude, estimate.mean_amplitude]
                .map(|counts| counts.unwrap_or(f64::NAN) * scale);
            let row = self.table.int(number).int(estimate.major_frame);
            row.optional(estimate.element.map(|element| ELEMENTS[element])).int(estimate.bin);
            row.rounded(bins[estimate.bin].frequency, 6).int(estimate.code);
            row.rounded(estimate.amplitude.unwrap_or(f64::NAN), 2);
            row.rounded(estimate.mean_amplitude.unwrap_or(f64::NAN), 4);
            row.flag(estimate.saturated).flag(dump.is_complete());
            row.text(state.sensor.name()).int(state.range);
            row.rounded(amplitude, DECIMALS)
                .rounded(mean, DECIMALS)
                .flag(is_uncertain)
                .end_row()?;
            if let Some(0..DIAGONAL) = estimate.element {
                trace[estimate.bin] += mean * mean;
                terms += 1;
            }
        }
        let is_good = terms == DIAGONAL * BINS && !is_uncertain && dump.frames[0].restarts == 0;
        if let Some(start) = dump.start.filter(|_| is_good) {
            let level = |power: f64| power.sqrt().max(FAINTEST).log10() as f32;
            self.envelope.add(start * MAJOR_FRAME, trace.map(level));
        }
        Ok(())
    }
}

fn is_set(dump: &Dump, flag: &Field) -> bool {
    dump.frames.iter().any(|found| found.frame.status.is_set(flag))
}

impl Part for FftTables {
    fn add(&mut self, found: &Found) -> Result<()> {
        for (half, minor) in (2 * found.number..).zip([0, 8]) {
            let status = found.frame.status.half(minor);
            let state = status.state(status.primary());
            if self.state.replace(state).is_some_and(|earlier| earlier != state) {
                self.changes.push_back(half);
            }
        }
        // Enough for a change in every half of three readouts.
        self.changes.drain(..self.changes.len().saturating_sub(6 * fft::FRAMES as usize));
        self.collector.add(found).iter().try_for_each(|dump| self.write(dump))
    }

    fn finish(mut self: Box<Self>, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        let last = self.collector.finish().map_or(Ok(()), |dump| self.write(&dump));
        self.dumps.finish(&mut figures["fft"]).and(self.table.flush()).and(last)?;
        let duration = fft::FRAMES * MAJOR_FRAME;
        let Some(outline) = self.envelope.outline(duration) else {
            let cause = "no FFT dump has all of Fxx, Fyy and Fzz in a known range";
            findings.warnings.push(plot::left_out(PICTURE, cause));
            return Ok(());
        };
        let title = "ACE MAG onboard spectra, primary sensor";
        let labels = Labels { title, clock: &self.clock, count: CLOCK_NAME };
        let scales = Scales {
            bands: &fft::bins().map(|bin| bin.band),
            frequency: "Frequency (Hz)",
            colour: "log\u{2081}\u{2080} of the trace's amplitude (nT)",
        };
        let plot = plot::spectrogram(&labels, &scales, duration, &outline)?;
        findings.pictures.push(plot.save(&self.out, PICTURE)?);
        Ok(())
    }
}
