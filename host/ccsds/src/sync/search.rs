//! The search for markers at every bit position, in both polarities.

use std::array::from_fn;
use std::sync::{Arc, LazyLock};

use crate::coding::MARKER;
use crate::kernel::dispatch::fastest;
use crate::kernel::lanes::{Lanes, ROW};

/// Wrong bits that a marker may have. The vector filter is built for this number.
const TOLERANCE: u64 = 2;

const MARKER_BITS: u64 = 32;

/// Bytes that a marker off the byte grid touches.
const SPAN: usize = MARKER.len() + 1;

/// The tables that find one marker.
#[derive(Debug)]
pub(crate) struct MarkerSearch {
    /// For each byte of a span, its wrong bits if the marker starts at each of 8 bits, a byte for
    /// each.
    distances: [[u64; 256]; SPAN],
    /// For each of the 7 nibbles after the one that a marker starts in, the markers that each value
    /// fits: a bit for each of 4 starting bits, upright and then inverted.
    fits: [[u8; ROW]; 7],
}

impl MarkerSearch {
    /// The tables of the standard marker are built once, and shared.
    pub(crate) fn new(marker: [u8; 4]) -> Arc<Self> {
        static STANDARD: LazyLock<Arc<MarkerSearch>> =
            LazyLock::new(|| MarkerSearch::build(MARKER));
        if marker == MARKER { STANDARD.clone() } else { Self::build(marker) }
    }

    fn build(marker: [u8; 4]) -> Arc<Self> {
        let pattern = u64::from(u32::from_be_bytes(marker));
        let distance = |place: usize, byte: usize, offset: usize| {
            let below = 8 * (SPAN - 1 - place);
            let wrong = (byte as u64) << below ^ pattern << (8 - offset);
            ((wrong & u64::from(u32::MAX) << (8 - offset)) >> below & 0xFF).count_ones() as u8
        };
        let fit = |place: usize, nibble: usize, offset: usize| {
            let wrong = (pattern >> (24 + offset - 4 * place) ^ nibble as u64) & 0xF;
            (u8::from(wrong == 0) | u8::from(wrong == 0xF) << 4) << offset
        };
        Arc::new(Self {
            distances: from_fn(|place| {
                // The wrong bits of a byte are the sum of its nibbles'.
                let row = |byte| u64::from_le_bytes(from_fn(|at| distance(place, byte, at)));
                let [high, low]: [[u64; ROW]; 2] = [ROW, 1].map(|unit| from_fn(|n| row(n * unit)));
                from_fn(|byte| high[byte / ROW] + low[byte % ROW] - low[0])
            }),
            fits: from_fn(|place| {
                from_fn(|nibble| (0..4).map(|offset| fit(place, nibble, offset)).sum())
            }),
        })
    }

    /// Appends, in order, the bit position of every marker in `bytes`, in either polarity and with
    /// at most 2 wrong bits, whose 32 bits are all in `bytes`. Positions count from `base`.
    pub(crate) fn find(&self, bytes: &[u8], base: u64, found: &mut Vec<u64>) {
        fastest!(vector(self, bytes, base, found));
        portable(self, bytes, base, found);
    }
}

fn portable(search: &MarkerSearch, bytes: &[u8], base: u64, found: &mut Vec<u64>) {
    for (at, span) in (base..).step_by(8).zip(bytes.windows(SPAN)) {
        report(starts(search, span), at, found);
    }
    if let Some(&[a, b, c, d]) = bytes.last_chunk() {
        // Only a marker on the byte grid fits in the last four bytes.
        let at = base + 8 * bytes.len() as u64 - MARKER_BITS;
        report(starts(search, &[a, b, c, d, 0]) & 0xFF, at, found);
    }
}

/// A byte for each bit of the span's first, which is not 0 if a marker starts there.
#[inline(always)]
fn starts(search: &MarkerSearch, span: &[u8]) -> u64 {
    const EACH: u64 = u64::MAX / 0xFF;
    let mut wrong = 0;
    for (distances, &byte) in search.distances.iter().zip(&span[..SPAN]) {
        wrong += distances[usize::from(byte)];
    }
    let upright = !(wrong + EACH * (0x7F - TOLERANCE));
    let inverted = wrong + EACH * (0x80 - (MARKER_BITS - TOLERANCE));
    (upright | inverted) & (EACH * 0x80)
}

#[inline(always)]
fn report(mut starts: u64, at: u64, found: &mut Vec<u64>) {
    while starts != 0 {
        found.push(at + u64::from(starts.trailing_zeros() / 8));
        starts &= starts - 1;
    }
}

/// Two wrong bits spoil at most two nibbles, so 5 of 7 must fit. One byte of noise in 3,000 passes
/// that filter, and is then counted exactly.
#[inline(always)]
fn vector<V: Lanes>(
    cpu: V::Cpu,
    search: &MarkerSearch,
    mut bytes: &[u8],
    mut base: u64,
    found: &mut Vec<u64>,
) {
    let (zero, tables) = (V::splat(cpu, 0), search.fits);
    while let Some(window) = bytes.get(..V::WIDTH + SPAN - 1) {
        let mut nibbles = [zero; 2 * SPAN];
        for place in 0..SPAN {
            (nibbles[2 * place], nibbles[2 * place + 1]) = V::load(cpu, &window[place..]).nibbles();
        }
        let likely = five_fit(&tables, &nibbles[1..]) | five_fit(&tables, &nibbles[2..]);
        let mut lanes = likely.equals(zero).equals(zero).bits();
        while lanes != 0 {
            let lane = lanes.trailing_zeros();
            report(starts(search, &window[lane as usize..]), base + 8 * u64::from(lane), found);
            lanes &= lanes - 1;
        }
        (bytes, base) = (&bytes[V::WIDTH..], base + 8 * V::WIDTH as u64);
    }
    portable(search, bytes, base, found);
}

#[inline(always)]
fn five_fit<V: Lanes>(tables: &[[u8; ROW]; 7], nibbles: &[V]) -> V {
    let mut fits = [nibbles[0]; 7];
    for (place, fit) in fits.iter_mut().enumerate() {
        *fit = nibbles[place].look_up(&tables[place]);
    }
    let (first, two_a) = fits[0].add_bits(fits[1], fits[2]);
    let (second, two_b) = fits[3].add_bits(fits[4], fits[5]);
    let (ones, two_c) = fits[6].add_bits(first, second);
    let (twos, fours) = two_a.add_bits(two_b, two_c);
    fours & (twos | ones)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::dispatch::each_vector;

    const PATTERN: u64 = 0x1ACF_FC1D;

    fn bit_by_bit(pattern: u64, bytes: &[u8]) -> Vec<u64> {
        let bit = |at: u64| u64::from(bytes[at as usize / 8] >> (7 - at % 8) & 1);
        let wrong = |at| (0..32).filter(|i| bit(at + i) != pattern >> (31 - i) & 1).count();
        let starts = 0..(8 * bytes.len() as u64).saturating_sub(31);
        starts.filter(|&at| !(3..30).contains(&wrong(at))).map(|at| at + 5).collect()
    }

    fn assert_every_path_finds(pattern: u64, bytes: &[u8], expected: &[u64]) {
        let search = MarkerSearch::new((pattern as u32).to_be_bytes());
        let mut found = Vec::new();
        portable(&search, bytes, 5, &mut found);
        assert_eq!(found, expected);
        each_vector!(|V, cpu| {
            found.clear();
            V::run(
                cpu,
                #[inline(always)]
                || vector::<V>(cpu, &search, bytes, 5, &mut found),
            );
            assert_eq!(found, expected, "{} lanes", V::WIDTH);
        });
    }

    fn plant(bytes: &mut [u8], at: usize, word: u64) {
        for i in 0..32 {
            let (byte, shift) = (&mut bytes[(at + i) / 8], 7 - (at + i) % 8);
            *byte = *byte & !(1 << shift) | ((word >> (31 - i) & 1) as u8) << shift;
        }
    }

    #[test]
    fn every_pair_of_wrong_bits_is_found_at_every_offset_and_three_are_not() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut bytes = vec![0; 33 * 33 * 9];
        for (offset, polarity, third) in (0..32).map(|n| (n % 8, n / 8 % 2, n / 16)) {
            rng.fill(&mut bytes);
            let pattern = if offset % 2 == polarity { PATTERN } else { rng.u32(..).into() };
            for pair in 0..33 * 33 {
                let wrong = 1 << (pair / 33) | 1 << (pair % 33) | (third as u64) << rng.u8(..32);
                plant(&mut bytes, 72 * pair + offset, pattern ^ wrong ^ [0, !0][polarity]);
            }
            let expected = bit_by_bit(pattern, &bytes);
            assert_eq!(expected.len() >= 33 * 33, third == 0);
            assert_every_path_finds(pattern, &bytes, &expected);
        }
    }

    #[test]
    fn a_marker_is_found_only_once_its_last_bit_is_there() {
        for at in 0..8 * 140 {
            let mut bytes = [0; 150];
            plant(&mut bytes, at, PATTERN);
            let len = (at + 32).div_ceil(8);
            assert_every_path_finds(PATTERN, &bytes[..len], &[at as u64 + 5]);
            assert_every_path_finds(PATTERN, &bytes[..len - 1], &[]);
        }
    }
}
