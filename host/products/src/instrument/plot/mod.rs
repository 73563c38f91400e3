//! Labelled plots as PNG files, drawn from a bounded amount of data.

mod axis;
mod envelope;
mod page;
mod series;
mod spectrogram;

pub(crate) use axis::Labels;
pub(crate) use envelope::Envelope;
pub(crate) use page::left_out;
pub(crate) use series::{Panel, curves, time_series};
pub(crate) use spectrogram::{Scales, spectrogram};
