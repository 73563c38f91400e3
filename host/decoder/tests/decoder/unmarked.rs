//! Frames and codeblocks that were saved without their markers.

use std::fs;

use fastrand::Rng;
use framelock_decoder::ccsds::MARKER;
use framelock_decoder::ccsds::packet::{Apid, Header};
use framelock_decoder::{Decoder, Event, Settings};
use framelock_oracle::data;

use crate::signal::*;

fn codeblocks(frames: &[Vec<u8>]) -> Vec<u8> {
    cadus(frames).chunks(1024).flat_map(|cadu| &cadu[4..]).copied().collect()
}

#[test]
fn frames_and_codeblocks_are_found_from_any_first_byte() {
    for (name, sent) in [("aqua-x", frames(154, 40)), ("spacecraft-33", frames(33, 40))] {
        for saved in [sent.concat(), codeblocks(&sent)] {
            assert!(decode(&saved).frames[name] == sent);
            assert!(decode(&saved[301..saved.len() - 5]).frames[name] == sent[1..39]);
            assert!(decode(&[noise(100_001), saved].concat()).frames[name] == sent);
        }
    }
}

#[test]
fn two_frames_are_enough() {
    let sent = frames(157, 2);
    assert!(decode(&sent.concat()).frames["snpp"] == sent);
}

#[test]
fn bytes_that_go_missing_cost_only_their_frame() {
    let sent = frames(154, 60);
    for (saved, len) in [(sent.concat(), 892), (codeblocks(&sent), 1020)] {
        for missing in (1..690).step_by(53) {
            let mut saved = saved.clone();
            saved.drain(30 * len + 200..30 * len + 200 + missing);
            let got = decode(&saved).frames.remove("aqua-x").unwrap();
            assert!(
                got == [&sent[..30], &sent[31..]].concat(),
                "{missing} of {len}: {}",
                got.len()
            );
        }
    }
}

#[test]
fn a_damaged_header_costs_only_its_frame() {
    let mut sent = frames(154, 30);
    let mut saved = sent.concat();
    saved[12 * 892] ^= 0x10;
    sent.remove(12);
    assert!(decode(&saved).frames["aqua-x"] == sent);
}

#[test]
fn files_of_two_spacecraft_may_be_joined() {
    let (aqua, snpp) = (frames(154, 33), frames(157, 20));
    let decoded = decode(&[aqua.concat(), snpp.concat()].concat());
    assert!(decoded.frames["aqua-x"] == aqua && decoded.frames["snpp"] == snpp);
}

#[test]
fn a_frame_that_spans_lost_input_is_not_delivered() {
    let sent = frames(154, 30);
    let (saved, mut got) = (sent.concat(), Vec::new());
    let mut on = |event: Event<'_>| {
        if let Event::Frame { frame, .. } = event {
            got.push(frame.bytes().to_vec());
        }
    };
    let mut decoder = Decoder::new(Settings::default()).unwrap();
    decoder.push(&saved[..10 * 892 + 400], &mut on).unwrap();
    decoder.gap();
    decoder.push(&saved[12 * 892 + 400..], &mut on).unwrap();
    decoder.finish(&mut on).unwrap();
    assert!(got == [&sent[..10], &sent[13..]].concat());
}

#[test]
fn packets_and_text_give_no_frames() {
    let mut rng = Rng::with_seed(1);
    let mut inputs = Vec::new();
    for (len, millis, prefix) in [(64, 1000, 0), (642, 256, 0), (71, 4000, 4), (1115, 500, 12)] {
        let packet = |count: u16| {
            // The day and the first bytes of the time read as an AOS header with a rising counter.
            let time = (0x5F7E << 32) | (u64::from(count) * millis);
            let mut data = time.to_be_bytes()[2..].to_vec();
            data.resize_with(len - 6, || rng.u8(..));
            let packet = Header::telemetry(Apid::new(11).unwrap(), count).emit(&data).unwrap();
            [vec![7; prefix], packet].concat()
        };
        inputs.push((0..400).flat_map(packet).collect());
    }
    // A table whose time stamps read as an AOS header, with a counter that goes a little forward.
    let mut time = 0x669E_0000_0000_u64;
    let record = |_| {
        time += rng.u64(2..9) << 8;
        [&time.to_be_bytes()[2..], &[0, rng.u8(..30)], &[(); 84].map(|()| rng.u8(..4))].concat()
    };
    inputs.push((0..900).flat_map(record).collect());
    let lines: String =
        (0..3000).map(|n| format!("ab{:03}, some reading of 12.5\n", n % 1000)).collect();
    inputs.push(lines.encode_utf16().flat_map(u16::to_le_bytes).collect());
    inputs.push(lines.into_bytes());
    for unit in ["°C;3.30 µA", " температура", " 温度正常 电压正常", "\x1b[32m ok\x1b[0m"]
    {
        let lines: String = (0..3000).map(|n| format!("{n:05};21.5{unit}\n")).collect();
        inputs.push(lines.encode_utf16().flat_map(u16::to_be_bytes).collect());
        inputs.push(lines.chars().map(|letter| u8::try_from(letter).unwrap_or(0xE4)).collect());
        inputs.push(lines.into_bytes());
    }
    for step in [0.37, 1.0] {
        let row = |n| [1.7e9 + step * f64::from(n), rng.f64(), rng.f64()].map(f64::to_be_bytes);
        inputs.push((0..3000).flat_map(row).flatten().collect());
    }
    for (index, input) in inputs.iter().enumerate() {
        assert!(decode(input).statistics.is_empty(), "input {index}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_frames_are_found_and_real_packets_are_not_frames() {
    for name in ["stereo-a.frames", "hera.frames", "gk-2a.frames"] {
        let decoded = decode(&fs::read(data::reference(name)).unwrap());
        let frames = Vec::from_iter(decoded.frames.into_values().flatten()).concat();
        assert_eq!(data::sha256(&frames), data::expected(name)["frames_sha256"], "{name}");
    }
    let hera = fs::read(data::reference("hera.frames")).unwrap();
    let hera = Vec::from_iter(hera.chunks(1113).map(<[u8]>::to_vec));
    for (index, slice) in hera.windows(10).step_by(10).chain([&hera[..]]).enumerate() {
        let marked = Vec::from_iter(slice.iter().flat_map(|frame| [&MARKER[..], frame].concat()));
        for input in [slice.concat(), marked] {
            let frames = decode(&input).frames;
            assert!(frames.get("spacecraft-181").is_some_and(|got| got == slice), "slice {index}");
        }
    }
    for name in
        ["ctim.pkts", "suda.spl", "aqua-modis.pds", "P1590011AAAAAAAAAAAAAT21099091211401.PDS"]
    {
        assert!(decode(&fs::read(data::reference(name)).unwrap()).statistics.is_empty(), "{name}");
    }
}
