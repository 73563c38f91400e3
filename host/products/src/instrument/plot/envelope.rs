//! A time series of any length, kept as the extremes of a bounded number of intervals.

use std::collections::BTreeMap;

/// More intervals than a plot has pixels, even just after they have been merged in pairs.
const MAX_INTERVALS: usize = 4096;

/// The extremes of `N` quantities over one interval.
#[derive(Clone, Copy, Debug)]
struct Extremes<const N: usize> {
    /// The time of its first sample, in microseconds.
    time: i64,
    samples: u64,
    low: [f32; N],
    high: [f32; N],
}

impl<const N: usize> Extremes<N> {
    fn merge(&mut self, other: &Self) {
        self.time = self.time.min(other.time);
        self.samples += other.samples;
        for n in 0..N {
            self.low[n] = self.low[n].min(other.low[n]);
            self.high[n] = self.high[n].max(other.high[n]);
        }
    }
}

/// `N` quantities against time, which may come in any order.
#[derive(Debug, Default)]
pub(crate) struct Envelope<const N: usize> {
    /// An interval is 2 to this power microseconds long.
    shift: u32,
    intervals: BTreeMap<i64, Extremes<N>>,
    /// The interval in use, held outside the map to save a search for each sample.
    open: Option<Extremes<N>>,
}

/// An envelope, ready to draw.
pub(crate) struct Outline<const N: usize> {
    /// The first and last time, in microseconds.
    pub(super) span: (i64, i64),
    /// Samples so far from the rest in time that they would squeeze it to a line.
    pub(super) left_out: u64,
    /// The length of an interval, in microseconds.
    pub(super) interval: i64,
    /// Stretches without a gap.
    runs: Vec<Vec<Extremes<N>>>,
}

impl<const N: usize> Envelope<N> {
    /// Adds a sample at this many microseconds.
    pub(crate) fn add(&mut self, time: i64, values: [f32; N]) {
        let sample = Extremes { time, samples: 1, low: values, high: values };
        match &mut self.open {
            Some(open) if open.time >> self.shift == time >> self.shift => open.merge(&sample),
            _ => {
                self.close();
                self.open = Some(sample);
            }
        }
    }

    fn close(&mut self) {
        if let Some(open) = self.open.take() {
            self.insert(open);
        }
        while self.intervals.len() > MAX_INTERVALS {
            self.shift += 1;
            std::mem::take(&mut self.intervals).into_values().for_each(|old| self.insert(old));
        }
    }

    fn insert(&mut self, new: Extremes<N>) {
        let entry = self.intervals.entry(new.time >> self.shift);
        entry.and_modify(|old| old.merge(&new)).or_insert(new);
    }

    /// The outline, broken wherever samples are more than `gap` microseconds apart.
    /// `None` if there are no samples.
    pub(crate) fn outline(mut self, gap: i64) -> Option<Outline<N>> {
        self.close();
        let all: Vec<_> = self.intervals.into_values().collect();
        let weighted: Vec<_> = all.iter().map(|each| (each.time, each.samples)).collect();
        let bulk = bulk(&weighted, gap)?;
        let (kept, far): (Vec<Extremes<N>>, Vec<_>) =
            all.iter().partition(|each| bulk.contains(&each.time));
        let apart = gap.saturating_add(2 << self.shift);
        let joined = |a: &Extremes<N>, b: &Extremes<N>| b.time - a.time <= apart;
        Some(Outline {
            span: (kept.first()?.time, kept.last()?.time),
            left_out: far.iter().map(|each| each.samples).sum(),
            interval: 1 << self.shift,
            runs: kept.chunk_by(joined).map(<[_]>::to_vec).collect(),
        })
    }
}

/// The times worth plotting, from sorted times and their weights: the middle 90% of the weight,
/// and ten times its length either side. A corrupt time stamp lies far outside that.
fn bulk(times: &[(i64, u64)], margin: i64) -> Option<std::ops::RangeInclusive<i64>> {
    let tail = times.iter().map(|&(_, weight)| weight).sum::<u64>() / 20;
    let past_tail = |times: &mut dyn Iterator<Item = &(i64, u64)>| {
        let mut seen = 0;
        for &(time, weight) in times {
            seen += weight;
            if seen > tail {
                return Some(time);
            }
        }
        None
    };
    let (first, last) = (past_tail(&mut times.iter())?, past_tail(&mut times.iter().rev())?);
    let reach = (last - first).saturating_mul(10).saturating_add(margin);
    Some(first.saturating_sub(reach)..=last.saturating_add(reach))
}

impl<const N: usize> Outline<N> {
    /// Lines through the extremes of one quantity.
    pub(super) fn lines(&self, quantity: usize) -> impl Iterator<Item = Vec<(i64, f64)>> + '_ {
        let ends = move |each: &Extremes<N>| {
            [each.low[quantity], each.high[quantity]].map(|value| (each.time, f64::from(value)))
        };
        self.runs.iter().map(move |run| run.iter().flat_map(ends).collect())
    }

    /// The time and the highest values of each interval.
    pub(super) fn peaks(&self) -> impl Iterator<Item = (i64, [f32; N])> + '_ {
        self.runs.iter().flatten().map(|each| (each.time, each.high))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_stays_small_and_keeps_its_spike_and_its_gap() {
        let mut envelope = Envelope::default();
        for time in (0..400_000).chain(500_000..1_000_000) {
            envelope.add(time, [if time == 123_456 { 9.0 } else { 1.0 }]);
        }
        let lines: Vec<_> = envelope.outline(10).unwrap().lines(0).collect();
        assert_eq!(lines.len(), 2);
        assert!(lines.concat().len() <= 2 * MAX_INTERVALS);
        assert_eq!(lines[0].iter().filter(|point| point.1 == 9.0).count(), 1);
    }

    #[test]
    fn a_wild_time_does_not_stretch_the_axis() {
        let mut envelope = Envelope::default();
        (0..100).chain([1 << 50]).chain(100..200).for_each(|time| envelope.add(time, [0.0]));
        let outline = envelope.outline(1).unwrap();
        assert_eq!((outline.span, outline.left_out), ((0, 199), 1));
    }
}
