//! The report's tables.

use framelock_ccsds::time::Utc;
use indicatif::HumanCount;

use super::axis::{label, packet_time_before};
use crate::counters::LiveCounts;
use crate::summary::{ChannelSummary, Summary};
use crate::timeline::{Layout, Span};

pub(super) struct Cell {
    /// Its column's heading.
    pub(super) column: &'static str,
    /// `t` for text, `n` for a number, `loss` for one that stands out, and `none` for no loss.
    pub(super) class: &'static str,
    pub(super) text: String,
}

/// A table without rows is left out.
pub(super) struct Table {
    pub(super) id: &'static str,
    pub(super) title: &'static str,
    pub(super) rows: Vec<Vec<Cell>>,
}

fn text(column: &'static str, text: impl Into<String>) -> Cell {
    Cell { column, class: "t", text: text.into() }
}

fn id(column: &'static str, id: u16) -> Cell {
    Cell { column, class: "n", text: id.to_string() }
}

fn count(column: &'static str, count: u64) -> Cell {
    Cell { column, class: "n", text: HumanCount(count).to_string() }
}

fn loss(column: &'static str, lost: u64) -> Cell {
    Cell { class: if lost > 0 { "loss" } else { "none" }, ..count(column, lost) }
}

/// A time to the millisecond, or nothing.
pub(super) fn short_time(time: Option<Utc>) -> String {
    time.map_or_else(String::new, |time| time.calendar().format("%F %T%.3fZ").to_string())
}

/// Lists each stretch with losses. One that is out of lock counts once it ends in a loss.
pub(super) fn troubles(layout: &Layout) -> Table {
    let has_loss = |span: &Span| span.bad + span.missing > 0;
    let is_amiss = |span: &Span| has_loss(span) || span.unlocked() > 0 || span.good == 0;
    let (from, to) =
        if layout.clock.is_some() { ("From", "To") } else { ("From frame", "To frame") };
    let place = |index: usize| label(layout, layout.end.min(index as u64 * layout.series.width));
    let (mut rows, mut first) = (Vec::new(), 0);
    for run in layout.series.spans.chunk_by(|a, b| is_amiss(a) && is_amiss(b)) {
        if let Some(last) = run.iter().rposition(has_loss) {
            rows.push(vec![
                text(from, place(first)),
                text(to, place(first + last + 1)),
                text("Last packet before", short_time(packet_time_before(layout, first))),
                loss("Bad frames", run.iter().map(|span| span.bad).sum()),
                loss("Missing frames", run.iter().map(|span| span.missing).sum()),
            ]);
        }
        first += run.len();
    }
    Table { id: "troubles", title: "When it went wrong", rows }
}

pub(super) fn channels(summary: &Summary) -> Table {
    type Column = (&'static str, fn(&'static str, u64) -> Cell, fn(&ChannelSummary) -> u64);
    // These are shown only if some channel has them.
    let rare: [Column; 5] = [
        ("Replayed", count, |channel| channel.replay_frames),
        ("Overlaps", count, |channel| channel.overlaps),
        ("Encapsulation packets", count, |channel| channel.encapsulation_packets),
        ("Other data, bytes", count, |channel| channel.data_bytes),
        ("Of unknown layout", loss, |channel| channel.withheld_frames),
    ];
    let occurs = |(.., get): &&Column| summary.channels.values().any(|channel| get(channel) > 0);
    let rows = summary.channels.iter().map(|(&number, channel)| {
        let usual = [
            id("Channel", number.into()),
            text("Name", channel.name.clone().unwrap_or_default()),
            count("Frames", channel.frames),
            loss("Missing", channel.missing),
            loss("Bad pointers", channel.bad_pointers),
            loss("Dropped packets", channel.dropped_packets),
            count("Restarts", channel.restarts),
        ];
        let rare = rare.iter().filter(occurs).map(|(column, cell, get)| cell(column, get(channel)));
        usual.into_iter().chain(rare).collect()
    });
    Table { id: "channels", title: "Virtual channels", rows: rows.collect() }
}

pub(super) fn apids(summary: &Summary) -> Table {
    let rows = summary.apids.iter().map(|(&number, apid)| {
        vec![
            id("APID", number),
            text("Name", apid.name.clone().unwrap_or_default()),
            count("Packets", apid.packets),
            loss("Missing", apid.missing),
            count("Bytes", apid.bytes),
            text("First", short_time(apid.first)),
            text("Last", short_time(apid.last)),
        ]
    });
    Table { id: "apids", title: "APIDs", rows: rows.collect() }
}

pub(super) fn traffic(counts: LiveCounts) -> Table {
    let rows = counts.rows().map(|(_, meaning, n)| vec![count("Count", n), text("", meaning)]);
    Table { id: "live", title: "Since the program started", rows: rows.collect() }
}
