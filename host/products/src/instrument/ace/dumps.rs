//! The list of a buffer's dumps: `fft-dumps.csv` or `snapshot-dumps.csv`.

use framelock_missions::ace::dump::Dump;
use framelock_missions::ace::status::SensorState;
use framelock_missions::layout::Field;
use serde_json::{Value, json};

use super::part::{MAJOR_FRAME, end_row};
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::table::Table;

const COLUMNS: [&str; 8] =
    ["dump", "major_frame", "time_s", "frames", "has_start", "complete", "sensor", "range"];

/// The primary sensor's state in the first of a dump's frames that came.
pub(super) fn first_state(dump: &Dump) -> SensorState {
    let half = dump.frames[0].frame.status.half(0);
    half.state(half.primary())
}

pub(super) struct DumpTable {
    clock: Clock,
    fields: &'static [Field],
    table: Table,
    incomplete: u64,
}

impl DumpTable {
    /// A table with the status `fields` of each dump's first frame, and then the buffer's `own`.
    pub(super) fn new(
        buffer: &str,
        fields: &'static [Field],
        own: &[&str],
        clock: &Clock,
        out: &OutputDir,
    ) -> Self {
        let names: Vec<_> = fields.iter().map(|field| field.name).collect();
        let columns = [&COLUMNS[..], &names, own, &["restarts"]].concat();
        let table = clock.table(out, &format!("ace-mag/{buffer}-dumps.csv"), columns);
        Self { clock: clock.clone(), fields, table, incomplete: 0 }
    }

    /// Writes a dump's row, in which `own` fills the buffer's own columns, and gives its number.
    pub(super) fn write(&mut self, dump: &Dump, own: impl FnOnce(&mut Table)) -> Result<u64> {
        let (number, first) = (self.table.rows(), &dump.frames[0]);
        let (status, micros) = (first.frame.status, first.number * MAJOR_FRAME);
        let primary = first_state(dump);
        self.incomplete += u64::from(!dump.is_complete());
        let row =
            self.table.int(number).int(status.counter()).fixed(micros, 6).int(dump.frames.len());
        row.flag(dump.place(first) == Some(0)).flag(dump.is_complete());
        own(row.text(primary.sensor.name()).int(primary.range).fields(self.fields, &status.0));
        end_row(row, &self.clock, Some(micros), first.restarts).map(|()| number)
    }

    pub(super) fn finish(mut self, figures: &mut Value) -> Result<()> {
        *figures = json!({ "dumps": self.table.rows(), "incomplete": self.incomplete });
        self.table.flush()
    }
}
