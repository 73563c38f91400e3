//! The fast forms of the decoder. All give the bits of the reference.

#![cfg_attr(not(target_arch = "x86_64"), allow(dead_code, unused_imports))]

mod lanes;
mod levels;
mod single;

use self::lanes::{Decisions, Mask};
use self::levels::Levels;
use super::pairs::Stretch;
use super::setting::Convolution;
use super::trellis::{WINDOW, WINDOW_BYTES, overlap};
use crate::kernel::lanes::{Lanes, MAX_WIDTH};
#[cfg(target_arch = "x86_64")]
use crate::kernel::{avx2::Avx2, gfni::Gfni};

/// Fewer windows than this are quicker one at a time than in a vector with empty lanes.
const FEWEST_LANES: usize = 8;

/// The instructions that a [`Viterbi`](super::Viterbi) decodes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instructions {
    /// 64 windows at once.
    Avx512,
    /// 32 windows at once.
    Avx2,
    /// One window at a time, on any processor.
    Portable,
}

impl Instructions {
    /// Those that this processor has, the fastest first.
    pub fn available() -> Vec<Self> {
        let mut found = Vec::new();
        #[cfg(target_arch = "x86_64")]
        found.extend(
            [Gfni::detect().map(|_| Self::Avx512), Avx2::detect().map(|_| Self::Avx2)]
                .into_iter()
                .flatten(),
        );
        found.push(Self::Portable);
        found
    }
}

/// One thread's tables and scratch space.
#[derive(Clone, Debug)]
pub(super) struct Kernel {
    instructions: Instructions,
    overlap: usize,
    levels: Levels,
    single: single::Decisions,
    wide: Vec<Decisions<u64>>,
    narrow: Vec<Decisions<u32>>,
}

impl Kernel {
    pub(super) fn new(convolution: Convolution, instructions: Instructions) -> Self {
        let width = if instructions == Instructions::Avx2 { MAX_WIDTH / 2 } else { MAX_WIDTH };
        let (overlap, levels) = (overlap(convolution.rate()), Levels::new(convolution, width));
        Self {
            instructions,
            overlap,
            levels,
            single: Vec::new(),
            wide: Vec::new(),
            narrow: Vec::new(),
        }
    }

    /// Fills `out` with the bits of the windows from window `first`.
    pub(super) fn decode(&mut self, input: &Stretch, first: u64, out: &mut [[u8; WINDOW_BYTES]]) {
        let Self { overlap, levels, single, .. } = self;
        let mut run = Run {
            input,
            start: (first * WINDOW as u64) as i64 - *overlap as i64,
            overlap: *overlap,
            levels,
            single,
        };
        #[cfg(target_arch = "x86_64")]
        match (self.instructions, Gfni::detect(), Avx2::detect()) {
            (Instructions::Avx512, Some(cpu), _) => {
                return run.vector::<Gfni, _>(cpu, &mut self.wide, out);
            }
            (Instructions::Avx2, _, Some(cpu)) => {
                return run.vector::<Avx2, _>(cpu, &mut self.narrow, out);
            }
            _ => {}
        }
        let pairs = run.levels.portable(input, run.start, out.len() * WINDOW + 2 * run.overlap);
        one_by_one(pairs, run.single, out);
    }
}

/// A run of windows to decode.
struct Run<'a> {
    input: &'a Stretch<'a>,
    /// The first window's first step.
    start: i64,
    overlap: usize,
    levels: &'a mut Levels,
    single: &'a mut single::Decisions,
}

impl Run<'_> {
    fn vector<V: Lanes, M: Mask>(
        &mut self,
        cpu: V::Cpu,
        decisions: &mut Vec<Decisions<M>>,
        out: &mut [[u8; WINDOW_BYTES]],
    ) {
        for out in out.chunks_mut(V::WIDTH) {
            let few = out.len() < FEWEST_LANES;
            let steps = if few { out.len() } else { V::WIDTH } * WINDOW + 2 * self.overlap;
            let levels = &mut *self.levels;
            let pairs = V::run(
                cpu,
                #[inline(always)]
                || { levels }.vector::<V>(cpu, self.input, self.start, steps),
            );
            if few {
                V::run(
                    cpu,
                    #[inline(always)]
                    || one_by_one(pairs, self.single, out),
                );
            } else {
                V::run(
                    cpu,
                    #[inline(always)]
                    || lanes::decode::<V, M>(cpu, pairs, decisions, out),
                );
            }
            self.start += (out.len() * WINDOW) as i64;
        }
    }
}

#[inline(always)]
fn one_by_one(pairs: &[u8], decisions: &mut single::Decisions, out: &mut [[u8; WINDOW_BYTES]]) {
    let len = pairs.len() - 2 * WINDOW * (out.len() - 1);
    for (window, out) in out.iter_mut().enumerate() {
        single::decode(&pairs[2 * WINDOW * window..][..len], decisions, out);
    }
}
