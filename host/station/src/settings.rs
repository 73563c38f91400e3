//! What a run is asked to do.

use std::time::Duration;

use framelock_decoder::Decoder;
use framelock_products::instrument::{self, Instrument};
use framelock_products::output::{Destination, Output};
use framelock_products::packet_file::Compression;

use crate::container::FlowChoice;
use crate::error::Result;
use crate::net::Endpoint;
use crate::outlet::Route;

/// How long a service, or a run on a growing file, waits for a good frame before it ends a pass,
/// unless told otherwise.
pub const DEFAULT_SILENCE: Duration = Duration::from_secs(30);

/// What a run is asked to do. The default decodes one input to packet files, detecting all.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The link, the form, the engine and the effort of rescue.
    pub decoder: framelock_decoder::Settings,
    /// How the input is compressed, if that is not to be detected.
    pub compression: Option<Compression>,
    /// Takes the input as it is, though it looks like a container.
    pub is_bare: bool,
    /// The flow of a capture, if that is not to be detected.
    pub flow: Option<FlowChoice>,
    /// The ID of a VITA-49 stream, if that is not to be detected.
    pub vita_stream: Option<u32>,
    /// What each pass's folder gets.
    pub products: Products,
    /// How a live input is run.
    pub live: Live,
}

impl Settings {
    /// Refuses settings that no run could start with.
    pub fn check(&self) -> Result<()> {
        self.products.options.check()?;
        Ok(Decoder::new(self.decoder.clone()).map(drop)?)
    }

    /// Adds to `destination` what a run with these settings writes, and the tables that it reads.
    pub fn complete(&self, destination: Destination) -> Destination {
        destination.writes(self.products.outputs()).consults(self.products.options.files())
    }
}

/// What is written besides the packet files, the summary and the report.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Products {
    /// `raw.bin`: the input exactly as it came.
    pub record: bool,
    /// `frames.bin`.
    pub frames: bool,
    /// Production data sets.
    pub pds: bool,
    /// The instruments to make tables and pictures of.
    pub instruments: Vec<Instrument>,
    /// Their settings.
    pub options: instrument::Options,
}

impl Products {
    /// About how many times over the data of a pass is written.
    pub(crate) fn copies(&self) -> u64 {
        1 + [self.record, self.frames, self.pds].map(u64::from).iter().sum::<u64>()
    }

    /// Whether any product reads frames. Aqua's has a table of the CLCWs in their trailers.
    pub(crate) fn reads_frames(&self) -> bool {
        self.frames || self.instruments.contains(&Instrument::Aqua)
    }

    pub(crate) fn distinct_instruments(&self) -> impl Iterator<Item = Instrument> {
        let all = &self.instruments;
        (0..all.len()).filter(|&index| !all[..index].contains(&all[index])).map(|index| all[index])
    }

    /// Every kind of file that a pass writes.
    fn outputs(&self) -> impl Iterator<Item = Output> {
        let always =
            [Output::Summary, Output::Report, Output::Packets, Output::Channels, Output::Also];
        let asked =
            [(self.record, Output::Raw), (self.frames, Output::Frames), (self.pds, Output::Pds)];
        let asked = asked.into_iter().filter_map(|(is_asked, kind)| is_asked.then_some(kind));
        always.into_iter().chain(asked).chain(self.distinct_instruments().map(Instrument::output))
    }
}

/// How a live input is run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Live {
    /// Runs until stopped, with a new folder for each pass.
    pub service: bool,
    /// Ends a pass after this long without a good frame. A service's default is 30 s.
    pub silence: Option<Duration>,
    /// How long to wait for a TCP sender to come back. A service waits without limit.
    pub reconnect: Option<Duration>,
    /// The bytes of input that may wait for the decoder, and of output that may wait for the disk.
    pub buffer: Option<usize>,
    /// Where to serve the status page and the metrics.
    pub status: Option<Endpoint>,
    /// The live outputs.
    pub routes: Vec<Route>,
    /// The most subscribers on each port.
    pub max_subscribers: u8,
}

impl Default for Live {
    fn default() -> Self {
        let (service, silence, reconnect, buffer, status, routes) = Default::default();
        Self { service, silence, reconnect, buffer, status, routes, max_subscribers: 16 }
    }
}

impl Live {
    pub(crate) fn silence(&self) -> Option<Duration> {
        self.silence.or(self.service.then_some(DEFAULT_SILENCE))
    }
}
