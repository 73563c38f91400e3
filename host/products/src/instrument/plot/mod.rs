//! Labelled plots as PNG files, drawn from a bounded amount of data.

mod envelope;
mod page;
mod series;
mod spectrogram;

pub(crate) use envelope::Envelope;
pub(crate) use page::Labels;
pub(crate) use series::time_series;
pub(crate) use spectrogram::spectrogram;
