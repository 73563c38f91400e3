//! From the order of time stamps to the order of sending, for one APID.
//!
//! Stamps alone do not give that order: thousands of packets may share one, and one may be earlier
//! than the one before. Counts alone do not either: they wrap, and start again. So entries that are
//! sorted by stamp pass through a window, in which they are ordered by their unwrapped count.
//!
//! The same bytes in two inputs are one packet. In one input they are two, unless a time and a
//! running count both say that the packet came again: a status may well be the same as an earlier one.

use std::collections::{BTreeMap, HashMap};

use framelock_ccsds::packet::COUNT_MODULUS;
use framelock_ccsds::sequence::steps;

use super::entry::{Entry, NO_TIME};
use crate::error::Result;

/// How far a stamp may step back, in microseconds. A MODIS scan takes 1.48 s.
pub(super) const WINDOW_MICROS: u64 = 2_000_000;
/// How many packets may come between the two. A MODIS scan has 3,032.
const STEP_BACK: i64 = 4096;
const MAX_WINDOW_LEN: usize = 1 << 18;

const MODULUS: i64 = COUNT_MODULUS as i64;

/// What was left out, and what perhaps should have been.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dropped {
    pub(super) duplicates: u64,
    /// Packets that have the time and the count of one in another input, and other contents.
    pub(super) conflicts: u64,
    /// Whether packets left the window before their time had passed.
    pub(super) overflowed: bool,
}

/// An entry's unwrapped count.
type Place = i64;

/// The packets in the window that have one place and the same bytes.
struct Copies {
    held: u32,
    /// The last input that had such a packet, and how many it had.
    input: u32,
    in_input: u32,
}

impl Copies {
    fn seen_in(&self, input: u32) -> u32 {
        if self.input == input { self.in_input } else { 0 }
    }
}

#[derive(Default)]
pub(super) struct Orderer {
    /// Whether the APID's sequence count runs.
    is_counted: bool,
    /// Entries of one place stay in the order of their coming.
    window: BTreeMap<(Place, u64), Entry>,
    /// The entries in the window, by hash and place, and the latest place of each hash.
    copies: HashMap<(u64, Place), Copies>,
    places: HashMap<u64, Place>,
    arrivals: u64,
    /// The place of the last entry given out, since the count last started again.
    floor: Option<Place>,
    previous: Option<(Entry, Place)>,
    /// The place of the first entry that had the previous one's time.
    anchor: Place,
    dropped: Dropped,
}

impl Orderer {
    pub(super) fn new(is_counted: bool) -> Self {
        Self { is_counted, ..Self::default() }
    }

    /// Takes the next entry by time, and gives out those that no later one can precede.
    pub(super) fn push(
        &mut self,
        entry: Entry,
        give: &mut impl FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let is_old = |first: &Entry| first.time + WINDOW_MICROS < entry.time;
        while self.window.values().next().is_some_and(is_old) {
            self.give_first(give)?;
        }
        if self.window.len() >= MAX_WINDOW_LEN {
            self.dropped.overflowed |=
                self.window.values().next().is_some_and(|e| e.time == entry.time);
            self.give_first(give)?;
        }
        let new_time = self.previous.is_none_or(|(previous, _)| previous.time != entry.time);
        let expected = self.unwrap(&entry);
        let twins = [Some(expected), self.places.get(&entry.hash).copied()];
        let known = twins.into_iter().flatten().find(|&at| self.is_copy(&entry, at, expected));
        let place = known.unwrap_or(expected);
        if known.is_some() {
            self.dropped.duplicates += 1;
        } else {
            if new_time && !self.continues(&entry, place) {
                self.give_all(give)?;
            }
            self.insert(entry, place);
        }
        if let Some(copies) = self.copies.get_mut(&(entry.hash, place)) {
            (copies.in_input, copies.input) = (copies.seen_in(entry.input) + 1, entry.input);
        }
        if new_time {
            self.anchor = place;
        }
        self.previous = Some((entry, place));
        Ok(())
    }

    pub(super) fn finish(mut self, give: &mut impl FnMut(Entry) -> Result<()>) -> Result<Dropped> {
        self.give_all(give)?;
        Ok(self.dropped)
    }

    /// Whether the entry is a copy of one at `place` in the window.
    fn is_copy(&self, entry: &Entry, place: Place, expected: Place) -> bool {
        let Some(copies) = self.copies.get(&(entry.hash, place)) else { return false };
        // Under a clock that stands still, the same bytes come again after each wrap of the count.
        let has_wrapped = place != expected
            && self.previous.is_some_and(|(previous, _)| {
                (previous.input, previous.time) == (entry.input, entry.time)
                    && steps(previous.count, entry.count) == 1
            });
        copies.seen_in(entry.input) < copies.held
            || (self.is_counted && entry.time != NO_TIME && !has_wrapped)
    }

    /// The place that has the entry's count and lies nearest to where the entry is expected.
    fn unwrap(&self, entry: &Entry) -> Place {
        let Some((previous, place)) = self.previous else { return entry.count.into() };
        let lowest = if previous.time == entry.time && previous.input != entry.input {
            self.anchor - MODULUS / 2
        } else if entry.time == NO_TIME {
            place
        } else {
            place - STEP_BACK
        };
        lowest + (i64::from(entry.count) - lowest).rem_euclid(MODULUS)
    }

    /// Whether an entry of a later time belongs to the window's run of counts.
    fn continues(&self, entry: &Entry, place: Place) -> bool {
        let next = self.window.range((place, 0)..).next();
        // If both the stamps and an input put the two the other way round, the count started again.
        let contradicted = next.is_some_and(|(&(taken, _), next)| {
            taken == place || (next.input == entry.input && next.offset < entry.offset)
        });
        !contradicted && self.floor.is_none_or(|floor| place > floor)
    }

    fn insert(&mut self, entry: Entry, place: Place) {
        let twin = self.window.range_mut((place, 0)..(place + 1, 0)).next().map(|(_, twin)| twin);
        match twin.filter(|twin| twin.time == entry.time && entry.time != NO_TIME) {
            Some(twin) if twin.corrupt != entry.corrupt => {
                self.dropped.duplicates += 1;
                if twin.corrupt {
                    let corrupt = std::mem::replace(twin, entry);
                    self.forget(corrupt.hash, place);
                    self.remember(&entry, place);
                }
                return;
            }
            Some(twin) => self.dropped.conflicts += u64::from(twin.input != entry.input),
            None => {}
        }
        self.arrivals += 1;
        self.window.insert((place, self.arrivals), entry);
        self.remember(&entry, place);
    }

    fn remember(&mut self, entry: &Entry, place: Place) {
        let first = Copies { held: 0, input: entry.input, in_input: 0 };
        self.copies.entry((entry.hash, place)).or_insert(first).held += 1;
        self.places.insert(entry.hash, place);
    }

    fn forget(&mut self, hash: u64, place: Place) {
        let Some(copies) = self.copies.get_mut(&(hash, place)) else { return };
        (copies.held, copies.in_input) = (copies.held - 1, copies.in_input.saturating_sub(1));
        if copies.held == 0 {
            self.copies.remove(&(hash, place));
            if self.places.get(&hash) == Some(&place) {
                self.places.remove(&hash);
            }
        }
    }

    fn give_first(&mut self, give: &mut impl FnMut(Entry) -> Result<()>) -> Result<()> {
        let Some(((place, _), entry)) = self.window.pop_first() else { return Ok(()) };
        self.forget(entry.hash, place);
        self.floor = Some(place);
        give(entry)
    }

    fn give_all(&mut self, give: &mut impl FnMut(Entry) -> Result<()>) -> Result<()> {
        while !self.window.is_empty() {
            self.give_first(give)?;
        }
        self.floor = None;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The count and the time of each packet of a stream, by its number.
    type Stream = fn(u64) -> (u64, u64);

    /// Merges copies of a stream. Each copy is the numbers of the packets that it has.
    fn merge(stream: Stream, copies: &[Vec<u64>]) -> Vec<u64> {
        let mut entries = Vec::new();
        for (input, copy) in (0..).zip(copies) {
            entries.extend((0..).zip(copy).map(|(offset, &hash)| {
                let (count, time) = stream(hash);
                let count = (count % MODULUS as u64) as u16;
                Entry { apid: 64, time, input, offset, len: 7, count, hash, corrupt: false }
            }));
        }
        entries.sort();
        let mut merged = Vec::new();
        let mut give = |entry: Entry| {
            merged.push(entry.hash);
            Ok(())
        };
        let mut orderer = Orderer::new(true);
        entries.into_iter().for_each(|entry| orderer.push(entry, &mut give).unwrap());
        orderer.finish(&mut give).unwrap();
        merged
    }

    /// A copy that has lost single packets and whole stretches.
    fn damaged(random: &mut fastrand::Rng, range: std::ops::Range<u64>, longest: u64) -> Vec<u64> {
        let holes: Vec<_> =
            (0..4).map(|_| (random.u64(range.clone()), random.u64(..longest))).collect();
        let lost = |n: &u64| holes.iter().any(|&(start, len)| (start..start + len).contains(n));
        range.filter(|n| !lost(n) && random.u8(..20) > 0).collect()
    }

    #[track_caller]
    fn copies_merge_into_their_union(stream: Stream, longest_hole: u64) {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..4 {
            let ranges = [0..30_000, 5000..40_000, 100..20_000];
            let mut copies = ranges.map(|range| damaged(&mut random, range, longest_hole));
            random.shuffle(&mut copies);
            let mut union = copies.concat();
            union.sort_unstable();
            union.dedup();
            let merged = merge(stream, &copies);
            let wrong = merged.iter().zip(&union).position(|(a, b)| a != b);
            assert_eq!((wrong, merged.len()), (None, union.len()));
        }
    }

    #[test]
    fn shared_stamps_that_step_back_keep_the_order_of_sending() {
        // As MODIS: calibration, the Earth view, then engineering packets with the first stamp.
        let stream: Stream = |n| {
            let sector = if (320..3028).contains(&(n % 3032)) { 500_000 } else { 0 };
            (n + 9000, 1 + n / 3032 * 1_477_100 + sector)
        };
        copies_merge_into_their_union(stream, 20_000);
    }

    #[test]
    fn a_count_that_wraps_twice_a_second_keeps_its_order() {
        copies_merge_into_their_union(|n| (n, 1 + 30 * n), 8000);
        let copy: Vec<u64> = (0..1000).chain(15_000..16_000).collect();
        assert_eq!(merge(|n| (n, 1 + 30 * n), std::slice::from_ref(&copy)), copy);
    }

    #[test]
    fn a_count_that_starts_again_or_stands_still_leaves_the_order_to_time() {
        copies_merge_into_their_union(|n| (n % 700, 1 + 1_000_000 * n), 20_000);
        copies_merge_into_their_union(|n| (n % 3000, 1 + 10_000 * n), 20_000);
        copies_merge_into_their_union(|n| (0, 1 + 1000 * n), 20_000);
    }

    #[test]
    fn one_stamp_or_none_leaves_the_order_to_the_count() {
        copies_merge_into_their_union(|n| (n + 16_000, 1), 500);
        copies_merge_into_their_union(|n| (n + 16_000, NO_TIME), 500);
    }
}
