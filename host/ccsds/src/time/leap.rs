//! The leap seconds of UTC, from IERS Bulletin C. Add a row when the IERS announces another.

/// TAI - UTC in seconds when leap seconds began, in 1972. It is used for earlier days too.
const FIRST_OFFSET: u8 = 10;

/// The first day after each leap second, counted from 1958-01-01.
#[rustfmt::skip]
const DAYS_AFTER: [u16; 27] = [
    july(1972), january(1973), january(1974), january(1975), january(1976), january(1977),
    january(1978), january(1979), january(1980), july(1981), july(1982), july(1983),
    july(1985), january(1988), january(1990), january(1991), july(1992), july(1993),
    july(1994), january(1996), july(1997), january(1999), january(2006), january(2009),
    july(2012), july(2015), january(2017),
];

const fn january(year: u16) -> u16 {
    365 * (year - 1958) + (year - 1957) / 4
}

const fn july(year: u16) -> u16 {
    january(year + 1) - 184
}

/// TAI - UTC in seconds throughout a day, counted from 1958-01-01.
pub(super) fn offset_on(day: u16) -> u8 {
    FIRST_OFFSET + DAYS_AFTER.partition_point(|&after| after <= day) as u8
}
