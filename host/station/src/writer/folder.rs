//! The files of one pass. A failure ends the product that it happened in, and no other.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use framelock_ccsds::packet::Packet;
use framelock_decoder::Downlink;
use framelock_products::instrument::Instrument;
use framelock_products::output::{Output, OutputDir, OutputFile};
use framelock_products::packet_file::PacketFiles;
use framelock_products::pds::DataSets;
use framelock_products::{self as products, Findings, Product};

use super::batch::{Batch, Item};
use super::channel_files::ChannelFiles;
use crate::error::Error;
use crate::log::Log;
use crate::settings::Products;

/// A product, and whether it has failed. One that has is still finished, to keep what it has.
struct Entry {
    kind: Output,
    product: Box<dyn Product>,
    has_failed: bool,
}

/// The failures of a pass's files, each logged as it comes.
pub(super) struct Failures {
    pub(super) all: Vec<(Output, Error)>,
    log: Log,
}

impl Failures {
    /// Runs `work` on the files of one kind. Returns `None` if it fails or panics.
    pub(super) fn guard<T>(
        &mut self,
        kind: Output,
        work: impl FnOnce() -> products::Result<T>,
    ) -> Option<T> {
        let error = match catch_unwind(AssertUnwindSafe(work)) {
            Ok(Ok(value)) => return Some(value),
            Ok(Err(error)) => Error::Output(error),
            Err(_) => Error::Panicked(kind.name()),
        };
        if !self.has(kind) {
            self.log.warn(format_args!("{} is not complete: {error}", kind.name()));
            self.all.push((kind, error));
        }
        None
    }

    pub(super) fn has(&self, kind: Output) -> bool {
        self.all.iter().any(|(failed, _)| *failed == kind)
    }
}

pub(super) struct Folder {
    pub(super) out: OutputDir,
    raw: Option<OutputFile>,
    channels: Option<ChannelFiles>,
    /// The packet files are the first.
    products: Vec<Entry>,
    pub(super) warnings: Vec<String>,
    pub(super) failures: Failures,
}

impl Folder {
    pub(super) fn new(out: OutputDir, record: bool, log: &Log) -> Self {
        let mut failures = Failures { all: Vec::new(), log: log.clone() };
        let raw = record.then(|| failures.guard(Output::Raw, || out.file("raw.bin"))).flatten();
        let channels = Some(ChannelFiles::new(&out));
        Self { out, raw, channels, products: Vec::new(), warnings: Vec::new(), failures }
    }

    /// Starts the products, now that the link is known.
    pub(super) fn start(&mut self, wanted: &Products, downlink: &Downlink) {
        self.add(Output::Packets, |out| Ok(Box::new(PacketFiles::new(out, false)?)));
        if wanted.frames {
            self.add(Output::Frames, |out| Ok(Box::new(PacketFiles::new(out, true)?)));
        }
        if wanted.pds {
            self.add(Output::Pds, |out| Ok(Box::new(DataSets::new(out, downlink.catalog()))));
        }
        for instrument in wanted.distinct_instruments() {
            if instrument == Instrument::Aqua && !has_aqua_instruments(downlink) {
                self.warnings.push(format!(
                    "--instrument aqua is left out: link {} is not Aqua's. \
                     If its packets are, give a link file with mission = \"aqua\"",
                    downlink.name()
                ));
            } else {
                self.add(instrument.output(), |out| instrument.product(&wanted.options, out));
            }
        }
    }

    fn add(
        &mut self,
        kind: Output,
        make: impl FnOnce(&OutputDir) -> products::Result<Box<dyn Product>>,
    ) {
        let product = self.failures.guard(kind, || make(&self.out));
        self.products.extend(product.map(|product| Entry { kind, product, has_failed: false }));
    }

    /// Whether neither the packets nor the input that they came from can be kept any longer.
    pub(super) fn keeps_nothing(&self) -> bool {
        self.raw.is_none() && self.failures.has(Output::Packets)
    }

    /// Writes a batch. With `flush`, it is all handed to the operating system.
    pub(super) fn write(&mut self, batch: &Batch, flush: bool) {
        self.raw.take_if(|file| {
            let mut raw = batch.iter().filter(|(item, _)| matches!(item, Item::Raw));
            let write = || Ok(raw.try_for_each(|(_, bytes)| file.write_all(bytes))?);
            self.failures.guard(Output::Raw, write).is_none()
        });
        for Entry { kind, product, has_failed } in &mut self.products {
            let write = || deliver(batch, *kind, product.as_mut(), flush);
            *has_failed = *has_failed || self.failures.guard(*kind, write).is_none();
        }
        self.channels.take_if(|files| {
            let write = || {
                for (item, bytes) in batch.iter() {
                    if let Item::Data(file) = item {
                        files.write(*file, bytes)?;
                    }
                }
                if flush { files.flush() } else { Ok(()) }
            };
            self.failures.guard(Output::Channels, write).is_none()
        });
    }

    /// Tells every product that the input was cut short.
    pub(super) fn fail_products(&mut self) {
        self.products.iter_mut().for_each(|entry| entry.product.fail());
    }

    /// Finishes every product, and gives what each found.
    pub(super) fn finish_products(&mut self) -> Vec<Findings> {
        self.write(&Batch::default(), true);
        let finish = |entry: Entry| self.failures.guard(entry.kind, || entry.product.finish());
        self.products.drain(..).filter_map(finish).collect()
    }
}

/// Terra's MODIS is Aqua's, and has the same packets.
fn has_aqua_instruments(downlink: &Downlink) -> bool {
    matches!(downlink.catalog().mission(), Some("aqua" | "terra"))
}

/// Every product gets the frames, and every one but that of `frames.bin` gets the packets.
fn deliver(
    batch: &Batch,
    kind: Output,
    product: &mut dyn Product,
    flush: bool,
) -> products::Result<()> {
    for (item, bytes) in batch.iter() {
        match item {
            Item::Frame(channel) => product.frame(*channel, bytes)?,
            Item::Packet(arrival) if kind != Output::Frames => {
                Packet::parse(bytes).map_or(Ok(()), |packet| product.packet(packet, arrival))?;
            }
            _ => {}
        }
    }
    if flush { product.flush() } else { Ok(()) }
}
