//! Time codes (CCSDS 301.0-B), as UTC, and the leap seconds between UTC and TAI.

mod leap;

use std::fmt;
use std::time::{SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Datelike, NaiveDateTime, TimeDelta, Timelike};

const MICROS_A_SECOND: u64 = 1_000_000;
const MICROS_A_DAY: u64 = 86_400 * MICROS_A_SECOND;

/// Days from the CCSDS epoch, 1958-01-01, to 1970-01-01.
const UNIX_EPOCH_DAY: u32 = 4383;

/// A moment in UTC, to the microsecond. It prints as `2024-12-06T17:58:44.738918Z`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Utc {
    day: u16,
    /// Runs one second past the day's length during a leap second.
    micros: u64,
}

impl Utc {
    /// Reads the day-segmented code: days since 1958 (2 bytes), milliseconds (4), microseconds (2).
    #[inline]
    pub fn from_cds(code: [u8; 8]) -> Option<Self> {
        let [d0, d1, m0, m1, m2, m3, u0, u1] = code;
        let micros = u64::from(u16::from_be_bytes([u0, u1]));
        let of_day = u64::from(u32::from_be_bytes([m0, m1, m2, m3])) * 1000 + micros;
        (micros < 1000 && of_day < MICROS_A_DAY + MICROS_A_SECOND)
            .then_some(Self { day: u16::from_be_bytes([d0, d1]), micros: of_day })
    }

    /// The day-segmented code that [`Utc::from_cds`] reads.
    pub fn to_cds(self) -> [u8; 8] {
        (u64::from(self.day) << 48 | (self.micros / 1000) << 16 | (self.micros % 1000))
            .to_be_bytes()
    }

    /// Reads the unsegmented code, TAI since 1958 in seconds and 65,536ths, given TAI - UTC.
    /// The fraction is rounded to the nearest microsecond.
    ///
    /// A time inside a leap second is second 60, whether `leap_seconds` is the value from before
    /// the leap or from after it.
    pub fn from_cuc(seconds: u32, fraction: u16, leap_seconds: u8) -> Option<Self> {
        Self::from_cuc_parts(
            seconds,
            (u64::from(fraction) * MICROS_A_SECOND + (1 << 15)) >> 16,
            leap_seconds,
        )
    }

    /// As [`Utc::from_cuc`], but rounds the fraction down, as EDOS and the SDP Toolkit do.
    pub fn from_cuc_floor(seconds: u32, fraction: u16, leap_seconds: u8) -> Option<Self> {
        Self::from_cuc_parts(seconds, (u64::from(fraction) * MICROS_A_SECOND) >> 16, leap_seconds)
    }

    fn from_cuc_parts(seconds: u32, micros: u64, leap_seconds: u8) -> Option<Self> {
        let to_micros = |seconds: u32| u64::from(seconds) * MICROS_A_SECOND + micros;
        let in_leap = |time: &Self| {
            time.is_leap_second() && leap_seconds.wrapping_sub(leap::offset_on(time.day)) <= 1
        };
        (Self::from_tai(to_micros(seconds)).filter(in_leap))
            .or_else(|| Self::from_micros(to_micros(seconds.checked_sub(leap_seconds.into())?)))
    }

    /// The moment at this many microseconds of TAI since 1958, by the built-in table of leap
    /// seconds. The table's last is at the end of 2016. Before 1972, TAI - UTC is taken as 10 s.
    pub fn from_tai(micros: u64) -> Option<Self> {
        let start = |day| Self { day, micros: 0 }.tai();
        let tai_day = u16::try_from(micros / MICROS_A_DAY).ok()?;
        let day = if micros >= start(tai_day) { tai_day } else { tai_day.checked_sub(1)? };
        Some(Self { day, micros: micros - start(day) })
    }

    /// The inverse of [`Utc::from_tai`]. The difference of two is the true time between them.
    pub fn tai(self) -> u64 {
        self.micros() + u64::from(leap::offset_on(self.day)) * MICROS_A_SECOND
    }

    /// Whether this is in second 60 of its day's last minute.
    pub fn is_leap_second(self) -> bool {
        self.micros >= MICROS_A_DAY
    }

    /// Whole days since 1958-01-01. A leap second belongs to the day that it ends.
    pub fn day(self) -> u16 {
        self.day
    }

    /// The inverse of [`Utc::calendar`], for the years 1958 to 2136. Second 60 is accepted only
    /// at 23:59.
    pub fn from_calendar(time: NaiveDateTime) -> Option<Self> {
        let day = (time.date() - Self::default().calendar().date()).num_days().try_into().ok()?;
        let (second, micros) = (time.num_seconds_from_midnight(), time.nanosecond() / 1000);
        (u64::from(micros) < MICROS_A_SECOND || second == 86_399).then_some(Self {
            day,
            micros: u64::from(second) * MICROS_A_SECOND + u64::from(micros),
        })
    }

    /// The moment this long after the start of 1958, with every day 86,400 seconds long.
    pub fn from_micros(micros: u64) -> Option<Self> {
        Some(Self {
            day: u16::try_from(micros / MICROS_A_DAY).ok()?,
            micros: micros % MICROS_A_DAY,
        })
    }

    /// The inverse of [`Utc::from_micros`].
    pub fn micros(self) -> u64 {
        u64::from(self.day) * MICROS_A_DAY + self.micros
    }

    /// The moment that a system clock gives, if it lies in 1970 to 2137.
    pub fn from_system(time: SystemTime) -> Option<Self> {
        let since = u64::try_from(time.duration_since(UNIX_EPOCH).ok()?.as_micros()).ok()?;
        Self::from_micros(since.checked_add(u64::from(UNIX_EPOCH_DAY) * MICROS_A_DAY)?)
    }

    /// The date and the time of day. A leap second is second 60.
    pub fn calendar(self) -> NaiveDateTime {
        let days = i64::from(self.day) - i64::from(UNIX_EPOCH_DAY);
        let second = (self.micros / MICROS_A_SECOND).min(86_399);
        let nanos = (self.micros - second * MICROS_A_SECOND) * 1000;
        let midnight = DateTime::UNIX_EPOCH.naive_utc() + TimeDelta::days(days);
        let time =
            chrono::NaiveTime::from_num_seconds_from_midnight_opt(second as u32, nanos as u32);
        midnight.date().and_time(time.unwrap_or_default())
    }
}

impl fmt::Display for Utc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Tables print millions of these, and chrono's formatter is several times slower.
        let time = self.calendar();
        let micros = time.nanosecond() / 1000;
        let mut text = *b"0000-00-00T00:00:00.000000Z";
        for (digits, mut value) in [
            (0..4, time.year() as u32),
            (5..7, time.month()),
            (8..10, time.day()),
            (11..13, time.hour()),
            (14..16, time.minute()),
            (17..19, time.second() + micros / 1_000_000),
            (20..26, micros),
        ] {
            for digit in text[digits].iter_mut().rev() {
                *digit += (value % 10) as u8;
                value /= 10;
            }
        }
        f.pad(std::str::from_utf8(&text).map_err(|_| fmt::Error)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cds(day: u16, millis: u32, micros: u16) -> [u8; 8] {
        (u64::from(day) << 48 | u64::from(millis) << 16 | u64::from(micros)).to_be_bytes()
    }

    #[test]
    fn day_4383_is_the_unix_epoch() {
        let time = Utc::from_cds(cds(4383, 3_723_004, 5)).unwrap();
        assert_eq!(time.to_string(), "1970-01-01T01:02:03.004005Z");
        assert_eq!(time.to_cds(), cds(4383, 3_723_004, 5));
        assert_eq!(Utc::from_system(UNIX_EPOCH), Utc::from_cds(cds(4383, 0, 0)));
    }

    #[test]
    fn a_leap_second_is_second_60_and_sorts_before_midnight() {
        let leap = Utc::from_cds(cds(21_549, 86_400_500, 0)).unwrap();
        assert_eq!(leap.to_string(), "2016-12-31T23:59:60.500000Z");
        assert!(leap < Utc::from_cds(cds(21_550, 0, 0)).unwrap());
    }

    #[test]
    fn fields_out_of_range_are_no_time() {
        assert_eq!(Utc::from_cds(cds(1, 86_401_000, 0)), None);
        assert_eq!(Utc::from_cds(cds(1, 0, 1000)), None);
        assert_eq!(Utc::from_cuc(36, 0, 37), None);
    }

    /// TAI in seconds at 2016-12-31T23:59:60, when TAI - UTC went from 36 s to 37 s.
    const LEAP: u32 = 21_550 * 86_400 + 36;

    #[test]
    fn a_cuc_time_in_a_leap_second_is_second_60_with_the_old_offset_or_the_new() {
        let read = |seconds, offset| Utc::from_cuc(seconds, 0x4000, offset).unwrap().to_string();
        assert_eq!(read(LEAP - 1, 36), "2016-12-31T23:59:59.250000Z");
        assert_eq!([read(LEAP, 36), read(LEAP, 37)], ["2016-12-31T23:59:60.250000Z"; 2]);
        assert_eq!(read(LEAP + 1, 37), "2017-01-01T00:00:00.250000Z");
        // A clock that does not keep TAI has no leap second there.
        assert_eq!(read(LEAP, 0), "2017-01-01T00:00:36.250000Z");
    }

    #[test]
    fn the_floor_of_a_cuc_fraction_is_the_toolkits() {
        for fraction in 0..=u16::MAX {
            let time = Utc::from_cuc_floor(37, fraction, 37).unwrap();
            assert_eq!(time.micros(), 15_625 * u64::from(fraction) / 1024);
        }
        assert_eq!(Utc::from_cuc(37, 2, 37).unwrap().micros(), 31);
    }

    #[test]
    fn tai_minus_utc_is_that_of_the_iers() {
        for (date, offset) in [
            ("1972-06-30", 10),
            ("1972-07-01", 11),
            ("1980-01-06", 19),
            ("1997-08-25", 31),
            ("2000-01-01", 32),
            ("2012-06-30", 34),
            ("2012-07-01", 35),
            ("2016-12-31", 36),
            ("2017-01-01", 37),
        ] {
            let time = Utc::from_calendar(format!("{date}T12:00:00").parse().unwrap()).unwrap();
            assert_eq!(time.tai() - time.micros(), offset * MICROS_A_SECOND, "{date}");
        }
    }

    #[test]
    fn every_second_around_a_midnight_converts_both_ways_and_prints_as_chrono_does() {
        let mut leaps = 0;
        for day in (1..25_000).filter(|&day| Utc { day, micros: 0 }.calendar().day() == 1) {
            let midnight = Utc { day, micros: 0 }.tai();
            for tai in (midnight - 40_000_007..midnight + 2_000_000).step_by(1_000_000) {
                let time = Utc::from_tai(tai).unwrap();
                assert_eq!((time.tai(), Utc::from_calendar(time.calendar())), (tai, Some(time)));
                let printed = time.calendar().format("%Y-%m-%dT%H:%M:%S%.6fZ").to_string();
                assert_eq!(time.to_string(), printed);
                leaps += usize::from(time.is_leap_second());
            }
        }
        assert_eq!(leaps, 27);
    }

    #[test]
    fn leap_seconds_come_off_tai() {
        let time = Utc::from_cuc(4383 * 86_400 + 37, 0x8000, 37).unwrap();
        assert_eq!(time.to_string(), "1970-01-01T00:00:00.500000Z");
    }
}
