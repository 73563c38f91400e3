//! Plots of the Waves products whose samples are numbers of a known type.
//!
//! The document gives neither sample rates nor scales, so the axes are in samples and counts.

use std::collections::BTreeMap;

use framelock_missions::emfisis::waves::{self, DUMP_APID, Group};

use crate::error::Result;
use crate::instrument::clock::{Clock, SECOND};
use crate::instrument::plot::{self, Envelope, Labels, Panel, Scales};
use crate::instrument::spectrum::{self, Analyzer, BANDS, LEN};
use crate::output::OutputDir;
use crate::product::Findings;

/// A longer series is kept as the extremes of this many runs of samples.
const MAX_RUNS: usize = 1024;

/// A power density, in counts² for each cycle a sample, that is well under the quantization noise.
const FAINTEST: f64 = 1e-3;

/// The group of a channel with the greatest span of values so far.
struct Strongest {
    number: u64,
    span: f64,
    line: Vec<(f64, f64)>,
}

/// The plots of one APID.
#[derive(Default)]
struct Product {
    channels: BTreeMap<u8, Strongest>,
    spectra: Envelope<BANDS>,
    /// The time of the latest spectrum, and the shortest step to it of a second or more.
    latest: Option<i64>,
    cadence: Option<i64>,
}

pub(super) struct WavesPlots {
    analyzer: Analyzer,
    products: BTreeMap<u16, Product>,
    /// Groups that are incomplete, have no finite sample, or whose type has no published layout.
    pub(super) not_drawn: u64,
}

impl WavesPlots {
    pub(super) fn new() -> Self {
        Self { analyzer: Analyzer::new(1.0), products: BTreeMap::new(), not_drawn: 0 }
    }

    /// Takes the group that has this number in `waves-groups.csv`.
    pub(super) fn add(&mut self, number: u64, group: &Group) {
        if group.apid == DUMP_APID {
            return;
        }
        let format = waves::packet_type(group.packet_type).1;
        let samples = group.parts.iter().flat_map(|(_, data)| data.chunks(format.width()));
        let finite = |value: f64| if value.is_finite() { value } else { f64::NAN };
        let values = samples.map(|sample| format.value(sample).map(finite));
        let can_draw =
            |values: &Vec<f64>| group.is_complete() && values.iter().any(|value| value.is_finite());
        let Some(values) = values.collect::<Option<Vec<_>>>().filter(can_draw) else {
            return self.not_drawn += 1;
        };
        let product = self.products.entry(group.apid).or_default();
        let channel = group.header.map_or(0, |header| header as u8 & 0xF);
        let (low, high) = extremes(&values);
        if product.channels.get(&channel).is_none_or(|strongest| strongest.span < high - low) {
            let strongest = Strongest { number, span: high - low, line: line(&values) };
            product.channels.insert(channel, strongest);
        }
        let runs = values.as_chunks::<LEN>().0.iter();
        let runs: Vec<_> = runs.filter(|run| run.iter().all(|value| value.is_finite())).collect();
        let is_waveform = waves::product(group.apid).is_some_and(|name| name.ends_with("waveform"));
        if is_waveform && !runs.is_empty() {
            let (mut sum, time) = ([0.0; BANDS], group.met.0 as i64);
            runs.iter().for_each(|run| self.analyzer.add(run, &mut sum));
            let mean = sum.map(|density| (density / runs.len() as f64).min(f32::MAX.into()));
            product.spectra.add(time, spectrum::levels(&mean, FAINTEST));
            let step = product.latest.replace(time).map(|latest| time - latest);
            let steps = product.cadence.into_iter().chain(step.filter(|&step| step >= SECOND));
            product.cadence = steps.min();
        }
    }

    pub(super) fn draw(self, clock: &Clock, out: &OutputDir, found: &mut Findings) -> Result<()> {
        for (apid, Product { channels, spectra, cadence, .. }) in self.products {
            let name = waves::product(apid).unwrap_or_default();
            let title =
                format!("EMFISIS {name} (APID {apid}, {apid:#X}): each channel's strongest group");
            let panel = |(channel, Strongest { number, line, .. })| Panel {
                name: format!("Ch. {channel}, group {number}"),
                lines: vec![line],
            };
            let panels: Vec<_> = channels.into_iter().map(panel).collect();
            let plot = plot::curves(&title, "Sample (values are as sent)", &panels)?;
            found.pictures.push(plot.save(out, &format!("emfisis/waves-{apid:04}.png"))?);

            let duration = cadence.unwrap_or(SECOND);
            let Some(outline) = spectra.outline(duration) else { continue };
            let title = format!("EMFISIS {name} (APID {apid}, {apid:#X}): spectra, all channels");
            let scales = Scales {
                frequency: "Frequency, as a part of the sample rate",
                bands: &self.analyzer.bands(),
                colour: "log\u{2081}\u{2080} of the power density (counts\u{B2})",
            };
            let labels = Labels { title: &title, clock, count: "MET" };
            let plot = plot::spectrogram(&labels, &scales, duration, &outline)?;
            found
                .pictures
                .push(plot.save(out, &format!("emfisis/waves-{apid:04}-spectrogram.png"))?);
        }
        Ok(())
    }
}

/// Passes over NaN.
fn extremes(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)))
}

/// A line through the extremes of each run of samples.
fn line(values: &[f64]) -> Vec<(f64, f64)> {
    let run = values.len().div_ceil(MAX_RUNS).max(1);
    let ends = |(n, values): (usize, &[f64])| {
        <[f64; 2]>::from(extremes(values)).map(|value| ((n * run) as f64, value))
    };
    let runs = values.chunks(run).enumerate();
    runs.filter(|(_, values)| values.iter().any(|value| value.is_finite())).flat_map(ends).collect()
}
