//! The synchronizer, record for record against the software's.

use fastrand::Rng;
use framelock_ccsds::synth::{Fault, Transmitter};
use framelock_ccsds::{Coding, MARKER, MAX_PERIOD, Nrzm};

use crate::run::{Host, agreed, random_bytes};
use crate::signal::coding;

/// Short frames, so that a short input has many.
fn short_coding(rng: &mut Rng) -> Coding {
    let mut coding = coding(rng.usize(1..=2), rng.usize(180..=207)).with_randomizer(rng.bool());
    if rng.u8(..4) != 0 {
        coding = coding.without_parity();
    }
    coding.with_gap(rng.choice([0, 0, 1, 37]).unwrap()).unwrap()
}

/// Writes a marker with some wrong bits, as far as it fits.
fn plant(rng: &mut Rng, input: &mut [u8], position: usize, errors: usize, inverted: bool) {
    let wrong = rng.choose_multiple(0..32, errors).into_iter().fold(0, |mask, bit| mask | 1 << bit);
    let marker = u32::from_be_bytes(MARKER) ^ wrong ^ if inverted { u32::MAX } else { 0 };
    for (bit, at) in (position..8 * input.len()).take(32).enumerate() {
        let mask = 0x80 >> (at % 8);
        input[at / 8] = input[at / 8] & !mask | if marker << bit >> 31 == 1 { mask } else { 0 };
    }
}

/// Noise with rival grids of markers that fade, flip, and slip by a few bits.
fn rival_grids(rng: &mut Rng, coding: Coding, periods: usize) -> Vec<u8> {
    let period = 8 * coding.period();
    let mut input = random_bytes(rng, periods * coding.period());
    for _ in 0..3 {
        let (mut position, mut inverted, mut faded) = (rng.usize(..period), false, 0);
        while position < 8 * input.len() {
            match rng.u8(..20) {
                0 => inverted = !inverted,
                1 | 2 => position = position.saturating_add_signed(rng.isize(-7..=7)),
                3 | 4 if faded == 0 => faded = rng.usize(1..=11),
                _ => {}
            }
            if faded == 0 {
                let errors = rng.choice([0, 0, 1, 2, 2, 3, 4, 5]).unwrap();
                plant(rng, &mut input, position, errors, inverted);
            }
            faded = faded.saturating_sub(1);
            position += period;
        }
    }
    input
}

fn transmit(rng: &mut Rng, coding: Coding, faults: impl Iterator<Item = Option<Fault>>) -> Vec<u8> {
    let mut transmitter = Transmitter::new(coding, rng.u64(..));
    transmitter.noise(rng.usize(..64));
    for fault in faults {
        let frame = random_bytes(rng, coding.code().frame_len());
        transmitter.send(&frame, if coding.parity() { rng.usize(..=16) } else { 0 }, fault);
    }
    let mut input = Vec::new();
    transmitter.finish(&mut input);
    input
}

#[test]
fn every_kind_of_fault_gives_the_same_records() {
    let rng = &mut Rng::with_seed(1);
    let codings = [
        coding(4, 0),
        coding(1, 3),
        coding(5, 0).with_randomizer(false).with_gap(57).unwrap(),
        coding(8, 0),
        coding(3, 0).without_parity(),
    ];
    for coding in codings {
        let faults = Fault::ALL.iter().flat_map(|&fault| [None, Some(fault), None, Some(fault)]);
        let input = transmit(rng, coding, faults);
        assert!(agreed(coding, &input, Host::Stalling(rng.u64(..))).records().len() >= 30);
    }
}

#[test]
fn rival_grids_of_markers_give_the_same_records() {
    let rng = &mut Rng::with_seed(2);
    for round in 0..24 {
        let coding = short_coding(rng);
        let input = rival_grids(rng, coding, 200);
        let host = if round % 4 == 0 { Host::Stalling(rng.u64(..)) } else { Host::Prompt };
        assert!(agreed(coding, &input, host).records().len() >= 200);
    }
}

#[test]
fn a_window_crowded_with_markers_gives_16_proposals_besides_its_tracks() {
    let rng = &mut Rng::with_seed(3);
    let coding = coding(1, 100).without_parity();
    let mut input = random_bytes(rng, 40 * coding.period());
    let mut position = 0;
    while position < 8 * input.len() {
        let inverted = rng.bool();
        plant(rng, &mut input, position, 0, inverted);
        position += rng.usize(32..40);
    }
    let batch = agreed(coding, &input, Host::Prompt);
    let window = |bit_offset| bit_offset / (8 * coding.period() as u64);
    let windows = batch.records().chunk_by(|a, b| window(a.bit_offset) == window(b.bit_offset));
    assert_eq!(windows.map(<[_]>::len).max(), Some(18));
}

#[test]
fn the_input_may_end_at_any_byte_of_a_frame_at_any_bit() {
    let rng = &mut Rng::with_seed(4);
    for gap in [0, 3] {
        let coding = coding(1, 207).without_parity().with_gap(gap).unwrap();
        for start in [0, 1, 7] {
            let mut input = random_bytes(rng, 2 * coding.period() + 6);
            for frame in 0..3 {
                plant(rng, &mut input, start + 8 * frame * coding.period(), 0, false);
            }
            for len in 0..=input.len() {
                let fits = |frame: &usize| start + 8 * (frame * coding.period() + 20) <= 8 * len;
                let batch = agreed(coding, &input[..len], Host::Prompt);
                assert_eq!(batch.records().len(), (0..3).filter(fits).count());
            }
        }
    }
}

#[test]
fn the_longest_period_outlasts_a_stalling_host() {
    let rng = &mut Rng::with_seed(5);
    for coding in [coding(8, 0), coding(1, 0)] {
        let coding = coding.with_gap(MAX_PERIOD - coding.cadu_len()).unwrap();
        let input = transmit(rng, coding, (0..30).map(|n| (n % 7 == 6).then_some(Fault::Slip)));
        let batch = agreed(coding, &input, Host::Stalling(rng.u64(..)));
        assert!(batch.iter().filter(|(_, frame)| frame.is_some()).count() >= 26);
    }
}

/// With no proposal to wait at, the scan could run on through the noise and overwrite the history.
#[test]
fn the_last_block_before_long_noise_waits_for_a_late_host() {
    let rng = &mut Rng::with_seed(7);
    let coding = coding(5, 0).without_parity();
    for frames in 1..=12 {
        let mut input = transmit(rng, coding, std::iter::repeat_n(None, frames));
        input.extend(random_bytes(rng, 24_000));
        assert!(agreed(coding, &input, Host::Late).records().len() >= frames + 8);
    }
}

/// What a modulator and a demodulator do to the bits, for the decoder to undo.
fn line_code(plain: &[u8], nrzm: Nrzm, skew: i8) -> Vec<u8> {
    let bit = |n: usize| plain.get(n / 8).map_or(0, |byte| byte >> (7 - n % 8) & 1);
    let early =
        |n: usize| if n.is_multiple_of(2) == (skew > 0) { 2 * skew.unsigned_abs() } else { 0 };
    let mut bits: Vec<u8> = (0..8 * plain.len()).map(|n| bit(n + usize::from(early(n)))).collect();
    let lag = match nrzm {
        Nrzm::Off => bits.len(),
        Nrzm::Single => 1,
        Nrzm::Dual => 2,
    };
    for n in lag..bits.len() {
        bits[n] ^= bits[n - lag];
    }
    bits.chunks(8).map(|bits| bits.iter().fold(0, |byte, bit| byte << 1 | bit)).collect()
}

#[test]
fn each_rail_setting_and_another_marker_give_the_same_records() {
    let rng = &mut Rng::with_seed(8);
    for (round, nrzm) in [Nrzm::Off, Nrzm::Single, Nrzm::Dual].repeat(8).into_iter().enumerate() {
        let (inverted, swapped, skew) = (round & 1 != 0, round & 2 != 0, rng.i8(-3..=3));
        let marker = if round & 4 != 0 { [0x35, 0x2E, 0xF8, 0x53] } else { MARKER };
        let coding = coding(1, 150).with_marker(marker).with_line(nrzm, skew).unwrap();
        let coding = coding.with_rail_inverted(inverted).with_rails_swapped(swapped);
        // The first marker is at bit 0, so its wrong bits depend on what stands before the input.
        let mut transmitter = Transmitter::new(coding, 1);
        for _ in 0..4 {
            transmitter.send(&random_bytes(rng, coding.code().frame_len()), 3, None);
        }
        let mut plain = Vec::new();
        transmitter.finish(&mut plain);
        let swap = |byte: u8| if swapped { byte << 1 & 0xAA | byte >> 1 & 0x55 } else { byte };
        let rails = |byte| swap(byte) ^ if inverted { 0x55 } else { 0 };
        let input = Vec::from_iter(line_code(&plain, nrzm, skew).into_iter().map(rails));
        let batch = agreed(coding, &input, Host::Prompt);
        assert_eq!(batch.iter().filter(|(_, frame)| frame.is_some()).count(), 4, "{coding:?}");
    }
}

#[test]
fn every_line_code_and_skew_is_undone() {
    let rng = &mut Rng::with_seed(6);
    for nrzm in [Nrzm::Off, Nrzm::Single, Nrzm::Dual] {
        for skew in -3..=3 {
            let coding = coding(1, 0).with_line(nrzm, skew).unwrap();
            let input = line_code(&transmit(rng, coding, [None; 4].into_iter()), nrzm, skew);
            let batch = agreed(coding, &input, Host::Stalling(rng.u64(..)));
            assert_eq!(batch.iter().filter(|(_, frame)| frame.is_some()).count(), 4, "{coding:?}");
        }
    }
}
