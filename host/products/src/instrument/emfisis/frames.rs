//! Reading a file of instrument transfer frames, and `frames.csv`.

use std::io::Read;

use framelock_missions::emfisis::itf::{Deframer, Event};
use serde::Serialize;
use serde_json::json;

use super::decoder::Decoder;
use crate::error::Result;
use crate::output::OutputDir;
use crate::packet_file::Input;
use crate::product::{Arrival, Findings, Product};
use crate::table::Table;

const COLUMNS: [&str; 7] = [
    "offset_bytes",
    "good",
    "length_bytes",
    "aliveness",
    "power_down_request",
    "first_header",
    "error",
];

const CHUNK: u64 = 64 << 10;

#[derive(Default, Serialize)]
struct Figures {
    good: u64,
    bad: u64,
    broken_packets: u64,
    power_down_requests: u64,
    skipped_bytes: u64,
}

/// Gives the decoder the packets in the frames, and finishes it, after a failure too.
pub(super) fn read(input: Input, mut decoder: Decoder, out: &OutputDir) -> Result<Findings> {
    let name = input.name().to_owned();
    let mut table = Table::new(out, "emfisis/frames.csv", COLUMNS);
    let fed = feed(input, &mut decoder, &mut table).inspect_err(|_| decoder.fail());
    let (flushed, findings) = (table.flush(), Box::new(decoder).finish());
    let (figures, (), mut findings) = (fed?, flushed?, findings?);
    let Figures { bad, broken_packets, skipped_bytes, power_down_requests, .. } = figures;
    if skipped_bytes + broken_packets > 0 {
        findings.warnings.push(format!(
            "{name}: skipped damaged transfer frames \
             (bad frames: {bad}, bytes: {skipped_bytes}, broken packets: {broken_packets})"
        ));
    }
    if power_down_requests > 0 {
        let warning =
            format!("frames in which EMFISIS asks to be powered off: {power_down_requests}");
        findings.warnings.push(warning);
    }
    findings.summary["emfisis"]["frames"] = json!(figures);
    Ok(findings)
}

fn feed(mut input: Input, decoder: &mut Decoder, table: &mut Table) -> Result<Figures> {
    let (mut figures, mut framed) = (Figures::default(), 0);
    let mut take = |event: Event<'_>| match event {
        Event::Frame(offset, frame) => {
            figures.good += 1;
            figures.power_down_requests += u64::from(frame.power_down_request);
            framed += frame.wire_len() as u64;
            table.int(offset).flag(true).int(frame.wire_len());
            table.flag(frame.aliveness).flag(frame.power_down_request);
            table.optional(frame.first_header).empty().end_row()
        }
        Event::BadFrame(offset, error) => {
            figures.bad += 1;
            table.int(offset).flag(false).empty().empty().empty().empty();
            table.text(&error.to_string()).end_row()
        }
        Event::Packet(packet) => decoder.packet(packet, &Arrival::default()),
        Event::BrokenPacket => {
            figures.broken_packets += 1;
            Ok(())
        }
    };
    let (mut deframer, mut chunk, mut total) = (Deframer::default(), Vec::new(), 0);
    loop {
        chunk.clear();
        let read = input.by_ref().take(CHUNK).read_to_end(&mut chunk);
        total += chunk.len() as u64;
        deframer.feed(&chunk, chunk.is_empty() || read.is_err(), &mut take)?;
        if read? == 0 {
            return Ok(Figures { skipped_bytes: total - framed, ..figures });
        }
    }
}
