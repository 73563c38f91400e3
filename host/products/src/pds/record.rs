//! The construction record of a data set with one APID. `docs/pds.md` has its layout.

use std::io::{BufWriter, Write};

use framelock_ccsds::frame::CHANNELS;
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::time::Utc;
use framelock_missions::aqua;

use super::list::List;
use super::name::{self, Name};
use crate::error::Result;
use crate::output::OutputDir;
use crate::product::Arrival;
use crate::tally::{Gap, Tally};

const PRODUCTION_DATA_SET: u8 = 1;

/// Days from the start of 1958 to truncated Julian day 0, which is 24 May 1968.
const JULIAN_DAY_ZERO: u64 = 3796;
const JULIAN_DAYS: u64 = 10_000;

/// What is known of a data set so far.
pub(super) struct Record {
    name: Name,
    tally: Tally,
    /// A bit for each virtual channel.
    channels: u64,
    corrected: u64,
    first_received: Utc,
    last_received: Utc,
    gaps: List,
    wrong_lengths: List,
}

impl Record {
    pub(super) fn new(first: &Arrival, apid: Apid, created: Utc) -> Self {
        let name = Name::new(first.spacecraft, apid, created);
        Self {
            tally: Tally::default(),
            channels: 0,
            corrected: 0,
            first_received: first.received,
            last_received: first.received,
            gaps: List::new(name.path(name::GAPS)),
            wrong_lengths: List::new(name.path(name::WRONG_LENGTHS)),
            name,
        }
    }

    pub(super) fn name(&self) -> &Name {
        &self.name
    }

    pub(super) fn tally(&self) -> &Tally {
        &self.tally
    }

    pub(super) fn add(
        &mut self,
        packet: Packet<'_>,
        arrival: &Arrival,
        out: &OutputDir,
    ) -> Result<()> {
        let Tally { bytes: offset, last: time_before, .. } = self.tally;
        if let Some(Gap { expected, missing }) = self.tally.add(packet, arrival.time) {
            let gap = Fields::default().u32(expected.into()).u64(offset).u32(missing.into());
            let gap =
                gap.cds([time_before, arrival.time]).pb5(self.last_received).pb5(arrival.received);
            self.gaps.push(&gap.0, out)?;
        }
        let listed = aqua::assignment(packet.apid())
            .filter(|_| arrival.spacecraft == u16::from(aqua::SPACECRAFT));
        if listed.is_some_and(|listed| !listed.allows(packet.bytes().len())) {
            self.wrong_lengths.push(&u32::from(packet.count()).to_be_bytes(), out)?;
        }
        self.channels |= 1 << (usize::from(arrival.channel) % CHANNELS);
        self.corrected += u64::from(arrival.corrected);
        self.last_received = arrival.received;
        Ok(())
    }

    pub(super) fn write(self, out: &OutputDir) -> Result<()> {
        let head = self.apid_head(self.header());
        let tail = self.files(self.totals(Fields::default()).zeros(8));
        let mut file = BufWriter::new(out.file(&self.name.record_path())?);
        file.write_all(&head.0)?;
        self.gaps.write(&mut file, out)?;
        // No packet is ever filled out: the list of those is empty, and they have no fill bytes.
        file.write_all(&[0; 4 + 8])?;
        self.wrong_lengths.write(&mut file, out)?;
        file.write_all(&tail.0)?;
        Ok(file.flush()?)
    }

    fn header(&self) -> Fields {
        let versions_and_type = [0, 0, PRODUCTION_DATA_SET, 0];
        let fields = Fields::default().bytes(versions_and_type).bytes(&self.name.record()[..36]);
        let (test_flag, contacts, fill_bytes, apids) = (0, 1, 0, 1);
        let fields = fields.bytes([test_flag]).zeros(9);
        let fields = fields.u16(contacts).pb5(self.first_received).pb5(self.last_received);
        let fields = self.totals(fields.u64(fill_bytes).u32(self.wrong_lengths.len().into()));
        fields.u32(self.gaps.len().into()).pb5(self.last_received).u64(apids)
    }

    fn apid_head(&self, fields: Fields) -> Fields {
        let first_offset = 0;
        let fields = self.identity(fields).u64(first_offset).u32(self.channels.count_ones().into());
        let channels = (0..CHANNELS as u64).filter(|channel| self.channels >> channel & 1 == 1);
        let spacecraft = u64::from(self.name.spacecraft);
        channels.fold(fields, |fields, channel| fields.u32(spacecraft << 6 | channel))
    }

    fn identity(&self, fields: Fields) -> Fields {
        fields.u16(self.name.spacecraft).u16(self.name.apid.get())
    }

    /// The times and counts, which the header and the APID's part both have.
    fn totals(&self, fields: Fields) -> Fields {
        let Tally { first, last, packets, bytes, .. } = self.tally;
        let fields = fields.cds([first, last]).pb5(self.first_received).pb5(self.last_received);
        fields.u32(self.corrected).u32(packets).u64(bytes)
    }

    fn files(&self, fields: Fields) -> Fields {
        let (files, apids) = (2, 1);
        let fields = fields.u32(files).bytes(self.name.record()).zeros(28);
        let fields = self.identity(fields.bytes(self.name.data()).u32(apids));
        fields.cds([self.tally.first, self.tally.last]).zeros(4)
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
