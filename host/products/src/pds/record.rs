//! The construction record of a data set. `docs/pds.md` has its layout.

use std::collections::BTreeMap;
use std::io::{BufWriter, Write};

use framelock_ccsds::frame::CHANNELS;
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::sequence::Step;
use framelock_ccsds::time::Utc;
use framelock_missions::aqua;

use super::list::List;
use super::name::Name;
use crate::error::Result;
use crate::output::OutputDir;
use crate::product::Arrival;

const PRODUCTION_DATA_SET: u8 = 1;

/// Days from the start of 1958 to truncated Julian day 0, which is 24 May 1968.
const JULIAN_DAY_ZERO: u64 = 3796;
const JULIAN_DAYS: u64 = 10_000;

/// The times and counts that the header gives for the set, and each APID's part for its own.
#[derive(Clone, Copy, Default)]
struct Totals {
    /// Of the first and the last packet that had one.
    times: [Option<Utc>; 2],
    received: [Utc; 2],
    corrected: u64,
    packets: u64,
    bytes: u64,
}

impl Totals {
    fn add(&mut self, packet: Packet<'_>, arrival: &Arrival) {
        let first_received = if self.packets == 0 { arrival.received } else { self.received[0] };
        self.times = [self.times[0].or(arrival.time), arrival.time.or(self.times[1])];
        self.received = [first_received, arrival.received];
        self.corrected += u64::from(arrival.corrected);
        self.packets += 1;
        self.bytes += packet.bytes().len() as u64;
    }

    fn emit(&self, fields: Fields) -> Fields {
        let fields = fields.cds(self.times).pb5(self.received[0]).pb5(self.received[1]);
        fields.u32(self.corrected).u32(self.packets).u64(self.bytes)
    }
}

/// One APID's part of a record.
struct Part {
    /// Where its first packet is in the data file.
    offset: u64,
    totals: Totals,
    /// A bit for each virtual channel.
    channels: u64,
    gaps: List,
    wrong_lengths: List,
}

/// What is known of a data set so far.
pub(super) struct Record {
    name: Name,
    totals: Totals,
    parts: BTreeMap<Apid, Part>,
}

impl Record {
    pub(super) fn new(name: Name) -> Self {
        Self { name, totals: Totals::default(), parts: BTreeMap::new() }
    }

    pub(super) fn name(&self) -> &Name {
        &self.name
    }

    pub(super) fn packets(&self) -> u64 {
        self.totals.packets
    }

    pub(super) fn gaps(&self) -> u64 {
        self.parts.values().map(|part| u64::from(part.gaps.len())).sum()
    }

    pub(super) fn add(
        &mut self,
        packet: Packet<'_>,
        arrival: &Arrival,
        step: Step,
        out: &OutputDir,
    ) -> Result<()> {
        let (apid, offset) = (packet.apid(), self.totals.bytes);
        let list = |kind| List::new(self.name.path(&format!("00.{:04}.{kind}", apid.get())));
        let part = self.parts.entry(apid).or_insert_with(|| Part {
            offset,
            totals: Totals::default(),
            channels: 0,
            gaps: list("gaps"),
            wrong_lengths: list("lengths"),
        });
        if let Step::Gap { expected, missing } = step {
            let Totals { times: [_, time_before], received: [_, received], .. } = part.totals;
            let gap = Fields::default().u32(expected.into()).u64(offset).u32(missing.into());
            let gap = gap.cds([time_before, arrival.time]).pb5(received).pb5(arrival.received);
            part.gaps.push(&gap.0, out)?;
        }
        let listed =
            aqua::assignment(apid).filter(|_| arrival.spacecraft == u16::from(aqua::SPACECRAFT));
        if listed.is_some_and(|listed| !listed.allows(packet.bytes().len())) {
            part.wrong_lengths.push(&u32::from(packet.count()).to_be_bytes(), out)?;
        }
        part.channels |= 1 << (usize::from(arrival.channel) % CHANNELS);
        part.totals.add(packet, arrival);
        self.totals.add(packet, arrival);
        Ok(())
    }

    /// A processor may start when it sees a record, so this has another name until it is whole.
    pub(super) fn write(self, out: &OutputDir) -> Result<()> {
        let (header, files, path) = (self.header(), self.files(), self.name.path("00.part"));
        let mut file = BufWriter::new(out.file(&path)?);
        file.write_all(&header.0)?;
        for (apid, part) in self.parts {
            file.write_all(&part.head(self.name.spacecraft, apid).0)?;
            part.gaps.write(&mut file, out)?;
            // No packet is ever filled out: the list of those is empty, and they have no fill bytes.
            file.write_all(&[0; 4 + 8])?;
            part.wrong_lengths.write(&mut file, out)?;
            file.write_all(&part.totals.emit(Fields::default()).zeros(8).0)?;
        }
        file.write_all(&files.0)?;
        file.flush()?;
        out.rename(&path, &self.name.record_path())
    }

    fn header(&self) -> Fields {
        let versions_and_type = [0, 0, PRODUCTION_DATA_SET, 0];
        let fields = Fields::default().bytes(versions_and_type).bytes(&self.name.record()[..36]);
        let (test_flag, contacts, fill_bytes, [start, end]) = (0, 1, 0, self.totals.received);
        let wrong_lengths = self.parts.values().map(|part| u64::from(part.wrong_lengths.len()));
        let fields = fields.bytes([test_flag]).zeros(9).u16(contacts).pb5(start).pb5(end);
        let fields = self.totals.emit(fields.u64(fill_bytes).u32(wrong_lengths.sum()));
        fields.u32(self.gaps()).pb5(end).u64(self.parts.len() as u64)
    }

    fn files(&self) -> Fields {
        let (files, apids) = (2, self.parts.len() as u64);
        let fields = Fields::default().u32(files).bytes(self.name.record()).zeros(28);
        self.parts.iter().fold(fields.bytes(self.name.data()).u32(apids), |fields, (apid, part)| {
            fields.u16(self.name.spacecraft).u16(apid.get()).cds(part.totals.times).zeros(4)
        })
    }
}

impl Part {
    fn head(&self, spacecraft: u16, apid: Apid) -> Fields {
        let fields = Fields::default().u16(spacecraft).u16(apid.get()).u64(self.offset);
        let fields = fields.u32(self.channels.count_ones().into());
        let channels = (0..CHANNELS as u64).filter(|channel| self.channels >> channel & 1 == 1);
        channels.fold(fields, |fields, channel| fields.u32(u64::from(spacecraft) << 6 | channel))
    }
}

/// Big-endian fields, end to end.
#[derive(Default)]
struct Fields(Vec<u8>);

impl Fields {
    fn bytes(mut self, bytes: impl AsRef<[u8]>) -> Self {
        self.0.extend_from_slice(bytes.as_ref());
        self
    }

    fn zeros(self, len: usize) -> Self {
        self.bytes(vec![0; len])
    }

    fn u16(self, value: u16) -> Self {
        self.bytes(value.to_be_bytes())
    }

    /// A count that does not fit stops at the greatest that does.
    fn u32(self, value: u64) -> Self {
        self.bytes(u32::try_from(value).unwrap_or(u32::MAX).to_be_bytes())
    }

    fn u64(self, value: u64) -> Self {
        self.bytes(value.to_be_bytes())
    }

    /// Two packet times. One that is not known is zero.
    fn cds(self, times: [Option<Utc>; 2]) -> Self {
        self.bytes(times.map(|time| time.unwrap_or_default().to_cds()).as_flattened())
    }

    /// A receipt time, in NASA's PB5 code.
    fn pb5(self, time: Utc) -> Self {
        let (seconds, micros) = (time.micros() / 1_000_000, time.micros() % 1_000_000);
        let day = (seconds / 86_400 + JULIAN_DAYS - JULIAN_DAY_ZERO) % JULIAN_DAYS;
        let fields =
            [(1, 1), (day, 14), (seconds % 86_400, 17), (micros / 1000, 10), (micros % 1000, 10)];
        self.u64(fields.iter().fold(0, |code, (value, width)| code << width | value) << 4)
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;

    #[test]
    fn the_truncated_julian_day_began_again_on_10_october_1995() {
        let pb5 = |unix_micros| {
            let time = Utc::from_system(UNIX_EPOCH + Duration::from_micros(unix_micros)).unwrap();
            hex::encode_upper(Fields::default().pb5(time).0)
        };
        let midnight = 813_283_200_000_000;
        assert_eq!(pb5(midnight), "0080000000000000");
        assert_eq!(pb5(midnight + 86_402_003_004), "008002000200C040");
        assert_eq!(pb5(midnight - 86_400_000_000), "00CE1E0000000000");
    }
}
