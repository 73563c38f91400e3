//! Frames that are right as frames, and odd in what they carry.

use serde_json::json;

use super::signal::*;

#[track_caller]
fn decode_frames(frames: &[Vec<u8>]) -> Decoded {
    decode(&cadus(frames).concat(), "")
}

fn set_pointer(frame: &mut [u8], pointer: u16) {
    frame[6..8].copy_from_slice(&pointer.to_be_bytes());
}

#[test]
fn counters_that_wrap_miss_nothing() {
    let packets: Vec<_> = (16_374..16_394).map(|count| packet(100, count % 16_384, 642)).collect();
    let mut frames = X_BAND.frames(&packets);
    recount(&mut frames, |index| 0xFF_FFFA + index);
    let Decoded { summary, packets: got, .. } = decode_frames(&frames);
    assert!(got == packets.concat());
    for counts in [&summary["channels"]["30"], &summary["apids"]["100"]] {
        assert_eq!([&counts["missing"], &counts["restarts"]], [0, 0]);
    }
}

#[test]
fn a_loss_across_both_wraps_is_counted() {
    let packets: Vec<_> = (16_380..16_390).map(|count| packet(100, count % 16_384, ZONE)).collect();
    let mut frames = X_BAND.frames(&packets);
    recount(&mut frames, |index| 0xFF_FFFC + index);
    frames.drain(2..4);
    let summary = decode_frames(&frames).summary;
    assert_eq!(
        [&summary["channels"]["30"]["missing"], &summary["apids"]["100"]["missing"]],
        [2, 2]
    );
}

#[test]
fn idle_frames_inside_a_packet_only_advance_the_counter() {
    let packets = packets(6, 2000);
    let mut frames = X_BAND.frames(&packets);
    let mut idle = frames[0].clone();
    set_pointer(&mut idle, 0x7FE);
    for at in [9, 4, 4, 1] {
        frames.insert(at, idle.clone());
    }
    recount(&mut frames, |index| index);
    let Decoded { summary, packets: got, .. } = decode_frames(&frames);
    assert!(got == packets.concat());
    assert_eq!(
        [&summary["channels"]["30"]["missing"], &summary["channels"]["30"]["dropped_packets"]],
        [0, 0]
    );
}

#[test]
fn a_counter_that_starts_again_is_a_restart_and_splices_nothing() {
    for before in [500_000, 12_000_000] {
        let packets = packets(20, 642);
        let mut frames = X_BAND.frames(&packets);
        recount(&mut frames, |index| if index < 5 { before - 4 + index } else { index - 5 });
        let Decoded { summary, packets: got, stderr, .. } = decode_frames(&frames);
        assert_eq!(
            [&summary["channels"]["30"]["missing"], &summary["channels"]["30"]["restarts"]],
            [0, 1]
        );
        assert!(stderr.contains("channel 30 restarted"), "{stderr}");
        assert!(got == without(&packets, &[5 * ZONE / 642]));
    }
}

#[test]
fn a_packet_count_that_repeats_or_starts_again_is_no_loss() {
    let packets = [5000, 5001, 5001, 0, 1, 12_000, 12_001, 0].map(|count| packet(100, count, 500));
    let Decoded { summary, packets: got, .. } = decode_frames(&X_BAND.frames(&packets));
    assert!(got == packets.concat());
    assert_eq!([&summary["apids"]["100"]["missing"], &summary["apids"]["100"]["restarts"]], [0, 3]);
}

#[test]
fn frames_that_come_twice_give_their_packets_once() {
    let packets = packets(60, 300);
    let frames = X_BAND.frames(&packets);
    let Decoded { summary, packets: got, .. } =
        decode_frames(&[&frames[..4], &frames[3..9], &frames[5..]].concat());
    assert!(got == packets.concat());
    assert_eq!(
        [&summary["channels"]["30"]["missing"], &summary["channels"]["30"]["repeats"]],
        [0, 5]
    );
}

#[test]
fn a_pointer_beyond_the_zone_drops_the_packets_that_it_touches() {
    let packets = packets(30, 400);
    let mut frames = X_BAND.frames(&packets);
    set_pointer(&mut frames[4], ZONE as u16);
    let Decoded { summary, packets: got, .. } = decode_frames(&frames);
    assert!(got == without(&packets, &[8, 9, 10, 11]));
    assert_eq!(
        [&summary["channels"]["30"]["bad_pointers"], &summary["apids"]["100"]["missing"]],
        [1, 4]
    );
}

#[test]
fn a_wrong_length_drops_that_packet_alone() {
    for (len, victim) in [(642, 7), (150, 12), (150, 17), (3000, 3)] {
        for claimed in [7, len - 1, len + 1, len - 100, len + 700, 65_542] {
            let mut packets = packets(24, len);
            packets[victim][4..6].copy_from_slice(&((claimed - 7) as u16).to_be_bytes());
            let Decoded { summary, packets: got, .. } = decode_frames(&X_BAND.frames(&packets));
            assert!(got == without(&packets, &[victim]), "{len} bytes that claim {claimed}");
            assert_eq!(summary["channels"]["30"]["dropped_packets"], 1);
            assert_eq!(summary["apids"].as_object().unwrap().len(), 1);
        }
    }
}

#[test]
fn a_short_length_is_not_believed_because_zeros_follow_it() {
    let mut packets = packets(6, ZONE);
    packets[3][100..].fill(0);
    packets[3][4..6].copy_from_slice(&200_u16.to_be_bytes());
    assert!(decode_frames(&X_BAND.frames(&packets)).packets == without(&packets, &[3]));
}

#[test]
fn frames_whose_counters_are_all_far_apart_are_still_found() {
    let mut frames = X_BAND.frames(&packets(20, ZONE));
    recount(&mut frames, |index| 1000 * index);
    assert_eq!(decode_frames(&frames).summary["channels"]["30"]["missing"], 20 * 999);
}

#[test]
fn a_header_that_is_split_between_frames_may_be_skipped_by_the_pointer() {
    for split in 1..6 {
        let packets = [packet(100, 0, 2 * ZONE - split), packet(100, 1, 1000), packet(100, 2, 50)];
        let mut frames = X_BAND.frames(&packets);
        assert!(decode_frames(&frames).packets == packets.concat());
        set_pointer(&mut frames[1], 0x7FF);
        assert!(decode_frames(&frames).packets == packets.concat());
    }
}

#[test]
fn the_shortest_and_the_longest_packets_come_out() {
    let packets = [packet(100, 0, 7), packet(100, 1, 65_542), packet(100, 2, 7), packet(100, 3, 7)];
    assert!(decode_frames(&X_BAND.frames(&packets)).packets == packets.concat());
}

#[test]
fn no_packet_is_spliced_across_a_gap_even_if_its_length_would_fit() {
    let packets = packets(8, 2 * ZONE);
    let mut frames = X_BAND.frames(&packets);
    frames.drain(5..7);
    let Decoded { summary, packets: got, .. } = decode_frames(&frames);
    assert!(got == without(&packets, &[2, 3]));
    assert_eq!(
        [&summary["channels"]["30"]["missing"], &summary["apids"]["100"]["missing"]],
        [2, 2]
    );
}

#[test]
fn an_input_that_ends_in_a_packet_or_in_zeros_keeps_the_whole_ones_and_warns() {
    let packets = packets(20, 642);
    let signal = cadus(&X_BAND.frames(&packets)).concat();
    for tail in [0, 5000] {
        let Decoded { summary, packets: got, stderr, .. } =
            decode(&[&signal[..6500], &vec![0; tail]].concat(), "");
        assert!(got == packets[..8].concat());
        assert!(stderr.contains("warning: the input ends inside a packet"), "{stderr}");
        assert_eq!(summary["frames"]["good"], 6);
    }
    let Decoded { packets: got, stderr, .. } = decode(&[signal, vec![0; 5000]].concat(), "");
    assert!(got == packets.concat());
    assert!(stderr.contains("a run of zeros"), "{stderr}");
}

#[test]
fn zeros_in_a_packet_zone_are_not_packets() {
    let packets = [packet(100, 0, ZONE), packet(100, 1, 90)];
    let mut frames = X_BAND.frames(&packets);
    frames[1][8 + 90..].fill(0);
    let Decoded { summary, packets: got, .. } = decode_frames(&frames);
    assert!(got == packets.concat());
    assert_eq!(
        json!(summary["apids"].as_object().unwrap().keys().collect::<Vec<_>>()),
        json!(["100"])
    );
}

#[test]
fn packets_that_come_twice_in_new_frames_are_told_to_merge() {
    let packets = packets(60, 642);
    let frames = X_BAND.frames(&[&packets[..40], &packets[20..]].concat());
    let stderr = decode_frames(&frames).stderr;
    assert!(stderr.contains("overlaps itself") && stderr.contains("framelock merge"), "{stderr}");
}
