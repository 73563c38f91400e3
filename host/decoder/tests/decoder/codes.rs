//! Every code, randomizer, marker and frame type of an unknown spacecraft, found with no hint.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use framelock_decoder::ccsds::convolution::{Convolution, Encoder, Rate, pack};
use framelock_decoder::ccsds::frame::{Crc, FrameFormat, FrameType};
use framelock_decoder::ccsds::packet::{Apid, Header};
use framelock_decoder::ccsds::synth::{Packer, Transmitter, idle_frame, set_master_counter};
use framelock_decoder::ccsds::{Basis, Code, Coding, Randomizer, Strength};
use framelock_decoder::{Decoder, Event, Settings};
use framelock_oracle::data;

use crate::signal::{bits, bytes, decode, decode_with, noise, nrzm, stagger, turn};

const RANDOMIZERS: [Option<Randomizer>; 4] =
    [Some(Randomizer::Short), None, Some(Randomizer::Long), Some(Randomizer::Terra)];

const OTHER_MARKER: [u8; 4] = [0x35, 0x2E, 0xF8, 0x53];

pub(crate) fn format(frame_type: FrameType, id: u16, code: Code, crc: Crc) -> FrameFormat {
    FrameFormat::new(frame_type, id, code.frame_len()).unwrap().with_crc(crc).unwrap()
}

/// Frames of random packets on two channels.
pub(crate) fn frames_of(format: FrameFormat, count: usize) -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(format.spacecraft_id().into());
    let mut packers =
        [1, 4].map(|channel| Packer::with_format(format, channel, rng.u64(..1 << 20)));
    let (mut frames, mut counts) = (Vec::new(), [0; 2]);
    while frames.len() < count {
        let channel = usize::from(rng.u8(..4) == 0);
        let mut data = vec![0; rng.usize(1..format.frame_len().min(700))];
        rng.fill(&mut data);
        let apid = Apid::new(100 + channel as u16).unwrap();
        counts[channel] += 1;
        let packet = Header::telemetry(apid, counts[channel]).emit(&data).unwrap();
        packers[channel].push(&packet, |frame| frames.push(frame.to_vec()));
    }
    frames.truncate(count);
    for (counter, frame) in frames.iter_mut().enumerate() {
        set_master_counter(format, frame, counter as u8);
    }
    frames
}

/// The frames as CADUs with `errors` in each codeword, after `lead` bits of noise.
pub(crate) fn send(coding: Coding, frames: &[Vec<u8>], errors: usize, lead: usize) -> Vec<u8> {
    let (mut transmitter, mut signal) = (Transmitter::new(coding, lead as u64), Vec::new());
    transmitter.noise(lead);
    for frame in frames {
        transmitter.send(frame, errors, None);
    }
    transmitter.finish(&mut signal);
    signal
}

fn without_markers(coding: Coding, signal: &[u8]) -> Vec<u8> {
    signal.chunks(coding.period()).flat_map(|cadu| &cadu[4..]).copied().collect()
}

/// Checks that `input` gives these frames and no others, and returns the coding that was found.
#[track_caller]
fn assert_gives(input: &[u8], sent: &[Vec<u8>], context: impl std::fmt::Debug) -> Coding {
    let decoded = decode_with(Settings::default(), input, || 50_000);
    let found = Vec::from_iter(decoded.statistics.iter().map(|link| link.form.coding));
    let got = Vec::from_iter(decoded.frames.into_values().flatten());
    assert!(got == sent && found.len() == 1, "{context:?}\ngave {} frames as {found:?}", got.len());
    found[0]
}

fn random_type(rng: &mut Rng) -> (FrameType, u16) {
    let frame_type = FrameType::ALL[rng.usize(..3)];
    (frame_type, rng.u16(..=frame_type.max_spacecraft_id()))
}

#[test]
fn every_reed_solomon_code_is_told_from_the_others() {
    let mut rng = Rng::with_seed(1);
    for strength in [Strength::Rs223, Strength::Rs239] {
        for basis in [Basis::Dual, Basis::Conventional] {
            for interleave in [1, 2, 3, 4, 5, 8] {
                for randomizer in RANDOMIZERS {
                    let fill = [0, 0, rng.usize(1..9), rng.usize(9..180)][rng.usize(..4)];
                    let code = Code::reed_solomon(strength, basis, interleave, fill).unwrap();
                    let coding = Coding::new(code).with_randomizer_kind(randomizer);
                    let (mut frame_type, mut id) = random_type(&mut rng);
                    if randomizer == Some(Randomizer::Terra) {
                        (frame_type, id) = (FrameType::Aos, id % 256);
                    }
                    let sent = frames_of(format(frame_type, id, code, Crc::None), 14);
                    let errors = [0, code.max_errors() * (255 - fill) / 255][rng.usize(..2)];
                    let input = send(coding, &sent, errors, rng.usize(..5000));
                    let context = (coding, frame_type, id, errors);
                    assert_eq!(assert_gives(&input, &sent, context), coding, "{context:?}");
                    if errors == 0 {
                        let bare = without_markers(coding, &send(coding, &sent, 0, 0));
                        assert_eq!(assert_gives(&bare, &sent, ("unmarked", context)), coding);
                    }
                }
            }
        }
    }
}

#[test]
fn frames_of_any_length_need_no_reed_solomon() {
    let mut rng = Rng::with_seed(2);
    for len in [32, 128, 223, 1115, 1786, 2044, 4093, 9000, 30_001, 65_536] {
        for crc in [Crc::Crc16, Crc::None] {
            for randomizer in &RANDOMIZERS[..3] {
                let code = Code::uncoded(len).unwrap();
                let coding = Coding::new(code).with_randomizer_kind(*randomizer);
                let (frame_type, id) = random_type(&mut rng);
                let frame_type = if len > 2048 { FrameType::Uslp } else { frame_type };
                let count = if len > 2048 { 7 } else { 30 };
                let sent = frames_of(format(frame_type, id, code, crc), count);
                let context = (len, crc, randomizer, frame_type, id);
                assert_gives(&send(coding, &sent, 0, rng.usize(..5000)), &sent, context);
                let bare = without_markers(coding, &send(coding, &sent, 0, 0));
                assert_gives(&bare, &sent, ("unmarked", context));
            }
        }
    }
}

#[test]
fn a_stream_is_found_alike_whole_in_chunks_and_live() {
    let rs239 = Code::reed_solomon(Strength::Rs239, Basis::Conventional, 5, 3).unwrap();
    for (frame_type, code, crc) in [
        (FrameType::Tm, rs239, Crc::None),
        (FrameType::Tm, Code::uncoded(2044).unwrap(), Crc::Crc16),
        (FrameType::Aos, Code::uncoded(700).unwrap(), Crc::None),
        (FrameType::Uslp, Code::uncoded(40_000).unwrap(), Crc::Crc32),
    ] {
        let sent = frames_of(format(frame_type, 99, code, crc), 600_000 / code.frame_len());
        let input = send(Coding::new(code), &sent, code.max_errors(), 80_003);
        assert!(decode(&input).frames["spacecraft-99"] == sent, "{code:?}");
    }
}

#[test]
fn another_marker_is_found_under_any_line_code() {
    let mut rng = Rng::with_seed(3);
    for (code, crc) in [(Code::new(4, 0), Crc::None), (Code::uncoded(1500), Crc::Crc16)] {
        for (stride, is_staggered) in [(0, false), (0, true), (1, false), (2, false), (2, true)] {
            for ambiguity in [0, 3, rng.u8(..8), rng.u8(..8)] {
                let marker = [OTHER_MARKER, rng.u32(..).to_be_bytes()][rng.usize(..2)];
                let coding = Coding::new(code.clone().unwrap()).with_marker(marker);
                let (frame_type, id) = random_type(&mut rng);
                let sent = frames_of(format(frame_type, id, coding.code(), crc), 20);
                let errors = coding.code().max_errors() / 4;
                let mut line = nrzm(bits(&send(coding, &sent, errors, rng.usize(9..999))), stride);
                if is_staggered {
                    line = stagger(&line);
                }
                line.extend([0; 8]);
                turn(&mut line, ambiguity);
                let context = (coding, frame_type, id, stride, is_staggered, ambiguity);
                assert_gives(&bytes(&line), &sent, context);
            }
        }
    }
}

#[test]
fn another_marker_is_found_in_any_packing_after_noise_and_under_a_convolutional_code() {
    let coding = Coding::new(Code::new(2, 0).unwrap()).with_marker(OTHER_MARKER);
    let sent = frames_of(format(FrameType::Tm, 700, coding.code(), Crc::None), 300);
    let signal = send(coding, &sent, 3, 0);
    let coded = Encoder::encode(
        Convolution::ccsds(Rate::Half),
        &[&noise(9), &signal[..], &noise(9)].concat(),
    );
    let soft = |bits: Vec<u8>| {
        let levels = bits.iter().zip(noise(bits.len()));
        Vec::from_iter(
            levels.map(|(bit, spread)| (bit * 96).wrapping_sub(64).wrapping_add(spread / 8)),
        )
    };
    for (name, input) in [
        ("plain", signal.clone()),
        ("after noise", [noise(900_001), signal.clone()].concat()),
        ("low bit first", signal.iter().map(|byte| byte.reverse_bits()).collect()),
        ("soft", soft(bits(&signal))),
        ("convolutional", pack(&coded)),
    ] {
        assert_eq!(assert_gives(&input, &sent, name).marker(), OTHER_MARKER, "{name}");
    }
}

#[test]
fn wrapping_hides_neither_a_shortened_code_nor_the_end_of_a_checked_frame() {
    let shortened = Code::reed_solomon(Strength::Rs239, Basis::Dual, 3, 57).unwrap();
    for (code, crc) in [
        (shortened, Crc::None),
        (Code::new(5, 3).unwrap(), Crc::Crc16),
        (Code::uncoded(777).unwrap(), Crc::Crc16),
    ] {
        for gap in [1, 12, 200] {
            let coding = Coding::new(code).with_gap(gap).unwrap();
            let sent = frames_of(format(FrameType::Tm, 321, code, crc), 20);
            assert_eq!(assert_gives(&send(coding, &sent, 0, 3), &sent, coding), coding);
        }
    }
}

#[test]
fn a_pass_that_starts_with_idle_frames_gets_its_randomizer_right() {
    for &frame_type in FrameType::ALL {
        for randomizer in &RANDOMIZERS[..3] {
            for (code, crc) in [(Code::new(4, 0), Crc::None), (Code::uncoded(900), Crc::Crc16)] {
                let coding = Coding::new(code.unwrap()).with_randomizer_kind(*randomizer);
                let format = format(frame_type, 201, coding.code(), crc);
                let counter = |n| if frame_type == FrameType::Aos { 0 } else { n };
                let mut sent = Vec::from_iter((0..100).map(|n| idle_frame(format, counter(n))));
                sent.extend(frames_of(format, 10));
                assert_gives(&send(coding, &sent, 0, 5), &sent, (coding, frame_type));
            }
        }
    }
}

#[test]
fn frames_that_all_fail_their_code_are_not_taken_for_frames_with_none() {
    for (index, frame_type) in FrameType::ALL.iter().enumerate() {
        for fill in [0, 11] {
            for (strength, errors) in [(Strength::Rs223, 17), (Strength::Rs239, 12)] {
                let code = Code::reed_solomon(strength, Basis::Dual, 1 + 2 * index, fill).unwrap();
                let sent = frames_of(format(*frame_type, 77, code, Crc::None), 150);
                let input = send(Coding::new(code), &sent, errors, 0);
                let frames = decode_with(Settings::default(), &input, || 9000).frames;
                assert!(frames.is_empty(), "{code:?}");
            }
        }
    }
}

#[test]
fn idle_frames_are_not_taken_for_codewords() {
    let code = Code::uncoded(2044).unwrap();
    let format = format(FrameType::Tm, 300, code, Crc::None);
    let sent = Vec::from_iter((0..60).map(|counter| idle_frame(format, counter)));
    assert_gives(&send(Coding::new(code), &sent, 0, 3), &sent, "a run of one byte");
}

#[test]
fn a_pass_in_a_rare_form_is_found_deep_in_noise() {
    let coding = Coding::new(Code::new(5, 0).unwrap());
    let sent = frames_of(format(FrameType::Tm, 300, coding.code(), Crc::None), 800);
    let mut swapped = [send(coding, &sent, 0, 0), noise(4)].concat();
    swapped.chunks_mut(4).for_each(<[u8]>::reverse);
    let marked = send(coding.with_marker(OTHER_MARKER), &sent, 0, 0);
    let unmarked = without_markers(coding, &send(coding, &sent, 0, 0));
    let passes = [swapped, marked, unmarked].map(|pass| [noise(9_000_000), pass, noise(400_000)]);
    for (index, parts) in passes.iter().enumerate() {
        assert_gives(&parts.concat(), &sent, index);
    }
}

#[test]
fn a_noisy_start_does_not_hide_the_crc() {
    let code = Code::uncoded(2044).unwrap();
    let sent = frames_of(format(FrameType::Tm, 500, code, Crc::Crc16), 120);
    let (noisy, clean) = sent.split_at(100);
    let input = [send(Coding::new(code), noisy, 2, 0), send(Coding::new(code), clean, 0, 0)];
    assert_gives(&input.concat(), clean, "two errors in each of the first frames");
}

#[test]
fn saved_frames_may_have_a_steady_end_a_still_master_counter_or_failures_among_them() {
    let code = Code::uncoded(1113).unwrap();
    let plain = format(FrameType::Tm, 181, code, Crc::None);
    for end in [[0x01, 0x0C, 0x36, 0x9B], [0x55; 4]] {
        let mut sent = frames_of(plain.with_layout(0, 4).unwrap(), 40);
        sent.iter_mut().for_each(|frame| frame[1109..].copy_from_slice(&end));
        assert_gives(&[noise(5000), sent.concat()].concat()[..], &sent, end);
    }
    let mut sent = frames_of(plain, 40);
    sent.iter_mut().for_each(|frame| set_master_counter(plain, frame, 0));
    assert_gives(&sent.concat(), &sent, "no master counter");

    let mut saved = frames_of(plain.with_crc(Crc::Crc16).unwrap(), 60);
    let mut rng = Rng::with_seed(4);
    [0, 1, 5, 6, 7, 11, 13, 14, 20, 21, 40].into_iter().for_each(|at| rng.fill(&mut saved[at]));
    let good = Vec::from_iter(saved.iter().filter(|frame| Crc::Crc16.holds(frame)).cloned());
    assert_gives(&saved.concat(), &good, "failures kept");
}

#[test]
fn records_with_a_sync_word_and_a_counter_are_not_frames() {
    let mut rng = Rng::with_seed(5);
    for sync in [[0x1A, 0xCF, 0xFC, 0x1D], OTHER_MARKER] {
        // Packets end in the same CRC as frames, and their headers read as TM's.
        let packet = |count: u16| {
            let mut data = vec![0; 200];
            rng.fill(&mut data);
            let mut packet = Header::telemetry(Apid::new(37).unwrap(), count).emit(&data).unwrap();
            Crc::Crc16.write(&mut packet);
            [&sync[..], &packet].concat()
        };
        let input = Vec::from_iter((0..500).flat_map(packet));
        assert!(decode(&input).frames.is_empty());
        // Nor are a few of one length, among longer ones.
        let packet = |(count, len): (u16, usize)| {
            let header = Header::telemetry(Apid::new(37).unwrap(), count);
            let mut packet = header.emit(&noise(len + usize::from(count))[..len]).unwrap();
            Crc::Crc16.write(&mut packet);
            [&sync[..], &packet].concat()
        };
        let lens = [900, 1100, 500, 500, 500, 1300, 700];
        let input = Vec::from_iter((0..).zip(lens).flat_map(packet));
        assert!(decode(&input).frames.is_empty());
    }
    for len in [1, 100, 5000, 70_000, 3_000_000] {
        assert!(decode_with(Settings::default(), &noise(len), || 1 << 16).statistics.is_empty());
    }
}

/// The bytes of each APID's packets, and of all frames.
fn packets_and_frames(input: &[u8]) -> (BTreeMap<String, Vec<u8>>, Vec<u8>) {
    let (mut packets, mut frames) = (BTreeMap::<_, Vec<u8>>::new(), Vec::new());
    let mut on = |event: Event<'_>| match event {
        Event::Frame { frame, .. } => frames.extend(frame.bytes()),
        Event::Packet { packet, .. } => {
            packets.entry(packet.apid().get().to_string()).or_default().extend(packet.bytes());
        }
        _ => {}
    };
    let mut decoder = Decoder::new(Settings::default()).unwrap();
    decoder.push(input, &mut on).unwrap();
    decoder.finish(&mut on).unwrap();
    (packets, frames)
}

#[test]
#[ignore = "needs ../shared"]
fn signals_made_with_libfec_and_real_frames_give_their_packets() {
    let cases = [
        "rails-swapped.bin",
        "quarter-turn.bin",
        "relock-nrzm.bin",
        "tm.cadu",
        "uslp.cadu",
        "rs-239.cadu",
        "conventional-basis.cadu",
        "crc-only.cadu",
        "aos-with-crc.cadu",
        "terra.cadu",
        "aos.frames",
        "words-swapped.bin",
    ];
    let cases = cases.map(|name| (data::case(name), data::case_expected(name)));
    let real = ["stereo-a.frames", "hera.frames", "gk-2a.frames"];
    let real = real.map(|name| (data::reference(name), data::expected(name)["apids"].clone()));
    for (path, expected) in cases.into_iter().chain(real) {
        let (packets, _) = packets_and_frames(&fs::read(&path).unwrap());
        let got = packets.iter().map(|(apid, bytes)| (apid.as_str(), data::sha256(bytes)));
        let expected = expected.as_object().unwrap().iter();
        let expected =
            expected.map(|(apid, it)| (&apid[..], it["sha256"].as_str().unwrap().into()));
        assert_eq!(BTreeMap::from_iter(got), BTreeMap::from_iter(expected), "{path:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_symbols_give_their_frames() {
    for name in ["meteor-m2-2.hard", "trisat.s8"] {
        let (_, frames) = packets_and_frames(&fs::read(data::reference(name)).unwrap());
        assert_eq!(data::sha256(&frames), data::expected(name)["frames_sha256"], "{name}");
    }
    let (_, frames) = packets_and_frames(&fs::read(data::reference("meteor-m2-2.s8")).unwrap());
    assert!(frames.len() >= 82 * 892, "{} frames", frames.len() / 892);
}
