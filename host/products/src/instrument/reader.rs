//! Reading a file of one instrument's telemetry.

use std::io::Read;
use std::path::Path;

use framelock_ccsds::packet::Packet;
use serde_json::json;

use crate::error::Result;
use crate::origin::read_summary;
use crate::output::{Destination, Output, OutputDir};
use crate::packet_file::{Input, Kind, PacketReader};
use crate::product::{Arrival, Findings, Product};

/// An instrument's settings, and the work that they describe.
pub trait FileReader {
    /// The instrument's name, which is also that of its folder.
    const NAME: &str;
    /// The kind of file that it writes.
    const WRITES: Output;
    /// The kinds of file that it reads.
    const READS: &[Kind];

    /// The files that the settings name.
    fn files(&self) -> Vec<&Path>;

    /// Refuses bad settings, and bad files that they name, before anything is written.
    fn check(&self) -> Result<()>;

    /// Writes the tables and pictures of `input`.
    fn run(&self, input: Input, out: &OutputDir) -> Result<Findings>;
}

/// Turns the file at `path`, or standard input for `-`, into a finished folder with a `summary.json`.
///
/// In the folder of a pass, the pass's summary stays, and gets the instrument's section.
pub fn read_file<R: FileReader>(reader: &R, path: &Path, to: Destination) -> Result<Findings> {
    let pass = read_summary(to.path()).filter(|summary| summary.get("apids").is_some());
    let pass = pass.filter(|_| to.holds(Output::Packets) || to.holds(Output::Pds));
    let to = to.writes([R::WRITES]).writes(pass.is_none().then_some(Output::Summary));
    let to = to.reads(path).consults(reader.files());
    to.check()?;
    reader.check()?;
    let input = Input::open(path)?;
    input.expect(R::READS)?;
    let out = to.create()?;
    let findings = reader.run(input, &out)?;
    let mut summary = pass.unwrap_or_else(|| json!({ "format": 1, "instrument": R::NAME }));
    findings.summary.iter().for_each(|(key, value)| summary[key] = value.clone());
    out.replace("summary.json", format!("{summary:#}\n").as_bytes())?;
    out.finish()?;
    Ok(findings)
}

/// Gives a product the packets of a file, and finishes it, after a failure too.
pub(super) fn read_packets(
    input: Input,
    mut product: Box<dyn Product>,
    arrival: impl Fn(Packet<'_>) -> Arrival,
) -> Result<Findings> {
    let name = input.name().to_owned();
    let mut reader = PacketReader::new(input);
    let fed = feed(&mut reader, product.as_mut(), arrival).inspect_err(|_| product.fail());
    let findings = product.finish();
    let (packets, mut findings) = (fed?, findings?);
    let mut figures = json!(reader.damage());
    figures["packets"] = json!(packets);
    figures["prefix_bytes"] = json!(reader.prefix_len());
    findings.summary.insert("input".into(), figures);
    findings.warnings.extend(reader.damage().warning(&name));
    Ok(findings)
}

fn feed(
    reader: &mut PacketReader<impl Read>,
    product: &mut dyn Product,
    arrival: impl Fn(Packet<'_>) -> Arrival,
) -> Result<u64> {
    let mut packets = 0;
    while let Some(packet) = reader.next_packet()? {
        product.packet(packet, &arrival(packet))?;
        packets += 1;
    }
    Ok(packets)
}
