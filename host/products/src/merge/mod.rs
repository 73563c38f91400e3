//! Joining the packets of overlapping passes, in order and without duplicates.
//!
//! ```text
//! frames ──► stitch ──┐
//! packets ────────────┴─► survey ──► index ──► sort ──► order ──► packets/, pds/
//!                         of time   an entry   by APID   by counter,
//!                         codes     a packet   and time  without duplicates
//! ```

mod entry;
mod frame_file;
mod frames;
mod given;
mod index;
mod inputs;
mod link;
mod order;
mod replay;
mod settings;
mod sort;
mod spool;
mod stitch;
mod survey;
mod times;
mod writer;

use std::collections::BTreeMap;

use framelock_ccsds::packet::Apid;
use framelock_missions::aqua;
use serde_json::{Value, json};

use self::frames::Streams;
use self::given::Given;
use self::inputs::{Contents, Fetcher, Stream};
pub use self::link::Link;
pub use self::settings::{Identify, Settings};
use self::sort::Sorter;
use self::survey::Survey;
use self::writer::{Merged, Writer};
use crate::error::{Result, ensure};
use crate::output::{Destination, Output};
use crate::product::Findings;

/// Merges the inputs into a finished folder. The findings' summary is its `summary.json`.
pub fn run(settings: &Settings, destination: Destination) -> Result<Findings> {
    let given = Given::find(settings)?;
    let kinds = [Output::Summary, Output::Packets].into_iter();
    let destination = destination.writes(kinds.chain(settings.pds.then_some(Output::Pds)));
    let files = given.iter().flat_map(Given::files).map(|(path, _)| path);
    let destination = files.fold(destination, Destination::reads);
    destination.check()?;

    let mut warnings = Vec::new();
    let (link, mut survey) = identify(&given, settings, &mut warnings)?;
    let out = destination.create()?;
    let streams = Streams::of(&given, link, settings, &out)?;
    streams.all.iter().filter(|stream| stream.spool.is_some()).try_for_each(|s| survey.add(s))?;
    let clocks = survey.finish(link.map(|link| &link.catalog));

    let mut sorter = Sorter::new(&out);
    let contents = index::read(&streams.all, &clocks, |entry| sorter.push(entry))?;
    let spacecraft = link.map(|link| link.spacecraft);
    let mut writer = Writer::new(&out, &clocks, spacecraft.filter(|_| settings.pds));
    let fetcher = Fetcher::new(&streams.all);
    let merged = sorter.finish().and_then(|entries| writer.write_all(entries, fetcher));
    let (apids, mut findings) = writer.finish(merged)?;
    ensure!(!apids.is_empty(), "the inputs hold no packets");

    warnings.extend(streams.warnings);
    warnings.extend(contents.iter().flat_map(Contents::warning).chain(apid_warnings(&apids)));
    warnings.extend(out.stale_warning());
    findings.warnings.extend(warnings);
    let by_apid = apids.iter().map(|(apid, merged)| (apid.to_string(), merged.summary()));
    findings.summary.extend([
        ("format".into(), json!(1)),
        ("link".into(), json!(link.map(|link| &link.name))),
        ("spacecraft".into(), json!(spacecraft)),
        ("inputs".into(), json!(contents)),
        ("borrowed_frames".into(), json!(streams.borrowed_frames)),
        ("apids".into(), Value::Object(by_apid.collect())),
        ("warnings".into(), json!(findings.warnings)),
    ]);
    out.write("summary.json", format!("{:#}\n", json!(findings)).as_bytes())?;
    out.finish()?;
    Ok(findings)
}

/// Surveys the packet files, and gives their link: the one asked for, or the one that the inputs
/// name, or Aqua's if the packets look like Aqua's.
fn identify<'a>(
    given: &'a [Given],
    settings: &'a Settings,
    warnings: &mut Vec<String>,
) -> Result<(Option<&'a Link>, Survey)> {
    let files = given.iter().flat_map(Given::files);
    let named = link::common(files.filter_map(|(path, link)| Some((&**path, link.as_ref()?))))?;
    if let Some((asked, named)) = settings.link.as_ref().zip(named)
        && asked.spacecraft != named.spacecraft
    {
        let (named, asked) = (&named.name, &asked.name);
        warnings
            .push(format!("the inputs say that they are {named}, but --link makes them {asked}"));
    }
    let stated = settings.link.as_ref().or(named);
    let mut survey = Survey::new(stated.map(|link| &link.catalog));
    let mut files = given.iter().flat_map(|input| &input.packets);
    files.try_for_each(|(path, _)| survey.add(&Stream::file(path)))?;

    let is_aqua = |link: &&Link| link.spacecraft == u16::from(aqua::SPACECRAFT);
    let link = stated.or(settings.known.iter().find(is_aqua).filter(|_| survey.looks_like_aqua()));
    if settings.pds && stated.is_none() {
        ensure!(
            link.is_some(),
            "--pds needs the spacecraft, and the inputs do not say which it is\n  give its --link"
        );
        let guess = "the inputs do not name their spacecraft, and look like Aqua's";
        warnings.push(format!("{guess}; for Terra's MODIS, give --link terra"));
    }
    Ok((link, survey))
}

fn apid_warnings(apids: &BTreeMap<Apid, Merged>) -> impl Iterator<Item = String> {
    let about = |applies: fn(&Merged) -> bool, what: &str| {
        let mut chosen = apids.iter().filter(|(_, merged)| applies(merged));
        let first: Vec<String> =
            chosen.by_ref().take(8).map(|(apid, _)| apid.to_string()).collect();
        let more = if chosen.next().is_some() { " and others" } else { "" };
        (!first.is_empty()).then(|| format!("APID {}{more}: {what}", first.join(", ")))
    };
    let warnings = [
        about(
            |merged| !merged.timed,
            "no time found, so ordered by sequence count alone; is --link right?",
        ),
        about(
            |merged| merged.dropped.conflicts > 0,
            "the inputs differ in packets of the same time and count, and both are kept",
        ),
        about(
            |merged| merged.dropped.overflowed,
            "too many packets share one time to compare them all, so duplicates may remain",
        ),
    ];
    warnings.into_iter().flatten()
}
