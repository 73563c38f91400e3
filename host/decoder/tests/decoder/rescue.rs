//! Frames that the standard decoder gives up.

use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

use fastrand::Rng;
use framelock_decoder::ccsds::convolution::{Channel, Convolution, Encoder, Rate};
use framelock_decoder::ccsds::randomize;
use framelock_decoder::{Decoder, Effort, Event, Progress, Settings};
use framelock_oracle::data;

use crate::signal::{
    CADU_BITS, bits, bytes, cadus, decode, decode_with, frames, noise, nrzm, stagger, turn,
};

/// The channel symbols of `frames`, one a byte. `stride` is that of NRZ-M, or 0.
fn symbols(frames: &[Vec<u8>], stride: usize, rate: Option<Rate>) -> Vec<u8> {
    let line = nrzm(bits(&[noise(41), cadus(frames), noise(8)].concat()), stride);
    let coded = rate.map(|rate| Encoder::encode(Convolution::ccsds(rate), &bytes(&line)));
    coded.map_or(line, |coded| coded.into_iter().map(u8::from).collect())
}

fn receive(symbols: &[u8], eb_n0: f64, rate: Option<Rate>) -> Vec<u8> {
    let rate = rate.map_or(1.0, |rate| rate.bits() as f64 / rate.symbols() as f64);
    let mut soft = Vec::new();
    let mut channel = Channel::new(symbols.len() as u64, eb_n0, rate * 892.0 / 1024.0);
    channel.send(symbols.iter().map(|&symbol| symbol == 1), &mut soft);
    soft
}

fn at(effort: Effort) -> Settings {
    let mut settings = Settings::default();
    settings.rescue = effort;
    settings
}

/// Decodes `input`, whose frames must all be among those `sent`, and in their order.
#[track_caller]
fn progress(settings: Settings, input: &[u8], sent: &[Vec<u8>], chunk_len: usize) -> Progress {
    let mut rng = Rng::with_seed(1);
    let decoded = decode_with(settings, input, || rng.usize(chunk_len / 2..=chunk_len));
    let mut sent = sent.iter();
    assert!(decoded.frames.values().flatten().all(|frame| sent.any(|other| other == frame)));
    decoded.statistics[0].progress
}

/// The good frames without rescue and with it. Those that it adds must be counted as rescued.
#[track_caller]
fn without_and_with(input: &[u8], sent: &[Vec<u8>]) -> (u64, u64) {
    let [off, normal] =
        [Effort::Off, Effort::Normal].map(|effort| progress(at(effort), input, sent, usize::MAX));
    assert_eq!((off.rescued, normal.rescued), (0, normal.frames.good - off.frames.good));
    (off.frames.good, normal.frames.good)
}

#[test]
fn nine_frames_in_ten_come_through_where_the_standard_decoder_loses_four() {
    let sent = frames(154, 1000);
    for (stride, rate, eb_n0) in
        [(2, None, 5.8), (0, Some(Rate::Half), 1.9), (1, Some(Rate::Half), 1.9)]
    {
        let input = receive(&symbols(&sent, stride, rate), eb_n0, rate);
        let (off, normal) = without_and_with(&input, &sent);
        println!("NRZ-M stride {stride}, rate {rate:?}, {eb_n0} dB: off {off}, normal {normal}");
        assert!(off < 650 && normal >= 900, "stride {stride}, rate {rate:?}: {off} and {normal}");
    }
}

#[test]
fn deep_gets_frames_that_normal_does_not() {
    let (sent, rate) = (frames(154, 40), Some(Rate::Half));
    let input = receive(&symbols(&sent, 0, rate), 1.55, rate);
    let [normal, deep] = [Effort::Normal, Effort::Deep]
        .map(|effort| progress(at(effort), &input, &sent, usize::MAX).frames.good);
    assert!(deep > normal, "normal {normal}, deep {deep}");
}

#[test]
fn weak_symbols_are_rescued_in_any_ambiguity_and_however_the_input_is_cut() {
    let sent = frames(154, 24);
    let links = [(2, None, 5.7), (0, None, 5.5), (1, None, 5.6), (1, Some(Rate::Half), 1.9)];
    let punctured = [(0, Some(Rate::ThreeQuarters), 2.9), (1, Some(Rate::SevenEighths), 4.0)];
    for (index, (stride, rate, eb_n0)) in links.into_iter().chain(punctured).enumerate() {
        for ambiguity in [0, 3, 5, 6 + index as u8 % 2] {
            let mut symbols = symbols(&sent, stride, rate).split_off(2 * index);
            turn(&mut symbols, ambiguity);
            let symbols = if ambiguity == 3 && stride != 1 { stagger(&symbols) } else { symbols };
            let input = receive(&symbols, eb_n0, rate);
            let [whole, cut] = [usize::MAX, 3000]
                .map(|chunk_len| progress(Settings::default(), &input, &sent, chunk_len));
            assert_eq!(whole, cut);
            let (good, rescued) = (whole.frames.good, whole.rescued);
            assert!(
                good >= 22 && rescued >= 3,
                "link {index}, turn {ambiguity}: {good}, {rescued}"
            );
        }
    }
}

#[test]
fn floats_hard_symbols_and_doubled_rails_are_rescued_too() {
    let (sent, half) = (frames(154, 30), Some(Rate::Half));
    let (plain, coded) = (symbols(&sent, 0, None), symbols(&sent, 1, half));
    let float = |soft: u8| (f32::from(soft as i8) * 1e-3).to_le_bytes();
    let sign = |soft: u8| u8::from(soft as i8 > 0);
    let inputs = [
        receive(&coded, 1.9, half).into_iter().flat_map(float).collect(),
        bytes(&Vec::from_iter(receive(&coded, 3.8, half).into_iter().map(sign))),
        receive(&Vec::from_iter(plain.iter().flat_map(|&bit| [bit, bit])), 5.4, half),
    ];
    for (index, input) in inputs.iter().enumerate() {
        let (off, normal) = without_and_with(input, &sent);
        assert!(off <= 22 && normal >= 28, "input {index}: {off} and {normal}");
    }
}

/// The bits of the CADUs of `frames`, with `damage` done to every third.
fn damaged(frames: &[Vec<u8>], mut damage: impl FnMut(&mut Vec<u8>, &mut Rng)) -> Vec<u8> {
    let (mut rng, mut all) = (Rng::with_seed(2), Vec::new());
    for (index, cadu) in bits(&cadus(frames)).chunks(CADU_BITS).enumerate() {
        let mut cadu = cadu.to_vec();
        if index % 3 == 1 {
            damage(&mut cadu, &mut rng);
        }
        all.extend(cadu);
    }
    all
}

fn burst(cadu: &mut Vec<u8>, rng: &mut Rng) {
    let start = 8 * rng.usize(..=924);
    cadu.splice(start..start + 800, std::iter::repeat_with(|| rng.u8(..2)).take(800));
}

fn slip(cadu: &mut Vec<u8>, rng: &mut Rng) {
    let (lost, added) =
        [(1, 0), (2, 0), (0, 1), (0, 2), (8, 0), (640, 0), (0, 8), (0, 999)][rng.usize(..8)];
    let at = rng.usize(32..CADU_BITS - lost);
    cadu.splice(at..at + lost, std::iter::repeat_with(|| rng.u8(..2)).take(added));
}

#[test]
fn a_burst_of_a_hundred_bytes_costs_no_frame() {
    let sent = frames(154, 60);
    let input = bytes(&damaged(&sent, burst));
    assert_eq!(without_and_with(&input, &sent), (40, 60));
    assert_eq!(decode(&input).statistics[0].progress.frames.uncorrectable, 0);
}

#[test]
fn a_slip_between_two_markers_costs_no_frame() {
    let sent = frames(154, 90);
    for stride in [0, 1] {
        let input = bytes(&nrzm(damaged(&sent, slip), stride));
        let (off, normal) = without_and_with(&input, &sent);
        assert!(off < 70 && normal == 90, "{off} and {normal}");
        assert_eq!(decode(&input).statistics[0].progress.frames.slips, 30);
    }
}

#[test]
fn the_same_slip_in_every_cadu_is_not_taken_for_stripped_parity() {
    for (id, lost) in [(154, 8), (154, 1), (154, 400), (33, 8), (33, 3)] {
        let sent = frames(id, 30);
        let mut line = Vec::new();
        for cadu in bits(&cadus(&sent)).chunks(CADU_BITS) {
            line.extend(cadu[..4000].iter().chain(&cadu[4000 + lost..]));
        }
        line.extend(bits(&noise(60)));
        let got = decode(&bytes(&line)).frames.into_values().flatten().collect::<Vec<_>>();
        // No marker ends the last.
        assert!(got == sent[..29], "{lost} bits of {id}: {} frames", got.len());
    }
}

#[test]
fn a_slip_before_the_convolutional_code_is_spliced_too() {
    let (sent, rate) = (frames(154, 12), Some(Rate::Half));
    let mut symbols = symbols(&sent, 1, rate);
    symbols.drain(70_000..70_002);
    symbols.drain(140_000..140_400);
    assert_eq!(without_and_with(&receive(&symbols, 4.0, rate), &sent), (10, 12));
}

#[test]
fn a_half_turn_of_the_carrier_inside_a_frame_costs_no_frame() {
    let sent = frames(154, 12);
    let mut line = bits(&cadus(&sent));
    line[4 * CADU_BITS + 3000..8 * CADU_BITS + 5001].iter_mut().for_each(|bit| *bit ^= 1);
    assert_eq!(without_and_with(&bytes(&line), &sent), (10, 12));
}

#[test]
fn blocks_without_markers_are_rescued_from_a_burst() {
    let sent = frames(154, 30);
    let mut blocks = Vec::from_iter(cadus(&sent).chunks(1024).flat_map(|cadu| &cadu[4..]).copied());
    blocks[20 * 1020 + 300..][..100].fill(0);
    assert_eq!(without_and_with(&blocks, &sent), (29, 30));
}

#[test]
fn rescue_comes_back_after_a_long_signal_that_is_beyond_it() {
    let (sent, rate) = (frames(154, 1300), Some(Rate::Half));
    let symbols = symbols(&sent, 0, rate);
    let (first, rest) = symbols.split_at(20 * 2 * CADU_BITS);
    let (fade, last) = rest.split_at(1180 * 2 * CADU_BITS);
    let parts = [(first, 4.0), (fade, 0.6), (last, 1.9)];
    let input = parts.map(|(part, eb_n0)| receive(part, eb_n0, rate)).concat();
    let [whole, cut] =
        [usize::MAX, 50_000].map(|len| progress(Settings::default(), &input, &sent, len));
    assert_eq!(whole, cut);
    assert!(whole.frames.good >= 105, "{whole:?}");
}

#[test]
fn a_live_input_is_rescued_only_as_far_as_there_is_time() {
    let sent = frames(154, 400);
    let input = receive(&symbols(&sent, 0, None), 5.3, None);
    let rescued = |wait: Duration| {
        let mut settings = Settings::default();
        settings.live = true;
        let (mut decoder, mut rescued) = (Decoder::new(settings).unwrap(), 0);
        let mut on = |event: Event<'_>| {
            rescued += u32::from(matches!(event, Event::Frame { rescued: true, .. }));
        };
        for chunk in input.chunks(CADU_BITS) {
            decoder.waited(wait);
            decoder.push(chunk, &mut on).unwrap();
        }
        decoder.finish(&mut on).unwrap();
        rescued
    };
    let (busy, idle) = (rescued(Duration::ZERO), rescued(Duration::from_millis(8)));
    assert!((1..100).contains(&busy) && idle > 300, "{busy} when busy, {idle} when idle");
}

#[cfg(feature = "sim")]
#[test]
fn the_gateware_is_rescued_as_the_software_is() {
    let sent = frames(154, 12);
    let weak = receive(&symbols(&sent, 2, None), 5.6, None);
    for input in [weak, bytes(&damaged(&sent, burst)), bytes(&damaged(&sent, slip))] {
        let mut settings = Settings::default();
        let software = progress(settings.clone(), &input, &sent, usize::MAX);
        settings.engine = framelock_decoder::engine::Kind::Sim;
        assert_eq!(progress(settings, &input, &sent, 5000), software);
        assert!(software.frames.good == 12 && software.rescued > 0, "{software:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn bursts_and_slips_that_another_encoder_made_give_their_packets() {
    for name in ["bursts.cadu", "bit-slips.cadu"] {
        let mut packets = BTreeMap::<String, (u64, Vec<u8>)>::new();
        let mut on = |event: Event<'_>| {
            if let Event::Packet { packet, .. } = event {
                let (count, all) = packets.entry(packet.apid().get().to_string()).or_default();
                *count += 1;
                all.extend(packet.bytes());
            }
        };
        let mut decoder = Decoder::new(Settings::default()).unwrap();
        decoder.push(&fs::read(data::case(name)).unwrap(), &mut on).unwrap();
        decoder.finish(&mut on).unwrap();
        let expected = data::case_expected(name);
        assert!(packets.keys().eq(expected.as_object().unwrap().keys()), "{name}");
        for (apid, (count, all)) in packets {
            assert_eq!(expected[&apid]["packets"], count, "{name}");
            assert_eq!(expected[&apid]["sha256"], data::sha256(&all), "{name}");
        }
    }
}

#[test]
fn parity_that_comes_twice_does_not_give_the_sum_of_two_codeblocks() {
    let mut sent = frames(154, 12);
    sent[9][6..].fill(0);
    sent[9][6..8].copy_from_slice(&[0x07, 0xFF]);
    let mut input = cadus(&sent);
    input.chunks_mut(1024).for_each(|cadu| randomize(&mut cadu[4..]));
    // In the second case the first reading fails, and only the splice gives the frame.
    for (len, efforts) in [(112, &[Effort::Off, Effort::Normal][..]), (60, &[Effort::Normal])] {
        let (mut input, parity) = (input.clone(), 9 * 1024 + 896);
        input.splice(parity..parity, input[parity..][..len].to_vec());
        for &effort in efforts {
            assert_eq!(progress(at(effort), &input, &sent, usize::MAX).frames.good, 12, "{len}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_real_meteor_pass_gives_more_frames_than_libfec() {
    let input = fs::read(data::reference("meteor-m2-2.s8")).unwrap();
    let [off, normal, deep] = [Effort::Off, Effort::Normal, Effort::Deep].map(|effort| {
        decode_with(at(effort), &input, || usize::MAX).frames.into_values().next().unwrap()
    });
    println!("off {}, normal {}, deep {}", off.len(), normal.len(), deep.len());
    assert!(normal.len() > 82 && normal.len() > off.len() && deep.len() >= normal.len());
    // The link has one channel, and a wrong frame would not fit its counter.
    let counter = |frame: &Vec<u8>| u32::from_be_bytes([0, frame[2], frame[3], frame[4]]);
    let steps = deep.windows(2).map(|pair| counter(&pair[1]).wrapping_sub(counter(&pair[0])));
    assert!(steps.into_iter().all(|step| (1..16).contains(&step)));
}
