//! FFT dumps (sections 2.2 and 8).

use std::ops::Range;

use super::calibration;
use super::dump::{Collector, Dump};
use super::status::{FFT_AUTO_ZERO, FFT_AVERAGED, FFT_MU_LAW, FFT_START, SensorState};
use crate::layout::bits;

/// Major frames in a dump.
pub const FRAMES: i64 = 5;

/// Bins in a spectrum.
pub const BINS: usize = 32;

/// The elements of the spectral matrix, and the magnitude's spectrum, in the order sent.
pub const ELEMENTS: [&str; 10] =
    ["fxx", "fyy", "fzz", "rxy", "ixy", "rxz", "ixz", "ryz", "iyz", "mg"];

/// Hertz between FFT frequencies: 512 samples at 24 a second.
const RESOLUTION: f64 = 0.046875;

/// The first FFT frequency that each bin sums, and then the end of the last.
const EDGES: [u16; BINS + 1] = [
    0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 14, 17, 20, 23, 27, 31, 36, 41, 47, 54, 62, 70, 79, 89, 101,
    114, 128, 144, 162, 182, 204, 229, 256,
];

/// The FFT frequency that the document gives as each bin's centre.
const CENTRES: [u16; BINS] = [
    0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 21, 24, 28, 33, 38, 43, 50, 57, 65, 74, 83, 94, 108,
    120, 135, 152, 171, 192, 216, 242,
];

/// The first magnitude bin that the auto-zero words overwrite.
const AUTO_ZERO_BIN: usize = 29;

/// One of the 32 frequency bins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bin {
    /// Its centre, in hertz.
    pub frequency: f64,
    /// What it covers, in hertz.
    pub band: Range<f64>,
    /// How many FFT frequencies it sums.
    pub summed: u16,
}

/// The bins, from the lowest.
pub fn bins() -> [Bin; BINS] {
    let hertz = |index: u16, offset: f64| (f64::from(index) + offset) * RESOLUTION;
    std::array::from_fn(|n| Bin {
        frequency: hertz(CENTRES[n], 1.0),
        band: hertz(EDGES[n], 0.5)..hertz(EDGES[n + 1], 0.5),
        summed: EDGES[n + 1] - EDGES[n],
    })
}

/// The amplitude that a μ-law code stands for: a sign, 3 bits of exponent and 4 of mantissa.
pub fn mu_law(code: u8) -> f64 {
    let (exponent, mantissa) = (code >> 4 & 7, code & 0xF);
    signed(code, ((16.5 + f64::from(mantissa)) * f64::from(1 << exponent) - 16.0) / 2.0)
}

/// The amplitude that a 7-LSB code stands for: a sign, and a magnitude that stops at 127.
fn seven_lsb(code: u8) -> f64 {
    signed(code, f64::from(code & 0x7F))
}

fn signed(code: u8, magnitude: f64) -> f64 {
    if code & 0x80 == 0 { magnitude } else { -magnitude }
}

/// The nT in a count of each of [`ELEMENTS`]. An amplitude is the root of a product of two axes,
/// so its scale is the geometric mean of their slopes. The magnitude takes that of all three.
pub fn scales(state: SensorState) -> [f64; ELEMENTS.len()] {
    let [x, y, z] = calibration::slopes(state);
    let [xy, xz, yz] = [x * y, x * z, y * z].map(f64::sqrt);
    [x, y, z, xy, xy, xz, xz, yz, yz, (x * y * z).cbrt()]
}

/// Gathers FFT dumps.
pub fn collector() -> Collector {
    Collector::new(FRAMES, FFT_START)
}

/// One bin of one element.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The counter of the major frame that carried it.
    pub major_frame: u32,
    /// Its index in [`ELEMENTS`], if the dump's start is known.
    pub element: Option<usize>,
    /// Its index in [`bins`].
    pub bin: usize,
    /// The byte that was sent.
    pub code: u8,
    /// The amplitude in counts, unless the byte is part of the auto-zero words.
    pub amplitude: Option<f64>,
    /// The amplitude for one FFT frequency, whether the instrument summed or averaged.
    pub mean_amplitude: Option<f64>,
    /// Whether the code is the largest that there is.
    pub saturated: bool,
}

/// A dump's estimates, in the order sent. The settings are those of its first frame.
pub fn estimates(dump: &Dump) -> impl Iterator<Item = Estimate> + '_ {
    let setting = |field| dump.frames.first().is_some_and(|first| first.frame.status.is_set(field));
    let expand = if setting(&FFT_MU_LAW) { mu_law } else { seven_lsb };
    let (averaged, auto_zero) = (setting(&FFT_AVERAGED), setting(&FFT_AUTO_ZERO));
    dump.frames.iter().flat_map(move |found| {
        found.frame.fft.iter().enumerate().map(move |(n, &code)| {
            let (element, bin) = (dump.place(found).map(|place| 2 * place + n / BINS), n % BINS);
            let magnitude = element.map_or(n >= BINS, |element| element == ELEMENTS.len() - 1);
            let amplitude =
                (!(auto_zero && magnitude && bin >= AUTO_ZERO_BIN)).then(|| expand(code));
            let summed = if averaged { 1 } else { EDGES[bin + 1] - EDGES[bin] };
            Estimate {
                major_frame: found.frame.status.counter(),
                element,
                bin,
                code,
                amplitude,
                mean_amplitude: amplitude.map(|amplitude| amplitude / f64::from(summed).sqrt()),
                saturated: amplitude.is_some() && code & 0x7F == 0x7F,
            }
        })
    })
}

/// The mean X and Y counts, if the dump has them.
pub fn auto_zero(dump: &Dump) -> Option<[u16; 2]> {
    let (first, last) = (dump.frames.first()?, dump.frames.last()?);
    let has_them =
        first.frame.status.is_set(&FFT_AUTO_ZERO) && dump.place(last)? + 1 == FRAMES as usize;
    let word = |n: usize| {
        bits(&last.frame.fft[BINS + AUTO_ZERO_BIN..], 12 * n, 12).map(|word| word as u16)
    };
    has_them.then_some([word(0)?, word(1)?])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Section 8.5's compressor, on a 16-bit register whose top 12 bits are the amplitude.
    fn compress(register: i16) -> u8 {
        let mut bits = (register.unsigned_abs() + 0x80).min(0x7FFF) << 1;
        let shifts = bits.leading_zeros();
        bits <<= shifts;
        u8::from(register < 0) << 7 | (7 - shifts as u8) << 4 | (bits >> 11) as u8 & 0xF
    }

    #[test]
    fn each_mu_law_code_is_the_middle_of_the_values_that_compress_to_it() {
        let mut extremes = [(i16::MAX, 0); 256];
        for register in (-32_639..=32_639i16).chain([0]) {
            let (low, high) = &mut extremes[usize::from(compress(register))];
            (*low, *high) = (register.abs().min(*low), register.abs().max(*high));
        }
        // Negative zero starts at a register of -1.
        extremes[0x80].0 = 0;
        for (code, (low, high)) in (0..=255).zip(extremes) {
            let middle = (f64::from(low) + f64::from(high) + 1.0) / 2.0 / 16.0;
            assert_eq!(mu_law(code), if code < 128 { middle } else { -middle }, "{code}");
        }
        assert_eq!([0x00, 0x7F, 0xFF].map(mu_law), [0.25, 2008.0, -2008.0]);
    }

    #[test]
    fn bins_have_the_printed_frequencies_and_widths() {
        let bins = bins();
        let printed = [
            (0, 0.046875, 1),
            (7, 0.421875, 2),
            (14, 1.359375, 4),
            (24, 5.109375, 13),
            (31, 11.390625, 27),
        ];
        for (n, frequency, summed) in printed {
            assert_eq!((bins[n].frequency, bins[n].summed), (frequency, summed));
        }
        assert!(bins.iter().all(|bin| bin.band.contains(&bin.frequency)));
    }
}
