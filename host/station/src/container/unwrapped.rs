//! An input with all its containers taken off.

use framelock_ccsds::time::Utc;

use super::capture::{Capture, FlowChoice};
use super::cortex::Cortex;
use super::format::{Sniffed, Unwrapping};
use super::layer::Layer;
use super::vita49::Vita49;
use crate::input::{Chunk, Input};

/// What the containers of an input are told.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ContainerOptions {
    /// Takes the input as it is, whatever it starts with.
    pub is_bare: bool,
    /// The flow of a capture to decode. By default it is the largest that holds frames.
    pub flow: Option<FlowChoice>,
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
        let ContainerOptions { is_bare, is_live, saved_at, .. } = *options;
        let flow = options.flow.clone();
        let capture = move |head: &[u8], _| match is_bare {
            true => Sniffed::Plain,
            false => Capture::sniff(head, flow.as_ref()),
        };
        let messages = move |head: &[u8], is_all| match Cortex::sniff(head, saved_at) {
            _ if is_bare => Sniffed::Plain,
            Sniffed::Plain => Vita49::sniff(head, is_all),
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
        report
    }
}

impl<I: Input> Input for Unwrapped<I> {
    fn next(&mut self) -> Chunk<'_> {
        self.0.next()
    }
}
