//! What goes where: `udp://HOST:PORT,channel=30,apid=64,404-420`.

use std::ops::RangeInclusive;

use framelock_ccsds::frame::CHANNELS;
use framelock_ccsds::packet::Apid;

use crate::net::{Endpoint, split_url};

/// What a live output carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    /// Transfer frames, without marker or parity.
    Frames,
    /// Space packets.
    Packets,
}

impl Unit {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Frames => "frames",
            Self::Packets => "packets",
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Target {
    Subscribers(Endpoint),
    Consumer(Endpoint),
    Datagrams(Endpoint),
}

/// Some numbers, or all if it is empty.
#[derive(Clone, Debug, Default)]
struct Choice(Vec<RangeInclusive<u16>>);

impl Choice {
    fn add(&mut self, text: &str, count: usize) -> Result<(), String> {
        let (low, high) = text.split_once('-').unwrap_or((text, text));
        let number = |text: &str| text.trim().parse().ok().filter(|&n| usize::from(n) < count);
        let range = number(low).zip(number(high)).filter(|(low, high): &(u16, u16)| low <= high);
        let wrong = || format!("`{text}` is not a number below {count}, or a range such as 5-10");
        self.0.push(range.map(|(low, high)| low..=high).ok_or_else(wrong)?);
        Ok(())
    }

    fn has(&self, number: u16) -> bool {
        self.0.is_empty() || self.0.iter().any(|range| range.contains(&number))
    }
}

/// A live output: where it goes, and which frames or packets it gets.
#[derive(Clone, Debug)]
pub struct Route {
    pub(super) unit: Unit,
    pub(super) target: Target,
    channels: Choice,
    apids: Choice,
}

impl Route {
    /// Reads a URL and the choice that follows it.
    pub fn parse(unit: Unit, text: &str) -> Result<Self, String> {
        let mut items = text.split(',');
        let target = match items.next().and_then(split_url) {
            Some((scheme, rest)) if scheme == "tcp-listen" => Target::Subscribers(rest.parse()?),
            Some((scheme, rest)) if scheme == "udp" => Target::Datagrams(Endpoint::of_peer(rest)?),
            Some((scheme, rest)) if scheme == "tcp" => Target::Consumer(Endpoint::of_peer(rest)?),
            _ => {
                return Err(
                    "expected tcp://HOST:PORT, tcp-listen://ADDR:PORT or udp://HOST:PORT".into()
                );
            }
        };
        let (mut channels, mut apids, mut key) = (Choice::default(), Choice::default(), "");
        for item in items {
            let numbers;
            (key, numbers) = item.split_once('=').unwrap_or((key, item));
            match (&*key.trim().to_ascii_lowercase(), unit) {
                ("channel", _) => channels.add(numbers, CHANNELS)?,
                ("apid", Unit::Packets) => apids.add(numbers, Apid::COUNT)?,
                ("apid", Unit::Frames) => return Err("frames are chosen by channel only".into()),
                _ => return Err(format!("expected channel= or apid=, not `{item}`")),
            }
        }
        Ok(Self { unit, target, channels, apids })
    }

    /// Whether subscribers call this output, and not the other way round.
    pub fn has_subscribers(&self) -> bool {
        matches!(self.target, Target::Subscribers(_))
    }

    pub(super) fn wants_frame(&self, channel: u8) -> bool {
        self.unit == Unit::Frames && self.channels.has(channel.into())
    }

    pub(super) fn wants_packet(&self, channel: u8, apid: Apid) -> bool {
        self.unit == Unit::Packets
            && self.channels.has(channel.into())
            && self.apids.has(apid.get())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_packet_must_match_both_lists() {
        let route = Route::parse(Unit::Packets, "udp://:9, APID = 64, 404-406,channel=30").unwrap();
        let wanted = |channel| -> Vec<u16> {
            (0..2048).filter(|&id| route.wants_packet(channel, Apid::new(id).unwrap())).collect()
        };
        assert_eq!((wanted(30), wanted(35)), (vec![64, 404, 405, 406], vec![]));
        assert!(!route.wants_frame(30));
    }

    #[test]
    fn a_choice_that_could_match_nothing_is_refused() {
        for choice in ["", "64", "apid=", "apid=2048", "apid=9-5", "channel=64", "vcid=1"] {
            assert!(
                Route::parse(Unit::Packets, &format!("udp://:9,{choice}")).is_err(),
                "{choice}"
            );
        }
        assert!(Route::parse(Unit::Frames, "udp://:9,apid=64").is_err());
    }

    #[test]
    fn any_route_is_refused_or_wants_some_channel() {
        let pieces = [",", "channel=", "apid", "=", "-", "63", "7", "é", " ", ",channel=1"];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let tail: String = (0..rng.usize(..7)).filter_map(|_| rng.choice(pieces)).collect();
            if let Ok(route) = Route::parse(Unit::Frames, &format!("udp://:9{tail}")) {
                assert!((0..64).any(|channel| route.wants_frame(channel)), "{tail}");
            }
        }
    }
}
