//! Frames as a station's decoder saves them: with gaps, idle fill, odd counters or time stamps.

use fastrand::Rng;
use framelock_decoder::ccsds::frame::{Crc, FrameFormat, FrameType};
use framelock_decoder::ccsds::packet::{Apid, Header};
use framelock_decoder::ccsds::synth::{Packer, idle_frame, set_master_counter};
use framelock_decoder::ccsds::{Code, Coding, MARKER, Randomizer};
use framelock_decoder::{Downlink, Settings, WordOrder};

use crate::codes::{format, frames_of, send};
use crate::signal::{Decoded, decode, decode_with, noise};

const LEN: usize = 1113;

fn uncoded(frame_type: FrameType, crc: Crc) -> FrameFormat {
    format(frame_type, 181, Code::uncoded(LEN).unwrap(), crc)
}

fn marked(frames: &[Vec<u8>]) -> Vec<u8> {
    frames.iter().flat_map(|frame| [&MARKER[..], frame].concat()).collect()
}

/// The frames of 100 packets of one APID, each with the data that `data` gives.
fn packed(format: FrameFormat, apid: Apid, mut data: impl FnMut() -> Vec<u8>) -> Vec<Vec<u8>> {
    let (mut packer, mut frames) = (Packer::with_format(format, 3, 0), Vec::new());
    for count in 0..100 {
        let packet = Header::telemetry(apid, count).emit(&data()).unwrap();
        packer.push(&packet, |frame| frames.push(frame.to_vec()));
    }
    packer.flush(|frame| frames.push(frame.to_vec()));
    for (counter, frame) in frames.iter_mut().enumerate() {
        set_master_counter(format, frame, counter as u8);
    }
    frames
}

#[track_caller]
fn assert_frames(decoded: &Decoded, sent: &[Vec<u8>], context: impl std::fmt::Debug) {
    let got = Vec::from_iter(decoded.frames.iter().map(|(name, frames)| (name, frames.len())));
    assert!(decoded.frames.values().eq([sent]), "{context:?}: {got:?} of {}", sent.len());
}

#[test]
fn fill_and_text_are_not_taken_for_terras_randomizer() {
    let code = Code::new(4, 0).unwrap();
    let text = b"INFO battery ok, temp 21.5 C\n".repeat(900);
    for (frame_type, id) in [(FrameType::Aos, 154), (FrameType::Aos, 77), (FrameType::Tm, 421)] {
        for (fill, len) in [(0x55, 878), (0x5A, 300), (0xFF, 9000), (0xAA, 9000), (0, 500)] {
            let data = || if fill == 0 { text[..len].to_vec() } else { vec![fill; len] };
            let mut sent = packed(format(frame_type, id, code, Crc::None), Apid::IDLE, data);
            sent.truncate(80);
            let input = send(Coding::new(code).with_randomizer(false), &sent, 0, 0);
            assert_frames(&decode(&input), &sent, (frame_type, id, fill));
        }
    }
    // Nor do they hide it.
    for id in [42, 77] {
        let format = format(FrameType::Aos, id, code, Crc::None);
        let sent = packed(format, Apid::IDLE, || vec![0x55; 600]);
        let coding = Coding::new(code).with_randomizer_kind(Some(Randomizer::Terra));
        assert_frames(&decode(&send(coding, &sent, 0, 0)), &sent, id);
    }
}

#[test]
fn terras_randomizer_may_have_been_taken_off_the_parity_too() {
    let code = Code::new(4, 0).unwrap();
    let sent = frames_of(format(FrameType::Aos, 42, code, Crc::None), 70);
    let mut input =
        send(Coding::new(code).with_randomizer_kind(Some(Randomizer::Terra)), &sent, 0, 0);
    input.chunks_mut(1024).for_each(|cadu| Randomizer::Terra.apply(&mut cadu[4..]));
    assert_frames(&decode(&input), &sent, "detected");
    let mut settings = Settings::default();
    settings.link = Downlink::built_in("terra").cloned();
    assert_frames(&decode_with(settings, &input, || 5000), &sent, "given");
}

#[test]
fn lost_frames_are_not_taken_for_damaged_headers() {
    let mut rng = Rng::with_seed(1);
    for &frame_type in FrameType::ALL {
        for percent in [10, 50, 80] {
            let mut sent = frames_of(uncoded(frame_type, Crc::None), 400);
            sent.retain(|_| rng.u8(..100) >= percent);
            for sent in [&sent[..20], &sent[..]] {
                assert_frames(&decode(&sent.concat()), sent, (frame_type, percent));
                assert_frames(&decode(&marked(sent)), sent, (frame_type, percent, "marked"));
            }
        }
    }
}

#[test]
fn counters_alone_show_a_pass_that_lost_a_third_of_its_frames() {
    let mut rng = Rng::with_seed(2);
    for frame_type in [FrameType::Aos, FrameType::Tm] {
        let mut sent = frames_of(uncoded(frame_type, Crc::None), 200);
        sent.retain(|_| rng.u8(..3) > 0);
        sent.iter_mut().for_each(|encrypted| rng.fill(&mut encrypted[8..]));
        assert_frames(&decode(&sent.concat()), &sent, frame_type);
        assert_frames(&decode(&marked(&sent)), &sent, (frame_type, "marked"));
    }
}

#[test]
fn tm_counters_may_stand_still() {
    let format = uncoded(FrameType::Tm, Crc::None);
    let mut rng = Rng::with_seed(3);
    let frames = packed(format, Apid::new(9).unwrap(), || noise(rng.usize(20..900)));
    // The header's bytes that are zero, and the bits that are left of its status.
    for (zeros, status) in [(&[3][..], 0xFF), (&[2], 0xE7), (&[2, 3], 0xFF)] {
        let mut sent = frames.clone();
        for frame in &mut sent {
            zeros.iter().for_each(|&at| frame[at] = 0);
            frame[4] &= status;
        }
        for input in [sent.concat(), marked(&sent)] {
            let decoded = decode(&input);
            assert_frames(&decoded, &sent, zeros);
            assert_eq!(decoded.packets, 100, "{zeros:?}");
        }
        if zeros.len() == 1 {
            assert_frames(&decode(&sent.concat()[400..]), &sent[1..], (zeros, "cut"));
        }
    }
    let with_clcw = format.with_layout(0, 4).unwrap();
    let mut sent = packed(with_clcw, Apid::new(9).unwrap(), || noise(rng.usize(20..900)));
    for frame in &mut sent {
        frame[3] = 0;
        frame[LEN - 4..].copy_from_slice(&[0x01, 0x04, 0x00, 0x12]);
    }
    assert_frames(&decode(&sent.concat()), &sent, "with a CLCW");
    let idle = || std::iter::repeat_n(idle_frame(format, 5), 10);
    let mut sent = Vec::from_iter(frames.iter().flat_map(|frame| idle().chain([frame.clone()])));
    for (counter, frame) in sent.iter_mut().enumerate() {
        set_master_counter(format, frame, counter as u8);
    }
    assert_frames(&decode(&sent.concat()), &sent, "idle");
    assert_frames(&decode(&sent.concat()[400..]), &sent[1..], "idle and cut");
}

#[test]
fn frames_may_carry_text() {
    let text = b"INFO battery ok, temp 21.5 C\n".repeat(40);
    for crc in [Crc::Crc16, Crc::None] {
        let data = || text[..700].to_vec();
        let sent = packed(uncoded(FrameType::Tm, crc), Apid::new(9).unwrap(), data);
        assert_frames(&decode(&sent.concat()), &sent, crc);
    }
}

#[test]
fn a_link_file_is_enough_for_frames_that_show_nothing_else() {
    let mut rng = Rng::with_seed(4);
    let mut sent = frames_of(uncoded(FrameType::Tm, Crc::None), 30);
    sent.iter_mut().for_each(|frame| rng.fill(&mut frame[2..4]));
    sent.iter_mut().for_each(|frame| rng.fill(&mut frame[6..]));
    assert!(decode(&sent.concat()).frames.is_empty());
    let text = "spacecraft_id = 181\nframe_type = 'tm'\nreed_solomon = 'none'\nframe_length = 1113";
    let mut settings = Settings::default();
    settings.link = Some(Downlink::from_toml("mine", text).unwrap());
    assert_frames(&decode_with(settings, &sent.concat(), || 5000), &sent, text);
}

#[test]
fn words_may_be_in_the_other_byte_order() {
    for &frame_type in FrameType::ALL {
        for (order, word) in [(WordOrder::Swapped16, 2), (WordOrder::Swapped32, 4)] {
            for len in [892, 1113] {
                let code = Code::uncoded(len).unwrap();
                let sent = frames_of(format(frame_type, 77, code, Crc::None), 60);
                let mut input = sent.concat();
                input.chunks_mut(word).for_each(<[u8]>::reverse);
                let context = (frame_type, order, len);
                assert_frames(&decode(&input), &sent, context);
                let cut = &input[..input.len() - 1];
                assert_frames(&decode(cut), &sent[..59], (context, "cut"));
                let mut settings = Settings::default();
                settings.form.word_order = Some(order);
                let late = decode_with(settings, &[noise(4 * len + 8), input].concat(), || 5000);
                assert_frames(&late, &sent, (context, "told"));
            }
        }
    }
}

#[test]
fn a_time_stamp_before_each_frame_is_no_part_of_the_frame_before() {
    for &frame_type in FrameType::ALL {
        let sent = frames_of(uncoded(frame_type, Crc::None), 50);
        for marker in [&[][..], &MARKER] {
            let record = |(index, frame): (usize, &Vec<u8>)| {
                [&(1.7e9 + 0.37 * index as f64).to_be_bytes(), marker, frame].concat()
            };
            let input = Vec::from_iter(sent.iter().enumerate().flat_map(record));
            assert_frames(&decode(&input), &sent, (frame_type, marker));
        }
    }
}

#[test]
fn markers_that_were_never_there_are_not_counted() {
    let saved = frames_of(uncoded(FrameType::Tm, Crc::Crc16), 30).concat();
    for (lead, cut) in [(0, 0), (300, 0), (5000, 13)] {
        let input = [&noise(lead), &saved[..saved.len() - cut]].concat();
        let statistics = &decode(&input).statistics[0];
        assert_eq!(
            statistics.first_frame.map(|it| (it.bit_offset, it.inverted)),
            Some((8 * lead as u64, false))
        );
        assert_eq!(statistics.progress.bits, 8 * input.len() as u64);
        let unlocked = lead + (LEN - cut) % LEN;
        assert_eq!(statistics.progress.frames.unlocked_bits, 8 * unlocked as u64);
    }
}
