//! Snapshot readouts (sections 2.3, 4.10 and 10.1).
//!
//! A snapshot does not carry its range, and its status words give its time only modulo 128 s.
//! Both are recovered by matching its counts to the primary sensor's earlier averages.

use std::collections::BTreeMap;

use super::averages::read_delay;
use super::dump::{Collector, Dump};
use super::sizes::{MINORS, SAMPLE_RATE};
use super::status::{SNAPSHOT_START, SensorState};
use super::sync::Found;

/// Major frames in a readout.
pub const FRAMES: i64 = 340;

/// Vectors in each of them.
pub const VECTORS: usize = 21;

/// Samples in the eight major frames that a status word can tell apart.
const CYCLE: i64 = 8 * MINORS as i64 * SAMPLE_RATE;

/// Seconds of averages to keep: a readout, and the two before it.
const HISTORY: usize = 3 * FRAMES as usize * MINORS;

/// A match needs this many seconds, whose means differ by no more than this many counts.
const MIN_SECONDS: usize = 8;
const MAX_MISFIT: f64 = 2.0;

/// When the last vector of a major frame's part of the snapshot was sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusWord(pub u16);

impl StatusWord {
    /// The word for the sample that is this many samples after the instrument's reset.
    pub fn of_sample(sample: i64) -> Self {
        let sample = sample.rem_euclid(CYCLE);
        Self(((sample / SAMPLE_RATE) << 5 | (sample % SAMPLE_RATE)) as u16)
    }

    /// The low three bits of the major frame counter, the minor frame, and the sample in that.
    pub fn parts(self) -> [u16; 3] {
        [self.0 >> 9 & 7, self.0 >> 5 & 15, self.0 & 31]
    }

    fn sample(self) -> Option<i64> {
        let [major, minor, sample] = self.parts().map(i64::from);
        (sample < SAMPLE_RATE).then_some((major * MINORS as i64 + minor) * SAMPLE_RATE + sample)
    }
}

/// Gathers snapshot readouts.
pub fn collector() -> Collector {
    Collector::new(FRAMES, SNAPSHOT_START)
}

/// One vector of a snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// The counter of the major frame that carried it.
    pub major_frame: u32,
    /// Its place among the 7,140, if the readout's start is known.
    pub index: Option<usize>,
    /// X, Y and Z.
    pub counts: [u16; 3],
    /// The status word of the frame that carried it.
    pub status_word: StatusWord,
    /// Microseconds from the instrument's reset to the sample, if the snapshot was found.
    pub micros: Option<i64>,
    /// The primary sensor's state at that time, if `state_known`, or else as the readout began.
    pub state: SensorState,
    /// Whether averages of the sample's own second came.
    pub state_known: bool,
}

/// The primary sensor's recent state and mean counts, second by second.
#[derive(Debug, Default)]
pub struct History {
    seconds: BTreeMap<i64, (SensorState, [f64; 3])>,
    restarts: u64,
}

impl History {
    /// Takes the next frame.
    pub fn add(&mut self, found: &Found) {
        if std::mem::replace(&mut self.restarts, found.restarts) != found.restarts {
            self.seconds.clear();
        }
        for (minor, vectors) in (0..MINORS).filter_map(|n| Some((n, found.frame.vectors(n)?))) {
            let primary: Vec<_> =
                vectors.iter().filter(|each| each.primary).map(|each| each.counts).collect();
            let second = found.number * MINORS as i64 + minor as i64 - 1;
            self.seconds.insert(second, (vectors[0].state, mean(&primary)));
        }
        while self.seconds.len() > HISTORY {
            self.seconds.pop_first();
        }
    }

    /// The vectors of a readout, in order.
    pub fn samples(&self, dump: &Dump) -> Vec<Sample> {
        let Some(first) = dump.frames.first() else { return Vec::new() };
        let (half, origin) = (first.frame.status.half(0), self.locate(dump));
        let sample = |(found, after, counts): (&Found, i64, [u16; 3])| {
            let sample = origin.map(|origin| origin + after);
            let then = sample.and_then(|sample| self.seconds.get(&sample.div_euclid(SAMPLE_RATE)));
            let state = then.map_or(half.state(half.primary()), |&(state, _)| state);
            let micros =
                |sample: i64| (sample * 1_000_000 + SAMPLE_RATE / 2).div_euclid(SAMPLE_RATE);
            Sample {
                major_frame: found.frame.status.counter(),
                index: dump.place(first).map(|place| place * VECTORS + after as usize),
                counts,
                status_word: status_word(found),
                micros: sample.map(|sample| micros(sample) + read_delay(state.sensor)),
                state,
                state_known: then.is_some(),
            }
        };
        vectors(dump).map(sample).collect()
    }

    /// The number of the sample that the dump's first vector is, if just one of the times that
    /// its status words allow fits the averages.
    fn locate(&self, dump: &Dump) -> Option<i64> {
        let (phase, first) = (phase(dump)?, dump.frames.first()?);
        let counts: Vec<_> =
            vectors(dump).map(|(_, after, counts)| (phase + after, counts)).collect();
        let second = |sample: i64| sample / SAMPLE_RATE;
        let means: Vec<_> = (counts.chunk_by(|a, b| second(a.0) == second(b.0)))
            .filter(|run| run.len() == SAMPLE_RATE as usize)
            .map(|run| (second(run[0].0), mean(&Vec::from_iter(run.iter().map(|each| each.1)))))
            .collect();
        let last_cycle = first.number * MINORS as i64 * SAMPLE_RATE / CYCLE;
        let cycles = last_cycle - HISTORY as i64 * SAMPLE_RATE / CYCLE..=last_cycle;
        let mut fitting = cycles.filter(|cycle| self.fits(&means, second(cycle * CYCLE)));
        let only = fitting.next().filter(|_| fitting.next().is_none())?;
        Some(only * CYCLE + phase)
    }

    fn fits(&self, means: &[(i64, [f64; 3])], shift: i64) -> bool {
        let misfit = |(second, mean): &(i64, [f64; 3])| {
            let (_, kept) = self.seconds.get(&(second + shift))?;
            Some((0..3).map(|axis| (mean[axis] - kept[axis]).abs()).fold(0.0, f64::max))
        };
        let misfits: Vec<_> = means.iter().filter_map(misfit).collect();
        let close = misfits.iter().filter(|&&misfit| misfit <= MAX_MISFIT).count();
        // A few seconds may differ, at a range change or a corrupt byte.
        close >= MIN_SECONDS && close * 10 >= misfits.len() * 9
    }
}

/// The place of the dump's first vector in the cycle, as most of the status words have it.
fn phase(dump: &Dump) -> Option<i64> {
    let first = dump.frames.first()?.number;
    let phase = |found: &Found| {
        let after = (found.number - first + 1) * VECTORS as i64 - 1;
        Some((status_word(found).sample()? - after).rem_euclid(CYCLE))
    };
    let mut phases: Vec<_> = dump.frames.iter().filter_map(phase).collect();
    phases.sort_unstable();
    phases.get(phases.len() / 2).copied()
}

fn status_word(found: &Found) -> StatusWord {
    StatusWord(found.frame.snapshot[3 * VECTORS])
}

/// Each vector with its frame, and how many samples after the dump's first vector it was taken.
fn vectors(dump: &Dump) -> impl Iterator<Item = (&Found, i64, [u16; 3])> {
    dump.frames.iter().flat_map(|found| {
        let start = (found.number - dump.frames[0].number) * VECTORS as i64;
        (start..)
            .zip(found.frame.snapshot.as_chunks().0)
            .map(move |(after, &counts)| (found, after, counts))
    })
}

fn mean(vectors: &[[u16; 3]]) -> [f64; 3] {
    [0, 1, 2].map(|axis| {
        vectors.iter().map(|each| f64::from(each[axis])).sum::<f64>() / vectors.len() as f64
    })
}
