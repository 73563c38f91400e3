//! `mag.png`, `mag-despun.png` and `mag-spectrogram.png`.

use framelock_missions::emfisis::mag::{INTERVAL, VECTORS};

use super::field::Field;
use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND};
use crate::instrument::plot::{self, Envelope, Labels, Scales};
use crate::instrument::spectrum::{self, Analyzer, BANDS, LEN};
use crate::output::OutputDir;
use crate::product::Findings;

const SENSOR: &str = "emfisis/mag.png";
const DESPUN: &str = "emfisis/mag-despun.png";
const SPECTROGRAM: &str = "emfisis/mag-spectrogram.png";

/// A plot's line breaks where vectors are more microseconds apart than this. Failsafe vectors
/// are a second apart.
const GAP: i64 = 1_500_000;

/// The microseconds that one spectrum covers.
const DURATION: i64 = (LEN as u64 * INTERVAL) as i64;

/// A power density in nT²/Hz that is well under the quantization noise of the finest range.
const FAINTEST: f64 = 1e-8;

/// Spectra of runs of packets that follow each other without a gap.
struct Spectra {
    analyzer: Analyzer,
    /// The run so far: its start, whether it is despun, and each component's samples.
    start: i64,
    is_despun: bool,
    series: [Vec<f64>; 3],
    envelope: Envelope<BANDS>,
    /// How many spectra are in sensor axes, and how many are despun.
    counts: [u64; 2],
}

impl Spectra {
    fn add(&mut self, field: &Field<'_>) {
        if !field.is_good() || field.vectors.len() != VECTORS {
            return;
        }
        let (time, interval) = (field.vectors[0].time, INTERVAL as i64);
        let expected = self.start + self.series[0].len() as i64 * interval;
        let follows = (time - expected).abs() < interval / 2 && field.is_despun == self.is_despun;
        if !follows || self.series[0].len() == LEN {
            (self.start, self.is_despun) = (time, field.is_despun);
            self.series.iter_mut().for_each(Vec::clear);
        }
        for (axis, series) in self.series.iter_mut().enumerate() {
            let vectors = field.vectors.iter();
            series.extend(vectors.map(|v| if field.is_despun { v.despun } else { v.sensor }[axis]));
        }
        if self.series[0].len() == LEN {
            let mut trace = [0.0; BANDS];
            for series in self.series.iter().filter_map(|series| series.first_chunk()) {
                self.analyzer.add(series, &mut trace);
            }
            self.envelope.add(self.start, spectrum::levels(&trace, FAINTEST));
            self.counts[usize::from(self.is_despun)] += 1;
        }
    }
}

pub(super) struct MagPlots {
    sensor: Envelope<4>,
    despun: Envelope<4>,
    spectra: Spectra,
}

impl MagPlots {
    pub(super) fn new() -> Self {
        let spectra = Spectra {
            analyzer: Analyzer::new(SECOND as f64 / INTERVAL as f64),
            start: 0,
            is_despun: false,
            series: Default::default(),
            envelope: Envelope::default(),
            counts: [0; 2],
        };
        Self { sensor: Envelope::default(), despun: Envelope::default(), spectra }
    }

    pub(super) fn add(&mut self, field: &Field<'_>) {
        self.spectra.add(field);
        let is_despun = field.is_despun && field.is_good();
        for vector in field.vectors.iter().filter(|_| field.has_range()) {
            let point = |[x, y, z]: [f64; 3]| [x, y, z, vector.magnitude].map(|value| value as f32);
            self.sensor.add(vector.time, point(vector.sensor));
            if is_despun {
                self.despun.add(vector.time, point(vector.despun));
            }
        }
    }

    /// Draws the plots of an input that had vectors.
    pub(super) fn draw(self, clock: &Clock, out: &OutputDir, found: &mut Findings) -> Result<()> {
        let labels = |title| Labels { title, clock, count: "MET" };
        let Some(outline) = self.sensor.outline(GAP) else {
            found.warnings.push(plot::left_out(SENSOR, "no vector has a known range"));
            return Ok(());
        };
        let names = ["U (nT)", "V (nT)", "W (nT)", "|B| (nT)"];
        let title = labels("EMFISIS magnetic field, in sensor axes");
        found.pictures.push(plot::time_series(&title, names, &outline)?.save(out, SENSOR)?);

        if let Some(outline) = self.despun.outline(GAP) {
            let names = ["X (nT)", "Y (nT)", "Z (nT)", "|B| (nT)"];
            let title = labels("EMFISIS magnetic field, in despun axes");
            found.pictures.push(plot::time_series(&title, names, &outline)?.save(out, DESPUN)?);
        }

        let Spectra { analyzer, envelope, counts, .. } = self.spectra;
        let Some(outline) = envelope.outline(DURATION) else {
            let cause = "it needs 16 s of good vectors in a row, at 64 a second";
            found.warnings.push(plot::left_out(SPECTROGRAM, cause));
            return Ok(());
        };
        let title = labels(match counts {
            [0, _] => "EMFISIS magnetic field spectra, in despun axes",
            [_, 0] => "EMFISIS magnetic field spectra, in sensor axes",
            _ => "EMFISIS magnetic field spectra, despun where the spin is known",
        });
        let scales = Scales {
            frequency: "Frequency (Hz)",
            bands: &analyzer.bands(),
            colour: "log\u{2081}\u{2080} of the total power (nT\u{B2}/Hz)",
        };
        let plot = plot::spectrogram(&title, &scales, DURATION, &outline)?;
        found.pictures.push(plot.save(out, SPECTROGRAM)?);
        Ok(())
    }
}
