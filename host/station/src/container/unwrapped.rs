//! An input with all its containers taken off.

use framelock_ccsds::time::Utc;

use super::capture::{Capture, FlowChoice};
use super::cortex::Cortex;
use super::format::{Sniffed, Unwrapping};
use super::layer::Layer;
use super::tar::Tar;
use super::vita49;
use crate::input::{Chunk, Input};

/// What the containers of an input are told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ContainerOptions {
    /// Takes the input as it is, whatever it starts with.
    pub is_bare: bool,
    /// The flow of a capture to decode. By default it is the largest that holds frames.
    pub flow: Option<FlowChoice>,
    /// The ID of the VITA-49 stream to decode. By default it is the largest that holds frames.
    pub vita_stream: Option<u32>,
    /// Whether the input comes as it is received.
    pub is_live: bool,
    /// A time soon after the input was received. A Cortex message's time has no year, and takes it from this.
    pub saved_at: Utc,
}

/// An input with all its containers taken off.
pub struct Unwrapped<I>(Layer<Layer<I>>);

impl<I: Input> Unwrapped<I> {
    /// Tells the containers of `input` by its first bytes, once they come.
    pub fn new(input: I, options: &ContainerOptions) -> Self {
        let ContainerOptions { is_bare, vita_stream, is_live, saved_at, .. } = *options;
        let flow = options.flow.clone();
        let capture = move |head: &[u8], _| match is_bare {
            true => Sniffed::Plain,
            false if Tar::is_at(head) && !Capture::is_at(head) => Sniffed::Is(Box::new(Tar)),
            false => Capture::sniff(head, flow.as_ref(), vita_stream),
        };
        let messages = move |head: &[u8], is_all: bool| match Cortex::sniff(head, saved_at) {
            _ if is_bare => Sniffed::Plain,
            // A recording is in no hurry, and is judged by as much as can be held.
            Sniffed::Plain if !is_live && !is_all => Sniffed::Unsure,
            Sniffed::Plain => vita49::sniff(head, is_all, vita_stream),
            sniffed => sniffed,
        };
        Self(Layer::new(Layer::new(input, is_live, Box::new(capture)), is_live, Box::new(messages)))
    }

    /// The input that is being unwrapped.
    pub fn inner(&self) -> &I {
        &self.0.inner.inner
    }

    /// What has been taken off so far.
    pub fn report(&self) -> Unwrapping {
        let mut report = Unwrapping::default();
        self.0.inner.report(&mut report);
        self.0.report(&mut report);
        report.formats.dedup();
        report
    }
}

impl<I: Input> Input for Unwrapped<I> {
    fn next(&mut self) -> Chunk<'_> {
        if self.0.inner.take_restart() {
            self.0.restart();
        }
        self.0.next()
    }
}
