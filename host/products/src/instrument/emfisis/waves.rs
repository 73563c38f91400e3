//! `waves-groups.csv` and `waves.csv`.

use framelock_missions::emfisis::waves::{self, Format, Group, Part};
use serde_json::{Value, json};

use super::waves_plots::WavesPlots;
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::product::Findings;
use crate::table::Table;

const GROUP_COLUMNS: [&str; 14] = [
    "group",
    "met",
    "apid",
    "product",
    "type",
    "type_name",
    "channel",
    "header",
    "packets",
    "bytes",
    "missing_bytes",
    "has_first",
    "has_last",
    "complete",
];

/// Past either limit, the oldest unfinished group is written as it stands.
const MAX_OPEN_GROUPS: usize = 32;
const MAX_OPEN_BYTES: usize = 2 * waves::MAX_GROUP;

/// What keeping a packet costs beyond its data.
const PACKET_OVERHEAD: usize = 64;

pub(super) struct WavesTables {
    out: OutputDir,
    clock: Clock,
    plots: WavesPlots,
    groups: Table,
    samples: Table,
    /// Unfinished groups, oldest first, with the bytes that each holds. One for each APID,
    /// type and channel.
    open: Vec<(Group, usize)>,
    incomplete: u64,
}

impl WavesTables {
    pub(super) fn new(clock: &Clock, out: &OutputDir) -> Self {
        let columns = ["group", "index", "value", "raw", "complete"];
        Self {
            out: out.clone(),
            clock: clock.clone(),
            plots: WavesPlots::new(),
            groups: clock.table(out, "emfisis/waves-groups.csv", GROUP_COLUMNS),
            samples: Table::new(out, "emfisis/waves.csv", columns),
            open: Vec::new(),
            incomplete: 0,
        }
    }

    pub(super) fn add(&mut self, part: &Part<'_>) -> Result<()> {
        let cost = part.data.len() + PACKET_OVERHEAD;
        match self.open.iter().position(|(group, _)| group.matches(part)) {
            Some(at) if self.open[at].0.add(part) => self.open[at].1 += cost,
            ended => {
                ended.map_or(Ok(()), |at| self.write(at))?;
                self.open.push((Group::new(part), cost));
            }
        }
        if let Some(at) = self.open.iter().position(|(group, _)| group.is_complete()) {
            self.write(at)?;
        }
        while self.open.len() > MAX_OPEN_GROUPS
            || self.open.iter().map(|(_, bytes)| bytes).sum::<usize>() > MAX_OPEN_BYTES
        {
            self.write(0)?;
        }
        Ok(())
    }

    /// Writes the groups that are still unfinished.
    pub(super) fn close(&mut self) -> Result<()> {
        (0..self.open.len()).try_for_each(|_| self.write(0))
    }

    fn write(&mut self, at: usize) -> Result<()> {
        let (group, _) = self.open.remove(at);
        let (number, complete) = (self.groups.rows(), group.is_complete());
        let (type_name, format) = waves::packet_type(group.packet_type);
        self.incomplete += u64::from(!complete);
        self.plots.add(number, &group);
        let row = self.groups.int(number).display(group.met).int(group.apid);
        row.optional(waves::product(group.apid)).int(group.packet_type).text(type_name);
        row.optional(group.header.map(|header| header & 0xF));
        row.optional(group.header.map(|header| format!("{header:#018X}")));
        row.int(group.parts.len()).int(group.received()).int(group.missing());
        row.flag(group.has_first).flag(group.has_last).flag(complete);
        self.clock.end_row(row, group.met.0 as i64)?;
        for (start, data) in &group.parts {
            for (index, sample) in (start / format.width()..).zip(data.chunks(format.width())) {
                write_sample(self.samples.int(number).int(index), format, sample);
                self.samples.flag(complete).end_row()?;
            }
        }
        Ok(())
    }

    pub(super) fn tables(&mut self) -> [&mut Table; 2] {
        [&mut self.groups, &mut self.samples]
    }

    /// Draws the plots, and adds to the instrument's figures.
    pub(super) fn finish(self, figures: &mut Value, findings: &mut Findings) -> Result<()> {
        figures["waves"] = json!({
            "groups": self.groups.rows(), "incomplete": self.incomplete,
            "not_drawn": self.plots.not_drawn,
        });
        if self.incomplete > 0 {
            findings
                .warnings
                .push(format!("EMFISIS Waves groups with a hole: {}", self.incomplete));
        }
        self.plots.draw(&self.clock, &self.out, findings)
    }
}

/// Writes the cells `value` and `raw`.
fn write_sample(row: &mut Table, format: Format, sample: &[u8]) {
    let raw = sample.iter().fold(0, |raw, &byte| raw << 8 | u32::from(byte));
    match format.value(sample) {
        Some(value) if format == Format::Float32 => row.real(value).int(raw),
        Some(value) => row.int(value as i32).empty(),
        None => row.empty().int(raw),
    };
}
