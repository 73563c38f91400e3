//! The short table that ends a pass.

use std::cmp::Reverse;
use std::fmt::{self, Display, Formatter};

use framelock_station::summary::Summary;
use indicatif::HumanCount;

/// The most APIDs that are listed: those with the most bytes.
const APID_ROWS: usize = 16;

pub(crate) struct PassTable<'a>(pub(crate) &'a Summary);

impl Display for PassTable<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Summary { frames, sync, channels, apids, assessment, .. } = self.0;
        writeln!(out, "frames   {frames}")?;
        writeln!(out, "lock     {sync}")?;
        if let Some(signal) = self.0.signal {
            writeln!(out, "signal   {signal}")?;
        }
        if let Some((first, last)) = self.0.time_span() {
            writeln!(out, "time     {first} to {last}")?;
        }
        writeln!(out, "verdict  {}", assessment.headline())?;
        assessment.reasons.iter().try_for_each(|reason| writeln!(out, "         {reason}"))?;
        writeln!(out, "\nchannel       frames     missing")?;
        for (&id, channel) in channels {
            row(out, id.into(), channel.frames, channel.missing, channel.name.as_deref())?;
        }
        let mut largest: Vec<_> = apids.iter().collect();
        largest.sort_by_key(|(_, apid)| Reverse(apid.bytes));
        largest.truncate(APID_ROWS);
        largest.sort_by_key(|&(id, _)| id);
        writeln!(out, "\n   APID      packets     missing")?;
        for (&id, apid) in largest {
            row(out, id, apid.packets, apid.missing, apid.name.as_deref())?;
        }
        if apids.len() > APID_ROWS {
            writeln!(out, "and {} smaller APIDs", apids.len() - APID_ROWS)?;
        }
        Ok(())
    }
}

fn row(
    out: &mut Formatter<'_>,
    id: u16,
    got: u64,
    missing: u64,
    name: Option<&str>,
) -> fmt::Result {
    let [got, missing] = [got, missing].map(|count| HumanCount(count).to_string());
    let line = format!("{id:>7} {got:>12} {missing:>11}  {}", name.unwrap_or(""));
    writeln!(out, "{}", line.trim_end())
}
