//! The keys of a link file that describe its packets: time codes, names and groups.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use framelock_ccsds::catalog::{Catalog, Group};
use framelock_ccsds::frame::CHANNELS;
use framelock_ccsds::number;
use framelock_ccsds::packet::Apid;
use serde::Deserialize;

use super::error::{LinkError, wrong};
use super::words::{TIME_CODES, Word};

/// The longest name of a level-0 group: what a production data set's name has room for.
const MAX_GROUP_NAME: usize = 18;

/// The most groups, entries of `apids`, and ranges in a group.
const MAX_GROUPS: usize = 256;
const MAX_ENTRIES: usize = 2 * Apid::COUNT;

/// One APID, or a range such as `"800-823"`.
#[derive(Deserialize)]
#[serde(untagged, expecting = "an APID, or a range of them such as \"800-823\"")]
pub(super) enum Apids {
    One(i64),
    Range(String),
}

impl Apids {
    fn range(&self) -> Result<RangeInclusive<Apid>, LinkError> {
        let text = match self {
            Self::One(number) => &number.to_string(),
            Self::Range(text) => text,
        };
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        let apid = |digits: &str| Apid::new(number::parse(digits)?);
        let range = apid(first).zip(apid(last)).filter(|(first, last)| first <= last);
        let expected = "0 to 2047, or a rising range of those such as \"800-823\"";
        range.map(|(first, last)| first..=last).ok_or_else(|| wrong("an APID", text, expected))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ApidEntry {
    apid: Apids,
    name: Option<String>,
    time_code: Option<Word>,
}

pub(super) struct PacketKeys<'a> {
    pub(super) time_code: Option<&'a Word>,
    pub(super) apids: &'a [ApidEntry],
    pub(super) channels: &'a BTreeMap<String, String>,
    pub(super) groups: &'a BTreeMap<String, Vec<Apids>>,
}

impl PacketKeys<'_> {
    /// Adds what the keys say to `catalog`. `aqua` is that mission's catalog.
    pub(super) fn apply(
        &self,
        catalog: &mut Catalog,
        aqua: Option<&Catalog>,
    ) -> Result<(), LinkError> {
        let longest_group = self.groups.values().map(Vec::len).max().unwrap_or(0);
        for (what, count, most) in [
            ("the number of groups", self.groups.len(), MAX_GROUPS),
            ("the length of a group", longest_group, MAX_ENTRIES),
            ("the length of apids", self.apids.len(), MAX_ENTRIES),
        ] {
            if count > most {
                return Err(wrong(what, count, format!("at most {most}")));
            }
        }
        let set_time_code = |catalog: &mut Catalog, apids: RangeInclusive<Apid>, name: &Word| {
            let same = name.choose("time_code", TIME_CODES)?;
            for apid in (apids.start().get()..=apids.end().get()).filter_map(Apid::new) {
                let code = same.or_else(|| Some(aqua?.time_code(apid)));
                catalog.set_time_code(apid..=apid, code.unwrap_or_default());
            }
            Ok::<_, LinkError>(())
        };
        if let Some(name) = self.time_code {
            set_time_code(catalog, Catalog::ALL, name)?;
        }
        for ApidEntry { apid, name, time_code } in self.apids {
            let apids = apid.range()?;
            name.iter().for_each(|name| catalog.name_apids(apids.clone(), name));
            if let Some(name) = time_code {
                set_time_code(catalog, apids, name)?;
            }
        }
        for (text, name) in self.channels {
            let channel =
                number::parse(text).filter(|&channel: &u8| usize::from(channel) < CHANNELS);
            catalog.name_channel(channel.ok_or_else(|| wrong("a channel", text, "0 to 63"))?, name);
        }
        for (name, ranges) in self.groups {
            catalog.add_group(group(name, ranges)?);
        }
        Ok(())
    }
}

fn group(name: &str, ranges: &[Apids]) -> Result<Group, LinkError> {
    // The name goes into a file's name.
    let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric());
    if !is_plain || !(1..=MAX_GROUP_NAME).contains(&name.len()) {
        return Err(wrong(
            "a group's name",
            name,
            format!("1 to {MAX_GROUP_NAME} letters and digits"),
        ));
    }
    let mut is_member = vec![false; Apid::COUNT];
    for range in ranges {
        let (first, last) = range.range()?.into_inner();
        is_member[usize::from(first.get())..=usize::from(last.get())].fill(true);
    }
    let apids = (0..).map_while(Apid::new).zip(is_member);
    Ok(Group::new(name.to_uppercase(), apids.filter_map(|(apid, is_in)| is_in.then_some(apid))))
}
