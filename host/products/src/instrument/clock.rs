//! UTC for an instrument that only counts seconds, from an epoch that the user gives.

use chrono::{DateTime, NaiveDate, NaiveDateTime};
use framelock_ccsds::time::Utc;

use crate::error::{Context, Result, invalid};
use crate::output::OutputDir;
use crate::table::Table;

/// The time, if known, at which an instrument's count of microseconds was 0.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clock(pub(super) Option<Utc>);

impl Clock {
    /// The time of a count. Leap seconds since the epoch are not known, and not applied.
    pub(super) fn utc(self, micros: i64) -> Option<Utc> {
        Utc::from_micros(self.0?.micros().checked_add_signed(micros)?)
    }

    /// A table whose last column is `utc`, if there is an epoch.
    pub(super) fn table<S: AsRef<str>>(
        self,
        out: &OutputDir,
        path: &str,
        columns: impl IntoIterator<Item = S>,
    ) -> Table {
        let columns = columns.into_iter().map(|column| column.as_ref().to_owned());
        Table::new(out, path, columns.chain(self.0.map(|_| "utc".to_owned())))
    }

    /// Ends a row of a [`Clock::table`].
    #[inline]
    pub(super) fn end_row(self, table: &mut Table, micros: i64) -> Result<()> {
        if self.0.is_some() {
            table.optional(self.utc(micros));
        }
        table.end_row()
    }

    /// Ends a row whose time is not known.
    pub(super) fn end_row_untimed(self, table: &mut Table) -> Result<()> {
        if self.0.is_some() { table.empty() } else { table }.end_row()
    }

    /// A count in words, for a plot: in UTC, or else in whole seconds of the clock called `name`.
    pub(super) fn describe(self, name: &str, micros: i64) -> String {
        match self.utc(micros) {
            Some(utc) => utc.calendar().format("%Y-%m-%d %H:%M:%S UTC").to_string(),
            None => format!("{name} {} s", micros / 1_000_000),
        }
    }
}

/// Reads an RFC 3339 time. Without a zone it is UTC, and a date alone is its midnight.
pub fn parse_time(text: &str) -> Result<Utc> {
    let text = text.trim();
    let time = (DateTime::parse_from_rfc3339(text).map(|time| time.naive_utc()))
        .or_else(|_| text.replacen(' ', "T", 1).parse::<NaiveDateTime>())
        .or_else(|_| text.parse::<NaiveDate>().map(NaiveDateTime::from))
        .map_err(|_| invalid("expected a time such as 2010-01-01T00:00:00Z"))?;
    let micros = (time - Utc::default().calendar()).num_microseconds();
    (micros.and_then(|micros| Utc::from_micros(micros.try_into().ok()?)))
        .context("the time must lie in the years 1958 to 2136")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_may_have_a_zone_or_be_a_date_alone() {
        for text in ["2010-01-01", "2010-01-01 00:00:00", "2010-01-01T02:00:00+02:00"] {
            let utc = Clock(Some(parse_time(text).unwrap())).utc(-1).unwrap();
            assert_eq!(utc.to_string(), "2009-12-31T23:59:59.999999Z");
        }
        assert!(["1957-12-31", "2200-01-01", "noon"].map(parse_time).iter().all(Result::is_err));
    }
}
