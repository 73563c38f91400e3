//! Bus housekeeping and GBAD: a table for each APID that the format table describes, and raw
//! bytes for the rest.

use std::collections::BTreeMap;

use framelock_ccsds::packet::Apid;
use framelock_missions::aqua::{self, Content, bus};
use framelock_missions::layout::Value;

use super::format_table::{Entry, FormatTable, OWN_COLUMNS, data_len};
use super::part::{Part, Report, Telemetry};
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;

const RAW_COLUMNS: [&str; 6] = ["time_utc", "apid", "name", "sequence", "reason", "data_hex"];

struct Format {
    entries: Vec<Entry>,
    table: Table,
}

pub(super) struct Housekeeping {
    formats: BTreeMap<Apid, Format>,
    dumps: Vec<Apid>,
    raw_bus: Table,
    raw_gbad: Table,
    too_short: u64,
    partly_described: u64,
}

impl Housekeeping {
    pub(super) fn new(out: &OutputDir, table: FormatTable) -> Self {
        let formats = table.formats.into_iter().map(|(apid, entries)| {
            let gbad = aqua::assignment(apid).is_some_and(|listed| listed.content == Content::Gbad);
            let stem = if gbad { "gbad" } else { "housekeeping" };
            let columns = OWN_COLUMNS.into_iter().chain(entries.iter().map(|e| e.column.as_str()));
            let table = Table::new(out, &format!("aqua/{stem}-{:04}.csv", apid.get()), columns);
            (apid, Format { entries, table })
        });
        Self {
            formats: formats.collect(),
            dumps: table.dumps,
            raw_bus: Table::new(out, "aqua/bus-raw.csv", RAW_COLUMNS),
            raw_gbad: Table::new(out, "aqua/gbad-raw.csv", RAW_COLUMNS),
            too_short: 0,
            partly_described: 0,
        }
    }
}

impl Format {
    fn write(&mut self, Telemetry { packet, time, .. }: Telemetry<'_>) -> Result<()> {
        let row = self.table.optional(time).int(packet.count());
        let mut data = bus::data(packet);
        for entry in &self.entries {
            match (entry.access.read(data, entry.signed), entry.calibration) {
                (Some(Value::Integer(count)), None) => row.int(count),
                (Some(Value::Real(value)), None) => row.real(value),
                (Some(Value::Integer(count)), Some(line)) => {
                    row.real(calibrate(count as f64, line))
                }
                (Some(Value::Real(value)), Some(line)) => row.real(calibrate(value, line)),
                _ => row.empty(),
            };
            data = &data[entry.access.size()..];
        }
        row.end_row()
    }
}

/// The result has 13 digits: more than any raw value has, and too few to show binary rounding.
fn calibrate(raw: f64, (slope, intercept): (f64, f64)) -> f64 {
    let value = slope * raw + intercept;
    format!("{value:.12e}").parse().unwrap_or(value)
}

impl Part for Housekeeping {
    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()> {
        let Telemetry { packet, content, time, .. } = telemetry;
        let (apid, data) = (packet.apid(), bus::data(packet));
        let reason = match self.formats.get_mut(&apid) {
            Some(format) => {
                let (described, len) = (data_len(&format.entries), data.len());
                if len < described {
                    self.too_short += 1;
                    &format!("the table gives {} bytes, not {len}", described.next_multiple_of(2))
                } else {
                    format.write(telemetry)?;
                    // A packet is filled to a whole word.
                    if len <= described.next_multiple_of(2) {
                        return Ok(());
                    }
                    self.partly_described += 1;
                    &format!("the table gives the first {described} bytes of {len}")
                }
            }
            None if self.dumps.contains(&apid) => return Ok(()),
            None if matches!(content, Some(Content::Bus | Content::Gbad)) => "no format",
            None => return Ok(()),
        };
        let gbad = content == Some(Content::Gbad);
        let table = if gbad { &mut self.raw_gbad } else { &mut self.raw_bus };
        let row = table.optional(time).int(apid.get()).optional(aqua::apid_name(apid));
        row.int(packet.count()).text(reason).hex(data).end_row()
    }

    fn flush(&mut self) -> Result<()> {
        let tables = self.formats.values_mut().map(|format| &mut format.table);
        tables.chain([&mut self.raw_bus, &mut self.raw_gbad]).try_for_each(Table::flush)
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        report.figure("bus_decoded_packets", self.formats.values().map(|f| f.table.rows()).sum());
        report.figure("bus_raw_packets", self.raw_bus.rows() + self.raw_gbad.rows());
        report.fault(
            "bus_mismatched_packets",
            self.too_short,
            "packets left raw, as they are shorter than the format table says",
        );
        // Format tables are loaded in flight. With the wrong one, every value could be wrong.
        report.fault(
            "bus_partly_decoded_packets",
            self.partly_described,
            "packets of which the format table describes only the start",
        );
        Ok(())
    }
}
