//! Aqua's packets as tables and pictures, in `aqua/`.

mod amsr;
mod census;
mod dumps;
mod format_table;
mod groups;
mod housekeeping;
mod modis;
mod part;
mod quick_look;
mod status;

use std::path::{Path, PathBuf};

use framelock_ccsds::packet::Packet;
use framelock_missions::aqua::group::Shape;
use framelock_missions::aqua::{self, Content};
use serde_json::Map;

use self::format_table::FormatTable;
use self::part::{Part, Report, Telemetry};
pub use self::quick_look::Bands;
use super::reader::{FileReader, read_packets};
use crate::error::Result;
use crate::output::{Output, OutputDir};
use crate::packet_file::{Input, Kind};
use crate::product::{Arrival, Findings, Product};

/// What to make of Aqua's packets.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// MODIS quick looks: each is one band, or three as RED+GREEN+BLUE. The default is 1+4+3,31.
    pub bands: Vec<Bands>,
    /// Draw MODIS bands 1 to 7 at 250 m or 500 m, not at 1 km.
    pub full_resolution: bool,
    /// A CSV table of the bus packets' fields, with the columns apid, name and type.
    pub format_table: Option<PathBuf>,
}

impl Options {
    fn format_table(&self) -> Result<FormatTable> {
        self.format_table.as_deref().map_or_else(|| Ok(FormatTable::default()), FormatTable::read)
    }
}

impl FileReader for Options {
    const NAME: &str = "aqua";
    const WRITES: Output = Output::Aqua;
    const READS: &[Kind] = &[Kind::Packets];

    fn files(&self) -> Vec<&Path> {
        self.format_table.as_deref().into_iter().collect()
    }

    fn check(&self) -> Result<()> {
        quick_look::check(&self.bands)?;
        self.format_table().map(drop)
    }

    fn run(&self, input: Input, out: &OutputDir) -> Result<Findings> {
        read_packets(input, product(self, out)?, |_| Arrival::default())
    }
}

pub(super) fn product(options: &Options, out: &OutputDir) -> Result<Box<dyn Product>> {
    let table = options.format_table()?;
    Ok(Box::new(Parts(vec![
        Box::new(census::Census::new(out)),
        Box::new(modis::Modis::new(out, &options.bands, options.full_resolution)),
        Box::new(dumps::Dumps::new(out, &table)),
        Box::new(housekeeping::Housekeeping::new(out, table)),
        Box::new(status::Status::new(out)),
        Box::new(amsr::Engineering::new(out)),
        Box::new(groups::Scans::new(out, "hsb", Content::HsbScience, Shape::HSB)),
        Box::new(groups::Scans::new(out, "amsr-e", Content::AmsrScience, Shape::AMSR_E)),
    ])))
}

struct Parts(Vec<Box<dyn Part>>);

impl Product for Parts {
    fn frame(&mut self, _channel: u8, frame: &[u8]) -> Result<()> {
        self.0.iter_mut().try_for_each(|part| part.frame(frame))
    }

    fn packet(&mut self, packet: Packet<'_>, _arrival: &Arrival) -> Result<()> {
        let content = aqua::assignment(packet.apid()).map(|assignment| assignment.content);
        let telemetry = Telemetry { packet, content, time: aqua::packet_time(packet) };
        self.0.iter_mut().try_for_each(|part| part.packet(telemetry))
    }

    fn flush(&mut self) -> Result<()> {
        self.0.iter_mut().try_for_each(|part| part.flush())
    }

    fn finish(mut self: Box<Self>) -> Result<Findings> {
        let mut report = Report::default();
        let mut result = Ok(());
        // One part's failure does not keep the others from finishing.
        for part in &mut self.0 {
            result = result.and(part.finish(&mut report)).and(part.flush());
        }
        let Report { figures, pictures, warnings } = report;
        let summary = Map::from_iter([(Options::NAME.to_owned(), figures.into())]);
        result.map(|()| Findings { summary, pictures, warnings })
    }
}
