//! Soft symbols and convolutional codes, found with no hint.

use std::collections::BTreeMap;
use std::fs;

use framelock_decoder::ccsds::convolution::{Channel, Convolution, Encoder, Rate, pack};
use framelock_decoder::{Combining, Decoder, Effort, Event, Packing, Settings};
use framelock_oracle::{data, viterbi};

use crate::signal::{
    Decoded, bits, bytes, cadus, decode, decode_with, frames, noise, nrzm, stagger, turn,
};

const FRAME_BITS: f64 = 892.0 / 1024.0;

/// The channel symbols of `frames`, one a byte. `stride` is 1 for NRZ-M, and 0 for none.
fn encode(code: Convolution, frames: &[Vec<u8>], stride: usize) -> Vec<u8> {
    let line = bytes(&nrzm(bits(&[noise(40), cadus(frames), noise(8)].concat()), stride));
    Encoder::encode(code, &line).into_iter().map(u8::from).collect()
}

fn rate_of(rate: Rate) -> f64 {
    FRAME_BITS * rate.ratio()
}

fn receive(symbols: &[u8], eb_n0: f64, rate: f64) -> Vec<f32> {
    let mut channel = Channel::new(symbols.len() as u64, eb_n0, rate);
    symbols.iter().map(|&symbol| channel.sample(symbol == 1)).collect()
}

fn write(values: &[f32], packing: Packing, amplitude: f32) -> Vec<u8> {
    let (scaled, signs) =
        (values.iter().map(|value| value * amplitude), values.iter().map(|&value| value > 0.0));
    match packing {
        Packing::Msb => pack(&signs.collect::<Vec<_>>()),
        Packing::Lsb => {
            write(values, Packing::Msb, 1.0).into_iter().map(u8::reverse_bits).collect()
        }
        Packing::Unpacked => signs.map(u8::from).collect(),
        Packing::Soft => scaled.map(|value| value.round() as i8 as u8).collect(),
        Packing::Offset => scaled.map(|value| (value + 128.5) as u8).collect(),
        Packing::Soft16 => scaled.flat_map(|value| (value.round() as i16).to_le_bytes()).collect(),
        Packing::Offset16 => {
            scaled.flat_map(|value| ((value + 32_768.5) as u16).to_le_bytes()).collect()
        }
        _ => scaled.flat_map(f32::to_le_bytes).collect(),
    }
}

fn soft(values: &[f32]) -> Vec<u8> {
    write(values, Packing::Soft, 32.0)
}

fn decode_whole(input: &[u8]) -> Decoded {
    decode_with(Settings::default(), input, || usize::MAX)
}

fn without_rescue() -> Settings {
    let mut settings = Settings::default();
    settings.rescue = Effort::Off;
    settings
}

fn received(decoded: &Decoded) -> &[Vec<u8>] {
    decoded.frames.values().next().map_or(&[], |frames| frames)
}

const SCALES: [(Packing, f32); 12] = [
    (Packing::Msb, 1.0),
    (Packing::Lsb, 1.0),
    (Packing::Unpacked, 1.0),
    (Packing::Soft, 3.0),
    (Packing::Soft, 100.0),
    (Packing::Offset, 10.0),
    (Packing::Offset, 90.0),
    (Packing::Soft16, 40.0),
    (Packing::Soft16, 9_000.0),
    (Packing::Offset16, 2_000.0),
    (Packing::Float, 1e-7),
    (Packing::Float, 3e5),
];

#[test]
fn every_rate_is_found_in_any_order_phase_and_ambiguity() {
    let (sent, mut random) = (frames(154, 3), fastrand::Rng::with_seed(1));
    for (&rate, ambiguity) in
        Rate::ALL.iter().flat_map(|rate| (0..16).map(move |ambiguity| (rate, ambiguity)))
    {
        let code =
            Convolution::new(rate).with_g2_first(random.bool()).with_g2_inverted(random.bool());
        let mut symbols = encode(code, &sent, random.usize(..2)).split_off(random.usize(..8));
        turn(&mut symbols, ambiguity % 8);
        let symbols = if ambiguity < 8 { symbols } else { stagger(&symbols) };
        let decoded =
            decode_whole(&soft(&receive(&symbols[random.usize(..2)..], 5.5, rate_of(rate))));
        assert!(
            received(&decoded) == sent,
            "{code}, ambiguity {ambiguity}: {} frames",
            received(&decoded).len()
        );
        assert_eq!(decoded.statistics[0].progress.relocks, 0, "{code}, ambiguity {ambiguity}");
    }
}

#[test]
fn every_packing_is_found_at_any_scale_with_and_without_a_code() {
    let sent = frames(154, 4);
    let coded =
        receive(&encode(Convolution::ccsds(Rate::Half), &sent, 1), 5.5, rate_of(Rate::Half));
    let uncoded = receive(&bits(&cadus(&sent)), 7.5, FRAME_BITS);
    for (values, (packing, amplitude)) in
        [coded, uncoded].iter().flat_map(|values| SCALES.map(|scale| (values, scale)))
    {
        let decoded = decode(&write(values, packing, amplitude));
        assert!(received(&decoded) == sent, "{packing:?} × {amplitude}, {} symbols", values.len());
        assert_eq!(
            decoded.statistics[0].form.packing,
            packing,
            "× {amplitude}, {} symbols",
            values.len()
        );
    }
}

#[test]
fn a_strong_start_does_not_fix_where_zero_is() {
    let sent = frames(154, 60);
    let line = nrzm(bits(&[noise(9), cadus(&sent), noise(9)].concat()), 2);
    let (strong, weak) = line.split_at(line.len() / 5);
    for (packing, amplitude, eb_n0) in [
        (Packing::Offset, 40.0, 14.0),
        (Packing::Soft, 100.0, 16.0),
        (Packing::Offset16, 4e3, 16.0),
    ] {
        let values = [receive(strong, eb_n0, FRAME_BITS), receive(weak, 5.8, FRAME_BITS)].concat();
        let decoded = decode_whole(&write(&values, packing, amplitude));
        assert!(received(&decoded) == sent, "{packing:?}: {} frames", received(&decoded).len());
    }
}

#[test]
fn clean_words_at_full_scale_are_found() {
    let (sent, rate) = (frames(154, 4), rate_of(Rate::Half));
    let symbols = encode(Convolution::ccsds(Rate::Half), &sent, 0);
    for packing in [Packing::Soft16, Packing::Offset16] {
        for eb_n0 in [15.0, 25.0, 35.0, 45.0] {
            let decoded = decode_whole(&write(&receive(&symbols, eb_n0, rate), packing, 32_767.0));
            assert!(received(&decoded) == sent, "{packing:?} at {eb_n0} dB");
            assert_eq!(decoded.statistics[0].form.packing, packing, "{eb_n0} dB");
        }
    }
}

#[test]
fn wide_symbols_may_be_big_endian() {
    let sent = frames(154, 3);
    let values =
        receive(&encode(Convolution::ccsds(Rate::Half), &sent, 0), 3.5, rate_of(Rate::Half));
    for (packing, size) in [(Packing::Soft16, 2), (Packing::Float, 4)] {
        let mut input = write(&values, packing, 700.0);
        input.chunks_mut(size).for_each(<[u8]>::reverse);
        assert!(received(&decode(&input)) == sent, "{packing:?}");
    }
}

#[test]
fn a_level_that_swings_by_sixty_decibels_loses_nothing() {
    let sent = frames(154, 20);
    let mut values =
        receive(&encode(Convolution::ccsds(Rate::Half), &sent, 0), 3.2, rate_of(Rate::Half));
    values
        .iter_mut()
        .enumerate()
        .for_each(|(n, value)| *value *= 10_f32.powf(1.5 * (n as f32 / 20_000.0).sin()));
    for (packing, amplitude) in [(Packing::Float, 1.0), (Packing::Soft16, 300.0)] {
        let decoded = decode(&write(&values, packing, amplitude));
        assert!(received(&decoded) == sent, "{packing:?}");
    }
}

#[test]
fn the_same_data_on_both_rails_is_combined_and_gains_three_decibels() {
    let sent = frames(154, 4);
    let coded = encode(Convolution::ccsds(Rate::Half), &sent, 0);
    // Neither rail would decode alone.
    for (symbols, eb_n0, rate) in [
        (coded, 3.2, rate_of(Rate::Half)),
        (bits(&[cadus(&sent), noise(4)].concat()), 7.0, FRAME_BITS),
    ] {
        for (index, &combining) in Combining::ALL[1..].iter().enumerate() {
            let doubled: Vec<u8> =
                symbols.iter().flat_map(|&symbol| [symbol, symbol ^ (index % 2) as u8]).collect();
            let values = receive(&doubled[index / 2..], eb_n0, rate / 2.0);
            let decoded = decode(&write(&values, [Packing::Soft, Packing::Float][index % 2], 20.0));
            assert!(received(&decoded) == sent, "{combining:?} at {eb_n0} dB");
            assert_eq!(decoded.statistics[0].form.combining, combining);
            assert!(
                received(&decode(&bytes(&doubled[index / 2..]))) == sent,
                "{combining:?}, hard"
            );
        }
    }
}

#[test]
fn rails_of_unequal_power_are_combined_without_loss() {
    let sent = frames(154, 20);
    let symbols = encode(Convolution::ccsds(Rate::Half), &sent, 0);
    // TDRSS may put four times the power on Q. Adding the rails as equals would lose 0.46 dB of it.
    for amplitudes in [[1.0, 2.0], [2.0, -1.0], [1.0, 3.0]] {
        let mut channel = Channel::new(4, 3.0, rate_of(Rate::Half));
        let scale = f32::hypot(amplitudes[0], amplitudes[1]);
        let values = symbols.iter().flat_map(|&symbol| {
            amplitudes.map(|rail| rail / scale * (2.0 * f32::from(symbol) - 1.0) + channel.noise())
        });
        let decoded = decode(&soft(&values.collect::<Vec<_>>()));
        assert!(received(&decoded) == sent, "{amplitudes:?}");
        let eb_n0 = decoded.statistics[0].progress.quality.eb_n0().unwrap();
        assert!((eb_n0 - 3.0).abs() < 0.15, "{eb_n0} dB from {amplitudes:?}");
    }
}

/// The frames that libfec's Viterbi leaves correctable, when it is told the code and where each frame is.
fn libfec_frames(code: Convolution, input: &[u8], sent: &[Vec<u8>]) -> usize {
    let (cadus, mut pairs) = (cadus(sent), Vec::new());
    code.soft_pairs(input, 0, 0..8 * (48 + cadus.len() as i64), &mut pairs);
    let decoded = viterbi::decode(&pairs);
    let is_correctable = |(got, sent): &(&[u8], &[u8])| {
        (4..8).all(|first| (first..1024).step_by(4).filter(|&n| got[n] != sent[n]).count() <= 16)
    };
    decoded[40..].chunks(1024).zip(cadus.chunks(1024)).filter(is_correctable).count()
}

/// With `--nocapture`, this prints the table in `docs/soft-symbols.md`.
#[test]
fn no_rate_gives_fewer_frames_than_libfec_does_a_tenth_of_a_decibel_lower() {
    let sent = frames(154, 300);
    for (&rate, eb_n0) in Rate::ALL.iter().zip([1.95, 2.6, 3.15, 3.8, 4.3, 3.15]) {
        let code = Convolution::ccsds(rate);
        let symbols = encode(code, &sent, 0);
        let [input, weaker] =
            [eb_n0, eb_n0 - 0.1].map(|eb_n0| soft(&receive(&symbols, eb_n0, rate_of(rate))));
        let ours = received(&decode_with(without_rescue(), &input, || usize::MAX)).len();
        let [same, lower] = [input, weaker].map(|input| libfec_frames(code, &input, &sent));
        let behind = 0.1 * (same as f64 - ours as f64) / (same as f64 - lower as f64);
        println!("| `{rate}` | {eb_n0} dB | {ours} | {same} | {lower} | {behind:.2} dB |");
        assert!(same > lower + 20, "rate {rate} is not on the steep part of its curve");
        assert!(ours >= lower, "rate {rate}: {ours} frames, and libfec {lower}");
    }
}

#[test]
fn a_slip_or_a_relock_costs_only_the_frame_that_it_is_in() {
    let sent = frames(154, 30);
    for &rate in Rate::ALL {
        let mut symbols = encode(Convolution::ccsds(rate), &sent, 1);
        let middle_of = |frame: usize| (symbols.len() * (2 * frame + 1) / 60) & !1;
        let (slip, relock, repeat) = (middle_of(7), middle_of(14), middle_of(22));
        symbols.insert(repeat, 0);
        turn(&mut symbols[relock..], 5);
        symbols.remove(slip);
        let decoded = decode(&soft(&receive(&symbols, 5.5, rate_of(rate))));
        let whole = sent.iter().enumerate().filter(|(index, _)| ![7, 14, 22].contains(index));
        let lost: Vec<_> = whole
            .filter(|(_, frame)| !received(&decoded).contains(frame))
            .map(|(index, _)| index)
            .collect();
        assert!(lost.is_empty(), "rate {rate} lost {lost:?}");
        assert!(received(&decoded).iter().all(|frame| sent.contains(frame)));
    }
}

#[test]
fn relocks_in_quick_succession_cost_only_their_frames() {
    let (sent, mut random) = (frames(157, 22), fastrand::Rng::with_seed(4));
    let cut = [2, 6, 10, 14, 18];
    for &rate in Rate::ALL.iter().chain(&[Rate::ThreeQuarters; 12]) {
        let line = encode(Convolution::ccsds(rate), &sent, 0);
        let period = line.len() / sent.len();
        let ends =
            cut.map(|frame| (frame * period + random.usize(period / 8..period / 8 * 7)) & !1);
        let (mut symbols, mut start) = (Vec::<u8>::new(), 0);
        for end in ends.into_iter().chain([line.len()]) {
            let mut part = line[std::mem::replace(&mut start, end)..end].to_vec();
            turn(&mut part, random.u8(..8));
            symbols.extend(&part[random.usize(..4)..]);
        }
        let decoded = decode_whole(&soft(&receive(&symbols, 7.0, rate_of(rate))));
        let is_lost =
            |index: &usize| !cut.contains(index) && !received(&decoded).contains(&sent[*index]);
        assert_eq!(Vec::from_iter((0..sent.len()).filter(is_lost)), [0; 0], "rate {rate}");
    }
}

#[test]
fn a_phase_that_no_code_has_is_refused() {
    for (rate, phase) in [(None, 8), (Some(Some(Rate::ThreeQuarters)), 4)] {
        let mut settings = Settings::default();
        (settings.form.convolution, settings.form.phase) = (rate, Some(phase));
        assert!(Decoder::new(settings).is_err(), "{rate:?}");
    }
}

#[test]
fn detection_costs_no_frame_of_a_weak_signal_or_of_one_with_unknown_symbols() {
    let (sent, code) = (frames(154, 40), Convolution::ccsds(Rate::Half));
    let symbols = encode(code, &sent, 0);
    let mut holed = receive(&symbols, 8.0, rate_of(Rate::Half));
    let mut random = fastrand::Rng::with_seed(2);
    holed.iter_mut().filter(|_| random.u8(..100) < 39).for_each(|value| *value = 0.0);
    let weak = [1.5, 1.7, 1.9].map(|eb_n0| receive(&symbols, eb_n0, rate_of(Rate::Half)));
    for (index, values) in weak.iter().chain([&holed]).enumerate() {
        let mut told = without_rescue();
        (told.form.convolution, told.form.g2_inverted, told.form.phase) =
            (Some(Some(Rate::Half)), Some(true), Some(0));
        told.form.packing = Some(Packing::Soft);
        told.link = framelock_decoder::Downlink::built_in("aqua-x").cloned();
        let [found, given] = [without_rescue(), told]
            .map(|settings| decode_with(settings, &soft(values), || 50_000));
        assert!(received(&found) == received(&given), "signal {index}");
        assert!(index == 0 || !received(&found).is_empty(), "signal {index}");
    }
}

#[test]
fn a_short_burst_is_found_after_long_noise() {
    let (sent, mut channel) = (frames(154, 4), Channel::new(3, 3.5, rate_of(Rate::Half)));
    let mut values: Vec<f32> = (0..10 << 20).map(|_| channel.noise()).collect();
    values.extend(receive(
        &encode(Convolution::ccsds(Rate::Half), &sent, 0),
        3.5,
        rate_of(Rate::Half),
    ));
    values.extend((0..1 << 20).map(|_| channel.noise()));
    assert!(received(&decode_with(Settings::default(), &soft(&values), || 1 << 18)) == sent);
}

#[test]
fn a_silence_lets_out_the_last_frame_and_repeats_none() {
    let sent = frames(154, 6);
    let input =
        soft(&receive(&encode(Convolution::ccsds(Rate::Half), &sent, 0), 5.0, rate_of(Rate::Half)));
    let mut live = Settings::default();
    live.live = true;
    let (mut decoder, mut count, mut fed) = (Decoder::new(live).unwrap(), 0, 0);
    for frame in 1..=6 {
        let end = 16 * (40 + 1024 * frame);
        let mut on = |event: Event<'_>| count += usize::from(matches!(event, Event::Frame { .. }));
        decoder.push(&input[std::mem::replace(&mut fed, end)..end], &mut on).unwrap();
        decoder.pause(&mut on).unwrap();
        assert_eq!(count, frame);
    }
}

#[test]
fn the_measured_channel_is_the_one_that_was_made() {
    let sent = frames(154, 30);
    let half = encode(Convolution::ccsds(Rate::Half), &sent, 0);
    let punctured = encode(Convolution::ccsds(Rate::SevenEighths), &sent, 0);
    let uncoded = bits(&cadus(&sent));
    for (symbols, rate, eb_n0, packing, amplitude) in [
        (&half, rate_of(Rate::Half), 2.4, Packing::Soft, 32.0),
        (&half, rate_of(Rate::Half), 8.0, Packing::Soft, 100.0),
        (&half, rate_of(Rate::Half), 5.5, Packing::Msb, 1.0),
        (&punctured, rate_of(Rate::SevenEighths), 5.5, Packing::Float, 0.01),
        (&uncoded, FRAME_BITS, 6.5, Packing::Soft16, 500.0),
    ] {
        let values = receive(symbols, eb_n0, rate);
        let wrong = values
            .iter()
            .zip(symbols)
            .filter(|&(&value, &symbol)| (value > 0.0) != (symbol == 1))
            .count();
        let quality =
            decode_whole(&write(&values, packing, amplitude)).statistics[0].progress.quality;
        let ratio = quality.symbol_error_rate().unwrap() * values.len() as f64 / wrong as f64;
        assert!(
            (quality.eb_n0().unwrap() - eb_n0).abs() < 0.25,
            "{:?} for {eb_n0} dB",
            quality.eb_n0()
        );
        assert!((0.8..1.2).contains(&ratio), "{ratio} times the error rate at {eb_n0} dB");
    }
    assert_eq!(decode_whole(&cadus(&sent)).statistics[0].progress.quality.eb_n0(), None);
}

#[test]
#[ignore = "needs ../shared"]
fn signals_that_libfec_encoded_give_their_packets() {
    for name in [
        "snpp-hrd.s8",
        "aqua-s-playback.f32",
        "aqua-s-playback.hard",
        "rate-3-4.s8",
        "rate-7-8.s8",
        "metop-ahrpt.s8",
    ] {
        let (mut decoder, mut packets) =
            (Decoder::new(Settings::default()).unwrap(), BTreeMap::<_, Vec<u8>>::new());
        let mut on = |event: Event<'_>| {
            if let Event::Packet { packet, .. } = event {
                packets.entry(packet.apid().get()).or_default().extend(packet.bytes());
            }
        };
        decoder.push(&fs::read(data::case(name)).unwrap(), &mut on).unwrap();
        decoder.finish(&mut on).unwrap();
        let sums: Vec<_> =
            packets.iter().map(|(&apid, bytes)| (apid, data::sha256(bytes))).collect();
        assert_eq!(
            sums,
            [(64, data::case_expected(name)["64"]["sha256"].as_str().unwrap().to_owned())],
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_recordings_give_at_least_the_frames_that_libfec_does() {
    for name in ["meteor-m2-2.s8", "meteor-m2-2.hard", "trisat.s8"] {
        let input = fs::read(data::reference(name)).unwrap();
        let decoded = decode_with(without_rescue(), &input, || 1 << 18);
        let expected = data::expected(name);
        let (frames, count) = (received(&decoded), expected["frames"].as_u64().unwrap() as usize);
        // In a fade, the two decoders get different ones of the frames that are at the code's limit.
        let is_libfec = data::sha256(&frames.concat()) == expected["frames_sha256"];
        let has_fades = name == "meteor-m2-2.s8";
        assert!(if has_fades { frames.len() >= count } else { is_libfec }, "{name}");
    }
}
