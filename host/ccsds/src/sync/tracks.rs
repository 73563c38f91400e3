//! Decides which positions are proposed as frames.
//!
//! It follows two frame alignments, called tracks: the locked one, and a candidate that takes over
//! when the lock has lost its markers.

/// Wrong bits that a match may have, and that a strong one may have.
const MATCH_ERRORS: u32 = 4;
const STRONG_ERRORS: u8 = 2;

/// Frames in a row that a track proposes without a marker.
pub(crate) const FLYWHEEL: u8 = 8;

/// The most proposals in one period that are on neither track. This bounds the work on input that
/// is full of markers.
const MAX_OFF_TRACK: u8 = 16;

/// A marker, as found.
#[derive(Clone, Copy, Debug)]
pub(super) struct Match {
    pub(super) errors: u8,
    pub(super) inverted: bool,
}

impl Match {
    /// The match of `marker` that starts at this bit of `bytes`. Bits past their end are taken as 0.
    pub(super) fn at(marker: [u8; 4], bytes: &[u8], bit: u64) -> Option<Self> {
        let byte = |index| bytes.get((bit / 8 + index) as usize).copied().unwrap_or(0);
        let window = (0..5).fold(0, |window, index| window << 8 | u64::from(byte(index)));
        let word = (window >> (8 - bit % 8)) as u32;
        let wrong = (word ^ u32::from_be_bytes(marker)).count_ones();
        let errors = wrong.min(32 - wrong);
        (errors <= MATCH_ERRORS).then_some(Self { errors: errors as u8, inverted: wrong > 16 })
    }
}

fn strong(found: Option<Match>) -> bool {
    found.is_some_and(|found| found.errors <= STRONG_ERRORS)
}

#[derive(Clone, Copy, Debug, Default)]
struct Track {
    /// Where the next frame is expected, in bits.
    due: u64,
    inverted: bool,
    misses: u8,
    /// Whether a strong match followed the latest frame.
    healthy: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Tracks {
    period: u64,
    lock: Option<Track>,
    candidate: Option<Track>,
    /// The number of the current period of the input, and its proposals off both tracks.
    window: u64,
    off_track: u8,
}

impl Tracks {
    /// `period` is in bits.
    pub(super) fn new(period: u64) -> Self {
        Self { period, lock: None, candidate: None, window: 0, off_track: 0 }
    }

    /// The first position at which a track expects a frame.
    pub(super) fn due(&self) -> Option<u64> {
        [self.lock, self.candidate].into_iter().flatten().map(|track| track.due).min()
    }

    /// Visits a position. If it is proposed, gives the polarity: whether it is inverted.
    pub(super) fn visit(
        &mut self,
        at: u64,
        here: Option<Match>,
        next: Option<Match>,
    ) -> Option<bool> {
        let period = self.period;
        let advance = |track: Track| {
            let inverted = here.map_or(track.inverted, |here| here.inverted);
            let misses = if here.is_some() { 0 } else { track.misses + 1 };
            let alive = misses < FLYWHEEL || next.is_some();
            let track = Track { due: at + period, inverted, misses, healthy: strong(next) };
            (alive.then_some(track), inverted)
        };
        let is_due = |track: &Track| track.due == at;
        let healthy = self.lock.is_some_and(|lock| lock.healthy);
        let inverted;
        if let Some(lock) = self.lock.filter(is_due) {
            (self.lock, inverted) = advance(lock);
            return Some(inverted);
        } else if let Some(candidate) = self.candidate.filter(is_due) {
            (self.candidate, inverted) = advance(candidate);
        } else {
            let (here_strong, next_strong) = (strong(here), strong(next));
            let wanted =
                if healthy { here_strong && next_strong } else { here_strong || next_strong };
            if !wanted || !self.allow_off_track(at) {
                return None;
            }
            if here.is_none() {
                return next.map(|next| next.inverted);
            }
            (self.candidate, inverted) = advance(Track::default());
        }
        if here.is_some() && next.is_some() && !healthy {
            std::mem::swap(&mut self.lock, &mut self.candidate);
        }
        Some(inverted)
    }

    fn allow_off_track(&mut self, at: u64) -> bool {
        let window = at / self.period;
        if window != self.window {
            (self.window, self.off_track) = (window, 0);
        }
        let allowed = self.off_track < MAX_OFF_TRACK;
        self.off_track += u8::from(allowed);
        allowed
    }
}
