//! The counts over a pass, in bounded memory.

use std::time::{Duration, SystemTime};

use framelock_ccsds::Corrections;
use framelock_ccsds::packet::Apid;
use framelock_ccsds::time::Utc;
use framelock_decoder::{Progress, Quality};

/// Past this many spans, each two are joined.
const MAX_SPANS: u64 = 256;

/// The shortest span by the clock, in milliseconds. Live input comes in bursts.
const SHORTEST_SPAN: u64 = 250;

/// A live input that is over sooner was a recording through a pipe, and is laid out by frames.
const SHORTEST_TIMED: u64 = 2000;

/// Frames that an engine holds back as a rule: one for the next marker, and one that is partly in.
const IN_FLIGHT: u64 = 2;

/// The mean of some figures, each with a weight.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    /// One figure of `quality`, weighted by the symbols that it rests on.
    fn of(quality: &Quality, figure: fn(&Quality) -> Option<f64>) -> Self {
        let weight = quality.symbols() as f64;
        let value = figure(quality).filter(|value| value.is_finite());
        value.map(|value| Self { sum: value * weight, weight }).unwrap_or_default()
    }

    fn absorb(&mut self, other: Self) {
        self.sum += other.sum;
        self.weight += other.weight;
    }

    pub(crate) fn get(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}

/// What happened in one part of a pass.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Span {
    pub(crate) good: u64,
    pub(crate) rescued: u64,
    pub(crate) bad: u64,
    /// The frames that its input has room for.
    room: u64,
    /// Symbols corrected in all, and the most in one codeword.
    pub(crate) symbols: u64,
    pub(crate) worst_codeword: u8,
    pub(crate) missing: u64,
    /// The noise of the channel, if it was measured here.
    pub(crate) symbol_error_rate: Mean,
    pub(crate) eb_n0: Mean,
    /// The time in its last packet.
    pub(crate) packet_time: Option<Utc>,
}

impl Span {
    /// Takes in the span that follows.
    pub(crate) fn absorb(&mut self, next: &Self) {
        self.good += next.good;
        self.rescued += next.rescued;
        self.bad += next.bad;
        self.room += next.room;
        self.symbols += next.symbols;
        self.worst_codeword = self.worst_codeword.max(next.worst_codeword);
        self.missing += next.missing;
        self.symbol_error_rate.absorb(next.symbol_error_rate);
        self.eb_n0.absorb(next.eb_n0);
        self.packet_time = next.packet_time.or(self.packet_time);
    }

    /// Its input that was in no frame, in frames' worth.
    pub(crate) fn unlocked(&self) -> u64 {
        match self.good + self.bad {
            0 => self.room,
            frames => {
                Some(self.room.saturating_sub(frames)).filter(|&n| n > IN_FLIGHT).unwrap_or(0)
            }
        }
    }
}

/// Spans of equal width, from place 0 on.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub(crate) width: u64,
    pub(crate) spans: Vec<Span>,
}

impl Series {
    fn at(&mut self, place: u64) -> &mut Span {
        while place / self.width >= MAX_SPANS {
            let join = |pair: &[Span]| {
                let mut joined = pair[0];
                pair[1..].iter().for_each(|next| joined.absorb(next));
                joined
            };
            (self.spans, self.width) = (self.spans.chunks(2).map(join).collect(), 2 * self.width);
        }
        let index = (place / self.width) as usize;
        self.spans.resize(self.spans.len().max(index + 1), Span::default());
        &mut self.spans[index]
    }
}

/// A pass laid out along one axis.
pub(crate) struct Layout {
    pub(crate) series: Series,
    /// The place where the last span ends.
    pub(crate) end: u64,
    /// With this, places are milliseconds from then. Without, they are frames of input.
    pub(crate) clock: Option<SystemTime>,
}

/// Sorts a link's frames into spans, both by their place in the input and by the clock.
#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    by_frame: Series,
    by_clock: Series,
    /// When a live pass began.
    start: Option<SystemTime>,
    /// The input position of frame 0, and the bytes from one frame to the next.
    origin: Option<u64>,
    period: u64,
    /// The frames that the input so far has room for.
    room: u64,
    /// The latest frames, which all lie in the span of frame `number`. That ends at `boundary`.
    latest: Span,
    number: u64,
    boundary: u64,
    /// The frames since the last [`Self::tick`].
    since_tick: Span,
    /// Where the last good frame began, and the latest one that did not follow another directly.
    last_good: u64,
    after_gap: Option<u64>,
    counted: Progress,
    /// The APID with most packets, by majority vote, and its lead. Others may be played back.
    leader: (Apid, u32),
}

impl Timeline {
    /// Without an `origin`, frames are numbered from the first one.
    pub(crate) fn new(origin: Option<u64>, period: u64, start: Option<SystemTime>) -> Self {
        Self {
            by_frame: Series { width: 1, spans: Vec::new() },
            by_clock: Series { width: SHORTEST_SPAN, spans: Vec::new() },
            start,
            origin,
            period: period.max(1),
            room: 0,
            latest: Span::default(),
            number: 0,
            boundary: 0,
            since_tick: Span::default(),
            last_good: 0,
            after_gap: None,
            counted: Progress::default(),
            leader: (Apid::IDLE, 0),
        }
    }

    #[inline(always)]
    pub(crate) fn good_frame(&mut self, position: u64, corrections: Corrections, rescued: bool) {
        self.move_to(position);
        if position > self.last_good + self.period + self.period / 2 {
            self.after_gap = Some(self.number);
        }
        self.last_good = position;
        let span = &mut self.latest;
        span.good += 1;
        span.rescued += u64::from(rescued);
        span.symbols += u64::from(corrections.total().unwrap_or(0));
        span.worst_codeword = corrections.0.into_iter().fold(span.worst_codeword, u8::max);
    }

    pub(crate) fn bad_frame(&mut self, position: u64) {
        self.move_to(position);
        self.latest.bad += 1;
    }

    #[inline(always)]
    pub(crate) fn packet(&mut self, apid: Apid, time: Option<Utc>) {
        let (leader, lead) = &mut self.leader;
        if *leader == apid || *lead == 0 {
            (*leader, *lead) = (apid, lead.saturating_add(1));
            self.latest.packet_time = time.or(self.latest.packet_time);
        } else {
            *lead -= 1;
        }
    }

    /// Takes the link's counts after a chunk. `position` is how far the input has come, unless
    /// that is now another link's.
    pub(crate) fn tick(&mut self, elapsed: Duration, position: Option<u64>, progress: Progress) {
        let quality = progress.quality.since(&self.counted.quality);
        self.latest.symbol_error_rate = Mean::of(&quality, Quality::symbol_error_rate);
        self.latest.eb_n0 = Mean::of(&quality, Quality::eb_n0);
        self.settle();
        let missing = progress.missing_frames.saturating_sub(self.counted.missing_frames);
        self.by_frame.at(self.after_gap.take().unwrap_or(self.number)).missing += missing;
        self.counted = progress;

        let input = position.zip(self.origin).map_or(0, |(end, start)| end.saturating_sub(start));
        let reached = (input / self.period).max(self.number + 1).max(self.room);
        let room = reached - std::mem::replace(&mut self.room, reached);
        let span = Span { missing, room, ..std::mem::take(&mut self.since_tick) };
        if self.start.is_some() {
            self.by_clock.at(elapsed.as_millis() as u64).absorb(&span);
        }
    }

    /// The latest span in which the noise was measured.
    pub(crate) fn last_measured(&self) -> Option<&Span> {
        let series = if self.start.is_some() { &self.by_clock } else { &self.by_frame };
        series.spans.iter().rfind(|span| span.symbol_error_rate.get().is_some())
    }

    /// The pass so far. One that `is_over` leaves out the silence that ended it.
    pub(crate) fn layout(&self, is_over: bool) -> Layout {
        let mut series = self.by_clock.clone();
        let active = series.spans.iter().rposition(|span| span.room > 0).map_or(0, |last| last + 1);
        if active as u64 * series.width >= SHORTEST_TIMED {
            series.spans.truncate(if is_over { active } else { usize::MAX });
            let end = series.spans.len() as u64 * series.width;
            return Layout { series, end, clock: self.start };
        }
        let (mut series, end) = (self.by_frame.clone(), self.room.max(1));
        series.at(end - 1);
        for (start, span) in (0..).step_by(series.width as usize).zip(&mut series.spans) {
            span.room = series.width.min(end.saturating_sub(start));
        }
        Layout { series, end, clock: None }
    }

    #[inline]
    fn move_to(&mut self, position: u64) {
        if position >= self.boundary {
            self.settle();
            let origin = *self.origin.get_or_insert(position);
            self.number = position.saturating_sub(origin) / self.period;
            let next_span = (self.number + 1).next_multiple_of(self.by_frame.width);
            self.boundary = origin + next_span * self.period;
        }
    }

    fn settle(&mut self) {
        let latest = std::mem::take(&mut self.latest);
        self.by_frame.at(self.number).absorb(&latest);
        self.since_tick.absorb(&latest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pass of `len` frames of 10 bytes, one a millisecond, with noise in place of those of `noise`.
    fn pass(len: u64, noise: std::ops::Range<u64>, start: Option<SystemTime>) -> Layout {
        let mut timeline = Timeline::new(Some(0), 10, start);
        for number in 0..len {
            if !noise.contains(&number) {
                timeline.good_frame(10 * number, Corrections::default(), false);
            }
            let elapsed = Duration::from_millis(number);
            timeline.tick(elapsed, Some(10 * number + 10), Progress::default());
        }
        timeline.tick(Duration::from_millis(len + 30_000), Some(10 * len), Progress::default());
        timeline.layout(true)
    }

    #[test]
    fn a_pass_of_any_length_keeps_its_totals_in_a_bounded_number_of_even_spans() {
        for len in [1, 255, 256, 257, 512, 100_003] {
            let Layout { series: Series { spans, width }, end, .. } = pass(len, 0..0, None);
            assert!((len.min(128)..=MAX_SPANS).contains(&(spans.len() as u64)));
            assert_eq!((spans.iter().map(|span| span.good).sum::<u64>(), end), (len, len));
            assert!(spans.iter().all(|span| span.unlocked() == 0));
            assert!(spans[..spans.len() - 1].iter().all(|span| span.good == width));
        }
    }

    #[test]
    fn noise_is_shown_where_it_was_by_frame_and_by_the_clock() {
        let unlocked = |Layout { series, .. }: Layout| -> Vec<u64> {
            let places = (0..).step_by(series.width as usize).zip(series.spans);
            places.filter(|(_, span)| span.unlocked() > 0).map(|(place, _)| place).collect()
        };
        assert_eq!(unlocked(pass(100, 40..50, None)), Vec::from_iter(40..50));
        let live = pass(5000, 1000..1500, Some(SystemTime::now()));
        assert_eq!(live.end, 5000, "the silence at the end is left out");
        assert_eq!(unlocked(live), [1000, 1250]);
    }
}
