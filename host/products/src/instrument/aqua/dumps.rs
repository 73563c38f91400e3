//! Memory dumps: a row for each packet, and an image of each memory.

use std::collections::BTreeMap;

use framelock_ccsds::packet::Apid;
use framelock_missions::aqua::bus::{self, Dump};

use super::format_table::FormatTable;
use super::part::{Part, Report, Telemetry};
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;

const PACKET_COLUMNS: &str = "time_utc,apid,sequence,valid,address_hex,words,data_hex";
const RANGE_COLUMNS: &str = "file,apid,memory,address_hex,words,offset_bytes";

/// A memory from its first address to the last word that was dumped.
struct Image {
    base: u32,
    words: Vec<Option<[u8; 2]>>,
}

pub(super) struct Dumps {
    apids: Vec<Apid>,
    images: BTreeMap<(Apid, &'static str), Image>,
    out: OutputDir,
    packets: Table,
    ranges: Table,
    invalid: u64,
    /// Words that a later dump gave another value.
    changed: u64,
}

impl Dumps {
    pub(super) fn new(out: &OutputDir, table: &FormatTable) -> Self {
        Self {
            apids: table.dumps.clone(),
            images: BTreeMap::new(),
            out: out.clone(),
            packets: Table::new(out, "aqua/dumps.csv", PACKET_COLUMNS.split(',')),
            ranges: Table::new(out, "aqua/memory.csv", RANGE_COLUMNS.split(',')),
            invalid: 0,
            changed: 0,
        }
    }

    /// Puts a dump in its memory's image, if it lies in a memory.
    fn store(&mut self, apid: Apid, dump: Dump<'_>) -> bool {
        let Some(memory) = dump.memory() else { return false };
        let empty = Image { base: *memory.addresses.start(), words: Vec::new() };
        let image = self.images.entry((apid, memory.name)).or_insert(empty);
        let start = (dump.address - image.base) as usize;
        image.words.resize(image.words.len().max(start + dump.words.len()), None);
        for (slot, &word) in image.words[start..].iter_mut().zip(dump.words) {
            self.changed += u64::from(slot.replace(word).is_some_and(|earlier| earlier != word));
        }
        true
    }
}

impl Part for Dumps {
    fn packet(&mut self, Telemetry { packet, time, .. }: Telemetry<'_>) -> Result<()> {
        if !self.apids.contains(&packet.apid()) {
            return Ok(());
        }
        let dump = Dump::parse(packet);
        let valid = dump.is_some_and(|dump| self.store(packet.apid(), dump));
        self.invalid += u64::from(!valid);
        let row = self.packets.optional(time).int(packet.apid().get()).int(packet.count());
        row.flag(valid);
        match dump {
            Some(Dump { address, words }) => {
                row.hex(&address.to_be_bytes()).int(words.len()).hex(words.as_flattened())
            }
            None => row.empty().empty().hex(bus::data(packet)),
        };
        row.end_row()
    }

    fn flush(&mut self) -> Result<()> {
        self.packets.flush().and(self.ranges.flush())
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        for (&(apid, memory), Image { base, words }) in &self.images {
            let file = format!("memory-{:04}-{memory}.bin", apid.get());
            let bytes: Vec<u8> = words.iter().flat_map(|word| word.unwrap_or_default()).collect();
            self.out.write(&format!("aqua/{file}"), &bytes)?;
            let mut start = 0;
            for run in words.chunk_by(|a, b| a.is_some() == b.is_some()) {
                if run[0].is_some() {
                    let row = self.ranges.text(&file).int(apid.get()).text(memory);
                    row.hex(&(base + start).to_be_bytes())
                        .int(run.len())
                        .int(2 * start)
                        .end_row()?;
                }
                start += run.len() as u32;
            }
        }
        report.figure("dump_packets", self.packets.rows());
        report.figure("dump_changed_words", self.changed);
        report.fault(
            "dump_invalid_packets",
            self.invalid,
            "dump packets left out of the images for their length or address (see aqua/dumps.csv)",
        );
        Ok(())
    }
}
