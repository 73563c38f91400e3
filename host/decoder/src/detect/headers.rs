//! What a run of frame headers shows: whose they are, and whether their counters count.

use std::collections::BTreeMap;

use framelock_ccsds::Randomizer;
use framelock_ccsds::frame::{CHANNELS, FrameId, FrameType};

use crate::link::Downlink;

/// The randomizers that a header can be under, the commonest first. Terra's leaves it clear.
pub(super) const RANDOMIZERS: [Option<Randomizer>; 3] =
    [Some(Randomizer::Short), None, Some(Randomizer::Long)];

/// Counters of one channel that are closer than this are no accident.
const NEAR: u64 = 16;

/// A spacecraft as its frames name it. Each frame type has IDs of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spacecraft {
    pub(super) frame_type: FrameType,
    pub(super) id: u16,
}

impl Spacecraft {
    pub(super) fn of(header: FrameId) -> Self {
        Self { frame_type: header.frame_type, id: header.spacecraft_id }
    }

    pub(super) fn has(self, link: &Downlink) -> bool {
        (link.format().frame_type(), link.spacecraft_id()) == (self.frame_type, self.id)
    }
}

/// What a randomizer does to a header.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Mask(pub(super) [u8; FrameId::MAX_LEN]);

impl Mask {
    /// That of no randomizer.
    pub(super) const CLEAR: Self = Self([0; FrameId::MAX_LEN]);

    pub(super) fn of(randomizer: Option<Randomizer>) -> Self {
        let mut mask = [0; FrameId::MAX_LEN];
        randomizer.inspect(|kind| kind.apply(&mut mask));
        Self(mask)
    }

    /// The header that `bytes` start with, once they are derandomized.
    pub(super) fn read(&self, bytes: &[u8]) -> Option<FrameId> {
        let mut header: [u8; FrameId::MAX_LEN] = *bytes.first_chunk()?;
        header.iter_mut().zip(self.0).for_each(|(byte, mask)| *byte ^= mask);
        FrameId::read(&header)
    }

    /// The same for a block of `len` bytes, most of which a USLP header must claim as its frame.
    pub(super) fn read_in(&self, bytes: &[u8], len: usize) -> Option<FrameId> {
        // A recorder that strips the CRC leaves the length as it was.
        let fits = |declared: u32| (len / 2..=len + 4).contains(&(declared as usize));
        self.read(bytes).filter(|header| header.declared_len.is_none_or(fits))
    }
}

/// Sorts things by the spacecraft in their headers, and keeps their order.
pub(super) fn by_spacecraft<T>(
    all: impl IntoIterator<Item = (T, FrameId)>,
) -> BTreeMap<Spacecraft, (Vec<T>, Vec<FrameId>)> {
    let mut sorted = BTreeMap::<_, (Vec<T>, Vec<FrameId>)>::new();
    for (thing, header) in all {
        sorted.entry(Spacecraft::of(header)).or_default().extend([(thing, header)]);
    }
    sorted
}

/// How well the counters of one spacecraft's headers count: 2 for each header that goes on by
/// exactly one, or in TM 1 for each of its two counters that does.
///
/// Under a wrong randomizer or polarity the spacecraft ID is just as steady, but this is less.
pub(super) fn steps(headers: &[FrameId]) -> usize {
    let (mut latest, mut previous) = ([None; CHANNELS], None::<FrameId>);
    let mut steps = 0;
    for &header in headers {
        let own = latest[usize::from(header.channel)].replace(header.counter);
        let in_channel = own.is_some_and(|counter| header.steps_after(counter) == 1);
        let Some(before) = previous.replace(header) else { continue };
        steps += match header.master_counter.zip(before.master_counter) {
            Some((now, then)) => usize::from(in_channel) + usize::from(now.wrapping_sub(then) == 1),
            // USLP may have no counter, and then has its length to show.
            None if header.counter_bits == 0 => {
                2 * usize::from(header.declared_len == before.declared_len)
            }
            // Some spacecraft have one counter for all channels.
            None => 2 * usize::from(in_channel || header.steps_after(before.counter) == 1),
        };
    }
    steps
}

/// How many of one spacecraft's headers have a counter that neither goes on by one nor stands still.
pub(super) fn breaks(headers: &[FrameId]) -> usize {
    let (mut latest, mut previous) = ([None; CHANNELS], None);
    let is_break = |header: &&FrameId| {
        let own = latest[usize::from(header.channel)].replace(header.counter);
        let shared = previous.replace(header.counter);
        own.is_some() && [own, shared].into_iter().flatten().all(|it| header.steps_after(it) > 1)
    };
    headers.iter().filter(is_break).count()
}

/// How many of one spacecraft's headers have a counter that no loss of frames explains: it goes
/// back, or in TM goes further than the master counter.
pub(super) fn faults(headers: &[FrameId]) -> usize {
    let (mut latest, mut previous) = ([None::<FrameId>; CHANNELS], None::<FrameId>);
    let is_fault = |header: &&FrameId| {
        let before = previous.replace(**header);
        let Some(own) = latest[usize::from(header.channel)].replace(**header) else { return false };
        let masters = header.master_counter.zip(own.master_counter);
        let all = masters.map(|(now, then)| u64::from(now.wrapping_sub(then))).filter(|&n| n > 0);
        let most = all.unwrap_or(u64::MAX).min(header.counter_modulus() / 2);
        // Some spacecraft have one counter for all channels.
        header.steps_after(own.counter) > most
            && before.is_none_or(|before| header.steps_after(before.counter) != 1)
    };
    headers.iter().filter(is_fault).count()
}

/// How many of one spacecraft's headers have a counter that is not between those of its neighbours
/// in the channel, though they are near each other. A bit error does that, and a fade does not.
pub(super) fn strays(headers: &[FrameId]) -> usize {
    let mut channels = headers.to_vec();
    channels.sort_by_key(|header| (header.channel, header.replay));
    let channels = channels.chunk_by(|a, b| (a.channel, a.replay) == (b.channel, b.replay));
    let is_stray = |three: &&[FrameId]| {
        let [own, next] = [three[1], three[2]].map(|header| header.steps_after(three[0].counter));
        next < NEAR && own > next
    };
    channels.flat_map(|channel| channel.windows(3)).filter(is_stray).count()
}

/// Whether two of one spacecraft's headers are of the same channel, with counters near each other.
pub(super) fn are_near(headers: &[FrameId]) -> bool {
    let mut counters: Vec<_> = headers.iter().map(|h| (h.channel, h.counter)).collect();
    counters.sort_unstable();
    counters.windows(2).any(|two| two[0].0 == two[1].0 && two[1].1 - two[0].1 < NEAR)
}
