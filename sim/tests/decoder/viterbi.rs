//! Viterbi, bit for bit against the reference decoder.
//!
//! These frames have no parity, so the records show the decoded bits with all their errors.

use fastrand::Rng;
use framelock_ccsds::Coding;
use framelock_ccsds::convolution::{Convolution, Rate, Symbols};

use crate::run::{Host, agreed};
use crate::signal::{coding, convolved, frames};

fn bare(code: Convolution, virtual_fill: usize) -> Coding {
    coding(1, virtual_fill).without_parity().with_convolution(Some(code))
}

fn any_setting(rng: &mut Rng, rate: Rate) -> Convolution {
    let code = Convolution::new(rate).with_g2_first(rng.bool()).with_g2_inverted(rng.bool());
    let code = code.with_rails(rng.i8(-3..=3), rng.bool()).unwrap();
    code.with_phase(rng.usize(..rate.symbols())).unwrap()
}

#[test]
fn weak_signals_give_the_same_wrong_bits_at_every_rate_and_setting() {
    let rng = &mut Rng::with_seed(1);
    for &rate in Rate::ALL {
        for round in 0..6 {
            let code = any_setting(rng, rate).with_gain([28, 28, 9, 60, 255, 28][round]);
            let code = if round == 5 { code.with_symbols(Symbols::Hard) } else { code };
            let coding = bare(code, 100);
            let sent = frames(coding, 12, 0);
            let eb_n0 = 1.0 + 0.32 * rate.bits() as f64 + if round >= 4 { 2.0 } else { 0.0 };
            let weak = agreed(coding, &convolved(code, &sent, eb_n0), Host::Prompt);
            let clean = crate::signal::software(coding.with_convolution(None), &sent);
            assert!(weak.records().len() >= 6 && weak != clean, "{code}: {:?}", weak.records());
        }
    }
}

#[test]
fn every_value_of_a_symbol_is_quantized_the_same() {
    let rng = &mut Rng::with_seed(2);
    for gain in [1, 5, 12, 13, 128] {
        let code = Convolution::ccsds(Rate::Half).with_gain(gain);
        let coding = bare(code, 0);
        let mut input = convolved(code, &frames(coding, 4, 0), 30.0);
        for symbol in &mut input {
            let full = if (*symbol as i8) < 0 { 0x80 } else { 0x7F };
            *symbol = if rng.u8(..5) == 0 { rng.u8(..) } else { full };
        }
        assert!(agreed(coding, &input, Host::Prompt).records().len() >= 3);
    }
}

#[test]
fn the_input_may_end_at_any_symbol_around_the_last_frames_end() {
    let rng = &mut Rng::with_seed(3);
    for &rate in Rate::ALL {
        let code = any_setting(rng, rate);
        // The frame ends with the first window.
        let coding = bare(code, 121);
        let input = convolved(code, &frames(coding, 1, 0), 8.0);
        let ends = (input.len() - 36..=input.len()).step_by(2).chain([0, 1]);
        let counts = ends.map(|len| agreed(coding, &input[..len], Host::Prompt).records().len());
        let counts = Vec::from_iter(counts);
        assert!(counts.contains(&1) && counts[0] == 0, "{code}: {counts:?}");
    }
}

#[test]
fn a_late_host_holds_viterbi_up_and_loses_nothing() {
    let code = Convolution::ccsds(Rate::SevenEighths);
    let coding = bare(code, 0);
    let input = convolved(code, &frames(coding, 80, 0), 4.0);
    assert!(agreed(coding, &input, Host::Late).records().len() >= 78);
}
