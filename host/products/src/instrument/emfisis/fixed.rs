//! A table for each kind of packet that has a fixed layout.

use framelock_missions::emfisis::Met;
use framelock_missions::emfisis::telemetry::Layout;

use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::table::Table;

pub(super) struct FixedTable {
    pub(super) layout: &'static Layout,
    pub(super) apid: u16,
    pub(super) table: Table,
    clock: Clock,
}

impl FixedTable {
    pub(super) fn new(layout: &'static Layout, clock: &Clock, out: &OutputDir) -> Self {
        let mut columns = vec!["met".to_owned()];
        columns.extend(layout.fields.iter().map(|field| field.name.to_owned()));
        for place in layout.subcommutated {
            let channels = place.first..place.first + place.depth;
            columns.extend(channels.map(|channel| format!("{}_{channel}", place.field.name)));
        }
        columns.extend(has_longer_form(layout).then(|| "extra".to_owned()));
        let path = format!("emfisis/{}.csv", layout.name.replace('_', "-"));
        let table = clock.table(out, &path, columns);
        Self { layout, apid: layout.apid, table, clock: clock.clone() }
    }

    /// Writes a row. A subcommutated channel is left empty unless this packet carries it.
    pub(super) fn write(&mut self, met: Met, body: &[u8]) -> Result<()> {
        let row = self.table.display(met).fields(self.layout.fields, body);
        for place in self.layout.subcommutated {
            for turn in 0..place.depth {
                row.optional(place.field.count(body).filter(|_| place.turn(body) == Some(turn)));
            }
        }
        if has_longer_form(self.layout) {
            row.hex(&body[self.layout.lengths[0]..]);
        }
        self.clock.end_row(row, met.0 as i64)
    }
}

fn has_longer_form(layout: &Layout) -> bool {
    layout.lengths.len() > 1
}
