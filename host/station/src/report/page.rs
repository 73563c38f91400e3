//! What the page says of a pass.

use std::time::Duration;

use askama::Template;
use framelock_ccsds::time::Utc;
use indicatif::DecimalBytes;

use super::axis::{self, Tick};
use super::chart::{self, Chart};
use super::tables::{self, Table, short_time};
use crate::counters::LiveCounts;
use crate::summary::Summary;
use crate::timeline::Layout;
use crate::verdict::Verdict;
use crate::view::{Stage, View};

/// What the status page shows besides the pass.
#[derive(Clone, Copy)]
pub(crate) struct StationState {
    pub(crate) counts: LiveCounts,
    /// How long there has been no good frame, if that is long enough for the lock to be gone.
    pub(crate) silent_for: Option<Duration>,
}

/// The box at the top of the page.
struct Banner {
    /// The class that gives its colour.
    tone: &'static str,
    headline: String,
    detail: String,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    view: &'a View,
    is_live: bool,
    banner: Banner,
    facts: Vec<(&'static str, String)>,
    charts: Vec<Chart>,
    ticks: Vec<Tick>,
    by_clock: bool,
    troubles: Option<Table>,
    tables: Vec<Table>,
}

/// The report of a pass. With the state of a running station, it is the status page.
pub(crate) fn render(view: &View, station: Option<StationState>) -> String {
    let summary = view.summary.as_ref();
    let layout =
        view.timeline.as_ref().map(|timeline| timeline.layout(view.stage != Stage::Running));
    let layout = layout.as_ref();
    let tables = summary.into_iter().flat_map(|all| [tables::channels(all), tables::apids(all)]);
    let charts =
        summary.zip(layout).map(|(all, layout)| chart::all(layout, all.form.signal.coding));
    let page = Page {
        view,
        is_live: station.is_some(),
        banner: station.map_or_else(|| banner(view), |station| live_banner(view, station)),
        facts: summary.map(|summary| facts(summary, view, layout)).unwrap_or_default(),
        charts: charts.unwrap_or_default(),
        ticks: layout.map(axis::ticks).unwrap_or_default(),
        by_clock: layout.is_some_and(|layout| layout.clock.is_some()),
        troubles: layout.map(tables::troubles),
        tables: tables.chain(station.map(|station| tables::traffic(station.counts))).collect(),
    };
    page.to_string()
}

fn banner(view: &View) -> Banner {
    let (tone, headline, detail) = match (&view.stage, &view.summary) {
        (Stage::Failed(error), _) => ("poor", "The pass failed".into(), error.clone()),
        (stage, Some(Summary { assessment, frames, .. })) if frames.good > 0 => {
            let tone = match assessment.verdict {
                Verdict::Good => "fine",
                Verdict::PacketsLost | Verdict::Incomplete | Verdict::SmallLosses => "flawed",
                _ => "poor",
            };
            let so_far = if *stage == Stage::Running { " so far" } else { "" };
            (tone, assessment.headline() + so_far, assessment.reasons.join("; "))
        }
        _ => ("idle", "Waiting for frames".into(), String::new()),
    };
    Banner { tone, headline, detail }
}

/// The banner has a pass's colour only while its frames are coming.
fn live_banner(view: &View, station: StationState) -> Banner {
    let pass = banner(view);
    let (headline, lead) = match station.silent_for {
        _ if view.stage != Stage::Running => ("Waiting for the next pass".into(), "The last one: "),
        Some(time) if view.summary.is_some() => (format!("No frames for {} s", time.as_secs()), ""),
        _ => return pass,
    };
    Banner { tone: "idle", headline, detail: format!("{lead}{}\n{}", pass.headline, pass.detail) }
}

fn facts(summary: &Summary, view: &View, layout: Option<&Layout>) -> Vec<(&'static str, String)> {
    let Summary { link, spacecraft_id, form, .. } = summary;
    let engine = format!("{:?}", summary.engine).to_lowercase();
    let start = layout.and_then(|layout| Utc::from_system(layout.clock?));
    let span = |(first, last)| format!("{} to {}", short_time(Some(first)), short_time(Some(last)));
    let input = DecimalBytes(view.input_bytes);
    let facts = [
        ("Link", Some(format!("{link}, spacecraft {spacecraft_id}"))),
        ("Input", Some(format!("{input}; {form}; {engine} engine"))),
        ("Received", start.map(|start| format!("from {}", short_time(Some(start))))),
        ("Packet times", summary.time_span().map(span)),
        ("Signal", summary.signal.map(|signal| signal.to_string())),
        ("Frames", Some(summary.frames.to_string())),
        ("Lock", Some(summary.sync.to_string())),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}
