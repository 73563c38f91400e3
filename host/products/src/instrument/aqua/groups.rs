//! The scans of HSB or AMSR-E: their data in a `.bin` file, and a `.csv` file that indexes it.

use std::io::Write;

use framelock_missions::aqua::Content;
use framelock_missions::aqua::group::{Assembler, Scan, Shape};

use super::part::{Part, Report, Telemetry};
use crate::error::Result;
use crate::output::{OutputDir, OutputFile};
use crate::table::Table;

const COLUMNS: &str = "time_utc,first_sequence,packets,complete,missing_packets,offset_bytes";

pub(super) struct Scans {
    name: &'static str,
    content: Content,
    assembler: Assembler,
    out: OutputDir,
    table: Table,
    file: Option<OutputFile>,
    incomplete: u64,
}

impl Scans {
    pub(super) fn new(out: &OutputDir, name: &'static str, content: Content, shape: Shape) -> Self {
        let table = Table::new(out, &format!("aqua/{name}-scans.csv"), COLUMNS.split(','));
        let assembler = Assembler::new(shape);
        Self { name, content, assembler, out: out.clone(), table, file: None, incomplete: 0 }
    }

    fn write(&mut self, scan: &Scan) -> Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.out.file(&format!("aqua/{}-scans.bin", self.name))?),
        };
        file.write_all(&scan.data)?;
        let absent = (1..).zip(&scan.present).filter(|&(_, present)| !present);
        let missing: Vec<String> = absent.map(|(number, _): (u8, _)| number.to_string()).collect();
        self.incomplete += u64::from(!missing.is_empty());
        let offset = self.table.rows() * scan.data.len() as u64;
        let row = self.table.optional(scan.time).int(scan.first_count);
        row.int(scan.present.len() - missing.len()).flag(missing.is_empty());
        row.text(&missing.join(" ")).int(offset).end_row()
    }
}

impl Part for Scans {
    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()> {
        if telemetry.content != Some(self.content) {
            return Ok(());
        }
        self.assembler.push(telemetry.packet).iter().try_for_each(|scan| self.write(scan))
    }

    fn flush(&mut self) -> Result<()> {
        self.table.flush()
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        self.assembler.finish().iter().try_for_each(|scan| self.write(scan))?;
        let name = self.name;
        report.figure(&format!("{name}_scans"), self.table.rows());
        report.figure(&format!("{name}_incomplete_scans"), self.incomplete);
        report.fault(
            &format!("{name}_unplaced_packets"),
            self.assembler.unplaced(),
            &format!("{} packets that have no place in a scan", name.to_uppercase()),
        );
        Ok(())
    }
}
