//! The convolutional code: published vectors, and every fast path against the reference.

use fastrand::Rng;
use framelock_ccsds::MARKER;
use framelock_ccsds::convolution::checks::{Checks, Scores, TILE};
use framelock_ccsds::convolution::{
    Channel, Convolution, Encoder, Instructions, Rate, Symbols, Viterbi, WINDOW, pack, reference,
};
use framelock_oracle::viterbi;

fn any_convolution(random: &mut Rng) -> Convolution {
    let rate = Rate::ALL[random.usize(..Rate::ALL.len())];
    Convolution::new(rate)
        .with_g2_first(random.bool())
        .with_g2_inverted(random.bool())
        .with_gain(random.u8(..))
        .with_symbols(if random.u8(..4) == 0 { Symbols::Hard } else { Symbols::Soft })
        .with_rails(random.i8(-3..=3), random.bool())
        .and_then(|convolution| convolution.with_phase(random.usize(..rate.symbols())))
        .unwrap()
}

fn bytes(random: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| random.u8(..)).collect()
}

/// The input of an engine for `message`, without noise.
fn clean(convolution: Convolution, message: &[u8]) -> Vec<u8> {
    let symbols = Encoder::encode(convolution, message);
    match convolution.symbols() {
        Symbols::Hard => pack(&symbols),
        _ => symbols.iter().map(|&one| if one { 127 } else { 128 }).collect(),
    }
}

#[test]
fn the_marker_encodes_to_its_published_symbols() {
    let encoded =
        |convolution| hex::encode_upper(&pack(&Encoder::encode(convolution, &MARKER))[..8]);
    assert_eq!(encoded(Convolution::ccsds(Rate::Half)), "56081C971AA73D3E");
    assert_eq!(encoded(Convolution::new(Rate::Half)), "035D49C24FF2686B");
}

#[test]
fn every_setting_decodes_what_it_encoded() {
    let mut random = Rng::with_seed(1);
    for _ in 0..300 {
        let (convolution, message) = (any_convolution(&mut random), bytes(&mut random, 300));
        let decoded = reference::decode(convolution, &clean(convolution, &message));
        // The phase and the skew drop symbols at the start.
        assert_eq!(decoded[4..message.len() - 2], message[4..message.len() - 2], "{convolution:?}");
    }
}

#[test]
fn every_path_gives_the_reference_bits_however_the_input_is_cut() {
    let mut random = Rng::with_seed(2);
    for round in 0..60 {
        let convolution = any_convolution(&mut random);
        let len = random.usize(..if round % 8 == 0 { 16_000 } else { 2_500 });
        let mut input = clean(convolution, &bytes(&mut random, len));
        // Clean symbols at full scale spread the metrics most, and noise and zeros make ties.
        let (noise, blank) = (random.u8(..4), random.bool());
        for byte in input.iter_mut().filter(|_| fastrand::Rng::u8(&mut random, ..3) < noise) {
            *byte = if blank { 0 } else { byte.wrapping_mul(77).wrapping_add(round) };
        }
        if round % 5 == 0 {
            input = bytes(&mut random, input.len());
        }
        let expected = reference::decode(convolution, &input);
        for instructions in Instructions::available() {
            let (mut viterbi, mut decoded) =
                (Viterbi::with_instructions(convolution, instructions), Vec::new());
            let mut rest = &input[..];
            while !rest.is_empty() {
                let most = 1 << random.usize(..20);
                let part = rest.split_off(..random.usize(..=most).min(rest.len())).unwrap();
                viterbi.push(part, &mut decoded);
            }
            viterbi.finish(&mut decoded);
            viterbi.finish(&mut decoded);
            assert!(decoded == expected, "{instructions:?}, round {round}, {convolution:?}");
        }
    }
}

#[test]
fn a_window_is_given_only_when_no_later_symbol_can_change_it() {
    let mut random = Rng::with_seed(3);
    for _ in 0..100 {
        let convolution = any_convolution(&mut random);
        let input = bytes(&mut random, 8 * WINDOW / convolution.symbols().per_byte());
        let (mut viterbi, mut decoded) = (Viterbi::new(convolution), Vec::new());
        input.chunks(1).for_each(|byte| viterbi.push(byte, &mut decoded));
        let expected = reference::decode(convolution, &input);
        assert!(expected.starts_with(&decoded), "{convolution:?}");
        assert!(8 * (expected.len() - decoded.len()) <= 1_100, "{convolution:?}");
    }
}

#[test]
fn threads_change_no_bit() {
    let (convolution, input) =
        (Convolution::ccsds(Rate::Half), bytes(&mut Rng::with_seed(4), 1 << 20));
    let [one, three] = [1, 3].map(|threads| {
        let mut decoded = Vec::new();
        Viterbi::new(convolution).with_threads(threads).push(&input, &mut decoded);
        decoded
    });
    assert!(one.len() > 65_000 && one == three);
}

#[test]
fn a_release_gives_what_the_end_would_and_changes_nothing() {
    let (convolution, input) =
        (Convolution::ccsds(Rate::ThreeQuarters), bytes(&mut Rng::with_seed(5), 9_000));
    let (mut viterbi, mut decoded) = (Viterbi::new(convolution), Vec::new());
    viterbi.push(&input[..5_001], &mut decoded);
    let mut released = decoded.clone();
    viterbi.release(&mut released);
    assert_eq!(released, reference::decode(convolution, &input[..5_001]));
    viterbi.push(&input[5_001..], &mut decoded);
    viterbi.finish(&mut decoded);
    assert_eq!(decoded, reference::decode(convolution, &input));
}

#[test]
fn the_pairs_of_some_bits_need_only_the_symbols_around_them() {
    let mut random = Rng::with_seed(6);
    for _ in 0..200 {
        let (convolution, input) = (any_convolution(&mut random), bytes(&mut random, 2_000));
        let (first, per_byte) = (random.u64(50..200), convolution.symbols().per_byte() as u64);
        let from = (convolution.symbol_index(first) - 16) / per_byte;
        let to = (convolution.symbol_index(first + 100) + 16).div_ceil(per_byte);
        let (bits, mut whole, mut part) =
            (first as i64..first as i64 + 100, Vec::new(), Vec::new());
        convolution.soft_pairs(&input, 0, bits.clone(), &mut whole);
        convolution.soft_pairs(
            &input[from as usize..to as usize],
            from * per_byte,
            bits,
            &mut part,
        );
        assert_eq!(part, whole, "{convolution:?}");
    }
}

#[test]
fn the_channel_has_the_error_rates_of_bpsk() {
    // erfc(sqrt(Eb/N0)) / 2. The last is in the tail of the distribution.
    for (eb_n0, expected) in [(0.0, 7.865e-2_f64), (4.0, 1.250e-2), (8.0, 1.909e-4)] {
        let (mut channel, trials) = (Channel::new(7, eb_n0, 1.0), 4_000_000);
        let errors = (0..trials)
            .filter(|n| (channel.sample(n % 2 == 0) > 0.0) != (n % 2 == 0))
            .count() as f64;
        let mean = expected * f64::from(trials);
        assert!(
            (errors - mean).abs() < 4.0 * mean.sqrt(),
            "{errors} errors at {eb_n0} dB, not {mean}"
        );
    }
}

fn wrong_bits(decoded: &[u8], message: &[u8]) -> u32 {
    decoded.iter().zip(message).map(|(a, b)| (a ^ b).count_ones()).sum()
}

#[test]
fn no_rate_makes_more_errors_than_libfec_does_a_tenth_of_a_decibel_lower() {
    let message = bytes(&mut Rng::with_seed(8), 100_000);
    for (&rate, eb_n0) in Rate::ALL.iter().zip([2.0, 2.5, 3.0, 3.5, 4.0, 3.0]) {
        let convolution = Convolution::ccsds(rate);
        let symbols = Encoder::encode(convolution, &message);
        let [soft, weaker] = [eb_n0, eb_n0 - 0.1].map(|eb_n0| {
            let mut soft = Vec::new();
            Channel::new(9, eb_n0, rate.bits() as f64 / rate.symbols() as f64)
                .send(symbols.iter().copied(), &mut soft);
            soft
        });
        let (mut decoded, mut pairs) = (Vec::new(), Vec::new());
        Viterbi::new(convolution).push(&soft, &mut decoded);
        convolution.soft_pairs(&weaker, 0, 0..8 * decoded.len() as i64, &mut pairs);
        let (ours, theirs) =
            (wrong_bits(&decoded, &message), wrong_bits(&viterbi::decode(&pairs), &message));
        assert!(
            ours <= theirs && theirs < 2 * ours,
            "rate {rate}: {ours} wrong bits, and libfec {theirs}"
        );
    }
}

#[test]
fn parity_checks_single_out_the_convolution_and_find_none_in_noise() {
    let mut random = Rng::with_seed(10);
    let plain = |convolution: Convolution| {
        convolution.with_gain(Convolution::DEFAULT_GAIN).with_symbols(Symbols::Soft)
    };
    let all: Vec<_> = (0..400).map(|_| plain(any_convolution(&mut random))).collect();
    let checks = Checks::new(all.iter().copied());
    let likely = |soft: &[u8]| {
        let mut scores = Scores::default();
        soft.chunks(TILE).for_each(|tile| checks.score(tile, |_| true, &mut scores));
        checks.likely(&scores, 5.0)
    };
    for &convolution in &all[..100] {
        let mut soft = Vec::new();
        let eb_n0 = if convolution.rate() == Rate::Half { 1.0 } else { 4.5 };
        let rate = convolution.rate().bits() as f64 / convolution.rate().symbols() as f64;
        Channel::new(11, eb_n0, rate)
            .send(Encoder::encode(convolution, &bytes(&mut random, 4_000)), &mut soft);
        assert!(
            likely(&soft).first().is_some_and(|tied| tied.contains(&convolution)),
            "{convolution:?}"
        );
    }
    assert!(likely(&bytes(&mut random, 50_000)).is_empty());
    assert!(likely(&[100; 50_000]).is_empty());
}
