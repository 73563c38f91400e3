//! The signal changes in mid-input, and no whole frame is lost to that.

use std::collections::BTreeMap;

use fastrand::Rng;
use framelock_decoder::ccsds::frame::Header;
use framelock_decoder::ccsds::packet::{self, Apid};
use framelock_decoder::ccsds::{Code, MARKER, randomize, rs};
use framelock_decoder::{Decoder, Downlink, Event, Notice, Settings, Statistics};

const CADU_BITS: usize = 8192;

fn frames(spacecraft_id: u8, count: u32) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(spacecraft_id.into());
    let frame = |counter: u32| {
        let mut data = vec![0; 878];
        rng.fill(&mut data);
        let packet = packet::Header::telemetry(Apid::new(100).unwrap(), counter as u16);
        let header = Header { spacecraft_id, channel: 30, counter };
        [&header.emit()[..], &[0, 0], &packet.emit(&data).unwrap()].concat()
    };
    (0..count).map(frame).collect()
}

fn cadus(frames: &[Vec<u8>]) -> Vec<u8> {
    let encoder = rs::Encoder::new(Code::new(4, 0).unwrap());
    let cadu = |frame: &Vec<u8>| {
        let mut block = frame.clone();
        block.resize(1020, 0);
        encoder.encode(&mut block);
        randomize(&mut block);
        [&MARKER[..], &block].concat()
    };
    frames.iter().flat_map(cadu).collect()
}

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

fn bits(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)).collect()
}

fn bytes(bits: &[u8]) -> Vec<u8> {
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, n| byte << 1 | bits.get(n).unwrap_or(&0));
    bits.chunks(8).map(byte).collect()
}

fn nrzm(mut bits: Vec<u8>, stride: usize) -> Vec<u8> {
    (stride..bits.len()).filter(|_| stride > 0).for_each(|n| bits[n] ^= bits[n - stride]);
    bits
}

/// One of the eight QPSK ambiguities: its bits say to swap the rails, invert I, and invert Q.
fn turn(bits: &mut [u8], ambiguity: u8) {
    for [i, q] in bits.as_chunks_mut().0 {
        if ambiguity & 4 != 0 {
            std::mem::swap(i, q);
        }
        (*i, *q) = (*i ^ ambiguity >> 1 & 1, *q ^ ambiguity & 1);
    }
}

/// Delays Q by one symbol.
fn stagger(bits: &[u8]) -> Vec<u8> {
    let at = |n: usize| if n % 2 == 0 { Some(n) } else { n.checked_sub(2) };
    (0..bits.len() + 2).map(|n| at(n).and_then(|n| bits.get(n)).copied().unwrap_or(0)).collect()
}

#[derive(Default)]
struct Decoded {
    /// By the name of the link.
    frames: BTreeMap<String, Vec<Vec<u8>>>,
    packets: usize,
    /// In the order that the links were announced in.
    statistics: Vec<Statistics>,
}

fn decode_with(settings: Settings, input: &[u8], mut chunk_len: impl FnMut() -> usize) -> Decoded {
    let (mut decoded, mut names) = (Decoded::default(), BTreeMap::new());
    let mut on = |event: Event<'_>| match event {
        Event::LinkFound { link, downlink, .. } => {
            _ = names.insert(link, downlink.name().to_owned())
        }
        Event::Frame { link, frame, .. } => {
            decoded.frames.entry(names[&link].clone()).or_default().push(frame.bytes().to_vec());
        }
        Event::Packet { .. } => decoded.packets += 1,
        _ => {}
    };
    let (mut decoder, mut rest) = (Decoder::new(settings).unwrap(), input);
    while let Some(chunk @ [_, ..]) = rest.split_off(..chunk_len().min(rest.len())) {
        decoder.push(chunk, &mut on).unwrap();
    }
    decoder.finish(&mut on).unwrap();
    decoded.statistics = decoder.links().filter_map(|link| decoder.statistics(link)).collect();
    decoded
}

/// Decodes `input` whole and in random chunks, which must agree, and live, which must give the same frames.
#[track_caller]
fn decode(input: &[u8]) -> Decoded {
    let mut rng = Rng::with_seed(1);
    let whole = decode_with(Settings::default(), input, || usize::MAX);
    let chunked = decode_with(Settings::default(), input, || rng.usize(1..30_000));
    let mut live = Settings::default();
    live.live = true;
    let live = decode_with(live, input, || rng.usize(1..3000));
    let progress = |run: &Decoded| Vec::from_iter(run.statistics.iter().map(|link| link.progress));
    assert_eq!(progress(&whole), progress(&chunked));
    assert!(whole.frames == chunked.frames && whole.frames == live.frames);
    whole
}

#[test]
fn every_qpsk_ambiguity_is_found_with_or_without_nrzm_and_stagger() {
    let sent = frames(154, 12);
    for (stride, is_staggered) in [(0, false), (0, true), (1, false), (2, false), (2, true)] {
        for ambiguity in 0..8 {
            let mut line = nrzm(bits(&[noise(101), cadus(&sent)].concat()), stride);
            if is_staggered {
                line = stagger(&line);
            }
            turn(&mut line, ambiguity);
            let decoded = decode(&bytes(&line)).frames;
            let context = format!("NRZ-M {stride}, stagger {is_staggered}, ambiguity {ambiguity}");
            assert!(decoded.get("aqua-x") == Some(&sent), "{context}");
        }
    }
}

#[test]
fn a_carrier_that_keeps_relocking_costs_only_the_frames_that_it_cuts() {
    let sent = frames(154, 400);
    for (seed, stride) in [(1, 0), (2, 2), (3, 1), (4, 0)] {
        let mut rng = Rng::with_seed(seed);
        let mut line = nrzm(bits(&cadus(&sent)), stride);
        let (mut is_cut, mut at) = (vec![false; sent.len()], 0);
        loop {
            at += rng.usize(CADU_BITS..8 * CADU_BITS) / 2 * 2;
            let Some(rest) = line.get_mut(at..) else { break };
            turn(rest, rng.u8(1..8));
            is_cut[at / CADU_BITS] = true;
        }
        let decoded = decode(&bytes(&line));
        let got = &decoded.frames["aqua-x"];
        let mut in_order = sent.iter();
        assert!(got.iter().all(|frame| in_order.any(|sent| sent == frame)), "a wrong frame");
        let lost = (0..sent.len()).filter(|&n| !is_cut[n] && !got.contains(&sent[n]));
        assert_eq!(Vec::from_iter(lost), [0; 0], "seed {seed}");
        assert_eq!(decoded.frames.len(), 1);
    }
}

#[test]
fn each_spacecraft_of_an_input_gets_all_its_frames_and_none_of_the_others_losses() {
    let (aqua, snpp, other) = (frames(154, 90), frames(157, 200), frames(33, 3));
    let lsb = |bytes: Vec<u8>| bytes.into_iter().map(u8::reverse_bits).collect::<Vec<_>>();
    let input =
        [cadus(&aqua[..5]), cadus(&snpp), noise(70_001), lsb(cadus(&aqua[5..])), cadus(&other)];
    let decoded = decode(&input.concat());
    let names = Vec::from_iter(decoded.statistics.iter().map(|link| link.downlink.name()));
    assert_eq!(names, ["aqua-x", "snpp", "spacecraft-33"]);
    assert!(names.iter().map(|&name| &decoded.frames[name]).eq([&aqua, &snpp, &other]));
    for Statistics { progress, .. } in &decoded.statistics {
        let lost =
            [progress.frames.uncorrectable, progress.frames.rejected, progress.missing_frames];
        assert_eq!(lost, [0; 3]);
    }
    let bits: u64 = decoded.statistics.iter().map(|link| link.progress.bits).sum();
    assert_eq!(bits, 8 * input.concat().len() as u64);
}

#[test]
fn frames_of_two_spacecraft_may_alternate() {
    let (aqua, snpp) = (frames(154, 50), frames(157, 50));
    let mixed: Vec<_> = aqua.iter().zip(&snpp).flat_map(|(a, b)| [a.clone(), b.clone()]).collect();
    let decoded = decode(&cadus(&mixed));
    assert!(decoded.frames["aqua-x"] == aqua && decoded.frames["snpp"] == snpp);
    assert_eq!(decoded.packets, 100);
}

#[test]
fn with_a_link_given_the_others_are_only_counted() {
    let (aqua, snpp) = (frames(154, 20), frames(157, 8));
    let mut settings = Settings::default();
    settings.link = Downlink::built_in("AQUA").cloned();
    let decoded = decode_with(settings, &[cadus(&snpp), cadus(&aqua)].concat(), || 5000);
    assert!(decoded.frames.keys().eq(["aqua-x"]) && decoded.frames["aqua-x"] == aqua);
    let notices = &decoded.statistics[0].notices;
    assert!(
        matches!(notices[..], [Notice::OtherSpacecraft { spacecraft_id: 157, frames: 8, .. }]),
        "{notices:?}"
    );
}

#[test]
fn words_in_the_other_byte_order_are_put_right() {
    let sent = frames(157, 10);
    for len in [2, 4] {
        let mut input = [noise(7), cadus(&sent), noise(1)].concat();
        input.chunks_mut(len).for_each(<[u8]>::reverse);
        assert!(decode(&input).frames["snpp"] == sent);
    }
}

#[test]
fn a_link_that_was_ended_is_a_new_one_when_it_comes_back() {
    let mut settings = Settings::default();
    settings.live = true;
    let (mut decoder, pass) = (Decoder::new(settings).unwrap(), cadus(&frames(154, 10)));
    let mut ids = Vec::new();
    for _ in 0..3 {
        decoder.push(&[&noise(333)[..], &pass].concat(), |_| {}).unwrap();
        decoder.pause(|_| {}).unwrap();
        ids.extend(decoder.links());
        let ended = decoder.end_link(*ids.last().unwrap(), |_| {}).unwrap();
        assert_eq!((ended.progress.frames.good, ended.channels[&30].repeats), (10, 0));
    }
    assert!(ids.len() == 3 && ids.is_sorted_by(|a, b| a < b));
}

#[test]
fn the_real_aqua_recording_gives_its_packets() {
    let decoded = decode(&std::fs::read(framelock_oracle::data::aqua_recording()).unwrap());
    assert_eq!((decoded.frames["aqua-x"].len(), decoded.packets), (1023, 1172));
    assert_eq!(decoded.statistics[0].first_frame, Some((3945, false)));
}
