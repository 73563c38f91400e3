//! Link files. `docs/links.md` describes each key.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use framelock_ccsds::catalog::{Catalog, Group, TimeCode};
use framelock_ccsds::frame::{CHANNELS, FormatError, FrameFormat, FrameType};
use framelock_ccsds::packet::Apid;
use framelock_ccsds::{Code, Coding, CodingError};
use serde::Deserialize;

use super::description::Downlink;

/// The longest link file. Parsing TOML takes some hundred times its length in memory.
const MAX_LEN: usize = 2 << 20;

/// The longest name of a level-0 group: what a production data set's name has room for.
const MAX_GROUP_NAME: usize = 18;

/// Why a text is no link file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// It is too long.
    #[error("it is longer than the limit of {} MiB", MAX_LEN >> 20)]
    TooLong,
    /// It is not TOML, or has a key that is unknown, missing or of the wrong type.
    #[error("{0}")]
    Syntax(String),
    /// A key has a value that it cannot have.
    #[error("{key} is {value}, but must be {expected}")]
    #[non_exhaustive]
    Value {
        /// The key.
        key: &'static str,
        /// Its value.
        value: String,
        /// What it can be.
        expected: String,
    },
    /// The keys do not make a coding.
    #[error(transparent)]
    Coding(#[from] CodingError),
    /// The keys do not make a frame.
    #[error(transparent)]
    Format(#[from] FormatError),
}

fn wrong(key: &'static str, value: impl std::fmt::Debug, expected: impl Into<String>) -> LinkError {
    LinkError::Value { key, value: format!("{value:?}"), expected: expected.into() }
}

/// The value of `names` that `given` names, in any case.
fn choose<T: Copy>(key: &'static str, given: &str, names: &[(&str, T)]) -> Result<T, LinkError> {
    let found = names.iter().find(|(name, _)| name.eq_ignore_ascii_case(given.trim()));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names: Vec<&str> = names.iter().map(|&(name, _)| name).collect();
        wrong(key, given, format!("one of {}", names.join(", ")))
    })
}

/// `aqua` stands for the whole of that mission's table of time codes.
const TIME_CODES: &[(&str, Option<TimeCode>)] = &[
    ("none", Some(TimeCode::None)),
    ("cds", Some(TimeCode::Cds)),
    ("cds-2000", Some(TimeCode::Cds2000)),
    ("eos-cuc", Some(TimeCode::EosCuc)),
    ("eos-flagged-cuc", Some(TimeCode::EosFlaggedCuc)),
    ("eos-any-cuc", Some(TimeCode::EosAnyCuc)),
    ("aqua", None),
];

/// One APID, or a range such as `"800-823"`.
#[derive(Deserialize)]
#[serde(untagged, expecting = "an APID, or a range of them such as \"800-823\"")]
enum Apids {
    One(i64),
    Range(String),
}

impl Apids {
    fn range(&self) -> Result<RangeInclusive<Apid>, LinkError> {
        let text = match self {
            Self::One(number) => &number.to_string(),
            Self::Range(text) => text,
        };
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let apid = |digits: &str| Apid::new(digits.trim().parse().ok()?);
        let range = apid(first).zip(apid(last)).filter(|(first, last)| first <= last);
        let expected = "0 to 2047, or a rising range of those such as \"800-823\"";
        range.map(|(first, last)| first..=last).ok_or_else(|| wrong("an APID", text, expected))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ApidEntry {
    apid: Apids,
    name: Option<String>,
    time_code: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LinkFile {
    spacecraft_id: u16,
    interleave: Option<usize>,
    #[serde(default)]
    virtual_fill: usize,
    randomized: Option<bool>,
    #[serde(default)]
    insert_zone: usize,
    #[serde(default)]
    trailer: usize,

    mission: Option<String>,
    time_code: Option<String>,
    #[serde(default)]
    apids: Vec<ApidEntry>,
    #[serde(default)]
    channels: BTreeMap<String, String>,
    #[serde(default)]
    groups: BTreeMap<String, Vec<Apids>>,
}

/// Reads a link file. It starts from the catalog of the one of `known` that has its mission, or
/// else its spacecraft.
pub(super) fn parse(name: &str, text: &str, known: &[Downlink]) -> Result<Downlink, LinkError> {
    if text.len() > MAX_LEN {
        return Err(LinkError::TooLong);
    }
    let file: LinkFile = toml::from_str(text).map_err(|e| LinkError::Syntax(e.to_string()))?;
    let code = Code::new(file.interleave.unwrap_or(4), file.virtual_fill)?;
    let coding = Coding::new(code).with_randomizer(file.randomized.unwrap_or(true));
    let frame_type = FrameType::Aos;
    if file.spacecraft_id > frame_type.max_spacecraft_id() {
        let expected = format!("at most {}", frame_type.max_spacecraft_id());
        return Err(wrong("spacecraft_id", file.spacecraft_id, expected));
    }
    let format = FrameFormat::new(frame_type, file.spacecraft_id, code.frame_len())?
        .with_layout(file.insert_zone, file.trailer)?;
    let catalog = file.catalog(format, known)?;
    Ok(Downlink { name: name.to_owned(), coding, format, catalog, is_built_in: false })
}

impl LinkFile {
    fn catalog(&self, format: FrameFormat, known: &[Downlink]) -> Result<Catalog, LinkError> {
        let of_mission = |mission: &str| {
            let is_it = |own: &str| own.eq_ignore_ascii_case(mission);
            known.iter().find(|link| link.catalog.mission().is_some_and(is_it))
        };
        let identity = |format: FrameFormat| (format.frame_type(), format.spacecraft_id());
        let base = match &self.mission {
            Some(mission) => of_mission(mission),
            None => known.iter().find(|link| identity(link.format) == identity(format)),
        };
        let mut catalog = base.map(|link| link.catalog.clone()).unwrap_or_default();
        self.mission.iter().for_each(|mission| catalog.set_mission(mission));

        let set_time_code = |catalog: &mut Catalog, apids: RangeInclusive<Apid>, name: &str| {
            let same = choose("time_code", name, TIME_CODES)?;
            for apid in (apids.start().get()..=apids.end().get()).filter_map(Apid::new) {
                let of_aqua = || Some(of_mission("aqua")?.catalog.time_code(apid));
                catalog.set_time_code(apid..=apid, same.or_else(of_aqua).unwrap_or_default());
            }
            Ok::<_, LinkError>(())
        };
        if let Some(name) = &self.time_code {
            set_time_code(&mut catalog, Catalog::ALL, name)?;
        }
        for ApidEntry { apid, name, time_code } in &self.apids {
            let apids = apid.range()?;
            name.iter().for_each(|name| catalog.name_apids(apids.clone(), name));
            if let Some(name) = time_code {
                set_time_code(&mut catalog, apids, name)?;
            }
        }
        for (number, name) in &self.channels {
            let channel =
                number.parse().ok().filter(|&channel: &u8| usize::from(channel) < CHANNELS);
            catalog
                .name_channel(channel.ok_or_else(|| wrong("a channel", number, "0 to 63"))?, name);
        }
        for (name, ranges) in &self.groups {
            catalog.add_group(group(name, ranges)?);
        }
        Ok(catalog)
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::with_cases(2000)
        })]

        #[test]
        fn any_link_file_is_refused_or_leaves_room_for_packets(
            numbers in (prop_oneof![0..300i64, any::<i64>()], 0..300i64, 0..10i64),
            zones in prop::array::uniform2(prop_oneof![0..2000i64, any::<i64>()]),
            junk in prop_oneof![Just(String::new()), "\\PC{0,20}"],
        ) {
            let (fill, id, interleave) = numbers;
            let text = format!(
                "spacecraft_id = {id}\ninterleave = {interleave}\nvirtual_fill = {fill}\n\
                 insert_zone = {}\ntrailer = {}\n{junk}", zones[0], zones[1]
            );
            if let Ok(link) = parse("file", &text, &[]) {
                prop_assert_eq!(link.format.frame_len() as i64, interleave * (223 - fill));
                prop_assert!(zones[0] + zones[1] + 8 + 7 <= interleave * (223 - fill));
            }
        }
    }
}
