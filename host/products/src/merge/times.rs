//! The time by which each packet is sorted, where its own is missing or wrong.
//!
//! Copies of a packet meet only if they are sorted by the same time. So a packet with none takes that
//! of its group's first packet, whichever input has that.

use std::collections::HashMap;

use framelock_ccsds::sequence::steps;

use super::entry::{Entry, NO_TIME};
use super::order::WINDOW_MICROS;
use crate::error::Result;

/// Two packets of an input are neighbours if their counts are at most this far apart.
const NEIGHBOURS: u16 = 17;

/// A stamp is judged by those that are at most this many counts from it.
const NEAREST_STAMPS: u16 = 64;

/// After a gap, a packet takes an earlier time only from a packet this many counts before it at most.
const LONGEST_GROUP: u16 = 1024;

/// The most packets that wait for the time of a later one, and the most stamps that are kept.
const MAX_WAITING: usize = 1 << 16;
const MAX_STAMPS: usize = 1 << 21;

/// A packet's time and count.
type Stamp = (u64, u16);

/// The stamps in all the inputs, of the APIDs whose packets do not all have one.
#[derive(Default)]
pub(super) struct Stamps {
    by_apid: HashMap<u16, Vec<Stamp>>,
    len: usize,
}

impl Stamps {
    pub(super) fn add(&mut self, apid: u16, stamp: Stamp) {
        if self.len < MAX_STAMPS {
            self.by_apid.entry(apid).or_default().push(stamp);
            self.len += 1;
        }
    }

    pub(super) fn sorted(mut self, outliers: &Outliers) -> Self {
        for (&apid, stamps) in &mut self.by_apid {
            stamps.iter_mut().for_each(|stamp| stamp.0 = outliers.time(apid, *stamp));
            stamps.sort_unstable();
            stamps.dedup();
        }
        self
    }

    /// The APID's stamps up to `time`, and those after it.
    fn around(&self, apid: u16, time: u64) -> (&[Stamp], &[Stamp]) {
        let stamps = self.by_apid.get(&apid).map_or(&[][..], Vec::as_slice);
        stamps.split_at(stamps.partition_point(|stamp| stamp.0 <= time))
    }

    /// The time of the packet with `count`, which comes next after `last` in its input.
    fn after(&self, last: &Entry, count: u16) -> u64 {
        let mut latest = (last.time, last.count);
        for &stamp in self.around(last.apid, last.time).1 {
            if !(1..steps(latest.1, count)).contains(&steps(latest.1, stamp.1)) {
                break;
            }
            latest = stamp;
        }
        latest.0
    }

    /// The time of a packet that only its count can place.
    fn by_count(&self, entry: &Entry) -> u64 {
        let nearest = |distance: &dyn Fn(u16) -> u16| {
            let all = self.around(entry.apid, NO_TIME).1.iter().map(|s| (distance(s.1), s.0));
            all.min().filter(|&(distance, _)| distance <= LONGEST_GROUP)
        };
        let before = nearest(&|count| steps(count, entry.count));
        before.or_else(|| nearest(&|count| steps(entry.count, count))).map_or(NO_TIME, |(_, t)| t)
    }

    /// Gives their times to the entries that lead up to `next` in their input.
    fn fill_before(&self, entries: &mut [Entry], next: &Entry) {
        let (mut earlier, mut following) = (self.around(next.apid, next.time).0, next.time);
        for entry in entries.iter_mut().rev() {
            let is_later =
                |stamp: &Stamp| steps(stamp.1, next.count) < steps(entry.count, next.count);
            while let Some((stamp, rest)) = earlier.split_last().filter(|(s, _)| is_later(s)) {
                (earlier, following) = (rest, stamp.0);
            }
            let head = earlier.last().filter(|head| steps(head.1, entry.count) <= LONGEST_GROUP);
            entry.time = head.map_or(following, |head| head.0);
        }
    }
}

/// Gives a time to the packets of one input that have none, such as all but the first of a group.
pub(super) struct Untimed<'a> {
    stamps: &'a Stamps,
    /// Each APID's last entry.
    last: HashMap<u16, Entry>,
    /// Entries after a long gap, which the next time places better than the last.
    waiting: HashMap<u16, Vec<Entry>>,
    waiting_len: usize,
}

impl<'a> Untimed<'a> {
    pub(super) fn new(stamps: &'a Stamps) -> Self {
        Self { stamps, last: HashMap::new(), waiting: HashMap::new(), waiting_len: 0 }
    }

    pub(super) fn push(
        &mut self,
        mut entry: Entry,
        take: &mut impl FnMut(Entry) -> Result<()>,
    ) -> Result<()> {
        let waiting = self.waiting.entry(entry.apid).or_default();
        if entry.time != NO_TIME {
            self.last.insert(entry.apid, entry);
            self.waiting_len -= waiting.len();
            if !waiting.is_empty() {
                self.stamps.fill_before(waiting, &entry);
            }
            return std::mem::take(waiting).into_iter().chain([entry]).try_for_each(take);
        }
        let last = self.last.get(&entry.apid);
        let follows = last.is_some_and(|last| steps(last.count, entry.count) <= NEIGHBOURS);
        entry.time = match last {
            Some(last) => self.stamps.after(last, entry.count),
            None => self.stamps.by_count(&entry),
        };
        self.last.insert(entry.apid, entry);
        if follows && waiting.is_empty() {
            return take(entry);
        }
        waiting.push(entry);
        self.waiting_len += 1;
        if self.waiting_len >= MAX_WAITING { self.release(take) } else { Ok(()) }
    }

    /// Stops waiting. The entries keep the last time before them.
    pub(super) fn release(&mut self, take: &mut impl FnMut(Entry) -> Result<()>) -> Result<()> {
        self.waiting_len = 0;
        self.waiting.drain().flat_map(|(_, entries)| entries).try_for_each(take)
    }
}

/// Finds the stamps that are far from those of their neighbours on both sides, in any input.
#[derive(Default)]
pub(super) struct Outliers {
    /// Each APID's last two stamps in the input that is being read.
    latest: HashMap<u16, (Option<Stamp>, Stamp)>,
    /// The time that the counts give instead.
    mended: HashMap<(u16, Stamp), u64>,
}

impl Outliers {
    pub(super) fn start_input(&mut self) {
        self.latest.clear();
    }

    pub(super) fn add(&mut self, apid: u16, next: Stamp) {
        let Some((before, stamp)) = self.latest.insert(apid, (None, next)) else { return };
        let mended = before.and_then(|before| mended_time(before, stamp, next));
        if let Some(time) = mended.filter(|_| self.mended.len() < MAX_WAITING) {
            self.mended.entry((apid, stamp)).or_insert(time);
        }
        self.latest.insert(apid, (Some((mended.unwrap_or(stamp.0), stamp.1)), next));
    }

    /// The time to sort a packet with this stamp by.
    pub(super) fn time(&self, apid: u16, stamp: Stamp) -> u64 {
        self.mended.get(&(apid, stamp)).copied().unwrap_or(stamp.0)
    }
}

fn mended_time(before: Stamp, own: Stamp, next: Stamp) -> Option<u64> {
    let [first, second] = [steps(before.1, own.1), steps(own.1, next.1)];
    let are_near = [first, second].iter().all(|steps| (1..=NEAREST_STAMPS).contains(steps));
    let is_outside = own.0 + WINDOW_MICROS < before.0 || own.0 > next.0 + WINDOW_MICROS;
    let span = next.0.checked_sub(before.0)?;
    (are_near && is_outside).then(|| before.0 + span / u64::from(first + second) * u64::from(first))
}
