//! `apids.csv` and `channels.csv`: what came, by name.

use std::collections::BTreeMap;

use framelock_ccsds::frame;
use framelock_ccsds::packet::Apid;
use framelock_missions::aqua::Assignment;

use super::part::{Part, Report, Telemetry};
use super::sender::Sender;
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;
use crate::tally::Tally;

const APID_COLUMNS: &str = "apid,name,listed,packets,bytes,missing,gaps,shortest_bytes,\
    longest_bytes,listed_bytes,unlisted_lengths,first_utc,last_utc";

struct Seen {
    listed: Option<&'static Assignment>,
    tally: Tally,
    shortest: usize,
    longest: usize,
    unlisted_lengths: u64,
}

pub(super) struct Census {
    apids: BTreeMap<Apid, Seen>,
    frames: BTreeMap<u8, (Sender, u64)>,
    apid_table: Table,
    channel_table: Table,
}

impl Census {
    pub(super) fn new(out: &OutputDir) -> Self {
        Self {
            apids: BTreeMap::new(),
            frames: BTreeMap::new(),
            apid_table: Table::new(out, "aqua/apids.csv", APID_COLUMNS.split(',')),
            channel_table: Table::new(out, "aqua/channels.csv", ["channel", "name", "frames"]),
        }
    }

    fn total(&self, count: impl Fn(&Seen) -> u64) -> u64 {
        self.apids.values().map(count).sum()
    }
}

impl Part for Census {
    fn frame(&mut self, frame: &[u8]) -> Result<()> {
        if let Some(header) = frame::Header::parse(frame) {
            let sender = Sender::of_frames(header.spacecraft_id.into());
            self.frames.entry(header.channel).or_insert((sender, 0)).1 += 1;
        }
        Ok(())
    }

    fn packet(&mut self, Telemetry { packet, sender, time, .. }: Telemetry<'_>) -> Result<()> {
        let (len, listed) = (packet.bytes().len(), sender.assignment(packet.apid()));
        let first = Seen {
            listed,
            tally: Tally::default(),
            shortest: len,
            longest: len,
            unlisted_lengths: 0,
        };
        let seen = self.apids.entry(packet.apid()).or_insert(first);
        seen.tally.add(packet, time);
        (seen.shortest, seen.longest) = (seen.shortest.min(len), seen.longest.max(len));
        let unlisted = listed.is_some_and(|listed| !listed.allows(len));
        seen.unlisted_lengths += u64::from(unlisted);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.apid_table.flush().and(self.channel_table.flush())
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        for (&apid, Seen { listed, tally, shortest, longest, unlisted_lengths }) in &self.apids {
            let row = self.apid_table.int(apid.get());
            row.text(listed.map_or("unlisted", |listed| listed.name)).flag(listed.is_some());
            row.int(tally.packets).int(tally.bytes).int(tally.missing).int(tally.gaps);
            row.int(*shortest).int(*longest).optional(listed.map(Assignment::lengths));
            row.int(*unlisted_lengths).optional(tally.first).optional(tally.last).end_row()?;
        }
        for (&channel, &(sender, frames)) in &self.frames {
            let name = sender.channel_name(channel).unwrap_or("unlisted");
            self.channel_table.int(channel).text(name).int(frames).end_row()?;
        }
        report.figure("packets", self.total(|seen| seen.tally.packets));
        report.figure("missing_packets", self.total(|seen| seen.tally.missing));
        report.figure("gaps", self.total(|seen| seen.tally.gaps));
        report.fault(
            "unlisted_apids",
            self.total(|seen| seen.listed.is_none().into()),
            "APIDs that Aqua's tables do not list (see aqua/apids.csv)",
        );
        report.fault(
            "unlisted_lengths",
            self.total(|seen| seen.unlisted_lengths),
            "packets of a length that is not listed for their APID (see aqua/apids.csv)",
        );
        let untimed = self.apids.values().all(|seen| seen.tally.first.is_none());
        if untimed && self.apids.keys().any(|apid| (0x280..=0x2BF).contains(&apid.get())) {
            let hint = "no packet has one of Aqua's time codes, and they look like EMFISIS packets";
            report.warnings.push(format!("{hint}\n  try: framelock instrument emfisis"));
        }
        Ok(())
    }
}
