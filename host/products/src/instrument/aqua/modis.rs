//! MODIS: checksums, `modis-scans.csv`, and each scan's way into the quick looks.

use framelock_ccsds::packet::Packet;
use framelock_ccsds::time::Utc;
use framelock_missions::aqua::Content;
use framelock_missions::aqua::modis::{self, EarthView, ModisPacket, SCAN_MICROS};

use super::part::{Part, Report, Telemetry};
use super::quick_look::QuickLooks;
use super::swath;
use crate::error::Result;
use crate::output::OutputDir;
use crate::table::Table;

const COLUMNS: &str =
    "time_utc,scan_count,mirror_side,mode,packets,missing_packets,picture,scan_in_picture";

/// The Earth view of one turn of the mirror. All its packets have the same time.
struct Scan {
    time: Utc,
    count: u8,
    mirror_side: u8,
    night: bool,
    present: Vec<bool>,
    /// Its picture's number and its place in that.
    place: Option<(usize, usize)>,
}

pub(super) struct Modis {
    table: Table,
    quick_looks: QuickLooks,
    scan: Option<Scan>,
    /// A packet that seems to start a scan. No checksum covers its time, so it waits for the next.
    held: Option<(Utc, Vec<u8>)>,
    good: u64,
    bad: u64,
    bad_times: u64,
}

fn scans_between(earlier: Utc, later: Utc) -> i64 {
    swath::scans_between(earlier, later, SCAN_MICROS)
}

impl Modis {
    pub(super) fn new(out: &OutputDir, quick_looks: QuickLooks) -> Self {
        Self {
            table: Table::new(out, "aqua/modis-scans.csv", COLUMNS.split(',')),
            quick_looks,
            scan: None,
            held: None,
            good: 0,
            bad: 0,
            bad_times: 0,
        }
    }

    fn is_in_scan(&self, time: Utc) -> bool {
        self.scan.as_ref().is_some_and(|scan| scans_between(scan.time, time) == 0)
    }

    /// Starts a scan with the packet that was held.
    fn release(&mut self) -> Result<()> {
        let Some((time, bytes)) = self.held.take() else { return Ok(()) };
        let packet = Packet::parse(&bytes).and_then(ModisPacket::parse);
        let Some((packet, view)) = packet.and_then(|p| Some((p, p.earth_view()?))) else {
            return Ok(());
        };
        let step = self.scan.as_ref().map(|scan| scans_between(scan.time, time));
        self.end_scan()?;
        self.scan = Some(Scan {
            time,
            count: packet.scan_count(),
            mirror_side: packet.mirror_side(),
            night: view.is_night(),
            present: vec![false; view.packets_in_scan()],
            place: self.quick_looks.start_scan(time, step)?,
        });
        self.add(&view);
        Ok(())
    }

    fn add(&mut self, view: &EarthView<'_>) {
        if let Some(scan) = self.scan.as_mut().filter(|scan| scan.night == view.is_night()) {
            scan.present[view.index()] = true;
        }
        self.quick_looks.draw(view);
    }

    fn end_scan(&mut self) -> Result<()> {
        let Some(scan) = self.scan.take() else { return Ok(()) };
        let packets = scan.present.iter().filter(|&&present| present).count();
        let row = self.table.display(scan.time).int(scan.count).int(scan.mirror_side);
        row.text(if scan.night { "night" } else { "day" });
        row.int(packets).int(scan.present.len() - packets);
        let (picture, place) = scan.place.unzip();
        row.optional(picture).optional(place).end_row()
    }
}

impl Part for Modis {
    fn packet(&mut self, telemetry: Telemetry<'_>) -> Result<()> {
        let Telemetry { packet, content, time, .. } = telemetry;
        let modis = ModisPacket::parse(packet).filter(|_| content == Some(Content::Modis));
        let Some(modis) = modis else { return Ok(()) };
        if !modis.checksum_holds() {
            self.bad += 1;
            return Ok(());
        }
        self.good += 1;
        // APID 127 carries test patterns in the same layout.
        let view = modis.earth_view().filter(|_| packet.apid().get() == modis::APID);
        let Some(view) = view else { return Ok(()) };
        let Some(time) = time else {
            self.bad_times += 1;
            return Ok(());
        };
        if let Some((held, _)) = self.held {
            // The held packet's time was wrong if the scan before goes on, or if time runs back.
            if self.is_in_scan(time) || scans_between(held, time) < 0 {
                self.held = None;
                self.bad_times += 1;
            }
            self.release()?;
        }
        match self.is_in_scan(time) {
            true => self.add(&view),
            false => self.held = Some((time, packet.bytes().to_vec())),
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.table.flush()
    }

    fn finish(&mut self, report: &mut Report) -> Result<()> {
        self.release()?;
        self.end_scan()?;
        report.figure("modis_scans", self.table.rows());
        report.figure("modis_good_checksums", self.good);
        report.fault("modis_bad_checksums", self.bad, "MODIS packets skipped for a bad checksum");
        report.fault("modis_bad_times", self.bad_times, "MODIS packets skipped for a bad time");
        self.quick_looks.finish(report)
    }
}
