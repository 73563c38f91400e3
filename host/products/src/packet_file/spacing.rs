//! Finding the bytes that a recorder puts before or after each packet, such as a receipt time.

use framelock_ccsds::MARKER;

use super::candidate::{Candidate, USUAL_FLAGS};

/// How much of a file's start is looked at.
pub(super) const HEAD_LEN: usize = 256 << 10;

/// The most bytes between one packet and the next.
const MAX_GAP: usize = 256;

/// A run of packets is followed for this many, and looked for among this many bytes.
const RUN_LEN: usize = 24;
const SEARCH_LEN: usize = 70_000;

/// Headers that agree with an earlier one: the fewest that show a gap, and enough to stop looking.
const LEAST_SCORE: usize = 2;
const FULL_SCORE: usize = 12;

/// The sequence flags of a packet that is in no group.
const STANDS_ALONE: u8 = 0b11;

/// Where the packets of a file lie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Spacing {
    /// The bytes before the first packet.
    pub(super) lead: usize,
    /// The bytes between each packet and the next.
    pub(super) gap: usize,
}

impl Spacing {
    /// The spacing of a file that starts with `head`. A shorter one than [`HEAD_LEN`] is all there.
    pub(super) fn of(head: &[u8]) -> Self {
        if is_unbroken(head) {
            return Self::default();
        }
        let is_usual = |&at: &usize| header(head, at).is_some_and(|h| h.flags == USUAL_FLAGS);
        let starts: Vec<usize> = (0..head.len().min(SEARCH_LEN)).filter(is_usual).collect();
        let (mut best, mut gap) = (LEAST_SCORE - 1, 0);
        for tried in 0..=MAX_GAP {
            for &start in [tried, 0].iter().chain(&starts) {
                let score = score(head, start, tried);
                if score > best {
                    (best, gap) = (score, tried);
                }
                if best == FULL_SCORE {
                    return Self::with_gap(head, gap);
                }
            }
        }
        Self::with_gap(head, gap)
    }

    /// The gap may be a prefix, a trailer, or partly each.
    fn with_gap(head: &[u8], gap: usize) -> Self {
        Self { lead: (0..=gap).max_by_key(|&lead| score(head, lead, gap)).unwrap_or(gap), gap }
    }
}

/// A prefix may start with a sync marker, which passes for a header.
fn header(head: &[u8], at: usize) -> Option<Candidate> {
    Candidate::read(head.get(at..).filter(|bytes| !bytes.starts_with(&MARKER))?)
}

/// Whether packets with nothing between them fill `head`.
fn is_unbroken(head: &[u8]) -> bool {
    let mut at = 0;
    while let Some(header) = header(head, at) {
        at += header.len;
    }
    at == head.len() || (at > head.len() && head.len() >= HEAD_LEN)
}

/// The evidence for a run of packets from `start` that has `gap` bytes after each.
fn score(head: &[u8], start: usize, gap: usize) -> usize {
    let mut run = [None::<Candidate>; RUN_LEN];
    let (mut at, mut score) = (start, 0);
    for index in 0..RUN_LEN {
        let Some(next) = header(head, at).filter(|next| next.flags != 0) else { break };
        if index > 0 && gap > 0 && is_packets(head, at - gap, [at, at + next.len]) {
            break;
        }
        // A run of one byte passes for equal headers too, but not for ones that stand alone.
        let is_equal = |earlier: &Candidate| {
            next.len == earlier.len && next.flags & STANDS_ALONE == STANDS_ALONE
        };
        let agrees = |earlier: &Candidate| {
            next.step_from(*earlier).is_some_and(|step| step > 0 || is_equal(earlier))
        };
        score += usize::from(run[..index].iter().flatten().any(agrees));
        run[index] = Some(next);
        at += next.len + gap;
        // A run of several packets that fills the file needs no two of them to agree.
        if index > 0 && start <= gap && at == head.len() + start {
            score = score.max(index + 1);
        }
    }
    score.min(FULL_SCORE)
}

/// Whether packets from `at` lead to one of `ends`. What seemed a prefix is then a packet of its
/// own, or the header of one that wraps another.
fn is_packets(head: &[u8], mut at: usize, ends: [usize; 2]) -> bool {
    while let Some(header) = header(head, at).filter(|header| header.flags != 0 && at < ends[0]) {
        at += header.len;
    }
    ends.contains(&at)
}
