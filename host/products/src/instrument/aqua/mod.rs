//! Aqua's packets as tables and pictures, in `aqua/`.

mod airs;
mod amsr;
mod census;
mod dumps;
mod format_table;
mod groups;
mod housekeeping;
mod image;
mod modis;
mod orbit;
mod part;
mod plane;
mod quick_look;
mod sender;
mod status;
mod stripes;
mod swath;
mod track;

use std::path::{Path, PathBuf};

use framelock_ccsds::packet::Packet;
use framelock_missions::aqua::group::Shape;
use framelock_missions::aqua::{self, Content};
use serde_json::Map;

use self::format_table::FormatTable;
use self::part::{Part, Report, Telemetry};
pub use self::quick_look::Bands;
use self::quick_look::QuickLooks;
use self::sender::Sender;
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
    /// Draw pictures as the scans came: with their stripes and overlap, and time running down.
    pub raw_pictures: bool,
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
        // Who gives a format table says that the packets are Aqua's.
        let sender =
            if self.format_table.is_some() { Sender::Aqua } else { Sender::of_file(&input) };
        read_packets(input, Parts::boxed(self, Some(sender), out)?, |_| Arrival::default())
    }
}

pub(super) fn product(options: &Options, out: &OutputDir) -> Result<Box<dyn Product>> {
    Parts::boxed(options, None, out)
}

struct Parts {
    out: OutputDir,
    parts: Vec<Box<dyn Part>>,
    /// For a file of packets. Otherwise their frames tell.
    sender: Option<Sender>,
    raw_pictures: bool,
}

impl Parts {
    fn boxed(
        options: &Options,
        sender: Option<Sender>,
        out: &OutputDir,
    ) -> Result<Box<dyn Product>> {
        let (table, raw_pictures) = (options.format_table()?, options.raw_pictures);
        let quick_looks =
            QuickLooks::new(out, &options.bands, options.full_resolution, raw_pictures);
        let parts: Vec<Box<dyn Part>> = vec![
            Box::new(census::Census::new(out)),
            Box::new(modis::Modis::new(out, quick_looks)),
            Box::new(airs::Airs::new(out, raw_pictures)),
            Box::new(orbit::Orbit::new(out)),
            Box::new(dumps::Dumps::new(out, &table)),
            Box::new(housekeeping::Housekeeping::new(out, table)),
            Box::new(status::Status::new(out)),
            Box::new(amsr::Engineering::new(out)),
            Box::new(groups::Scans::new(out, "hsb", Content::HsbScience, Shape::HSB)),
            Box::new(groups::Scans::new(out, "amsr-e", Content::AmsrScience, Shape::AMSR_E)),
        ];
        Ok(Box::new(Self { out: out.clone(), parts, sender, raw_pictures }))
    }
}

impl Product for Parts {
    fn frame(&mut self, _channel: u8, frame: &[u8]) -> Result<()> {
        self.parts.iter_mut().try_for_each(|part| part.frame(frame))
    }

    fn packet(&mut self, packet: Packet<'_>, arrival: &Arrival) -> Result<()> {
        let sender = self.sender.unwrap_or(Sender::of_frames(arrival.spacecraft));
        let content = sender.assignment(packet.apid()).map(|assignment| assignment.content);
        let time = aqua::packet_time(packet).filter(|_| sender.follows_aqua(packet.apid()));
        let telemetry = Telemetry { packet, sender, content, time };
        self.parts.iter_mut().try_for_each(|part| part.packet(telemetry))
    }

    fn flush(&mut self) -> Result<()> {
        self.parts.iter_mut().try_for_each(|part| part.flush())
    }

    fn finish(mut self: Box<Self>) -> Result<Findings> {
        let mut report = Report::default();
        if self.sender == Some(Sender::Other) {
            report
                .warnings
                .push("these packets are not Aqua's or Terra's, so they are only counted".into());
        }
        let mut result = Ok(());
        // One part's failure does not keep the others from finishing.
        for part in &mut self.parts {
            result = result.and(part.finish(&mut report)).and(part.flush());
        }
        let Report { figures, pictures, track, warnings } = report;
        let heading = |tai| track.is_northbound(tai).filter(|_| !self.raw_pictures);
        let pictures = swath::finish(pictures, heading, &self.out);
        let summary = Map::from_iter([(Options::NAME.to_owned(), figures.into())]);
        result.and(pictures).map(|pictures| Findings { summary, pictures, warnings })
    }
}
