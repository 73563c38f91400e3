//! Parsers of the values that several flags take.

use std::time::Duration;

use framelock_station::net::Endpoint;

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give seconds, from 0.001 to 86400")
}

/// `HOST:PORT`, with or without `tcp://` before it.
pub(super) fn address(text: &str) -> Result<Endpoint, String> {
    text.strip_prefix("tcp://").or(text.strip_prefix("tcp-listen://")).unwrap_or(text).parse()
}
