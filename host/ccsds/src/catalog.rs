//! What a link knows of its packets: their time codes, their names, and their level-0 groups.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::packet::{Apid, Packet};
use crate::time::Utc;

/// Days from the start of 1958 to the start of 2000.
const DAYS_TO_2000: u16 = 15_340;

/// The P-field that NASA's EOS spacecraft send, and the one that Aqua's ICD implies.
const EOS_P_FIELDS: [u8; 2] = [0xAE, 0x9E];

/// The time code at the start of a packet's secondary header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeCode {
    /// No time that can be read as UTC.
    #[default]
    None,
    /// The 8-byte day-segmented code, counted from 1958.
    Cds,
    /// The same, counted from 2000.
    Cds2000,
    /// A P-field, the leap seconds, and a 6-byte unsegmented code of TAI since 1958.
    EosCuc,
    /// A byte of flags, and then the same.
    EosFlaggedCuc,
    /// Either of those two, told apart by the place of the P-field.
    EosAnyCuc,
}

impl TimeCode {
    /// The time in `packet`, if it has a secondary header with a valid code of this kind.
    #[inline]
    pub fn read(self, packet: Packet<'_>) -> Option<Utc> {
        let data = Some(packet.data()).filter(|_| packet.header().secondary_header)?;
        match self {
            Self::None => None,
            Self::Cds => day_segmented(data, 0),
            Self::Cds2000 => day_segmented(data, DAYS_TO_2000),
            Self::EosCuc => unsegmented(data),
            Self::EosFlaggedCuc => unsegmented(&data[1..]),
            Self::EosAnyCuc => unsegmented(&data[1..]).or_else(|| unsegmented(data)),
        }
    }
}

#[inline]
fn day_segmented(data: &[u8], epoch_day: u16) -> Option<Utc> {
    let mut code: [u8; 8] = *data.first_chunk()?;
    let day = u16::from_be_bytes([code[0], code[1]]).checked_add(epoch_day)?;
    [code[0], code[1]] = day.to_be_bytes();
    Utc::from_cds(code)
}

fn unsegmented(data: &[u8]) -> Option<Utc> {
    let [p_field, leap_seconds, seconds @ .., high, low] = *data.first_chunk::<8>()?;
    if !EOS_P_FIELDS.contains(&p_field) || leap_seconds > 127 {
        return None;
    }
    Utc::from_cuc(u32::from_be_bytes(seconds), u16::from_be_bytes([high, low]), leap_seconds)
}

/// APIDs that a level-1 processor takes together, in one production data set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// What follows the spacecraft's number in the set's name, such as `0826VIIRSSCIENCE`.
    pub name: String,
    /// Its APIDs.
    pub apids: Vec<Apid>,
}

impl Group {
    /// A group of these APIDs.
    pub fn new(name: impl Into<String>, apids: impl IntoIterator<Item = Apid>) -> Self {
        Self { name: name.into(), apids: apids.into_iter().collect() }
    }
}

/// The time codes, names and groups of one link's packets. The default knows nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Catalog {
    mission: Option<String>,
    /// One for each APID.
    time_codes: Vec<TimeCode>,
    /// Where ranges overlap, the later one holds.
    apid_names: Vec<(RangeInclusive<Apid>, String)>,
    channel_names: BTreeMap<u8, String>,
    groups: Vec<Group>,
}

impl Default for Catalog {
    fn default() -> Self {
        Self {
            mission: None,
            time_codes: vec![TimeCode::None; Apid::COUNT],
            apid_names: Vec::new(),
            channel_names: BTreeMap::new(),
            groups: Vec::new(),
        }
    }
}

impl Catalog {
    /// Every APID, for [`Self::set_time_code`].
    pub const ALL: RangeInclusive<Apid> = Apid::new(0).expect("0 is an APID")..=Apid::IDLE;

    /// The mission whose packets these are, in lower case, such as `aqua`.
    pub fn mission(&self) -> Option<&str> {
        self.mission.as_deref()
    }

    /// The time code of an APID's packets.
    #[inline]
    pub fn time_code(&self, apid: Apid) -> TimeCode {
        self.time_codes[usize::from(apid.get())]
    }

    /// The time in a packet's secondary header, if it can be read.
    #[inline]
    pub fn packet_time(&self, packet: Packet<'_>) -> Option<Utc> {
        self.time_code(packet.apid()).read(packet)
    }

    /// What an APID carries.
    pub fn apid_name(&self, apid: Apid) -> Option<&str> {
        let named = self.apid_names.iter().rfind(|(apids, _)| apids.contains(&apid));
        named.map(|(_, name)| name.as_str())
    }

    /// What a virtual channel carries.
    pub fn channel_name(&self, channel: u8) -> Option<&str> {
        self.channel_names.get(&channel).map(String::as_str)
    }

    /// The level-0 groups.
    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// Says whose packets these are.
    pub fn set_mission(&mut self, mission: &str) {
        self.mission = Some(mission.to_lowercase());
    }

    /// Gives these APIDs a time code.
    pub fn set_time_code(&mut self, apids: RangeInclusive<Apid>, time_code: TimeCode) {
        for apid in apids.start().get()..=apids.end().get() {
            self.time_codes[usize::from(apid)] = time_code;
        }
    }

    /// Gives these APIDs a name.
    pub fn name_apids(&mut self, apids: RangeInclusive<Apid>, name: impl Into<String>) {
        self.apid_names.push((apids, name.into()));
    }

    /// Gives a virtual channel a name.
    pub fn name_channel(&mut self, channel: u8, name: impl Into<String>) {
        self.channel_names.insert(channel, name.into());
    }

    /// Adds a level-0 group, or replaces the one of the same name.
    pub fn add_group(&mut self, group: Group) {
        self.groups.retain(|other| other.name != group.name);
        self.groups.push(group);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::Header;

    fn apid(number: u16) -> Apid {
        Apid::new(number).unwrap()
    }

    fn time(code: TimeCode, data: &str) -> Option<String> {
        let bytes = Header::telemetry(apid(1), 0).emit(&hex::decode(data).unwrap()).unwrap();
        code.read(Packet::parse(&bytes).unwrap()).map(|time| time.to_string())
    }

    #[test]
    fn each_time_code_gives_utc() {
        // 1970 starts on day 0x111F, which is second 0x16925E80; 37 more make 0x16925EA5.
        let expected = Some("1970-01-01T00:00:00.500000Z".to_owned());
        assert_eq!(time(TimeCode::Cds, "111F000001F40000"), expected);
        assert_eq!(time(TimeCode::EosCuc, "AE2516925EA58000"), expected);
        assert_eq!(time(TimeCode::EosFlaggedCuc, "809E2516925EA58000"), expected);
        assert_eq!(time(TimeCode::EosAnyCuc, "AE2516925EA58000"), expected);
        assert_eq!(time(TimeCode::EosAnyCuc, "00AE2516925EA58000"), expected);
        let from_2000 = time(TimeCode::Cds2000, "0001000001F40000");
        assert_eq!(from_2000.unwrap(), "2000-01-02T00:00:00.500000Z");
    }

    #[test]
    fn a_short_or_foreign_header_gives_no_time() {
        assert_eq!(time(TimeCode::Cds, "111F000001F400"), None);
        assert_eq!(time(TimeCode::EosFlaggedCuc, "00"), None);
        assert_eq!(time(TimeCode::EosCuc, "2E2516925EA58000"), None);
    }

    #[test]
    fn a_later_entry_overrides_an_earlier_one() {
        let mut catalog = Catalog::default();
        catalog.set_time_code(Catalog::ALL, TimeCode::Cds);
        catalog.set_time_code(apid(5)..=apid(6), TimeCode::None);
        catalog.name_apids(apid(1)..=apid(9), "bus");
        catalog.name_apids(apid(5)..=apid(5), "instrument");
        assert_eq!(
            [4, 5, 6, 7].map(|number| catalog.time_code(apid(number)) == TimeCode::Cds),
            [true, false, false, true]
        );
        assert_eq!(
            [0, 4, 5].map(|number| catalog.apid_name(apid(number))),
            [None, Some("bus"), Some("instrument")]
        );
    }
}
