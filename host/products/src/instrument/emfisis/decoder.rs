//! Sends each packet to its table, and counts what became of it.

use std::collections::{BTreeMap, BTreeSet};

use framelock_ccsds::packet::Packet;
use framelock_ccsds::sequence::{FrameHistory, Sequences};
use framelock_missions::emfisis::command;
use framelock_missions::emfisis::mag::{Block, Form};
use framelock_missions::emfisis::telemetry::{
    HOUSEKEEPING, LVPS, Layout, MEMORY_DUMP_APID, MemoryDump, SPACE_WEATHER, Spin, TIME_AND_STATUS,
};
use framelock_missions::emfisis::waves::{self, Part};
use framelock_missions::emfisis::{APIDS, Malformed};
use serde_json::json;

use super::fixed::FixedTable;
use super::mag::Magnetometer;
use super::options::Options;
use super::waves::WavesTables;
use crate::error::Result;
use crate::instrument::clock::Clock;
use crate::output::OutputDir;
use crate::product::{Arrival, Findings, Product};
use crate::table::Table;

const LAYOUTS: [&Layout; 4] = [&HOUSEKEEPING, &LVPS, &SPACE_WEATHER, &TIME_AND_STATUS];

/// The most APIDs that a warning lists.
const LISTED: usize = 12;

/// The name of the packets that the document gives this APID.
pub(super) fn defined_name(apid: u16) -> Option<&'static str> {
    (LAYOUTS.iter().find(|layout| layout.apid == apid).map(|layout| layout.name))
        .or(Form::of(apid).map(Form::name))
        .or((apid == MEMORY_DUMP_APID).then_some("memory_dump"))
        .or(waves::product(apid))
}

/// The name of a packet's kind, and what was wrong with the packet.
type Outcome = (&'static str, Option<Malformed>);

pub(super) struct Decoder {
    clock: Clock,
    mag: Magnetometer,
    fixed: [FixedTable; 4],
    waves: WavesTables,
    memory: Table,
    commands: Table,
    outcomes: BTreeMap<Outcome, u64>,
    sequences: Sequences,
    missing: u64,
    /// Packets that were passed over, and their APIDs.
    others: (u64, BTreeSet<u16>),
}

impl Decoder {
    pub(super) fn new(options: &Options, out: &OutputDir) -> Result<Self> {
        let clock = options.read_clock()?;
        let mut fixed = LAYOUTS.map(|layout| FixedTable::new(layout, &clock, out));
        fixed[0].apid = options.housekeeping_apid.unwrap_or(HOUSEKEEPING.apid);
        Ok(Self {
            mag: Magnetometer::new(options, &clock, out)?,
            fixed,
            waves: WavesTables::new(&clock, out),
            memory: clock.table(out, "emfisis/memory.csv", ["met", "address", "word"]),
            commands: Table::new(out, "emfisis/commands.csv", ["command", "error", "packet"]),
            outcomes: BTreeMap::new(),
            sequences: Sequences::default(),
            missing: 0,
            others: (0, BTreeSet::new()),
            clock,
        })
    }

    /// Writes a packet's rows. `None` if it is of no kind that the instrument has.
    fn write(&mut self, packet: Packet<'_>) -> Result<Option<Outcome>> {
        fn written<T>(
            name: &'static str,
            parsed: Result<T, Malformed>,
            write: impl FnOnce(T) -> Result<()>,
        ) -> Result<Option<Outcome>> {
            match parsed {
                Ok(contents) => write(contents).map(|()| Some((name, None))),
                Err(fault) => Ok(Some((name, Some(fault)))),
            }
        }
        let (apid, len) = (packet.apid().get(), packet.bytes().len());
        if packet.header().telecommand && APIDS.contains(&apid) {
            self.write_command(packet).map(Some)
        } else if let Some(table) = self.fixed.iter_mut().find(|table| table.apid == apid) {
            written(table.layout.name, table.layout.parse(packet), |(met, body)| {
                if apid == TIME_AND_STATUS.apid {
                    Spin::read(met, body).into_iter().for_each(|spin| self.mag.spin.add(spin));
                }
                table.write(met, body)
            })
        } else if let Some(form) = Form::of(apid) {
            written(form.name(), Block::parse(packet), |block| self.mag.add(block, len))
        } else if apid == MEMORY_DUMP_APID {
            written("memory_dump", MemoryDump::parse(packet), |dump| self.write_memory(&dump))
        } else if let Some(name) = waves::product(apid) {
            written(name, Part::parse(packet), |part| self.waves.add(&part))
        } else {
            Ok(None)
        }
    }

    fn write_memory(&mut self, dump: &MemoryDump<'_>) -> Result<()> {
        for (n, word) in (0..).zip(dump.words) {
            let address = dump.address.wrapping_add(4 * n);
            self.memory.display(dump.met).hex(&address.to_be_bytes()).hex(word);
            self.clock.end_row(&mut self.memory, dump.met.0 as i64)?;
        }
        Ok(())
    }

    fn write_command(&mut self, packet: Packet<'_>) -> Result<Outcome> {
        let (command, row) = (command::parse(packet), &mut self.commands);
        match &command {
            Ok(command) => row.text(&command.to_string()).empty(),
            Err(error) => row.empty().text(&error.to_string()),
        };
        row.hex(packet.bytes()).end_row()?;
        Ok(("command", command.err().map(|_| Malformed::Command)))
    }

    fn report(&self, findings: &mut Findings) -> serde_json::Value {
        let (mut packets, mut malformed) = (BTreeMap::new(), 0);
        for (&(name, fault), &count) in &self.outcomes {
            match fault {
                None => _ = packets.insert(name, count),
                Some(fault) => {
                    malformed += count;
                    let warning =
                        format!("skipped malformed EMFISIS packets ({name}, {fault}): {count}");
                    findings.warnings.push(warning);
                }
            }
        }
        let (others, apids) = &self.others;
        let decoded: u64 = packets.values().sum();
        if *others > 0 && (decoded == 0 || apids.iter().any(|apid| APIDS.contains(apid))) {
            let listed: Vec<_> = apids.iter().take(LISTED).map(u16::to_string).collect();
            let more = if apids.len() > LISTED { " and more" } else { "" };
            findings.warnings.push(format!(
                "passed over packets of APIDs that EMFISIS does not define ({}{more}): {others}",
                listed.join(", ")
            ));
        }
        json!({
            "decoded": decoded, "malformed": malformed, "missing": self.missing,
            "other_apids": others, "packets": packets,
        })
    }
}

impl Product for Decoder {
    fn packet(&mut self, packet: Packet<'_>, arrival: &Arrival) -> Result<()> {
        match self.write(packet).inspect_err(|_| self.fail())? {
            Some(outcome) => {
                *self.outcomes.entry(outcome).or_default() += 1;
                if !packet.header().telecommand {
                    let step = self.sequences.push(packet, arrival.time, FrameHistory::NoKnownLoss);
                    self.missing += u64::from(step.missing());
                }
            }
            None => {
                self.others.0 += 1;
                self.others.1.insert(packet.apid().get());
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let fixed = self.fixed.iter_mut().map(|fixed| &mut fixed.table);
        let others = self.mag.tables().chain([&mut self.memory, &mut self.commands]);
        let flushed = fixed.chain(others).chain(self.waves.tables()).try_for_each(Table::flush);
        flushed.inspect_err(|_| self.fail())
    }

    fn fail(&mut self) {
        self.mag.fail();
    }

    fn finish(mut self: Box<Self>) -> Result<Findings> {
        let closed = self.waves.close();
        let flushed = self.flush();
        let mut findings = Findings::default();
        let mut figures = self.report(&mut findings);
        let mag = self.mag.finish(&mut figures, &mut findings);
        flushed.and(closed).and(mag)?;
        self.waves.finish(&mut figures, &mut findings)?;
        findings.warnings.extend(self.clock.warnings());
        findings.summary.insert("emfisis".into(), figures);
        Ok(findings)
    }
}
