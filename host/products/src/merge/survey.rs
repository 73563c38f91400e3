//! The first reading of the inputs: whose packets they are, and which time codes fit them.
//!
//! Any bytes can pass for a time code. A true one moves a little from one packet to the next.

use std::collections::BTreeMap;
use std::ops::Range;

use framelock_ccsds::catalog::{Catalog, TimeCode};
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::sequence::steps;
use framelock_missions::aqua;
use framelock_missions::emfisis::{self, Met};

use super::inputs::Stream;
use crate::error::Result;

const SECOND: u64 = 1_000_000;

/// Two packets' times are compared if their counts are at most this far apart.
const NEIGHBOURS: u16 = 64;

/// How far a time may step back, and how far on for each count: where the link gives the code,
/// and where it is a guess.
const STEP_BACK: u64 = 2 * SECOND;
const STATED_STEP: u64 = 3600 * SECOND;
const GUESSED_STEP: u64 = 30 * SECOND;

/// The days since 1958 that a guessed code may give: the years 2000 to 2059.
const GUESSED_DAYS: Range<u16> = 15_340..37_255;

/// A way to read a packet's time.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Clock {
    /// The code that the link gives for the APID.
    Stated(TimeCode),
    /// A code that is used only if the packets speak for it.
    Guessed(TimeCode),
    /// EMFISIS's mission elapsed time, which orders packets but gives no date.
    Elapsed,
}

impl Clock {
    /// The clocks to try for an APID, best first.
    fn candidates(apid: Apid, catalog: &Catalog) -> Vec<Self> {
        let mut clocks = match catalog.time_code(apid) {
            TimeCode::None if catalog.mission().is_some() => vec![],
            TimeCode::None => vec![Self::Guessed(TimeCode::Cds), Self::Guessed(TimeCode::Cds2000)],
            // This is a link's code for the APIDs that it does not list.
            code @ TimeCode::EosAnyCuc => vec![Self::Guessed(code)],
            code => vec![Self::Stated(code)],
        };
        clocks.extend(emfisis::APIDS.contains(&apid.get()).then_some(Self::Elapsed));
        clocks
    }

    fn micros(self, packet: Packet<'_>) -> Option<u64> {
        match self {
            Self::Stated(code) => code.read(packet).map(|time| time.micros()),
            Self::Guessed(code) => code
                .read(packet)
                .filter(|time| GUESSED_DAYS.contains(&time.day()))
                .map(|t| t.micros()),
            Self::Elapsed => Met::split(packet).ok().map(|(met, _)| met.0),
        }
    }
}

/// What one APID's packets say of one clock.
struct Evidence {
    clock: Clock,
    /// The count and the time of the last packet that had one.
    last: Option<(u16, u64)>,
    /// Packets that have a secondary header, by whether it holds a time.
    timed: u64,
    untimed: u64,
    /// Pairs of neighbours, by whether their times fit.
    fitting: u64,
    unfitting: u64,
    /// Whether the time has ever changed. A few packets may well share one.
    runs: bool,
}

impl Evidence {
    fn new(clock: Clock) -> Self {
        Self { clock, last: None, timed: 0, untimed: 0, fitting: 0, unfitting: 0, runs: false }
    }

    fn add(&mut self, packet: Packet<'_>) {
        let Some(time) = self.clock.micros(packet) else {
            self.untimed += u64::from(packet.header().secondary_header);
            return;
        };
        self.timed += 1;
        let Some((count, before)) = self.last.replace((packet.count(), time)) else { return };
        self.runs |= time != before;
        let step = steps(count, packet.count());
        let longest =
            if matches!(self.clock, Clock::Guessed(_)) { GUESSED_STEP } else { STATED_STEP };
        if step <= NEIGHBOURS {
            let fits =
                time + STEP_BACK >= before && time <= before + longest * u64::from(step.max(1));
            *(if fits { &mut self.fitting } else { &mut self.unfitting }) += 1;
        }
    }

    fn is_confirmed(&self) -> bool {
        match self.clock {
            Clock::Guessed(_) => {
                (self.runs || self.timed <= NEIGHBOURS.into())
                    && self.fitting > 3 * self.unfitting
                    && self.timed > self.untimed
            }
            // One jump is a new pass, or a clock that was set.
            _ => self.timed > 0 && self.unfitting <= self.fitting.max(1),
        }
    }
}

/// What one APID's packets say.
struct Seen {
    /// For the link's catalog, or else for Aqua's; and for none.
    evidence: [Vec<Evidence>; 2],
    first_count: u16,
    is_counted: bool,
    packets: u64,
}

pub(super) struct Survey {
    catalogs: [Catalog; 2],
    apids: BTreeMap<Apid, Seen>,
    packets: u64,
    like_aquas: u64,
}

impl Survey {
    /// A survey of packets that are of a link with this catalog, or of one that is not known.
    pub(super) fn new(catalog: Option<&Catalog>) -> Self {
        let catalogs = [catalog.cloned().unwrap_or_else(aqua::catalog), Catalog::default()];
        Self { catalogs, apids: BTreeMap::new(), packets: 0, like_aquas: 0 }
    }

    pub(super) fn add(&mut self, stream: &Stream) -> Result<()> {
        let all = self.apids.values_mut().flat_map(|seen| seen.evidence.iter_mut().flatten());
        all.for_each(|evidence| evidence.last = None);
        let read = stream.each_packet(|packet, _| {
            let seen = self.apids.entry(packet.apid()).or_insert_with(|| Seen {
                evidence: self.catalogs.each_ref().map(|catalog| {
                    Clock::candidates(packet.apid(), catalog)
                        .into_iter()
                        .map(Evidence::new)
                        .collect()
                }),
                first_count: packet.count(),
                is_counted: false,
                packets: 0,
            });
            seen.packets += 1;
            seen.evidence.iter_mut().flatten().for_each(|evidence| evidence.add(packet));
            seen.is_counted |= packet.count() != seen.first_count;
            self.packets += 1;
            self.like_aquas += u64::from(aqua::could_be_aquas(packet));
            Ok(())
        });
        read.map(drop)
    }

    /// Whether most packets have Aqua's APIDs and time codes.
    pub(super) fn looks_like_aqua(&self) -> bool {
        2 * self.like_aquas > self.packets
    }

    /// What was found, for packets that turned out to be of a link with this catalog, or of none.
    pub(super) fn finish(self, catalog: Option<&Catalog>) -> Clocks {
        let mut clocks = Clocks {
            catalog: catalog.cloned().unwrap_or_default(),
            elapsed: vec![false; Apid::COUNT],
            uncounted: vec![false; Apid::COUNT],
            partly_timed: vec![false; Apid::COUNT],
            jumps: false,
        };
        for (apid, seen) in self.apids {
            let mut evidence = seen.evidence[usize::from(catalog.is_none())].iter();
            let clock = evidence.find(|evidence| evidence.is_confirmed()).map(|e| e.clock);
            let code = match clock {
                Some(Clock::Stated(code) | Clock::Guessed(code)) => code,
                Some(Clock::Elapsed) | None => TimeCode::None,
            };
            clocks.catalog.set_time_code(apid..=apid, code);
            clocks.elapsed[usize::from(apid.get())] = clock == Some(Clock::Elapsed);
            clocks.uncounted[usize::from(apid.get())] = !seen.is_counted;
            let mut evidence = seen.evidence.iter().flatten().filter(|e| Some(e.clock) == clock);
            clocks.jumps |= evidence.clone().any(|evidence| evidence.unfitting > 0);
            clocks.partly_timed[usize::from(apid.get())] =
                seen.is_counted && evidence.any(|evidence| evidence.timed < seen.packets);
        }
        clocks
    }
}

/// What orders each APID's packets.
pub(super) struct Clocks {
    /// The link's catalog, with only the time codes that fit the packets.
    pub(super) catalog: Catalog,
    elapsed: Vec<bool>,
    uncounted: Vec<bool>,
    /// For each APID, whether its count runs and only some of its packets have a time.
    pub(super) partly_timed: Vec<bool>,
    /// Whether any packet's time is far from its neighbour's.
    pub(super) jumps: bool,
}

impl Clocks {
    /// A packet's time in microseconds, from any epoch.
    pub(super) fn micros(&self, packet: Packet<'_>) -> Option<u64> {
        match self.elapsed[usize::from(packet.apid().get())] {
            true => Clock::Elapsed.micros(packet),
            false => self.catalog.packet_time(packet).map(|time| time.tai()),
        }
    }

    /// Whether the APID's sequence count runs.
    pub(super) fn is_counted(&self, apid: u16) -> bool {
        !self.uncounted[usize::from(apid)]
    }
}
