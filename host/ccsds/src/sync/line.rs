//! Undoing the line code: an inverted rail, swapped rails, NRZ-M, and a skew between the rails.
//!
//! Together they look back at most 8 bits, so each byte out is a linear map of the byte in, plus
//! another of the byte before, plus a constant.

use crate::coding::{Coding, Nrzm};
use crate::kernel::dispatch::fastest;
use crate::kernel::lanes::{Lanes, LinearMap};

/// The bits of a word that come at even positions in the stream.
const EVEN: u16 = 0xAAAA;

/// What the low byte of `received` decodes to.
fn decode_byte(coding: Coding, mut received: u16) -> u8 {
    if coding.rail_inverted() {
        received ^= !EVEN;
    }
    if coding.rails_swapped() {
        received = (received & EVEN) >> 1 | (received & !EVEN) << 1;
    }
    let decoded = match coding.nrzm() {
        Nrzm::Off => received,
        Nrzm::Single => received ^ received >> 1,
        Nrzm::Dual => received ^ received >> 2,
    };
    let delayed = if coding.skew() > 0 { EVEN } else { !EVEN };
    (decoded & !delayed | decoded >> (2 * coding.skew().unsigned_abs()) & delayed) as u8
}

#[derive(Clone, Copy, Debug)]
struct Maps {
    own: LinearMap,
    earlier: LinearMap,
    constant: u8,
}

/// The maps of a coding that has a line code, and the last byte that came in.
#[derive(Clone, Debug)]
pub(crate) struct LineDecoder {
    maps: Option<Maps>,
    last: u8,
}

impl LineDecoder {
    pub(crate) fn new(coding: Coding) -> Self {
        let plain = coding.nrzm() == Nrzm::Off
            && coding.skew() == 0
            && !coding.rail_inverted()
            && !coding.rails_swapped();
        let maps = (!plain).then(|| {
            let constant = decode_byte(coding, 0);
            let map = |lowest: u16| {
                LinearMap::new(std::array::from_fn(|bit| {
                    decode_byte(coding, lowest << bit) ^ constant
                }))
            };
            Maps { own: map(1), earlier: map(0x100), constant }
        });
        Self { maps, last: 0 }
    }

    pub(crate) fn decode(&mut self, bytes: &mut [u8]) {
        if let (Some(maps), Some(&last)) = (&self.maps, bytes.last()) {
            let before = std::mem::replace(&mut self.last, last);
            fastest!(vector(maps, before, bytes));
            portable(maps, before, bytes);
        }
    }
}

fn portable(maps: &Maps, mut before: u8, bytes: &mut [u8]) {
    for byte in bytes {
        (*byte, before) = (maps.own.of(*byte) ^ maps.earlier.of(before) ^ maps.constant, *byte);
    }
}

/// Works backwards, so that the byte before is still as it came.
#[inline(always)]
fn vector<V: Lanes>(cpu: V::Cpu, maps: &Maps, before: u8, bytes: &mut [u8]) {
    let Maps { own, earlier, constant } = *maps;
    let constant = V::splat(cpu, constant);
    let mut end = bytes.len();
    while end > V::WIDTH {
        let window = &mut bytes[end - V::WIDTH - 1..end];
        let decoded = V::load(cpu, &window[1..]).map(&own) ^ V::load(cpu, window).map(&earlier);
        (decoded ^ constant).store(&mut window[1..]);
        end -= V::WIDTH;
    }
    portable(maps, before, &mut bytes[..end]);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::Code;
    use crate::kernel::dispatch::each_vector;

    /// The formulas of `docs/synchronization.md`.
    fn bit_by_bit(input: &[u8], stride: isize, coding: Coding) -> Vec<u8> {
        let skew = isize::from(coding.skew());
        let raw = |n: isize| if n < 0 { 0 } else { input[n as usize / 8] >> (7 - n % 8) & 1 };
        let upright = |n: isize| raw(n) ^ u8::from(coding.rail_inverted() && n % 2 != 0);
        let bit = |n: isize| upright(n ^ isize::from(coding.rails_swapped()));
        let x = |n| bit(n) ^ if stride == 0 { 0 } else { bit(n - stride) };
        let out = |n| x(if (n % 2 == 0) == (skew > 0) { n - 2 * skew.abs() } else { n });
        let byte = |i| (8 * i..8 * i + 8).fold(0, |byte, n| byte << 1 | out(n));
        (0..input.len() as isize).map(byte).collect()
    }

    #[test]
    fn every_line_code_is_undone_on_every_path_and_in_any_pieces() {
        let mut input = [0; 600];
        fastrand::Rng::with_seed(1).fill(&mut input);
        for (stride, nrzm) in (0..).zip([Nrzm::Off, Nrzm::Single, Nrzm::Dual]) {
            for (skew, rails) in (-3..=3).flat_map(|skew| (0..4).map(move |rails| (skew, rails))) {
                let coding = Coding::new(Code::new(1, 0).unwrap()).with_line(nrzm, skew).unwrap();
                let coding =
                    coding.with_rail_inverted(rails & 1 != 0).with_rails_swapped(rails & 2 != 0);
                let expected = bit_by_bit(&input, stride, coding);
                for piece in [1, 32, 33, 64, 65, 200] {
                    let (mut decoder, mut bytes) = (LineDecoder::new(coding), input);
                    bytes.chunks_mut(piece).for_each(|piece| decoder.decode(piece));
                    assert_eq!(bytes[..], expected, "{coding:?}");
                }
                let Some(maps) = LineDecoder::new(coding).maps else { continue };
                each_vector!(|V, cpu| {
                    let mut bytes = input;
                    V::run(
                        cpu,
                        #[inline(always)]
                        || vector::<V>(cpu, &maps, 0, &mut bytes),
                    );
                    assert_eq!(bytes[..], expected, "{coding:?}, {} lanes", V::WIDTH);
                });
            }
        }
    }
}
