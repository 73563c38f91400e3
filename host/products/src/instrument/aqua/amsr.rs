//! `amsr-e-engineering.csv`: a row for each minor frame.

use framelock_missions::aqua::{Content, amsr};

use super::part::{Part, Report, Telemetry};
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;

const COLUMNS: &str = "time_utc,sequence,minor_frame,serial_hex,active_bilevel,passive_bilevel,\
    active_analog,active_analog_counts,passive_analog,passive_analog_counts";

pub(super) struct Engineering {
    table: Table,
    malformed: u64,
}

impl Engineering {
    pub(super) fn new(out: &OutputDir) -> Self {
        let table = Table::new(out, "aqua/amsr-e-engineering.csv", COLUMNS.split(','));
        Self { table, malformed: 0 }
    }
}

impl Part for Engineering {
    fn packet(&mut self, Telemetry { packet, content, time, .. }: Telemetry<'_>) -> Result<()> {
        if content != Some(Content::AmsrEngineering) {
            return Ok(());
        }
        let frames = amsr::minor_frames(packet);
        self.malformed += u64::from(frames.is_none());
        for frame in frames.into_iter().flatten() {
            let row = self.table.optional(time).int(packet.count()).int(frame.number);
            row.hex(&frame.serial).int(frame.active_bilevel).int(frame.passive_bilevel);
            for analog in [frame.active_analog, frame.passive_analog] {
                row.optional(analog.map(|analog| analog.name));
                row.optional(analog.map(|analog| analog.counts));
            }
            row.end_row()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.table.flush()
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        report.figure("amsr_e_minor_frames", self.table.rows());
        report.fault(
            "amsr_e_malformed_packets",
            self.malformed,
            "AMSR-E engineering packets skipped for their length or minor frame number",
        );
        Ok(())
    }
}
