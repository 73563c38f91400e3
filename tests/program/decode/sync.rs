//! One fault at a time, with the frames and the counts that it must give.

use serde_json::{Value, json};

use super::signal::*;

fn pass() -> (Vec<Vec<u8>>, Vec<Vec<u8>>) {
    let frames = X_BAND.frames(&packets(29, ZONE));
    let cadus = cadus(&frames);
    (frames, cadus)
}

fn invert(bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = !*byte);
}

/// Checks the frames, and every count: those that `counts` leaves out must be 0.
#[track_caller]
fn check(signal: &[u8], frames: &[u8], counts: Value) {
    let decoded = decode(signal, "--rescue off");
    assert!(
        decoded.frames == frames,
        "{} bytes of frames, not {}",
        decoded.frames.len(),
        frames.len()
    );
    let all = ["frames", "sync"].iter().flat_map(|part| decoded.summary[part].as_object().unwrap());
    let counted = all.filter(|(key, count)| {
        **count != 0 && !["good", "symbols_corrected"].contains(&key.as_str())
    });
    assert_eq!(Value::from_iter(counted.map(|(key, count)| (key, count.clone()))), counts);
}

#[test]
fn one_frame_is_found_at_every_bit_offset_and_polarity_with_no_marker_after_it() {
    let (frames, mut cadus) = pass();
    cadus[0][100..164].fill(0x55);
    for offset in 1..=8 {
        invert(&mut cadus[0]);
        let signal = bytes(&[vec![0; offset], bits(&cadus[0])].concat());
        assert!(decode(&signal, "").frames == frames[0]);
    }
}

#[test]
fn a_slip_either_way_costs_its_own_frame() {
    let (frames, cadus) = pass();
    let mut signal = bits(&cadus.concat());
    signal.insert(20 * 8192 + 4000, 1);
    signal.remove(10 * 8192 + 4000);
    check(
        &bytes(&signal),
        &without(&frames, &[10, 20]),
        json!({ "slips": 2, "uncorrectable": 2, "unlocked_bits": 1 }),
    );
}

#[test]
fn eight_destroyed_markers_in_a_row_cost_nothing() {
    let (frames, mut cadus) = pass();
    cadus[22..].iter_mut().for_each(|cadu| cadu[..4].fill(0));
    check(&cadus.concat(), &frames.concat(), json!({ "flywheeled": 8 }));
}

#[test]
fn a_destroyed_marker_straight_after_a_cut_costs_nothing_more() {
    let (frames, mut cadus) = pass();
    cadus[5].truncate(300);
    cadus[6][..4].fill(0);
    check(
        &cadus.concat(),
        &without(&frames, &[5]),
        json!({ "slips": 1, "uncorrectable": 1, "flywheeled": 1 }),
    );
}

#[test]
fn a_flip_before_in_or_after_a_marker_costs_nothing_on_either_band() {
    for (layout, interleave) in [(X_BAND, 4), (S_BAND, 1)] {
        let frames = layout.frames(&packets(20, 500));
        let cadus: Vec<_> = frames.iter().map(|frame| cadu(frame, interleave)).collect();
        for at in [0, 2, 4] {
            let mut signal = cadus.concat();
            invert(&mut signal[5 * cadus[0].len() + at..]);
            let counts = if at == 2 {
                json!({ "flips": 1, "flywheeled": 1 })
            } else {
                json!({ "flips": 1 })
            };
            check(&signal, &frames.concat(), counts);
        }
    }
}

#[test]
fn a_marker_in_every_frame_does_not_capture_the_lock() {
    let (frames, mut cadus) = pass();
    cadus.iter_mut().for_each(|cadu| cadu[500..504].copy_from_slice(&MARKER));
    cadus[12][..4].fill(0);
    let decoded = decode(&cadus.concat()[100..], "");
    assert!(decoded.frames == frames[1..].concat());
}

#[test]
fn long_noise_and_a_stuck_receiver_are_unlocked_bits() {
    let (frames, cadus) = pass();
    for gap in [noise(300_001, 1), vec![0; 300_001], vec![0xFF; 300_001]] {
        let signal = [cadus[..15].concat(), gap, cadus[15..].concat()].concat();
        check(&signal, &frames.concat(), json!({ "lock_losses": 1, "unlocked_bits": 8 * 300_001 }));
    }
}

#[test]
fn blocks_that_pass_reed_solomon_as_garbage_are_rejected() {
    let (frames, mut cadus) = pass();
    cadus[5][4..].fill(0);
    cadus[9][4..].fill(0xFF);
    cadus[13] = [&MARKER[..], &randomized(&cadus[13][4..])].concat();
    let decoded = decode(&cadus.concat(), "--randomized yes");
    assert!(decoded.frames == without(&frames, &[5, 9, 13]));
    assert_eq!(decoded.summary["frames"]["rejected"], 3);
    // Left to detection, the last is a whole frame in another form.
    assert!(decode(&cadus.concat(), "").frames == without(&frames, &[5, 9]));
}

#[test]
fn a_shifted_block_is_rejected_even_when_it_looks_like_a_frame_of_the_link() {
    // On the first frame, and on a channel known or not, no counter can tell.
    for (victim, channel) in [(7, 30), (7, 9), (0, 30)] {
        let (mut frames, _) = pass();
        let mask = randomized(&[0; 24]);
        for (index, byte) in
            [0x66, 0x80 | channel, 0x55, 0x66, 0x77, 0, 0, 9].into_iter().enumerate()
        {
            frames[victim][16 + index] = byte ^ mask[index] ^ mask[16 + index];
        }
        let mut cadus = cadus(&frames);
        cadus[victim].drain(4..20);
        let counts = match victim {
            0 => json!({ "unlocked_bits": 8 * 1008 }),
            _ => json!({ "rejected": 1, "slips": 1 }),
        };
        check(&cadus.concat(), &without(&frames, &[victim]), counts);
    }
}

#[test]
fn an_uncorrectable_frame_is_counted_and_no_packet_that_touches_it_comes_out() {
    let packets = packets(20, 642);
    let mut cadus = cadus(&X_BAND.frames(&packets));
    cadus[2].iter_mut().skip(4).step_by(4).take(16).for_each(|byte| *byte ^= 0x5A);
    cadus[5].iter_mut().skip(401).step_by(4).take(17).for_each(|byte| *byte ^= 0x5A);
    let decoded = decode(&cadus.concat(), "--rescue off");
    assert!(decoded.packets == without(&packets, &[6, 7, 8]));
    let keys = ["good", "corrected", "symbols_corrected", "uncorrectable", "rejected"];
    assert_eq!(keys.map(|key| &decoded.summary["frames"][key]), [14, 1, 16, 1, 0]);
}

#[test]
fn without_parity_a_cut_frame_is_rejected_and_a_destroyed_marker_costs_nothing() {
    let (frames, _) = pass();
    let mut cadus: Vec<_> = frames.iter().map(|frame| [&MARKER[..], frame].concat()).collect();
    cadus[12].truncate(700);
    cadus[20][..4].fill(0);
    check(
        &cadus.concat(),
        &without(&frames, &[12]),
        json!({ "rejected": 1, "slips": 1, "flywheeled": 1 }),
    );
}

#[test]
fn rescue_is_on_by_default_and_its_frames_are_counted() {
    let (frames, cadus) = pass();
    let mut signal = bits(&cadus.concat());
    signal.remove(10 * 8192 + 4000);
    for (flags, lost, rescued) in
        [("", &[][..], 1), ("--rescue deep", &[], 1), ("--rescue off", &[10], 0)]
    {
        let decoded = decode(&bytes(&signal), flags);
        assert!(decoded.frames == without(&frames, lost), "{flags}");
        assert_eq!(decoded.summary["frames"]["rescued"], rescued);
        assert_eq!(decoded.summary["verdict"] == "good", lost.is_empty());
    }
}
