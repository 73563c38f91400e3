//! UTC for an instrument that only counts seconds, from an epoch or a table that the user gives.
//!
//! The count runs on through a leap second, so it is converted to TAI first.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use chrono::{FixedOffset, NaiveDate, NaiveDateTime, NaiveTime};
use framelock_ccsds::time::Utc;

use crate::error::{Context, Result, bail, invalid};
use crate::output::OutputDir;
use crate::sheet::Columns;
use crate::table::Table;
use crate::text;

/// Microseconds in a second.
pub(super) const SECOND: i64 = 1_000_000;

/// The highest count in a correlation table, in seconds: more than any 32-bit clock reaches.
const MAX_COUNT: f64 = 5e9;

/// No oscillator is further than this from its nominal rate. More is a slip of the pen, or a jump.
const MAX_DRIFT: f64 = 0.01;

/// A crystal keeps within this. Rows may differ by a second more, as they may have been rounded.
const USUAL_DRIFT: f64 = 1e-4;

/// The places in a pair of times. Both are in microseconds, and TAI is since 1958.
const COUNT: usize = 0;
const TAI: usize = 1;

/// Turns an instrument's count into UTC.
#[derive(Clone, Debug, Default)]
pub(crate) struct Clock(Arc<Correlation>);

#[derive(Debug, Default)]
struct Correlation {
    /// The known pairs of the count and TAI, in order. With none, UTC is not known.
    pairs: Vec<[i64; 2]>,
    /// The warning of rows that drift more than a crystal does.
    drift_warning: Option<String>,
    /// The furthest that a count has been outside the table, in microseconds, if that was further
    /// than the two rows which gave its time are from each other.
    furthest: AtomicI64,
}

impl Clock {
    /// A clock that read 0 at `epoch`, and that follows a correlation `table` with the columns
    /// `count` and `utc`. The epoch is one more row of the table, unless that has a row for 0.
    pub(super) fn read(epoch: Option<Utc>, table: Option<&Path>, count: &str) -> Result<Self> {
        let at_zero = epoch.map(|epoch| [0, epoch.tai() as i64]);
        let Some(path) = table else { return Ok(Self::new(at_zero.into_iter().collect(), None)) };
        let mut pairs = read_pairs(path, count)?;
        pairs.extend(at_zero.filter(|_| pairs.iter().all(|pair| pair[COUNT] != 0)));
        pairs.sort_unstable();
        pairs.dedup();
        let mut drift_warning = None;
        for (a, b) in pairs.iter().zip(&pairs[1..]) {
            let [from, to, counted, passed] =
                [a[COUNT], b[COUNT], b[COUNT] - a[COUNT], b[TAI] - a[TAI]]
                    .map(|micros| micros as f64 / SECOND as f64);
            let epoch = if at_zero == Some(*a) { " (the epoch)" } else { "" };
            let rows = || {
                format!(
                    "{}: from {count} {from}{epoch} to {to} the clock counts {counted} s, but \
                     {passed} s pass",
                    path.display()
                )
            };
            let drift = (passed - counted).abs();
            if drift > MAX_DRIFT * counted {
                bail!(
                    "{}\n  a drift of more than 1% is refused: correct the row, or split the input \
                     where the clock jumped",
                    rows()
                );
            }
            if drift > USUAL_DRIFT * counted + 1.0 && drift_warning.is_none() {
                let advice = "which is more than a crystal drifts: check these rows";
                drift_warning = Some(format!("{}, {advice}", rows()));
            }
        }
        Ok(Self::new(pairs, drift_warning))
    }

    fn new(pairs: Vec<[i64; 2]>, drift_warning: Option<String>) -> Self {
        Self(Arc::new(Correlation { pairs, drift_warning, furthest: AtomicI64::new(0) }))
    }

    /// Why the times that it has given so far may be wrong.
    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let furthest = self.0.furthest.load(Ordering::Relaxed);
        let outside = (furthest > 0).then(|| {
            format!(
                "the data lies up to {:.0} s outside the clock table, which is more than the \
                 nearest two rows span, so its UTC may be far off: add a row near the data",
                furthest as f64 / SECOND as f64
            )
        });
        self.0.drift_warning.clone().into_iter().chain(outside)
    }

    pub(super) fn is_known(&self) -> bool {
        !self.0.pairs.is_empty()
    }

    /// Refuses CDF files when there is no UTC for them.
    pub(super) fn check_cdf(&self, wanted: bool) -> Result<()> {
        if wanted && !self.is_known() {
            bail!(
                "--cdf needs --epoch or --clock, since a CDF file's times are UTC\n  \
                 give the UTC at which the instrument's clock read 0, or a table with --clock"
            );
        }
        Ok(())
    }

    /// Follows the line through the two pairs around `value`, or through the nearest two.
    #[inline]
    fn convert(&self, value: i64, from: usize, to: usize) -> Option<i64> {
        match &self.0.pairs[..] {
            [] => None,
            [only] => Some(only[to] + (value - only[from])),
            pairs => {
                let next = pairs.partition_point(|pair| pair[from] <= value);
                let next = next.clamp(1, pairs.len() - 1);
                let (a, b) = (pairs[next - 1], pairs[next]);
                let (span, since) = (b[from] - a[from], value - a[from]);
                let outside = (-since).max(since - span);
                if from == COUNT && outside > span {
                    self.0.furthest.fetch_max(outside, Ordering::Relaxed);
                }
                let drift = (b[to] - a[to] - span) as f64 / span as f64;
                Some(a[to] + since + (since as f64 * drift).round() as i64)
            }
        }
    }

    /// The microseconds of TAI since 1958 at a count of microseconds.
    #[inline]
    pub(super) fn tai(&self, micros: i64) -> Option<i64> {
        self.convert(micros, COUNT, TAI)
    }

    pub(super) fn utc(&self, micros: i64) -> Option<Utc> {
        utc_of(self.tai(micros)?)
    }

    /// The inverse of [`Clock::utc`].
    pub(super) fn count(&self, time: Utc) -> Option<i64> {
        self.convert(time.tai() as i64, TAI, COUNT)
    }

    /// A table whose last column is `utc`, if that is known.
    pub(super) fn table<S: AsRef<str>>(
        &self,
        out: &OutputDir,
        path: &str,
        columns: impl IntoIterator<Item = S>,
    ) -> Table {
        let columns = columns.into_iter().map(|column| column.as_ref().to_owned());
        Table::new(out, path, columns.chain(self.is_known().then(|| "utc".to_owned())))
    }

    /// Ends a row of a [`Clock::table`].
    pub(super) fn end_row(&self, table: &mut Table, micros: i64) -> Result<()> {
        self.end_row_at(table, self.utc(micros))
    }

    /// Ends a row whose UTC is given, or is not known.
    pub(super) fn end_row_at(&self, table: &mut Table, time: Option<Utc>) -> Result<()> {
        if self.is_known() { table.optional(time) } else { table }.end_row()
    }
}

fn read_pairs(path: &Path, count: &str) -> Result<Vec<[i64; 2]>> {
    let columns = Columns { names: [count, "utc"], required: 2, remarks: None, short_rows: false };
    let mut pairs = Vec::new();
    let read = columns.each_row(&text::read(path)?, |row| {
        let seconds = row.number(0)?.filter(|seconds| (0.0..MAX_COUNT).contains(seconds));
        let seconds = seconds.with_context(|| format!("{count} must be seconds, from 0 up"))?;
        let utc = parse_time(row.cells[1]);
        let utc = utc.with_context(|| format!("utc is {:?}", format!("{:.40}", row.cells[1])))?;
        pairs.push([(seconds * SECOND as f64).round() as i64, utc.tai() as i64]);
        Ok(())
    });
    read.with_context(|| path.display().to_string()).map(|()| pairs)
}

fn utc_of(tai: i64) -> Option<Utc> {
    Utc::from_tai(tai.try_into().ok()?)
}

/// Writes the UTC of many rows a second, and works out the date only once for each second.
#[derive(Default)]
pub(super) struct UtcCells {
    second: Option<i64>,
    /// That second's text, up to the decimal point. It is empty if the time is out of range.
    prefix: String,
}

impl UtcCells {
    #[inline]
    pub(super) fn write(&mut self, row: &mut Table, tai: i64) {
        let second = tai.div_euclid(SECOND);
        if self.second.replace(second) != Some(second) {
            self.prefix = utc_of(second * SECOND).map(|utc| utc.to_string()).unwrap_or_default();
            self.prefix.truncate("2010-01-01T00:00:00.".len());
        }
        let mut text = *b"0000-00-00T00:00:00.000000Z";
        if self.prefix.is_empty() {
            row.empty();
            return;
        }
        text[..20].copy_from_slice(self.prefix.as_bytes());
        let mut micros = (tai - second * SECOND) as u32;
        for digit in text[20..26].iter_mut().rev() {
            *digit += (micros % 10) as u8;
            micros /= 10;
        }
        row.plain(&text);
    }
}

/// Reads a date that starts with the year, and a time of day, as ISO 8601 writes them: for example
/// `2012-09-01T10:00:00Z` or `2012-245T10:00:00`. Without a zone it is UTC, and a date alone is its
/// midnight.
pub fn parse_time(text: &str) -> Result<Utc> {
    let time = calendar_time(text)
        .ok_or_else(|| invalid("expected a time such as 2010-01-01T00:00:00Z"))?;
    let utc = Utc::from_calendar(time);
    let is_real = |utc: &Utc| !utc.is_leap_second() || Utc::from_tai(utc.tai()) == Some(*utc);
    utc.filter(is_real).context(
        "the time must lie in the years 1958 to 2136, with second 60 only in a leap second",
    )
}

fn calendar_time(text: &str) -> Option<NaiveDateTime> {
    let text = text.trim().to_ascii_uppercase().replace('/', "-").replace(',', ".");
    let text = text.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    let (date, time) = text.split_once(['T', ' ']).unwrap_or((text, "00:00"));
    let (time, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    // chrono takes fields of any width, and would read a year of two digits as another date.
    let date_form = match date.split('-').map(str::len).collect::<Vec<_>>()[..] {
        [4, 1 | 2, 1 | 2] => "%Y-%m-%d",
        [4, 3] => "%Y-%j",
        [8] => "%Y%m%d",
        _ => return None,
    };
    let time = time.trim();
    let time_form = match time.matches(':').count() {
        0 if time.find('.').unwrap_or(time.len()) == 6 => "%H%M%S%.f",
        1 => "%H:%M",
        _ => "%H:%M:%S%.f",
    };
    let offset = match zone.len() {
        0 => FixedOffset::east_opt(0)?,
        3 => format!("{zone}00").parse().ok()?,
        5 | 6 if zone.ends_with(|last: char| last.is_ascii_digit()) => zone.parse().ok()?,
        _ => return None,
    };
    let date = NaiveDate::parse_from_str(date, date_form).ok()?;
    date.and_time(NaiveTime::parse_from_str(time, time_form).ok()?).checked_sub_offset(offset)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clock(epoch: Option<&str>, table: &str) -> Result<Clock> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("met,utc\n{table}")).unwrap();
        let path = (!table.is_empty()).then(|| file.path());
        Clock::read(epoch.map(|text| parse_time(text).unwrap()), path, "met")
    }

    fn utc(clock: &Clock, seconds: i64) -> String {
        clock.utc(seconds * SECOND).unwrap().to_string()
    }

    #[test]
    fn a_time_may_have_a_zone_or_be_a_date_alone() {
        let midnight = ["2010-01-01", "2010-01-01 00:00:00", "2010-01-01T02:00:00+02:00"];
        for text in midnight.into_iter().chain(["2010-001T00:00:00.000Z", "2010-01-01 00:00 UTC"]) {
            let utc = clock(Some(text), "").unwrap().utc(-1).unwrap();
            assert_eq!(utc.to_string(), "2009-12-31T23:59:59.999999Z");
        }
        let wrong =
            ["1957-12-31", "2200-01-01", "noon", "2010-01T00:00:00", "2013-06-30T23:59:60Z"];
        assert!(wrong.map(parse_time).iter().all(Result::is_err));
        assert!(parse_time("2012-06-30T23:59:60Z").unwrap().is_leap_second());
    }

    #[test]
    fn a_time_may_be_written_in_any_form_that_has_one_meaning() {
        for text in [
            "2012-08-30 05:19:59,412",
            "2012/08/30 05:19:59.412",
            "20120830T051959.412Z",
            "2012-08-30T07:19:59.412+0200",
            "2012-08-30 07:19:59.412 +02",
            "2012-242T23:49:59.412-05:30",
        ] {
            assert_eq!(parse_time(text).unwrap().to_string(), "2012-08-30T05:19:59.412000Z");
        }
        assert_eq!(parse_time("2012-243").unwrap().to_string(), "2012-08-30T00:00:00.000000Z");
        assert!(parse_time("2012-07-01T01:59:60+02:00").unwrap().is_leap_second());
        let wrong =
            ["08/09/2012", "12-08-30", "2012-08", "2012-08-30T", "20120830T0519", "2012830"];
        assert!(wrong.map(parse_time).iter().all(Result::is_err));
    }

    #[test]
    fn a_row_that_is_an_hour_off_and_a_time_far_from_the_table_are_warned_of() {
        let weeks =
            |hour| format!("0,2013-01-01\n604800,2013-01-08T{hour}:00:01\n1209600,2013-01-15");
        let (right, wrong) =
            (clock(None, &weeks("00")).unwrap(), clock(None, &weeks("01")).unwrap());
        let warning = wrong.warnings().next().unwrap();
        assert!(warning.contains("counts 604800 s, but 608401 s pass"), "{warning}");
        for seconds in [-600_000, 5, 1_800_000] {
            utc(&right, seconds);
        }
        assert_eq!(right.warnings().count(), 0);
        utc(&right, 2_209_600);
        assert!(right.warnings().next().unwrap().contains("1000000 s outside"));
    }

    #[test]
    fn a_count_runs_through_a_leap_second() {
        let clock = clock(Some("2015-06-30T23:59:59"), "").unwrap();
        assert_eq!(utc(&clock, 1), "2015-06-30T23:59:60.000000Z");
        assert_eq!(utc(&clock, 2), "2015-07-01T00:00:00.000000Z");
    }

    #[test]
    fn a_table_is_followed_between_its_rows_and_past_them() {
        let rows =
            "3000,2012-07-01T00:33:19.3\n1000,2012-06-30T23:59:60\n2000,2012-07-01T00:16:39.1";
        let clock = clock(None, rows).unwrap();
        assert_eq!(utc(&clock, 0), "2012-06-30T23:43:19.900000Z");
        assert_eq!(utc(&clock, 1500), "2012-07-01T00:08:19.050000Z");
        assert_eq!(utc(&clock, 4000), "2012-07-01T00:49:59.500000Z");
        assert_eq!(clock.count(clock.utc(2500 * SECOND).unwrap()), Some(2500 * SECOND));
    }

    #[test]
    fn the_epoch_is_a_row_and_a_jump_is_refused() {
        let drifting = clock(Some("2010-01-01"), "1000,2010-01-01T00:16:41").unwrap();
        assert_eq!(utc(&drifting, 500), "2010-01-01T00:08:20.500000Z");
        for rows in ["5,2010-01-01\n5,2010-01-02", "5,2010-01-01\n9,2010-01-01"] {
            assert!(clock(None, rows).unwrap_err().to_string().contains("more than 1%"));
        }
    }
}
