//! A sample of the input as bits, and the markers in it.

use std::cmp::Reverse;

use framelock_ccsds::sync::{self, Synchronizer};
use framelock_ccsds::{Batch, Coding, Corrector, MARKER, MAX_UNCODED_PERIOD};

use super::reading::Reading;

/// A marker with at most 2 wrong bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marker {
    /// Where it starts, in bits.
    pub(super) at: u64,
    pub(super) errors: u8,
}

#[derive(Clone)]
pub(super) struct Cadus {
    /// With the line code undone.
    bits: Vec<u8>,
    pattern: [u8; 4],
    pub(super) markers: Vec<Marker>,
    /// The bits between most neighbouring markers.
    pub(super) spacing: Option<u64>,
}

/// The distance between most neighbours in `offsets`.
pub(super) fn usual_distance(offsets: &[u64]) -> Option<u64> {
    let mut distances: Vec<u64> = offsets.windows(2).map(|pair| pair[1] - pair[0]).collect();
    distances.sort_unstable();
    let usual = distances.chunk_by(u64::eq).max_by_key(|run| (run.len(), Reverse(run[0])))?;
    (3 * usual.len() > distances.len()).then_some(usual[0])
}

/// A distance in bits as a period in bytes, if CADUs can have it.
pub(super) fn as_period(bits: u64) -> Option<usize> {
    let fits = (MARKER.len() as u64 + 1..=MAX_UNCODED_PERIOD as u64).contains(&(bits / 8));
    (fits && bits.is_multiple_of(8)).then_some(bits as usize / 8)
}

/// The whole bytes of `bits` from bit `at` on.
pub(super) fn bytes_from(bits: &[u8], at: u64) -> impl Iterator<Item = u8> {
    let (rest, shift) = (bits.get((at / 8) as usize..).unwrap_or_default(), at % 8);
    let shifted = move |two: &[u8]| (u16::from_be_bytes([two[0], two[1]]) << shift >> 8) as u8;
    rest.windows(2).map(shifted).chain(rest.last().copied().filter(|_| shift == 0))
}

impl Cadus {
    /// If the input ends with `bytes`, the last bits of a delayed rail are let out too.
    pub(super) fn new(reading: Reading, bytes: &[u8], is_last: bool) -> Self {
        let (form, mut bits) = (reading.form(), reading.bits(bytes));
        bits.extend(is_last.then_some(0));
        let found = if form.has_markers() {
            sync::find_markers(form.coding, &mut bits)
        } else {
            let starts = (0..8 * bits.len() as u64).step_by(8 * form.coding.period());
            starts.map(|at| (at, 0)).collect()
        };
        let offsets: Vec<u64> = found.iter().map(|&(at, _)| at).collect();
        let markers = found.into_iter().map(|(at, errors)| Marker { at, errors }).collect();
        Self { bits, pattern: form.coding.marker(), markers, spacing: usual_distance(&offsets) }
    }

    /// The bytes between most markers.
    pub(super) fn period(&self) -> Option<usize> {
        self.spacing.and_then(as_period)
    }

    /// The `len` bytes after the marker at bit `at`, upright. There are fewer where the sample ends.
    pub(super) fn block(&self, at: u64, len: usize) -> Vec<u8> {
        let marker = bytes_from(&self.bits, at).zip(self.pattern);
        let wrong: u32 = marker.map(|(got, sent)| (got ^ sent).count_ones()).sum();
        let polarity = if wrong > 16 { 0xFF } else { 0x00 };
        let block = bytes_from(&self.bits, at + 8 * MARKER.len() as u64);
        block.take(len).map(|byte| byte ^ polarity).collect()
    }

    /// The records that an engine would give. `coding` has no line code.
    pub(super) fn decode(&self, coding: Coding) -> Batch {
        let coding = coding.with_marker(self.pattern);
        let (mut synchronizer, mut batch) = (Synchronizer::new(coding), Batch::new(coding));
        synchronizer.feed(&self.bits, &mut batch);
        synchronizer.finish(&mut batch);
        if !batch.records().is_empty() {
            Corrector::new(coding).correct(&mut batch);
        }
        batch
    }
}
