//! The signal changes in mid-input, and no whole frame is lost to that.

use fastrand::Rng;
use framelock_decoder::{Decoder, Downlink, Notice, Settings, Statistics};

use crate::signal::*;

#[test]
fn every_qpsk_ambiguity_is_found_with_or_without_nrzm_and_stagger() {
    let sent = frames(154, 12);
    for (stride, late) in (0..3).flat_map(|stride| ["none", "Q", "I"].map(|late| (stride, late))) {
        for ambiguity in 0..8 {
            let mut line = nrzm(bits(&[noise(101), cadus(&sent)].concat()), stride);
            let swap = if late == "I" { 4 } else { 0 };
            if late != "none" {
                turn(&mut line, swap);
                line = stagger(&line);
                turn(&mut line, swap);
            }
            turn(&mut line, ambiguity);
            for skipped in [0, 1] {
                let decoded = decode(&bytes(&line[skipped..]));
                let context = format!("NRZ-M {stride}, late {late}, {ambiguity}, from {skipped}");
                assert!(decoded.frames.get("aqua-x") == Some(&sent), "{context}");
            }
        }
    }
}

#[test]
fn a_frame_is_rescued_from_staggered_rails() {
    let sent = frames(154, 12);
    let mut line = nrzm(bits(&cadus(&sent)), 1);
    line.drain(5 * CADU_BITS + 4000..5 * CADU_BITS + 4002);
    turn(&mut line, 4);
    let mut line = stagger(&line);
    for _ in 0..2 {
        turn(&mut line, 4);
        assert!(decode(&bytes(&line)).frames["aqua-x"] == sent);
    }
}

#[test]
fn one_whole_frame_after_a_change_at_the_very_end_is_not_lost() {
    let (aqua, snpp) = (frames(154, 20), frames(157, 1));
    let decoded = decode(&[cadus(&aqua), cadus(&snpp)].concat());
    assert!(decoded.frames["aqua-x"] == aqua && decoded.frames["snpp"] == snpp);
    for (stride, ambiguity) in (0..3).flat_map(|stride| (1..8).map(move |turn| (stride, turn))) {
        for count in 17..=20 {
            let mut line = nrzm(bits(&cadus(&aqua[..count])), stride);
            turn(&mut line[(count - 1) * CADU_BITS..], ambiguity);
            let got = &decode(&bytes(&line)).frames["aqua-x"];
            assert!(*got == aqua[..count], "NRZ-M {stride}, {ambiguity}: {} of {count}", got.len());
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
        let places = Vec::from_iter(got.iter().map(|got| sent.iter().position(|sent| sent == got)));
        let is_right = places[0].is_some() && places.is_sorted_by(|a, b| a < b);
        assert!(is_right, "seed {seed}, a wrong frame: {places:?}");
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
    assert_eq!(
        decoded.statistics[0].first_frame.map(|it| (it.bit_offset, it.inverted)),
        Some((3945, false))
    );
}
