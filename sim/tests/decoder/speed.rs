//! Clock counts, which are exact. `--nocapture` shows them.

use framelock_ccsds::Coding;
use framelock_ccsds::convolution::{Convolution, Rate};

use crate::run::{Host, gateware};
use crate::signal::{self, coding, convolved, lanes};

/// Clocks a byte over `frames` frames back to back, with 16 errors in every codeword, and clocks
/// from the last byte of a lone frame to its record.
fn measure(coding: Coding, frames: usize) -> (f64, u64) {
    let [(one, lone), (all, len)] = [1, frames].map(|frames| {
        let bits = signal::frames(coding, frames, 16);
        let input = coding.convolution().map_or(bits.clone(), |code| convolved(code, &bits, 9.0));
        let (batch, clocks) = gateware(coding, &input, Host::Prompt);
        let errors = Some(16 * coding.code().interleave() as u32);
        let whole = batch.records().iter().filter(|record| record.corrections.total() == errors);
        assert_eq!(whole.count(), frames);
        (clocks, input.len() as u64)
    });
    let (per_byte, latency) = (all as f64 / len as f64, one - lone / lanes() as u64);
    let (code, rate) = (coding.code(), coding.convolution().map(|code| code.rate().name()));
    println!(
        "interleave {}, fill {}, rate {}: {per_byte:.4} a byte over {frames} frames, latency {latency}",
        code.interleave(),
        code.virtual_fill(),
        rate.unwrap_or("1"),
    );
    (per_byte, latency)
}

#[test]
fn the_worst_correctable_signal_takes_a_byte_a_clock_in_each_lane() {
    // With four lanes, 1.08 is 0.27 clocks a byte. Each frame also costs the tracker a few clocks,
    // which shows when frames are short.
    let lanes = lanes() as f64;
    for (interleave, fill, frames) in [
        (1, 0, 500),
        (1, 3, 500),
        (2, 0, 300),
        (3, 0, 300),
        (4, 0, 1000),
        (5, 0, 1000),
        (8, 0, 300),
    ] {
        let coding = coding(interleave, fill);
        let (per_byte, latency) = measure(coding, frames);
        let most = match (lanes as usize, interleave) {
            (1, _) => 1.04,
            (_, 4..) => 1.08,
            _ => 1.25,
        };
        assert!(per_byte * lanes <= most, "{per_byte} clocks a byte with {coding:?}");
        assert!(latency <= 3 * coding.period() as u64 + 1200, "latency {latency} with {coding:?}");
    }
}

fn assert_viterbi_keeps_up(rate: Rate, frames: usize, most: f64) {
    let (per_byte, _) =
        measure(coding(4, 0).with_convolution(Some(Convolution::ccsds(rate))), frames);
    assert!(per_byte <= most, "{per_byte} clocks a symbol at rate {rate}");
}

#[test]
fn viterbi_takes_four_soft_symbols_a_clock_at_rate_one_half() {
    assert_viterbi_keeps_up(Rate::Half, 30, 0.27);
}

#[test]
#[ignore = "simulates 4 million cycles"]
fn viterbi_keeps_that_up_over_1000_frames() {
    assert_viterbi_keeps_up(Rate::Half, 1000, 0.27);
}

#[test]
fn viterbi_gives_over_two_bits_a_clock_when_punctured() {
    assert_viterbi_keeps_up(Rate::ThreeQuarters, 30, 0.75 / 2.0);
    assert_viterbi_keeps_up(Rate::SevenEighths, 30, 0.875 / 2.0);
}
