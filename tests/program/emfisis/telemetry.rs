//! Packets and frames, written out here byte by byte, to tables.

use crate::run::Scratch;

pub(super) fn bytes(hex: &str) -> Vec<u8> {
    hex::decode(hex.replace(' ', "")).unwrap()
}

/// A telemetry packet at half past this second.
pub(super) fn packet(apid: u16, count: u16, second: u32, body: &[u8]) -> Vec<u8> {
    let header = format!("{:04x}{:04x}{:04x}", 0x800 | apid, 0xC000 | count, body.len() + 5);
    [&bytes(&format!("{header}{second:08x}2710")), body].concat()
}

/// A compressed packet in range 1, whose U is 8, whose V is -16 and whose W is 0.
pub(super) fn flat(count: u16) -> Vec<u8> {
    let subpacket = |first: &str| format!("8000{first}{}", "00".repeat(128)).repeat(2);
    let body = format!("20000000{}", ["0008", "fff0", "0000"].map(subpacket).concat());
    packet(0x292, count, 4 * u32::from(count), &bytes(&body))
}

fn frame(status: u16, index: u16, data: &[u8]) -> Vec<u8> {
    let checked =
        [&bytes(&format!("{:04x}{index:04x}", status | (data.len() as u16 + 4))), data].concat();
    let sum = checked.chunks(2).fold([0, 0], |sum, word| [sum[0] ^ word[0], sum[1] ^ word[1]]);
    [&bytes("fefa30c8"), &checked[..], &sum].concat()
}

fn decoded(input: &[u8], flags: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in", input);
    scratch.run(&format!("instrument emfisis in --out out {flags}"));
    scratch
}

pub(super) fn column(scratch: &Scratch, table: &str, name: &str) -> Vec<String> {
    crate::ace::column(scratch, &format!("out/emfisis/{table}.csv"), name)
}

#[test]
fn vectors_have_exact_times_and_exact_nanotesla_in_every_range() {
    let failsafe =
        |n, flags: &str| packet(0x293, n, 9, &bytes(&format!("0000 {flags}000000 0001 ffff 8000")));
    let input = [failsafe(0, "00"), failsafe(1, "e0"), failsafe(2, "40"), flat(3)].concat();
    let scratch = decoded(&input, "--epoch 2010-01-01");
    let text = scratch.text("out/emfisis/mag.csv");
    let lines: Vec<_> = text.lines().collect();
    let expected = [
        "met,u,v,w,range_nt,u_nt,v_nt,w_nt,b_nt,form,calibrating,range_unknown,repeat,utc",
        "9.500000,1,-1,-32768,256,0.0078125,-0.0078125,-256.0000000,256.000,failsafe,0,0,0,2010-01-01T00:00:09.500000Z",
        "9.500000,1,-1,-32768,65536,2.0,-2.0,-65536.0,65536.000,failsafe,1,0,1,2010-01-01T00:00:09.500000Z",
        "9.500000,1,-1,-32768,,,,,,failsafe,0,1,1,2010-01-01T00:00:09.500000Z",
        "12.500000,8,-16,0,4096,1.000,-2.000,0.000,2.236,compressed,0,0,0,2010-01-01T00:00:12.500000Z",
    ];
    assert_eq!((&lines[..5], lines.len()), (&expected[..], 260));
    assert!(lines[259].starts_with("16.484375,"));
    assert_eq!(scratch.json("out/summary.json")["emfisis"]["compression_ratio"], 1.921);
    assert!(scratch.read("out/emfisis/mag.png").starts_with(b"\x89PNG"));
}

#[test]
fn a_corrupt_or_cut_packet_is_counted_and_moves_no_later_sample() {
    let mut packets: Vec<_> = (0..6).map(flat).collect();
    packets[1][16 + 3 * 132] = 127;
    packets[3].truncate(300);
    let scratch = decoded(&packets.concat(), "");
    let starts: Vec<_> = column(&scratch, "mag", "met").into_iter().step_by(256).collect();
    assert_eq!(starts, ["0.500000", "8.500000", "16.500000", "20.500000"]);
    let summary = scratch.json("out/summary.json");
    assert_eq!([&summary["emfisis"]["malformed"], &summary["input"]["damaged"]], [1, 1]);
}

#[test]
fn packets_that_are_lost_just_before_the_count_wraps_are_missing() {
    let scratch =
        decoded(&[16_380, 16_381, 0, 1, 2].map(|n| packet(0x28F, n, 3, &[0; 68])).concat(), "");
    assert_eq!(scratch.json("out/summary.json")["emfisis"]["missing"], 2);
}

#[test]
fn housekeeping_fills_the_channels_that_its_counter_names() {
    let body = bytes("1234 e0 0102030405 0607 2003 abcdef1d 00000063 15 16 17 00 2a 64 4005");
    let scratch = decoded(&packet(0x283, 0, 1, &body), "--housekeeping-apid 0x283");
    let expected = [
        ("cdpu_state", "4660"),
        ("operating_state_name", "POST"),
        ("current_minus_13v_counts", "5"),
        ("commands_rejected", "7"),
        ("last_command_code", "32"),
        ("cdpu_status", "180150001"),
        ("subcom_counter", "13"),
        ("cdpu_status_word_5", "99"),
        ("cdpu_status_word_0", ""),
        ("ad_counts_5", ""),
        ("ad_counts_6", "21"),
        ("ad_counts_14", "22"),
        ("ad_counts_22", "23"),
        ("zero_crossing_fraction_s", "0.640000"),
        ("range_code", "1"),
        ("emfisis_flags", "5"),
    ];
    for (name, value) in expected {
        assert_eq!(column(&scratch, "housekeeping", name), [value], "{name}");
    }
    scratch.exits(2, "instrument emfisis in --out other --housekeeping-apid 0x292");
}

#[test]
fn the_other_packets_reach_their_tables() {
    let weather = bytes("ffff 0002 0003 0004 0005 0006 0007 0008 fffe");
    let input = [
        packet(0x28C, 0, 1, &weather),
        packet(0x28C, 1, 2, &[weather, vec![0; 50]].concat()),
        packet(0x28F, 0, 3, &[vec![0; 66], vec![1, 2]].concat()),
        packet(0x281, 0, 4, &bytes("40000000 01020304 05060708")),
        bytes(
            "1900c0000021 00000005 a400 8000 ffff 00ff33000000 000000000001 00000002 00000003 0004 0000",
        ),
        bytes("1a80c0000005 00000000 2002"),
    ];
    let scratch = decoded(&input.concat(), "");
    let expected: [(_, _, &[_]); 12] = [
        ("space-weather", "mag_x_counts", &["-1", "-1"]),
        ("space-weather", "waves_parameter_6", &["65534", "65534"]),
        ("lvps", "ad_counts_31", &["258"]),
        ("memory", "address", &["0x40000000", "0x40000004"]),
        ("memory", "word", &["0x01020304", "0x05060708"]),
        ("time-and-status", "met", &["5.000000"]),
        ("time-and-status", "eclipse", &["1"]),
        ("time-and-status", "spin_period_s", &["10.485760"]),
        ("time-and-status", "spin_phase_deg", &["360.000000"]),
        ("time-and-status", "emfisis_survey_ssr_percent", &["20.000000"]),
        ("time-and-status", "rbspice_shared", &["4"]),
        ("commands", "command", &["MagPacketType type=compressed met=0 count=0"]),
    ];
    for (table, name, values) in expected {
        assert_eq!(column(&scratch, table, name), values, "{name}");
    }
}

#[test]
fn waves_samples_stand_at_their_offsets_and_a_hole_is_flagged() {
    let input = [
        packet(0x2B0, 0, 1, &bytes("44000000 0000000000000003 0001ffff")),
        packet(0x2A1, 0, 1, &bytes("c5000000 0000000000000000 3c00c000")),
        packet(0x288, 0, 2, &bytes("c1000000 3fc00000")),
        packet(0x2B0, 2, 1, &bytes("84000002 0000000000000003 00050006")),
    ];
    let scratch = decoded(&input.concat(), "");
    let samples = "group,index,value,raw,complete\n0,0,,15360,1\n0,1,,49152,1\n\
        1,0,1.5,1069547520,1\n2,0,1,,0\n2,1,-1,,0\n2,4,5,,0\n2,5,6,,0\n";
    assert_eq!(scratch.text("out/emfisis/waves.csv"), samples);
    assert_eq!(column(&scratch, "waves-groups", "missing_bytes"), ["0", "0", "4"]);
    assert_eq!(column(&scratch, "waves-groups", "channel"), ["0", "", "3"]);
}

#[test]
fn packets_span_frames_and_decoding_goes_on_after_a_bad_frame() {
    let stream = (0..4).map(flat).collect::<Vec<_>>().concat();
    let frames = [(0x8000, 0), (0, 208), (0x8000, 416), (0, 0xFFFF), (0, 24), (0x4000, 0xFFFF)];
    let framed = frames.iter().zip(stream.chunks(600));
    let mut frames: Vec<_> =
        framed.map(|(&(status, index), data)| frame(status, index, data)).collect();
    frames[2][100] ^= 4;
    let scratch = decoded(&[&b"junk"[..], &frames.concat()].concat(), "");
    let starts: Vec<_> = column(&scratch, "mag", "met").into_iter().step_by(256).collect();
    assert_eq!(starts, ["0.500000", "12.500000"]);
    assert_eq!(column(&scratch, "frames", "aliveness"), ["1", "0", "", "0", "0", "0"]);
    let figures = &scratch.json("out/summary.json")["emfisis"]["frames"];
    assert_eq!([&figures["good"], &figures["bad"], &figures["power_down_requests"]], [5, 1, 1]);
}

#[test]
fn a_file_of_another_kind_is_named() {
    let scratch = Scratch::new();
    scratch.write("other", (0..9).flat_map(|n| packet(64, n, 0, &[7; 90])).collect::<Vec<_>>());
    scratch.fails("instrument emfisis other --out a", "no good EMFISIS packet");
    scratch.write("text", "met,u,v,w\n");
    scratch.fails("instrument emfisis text --out b", "looks like text");
}

#[test]
fn every_random_packet_is_decoded_or_counted() {
    let mut rng = fastrand::Rng::with_seed(6);
    let random = |count| {
        let apid = [0x280, 0x281, 0x288, 0x28C, 0x28F, 0x292, 0x293, 0x2A0, 0x1280][rng.usize(..9)];
        let body = (0..2 * rng.usize(..40)).map(|_| if rng.bool() { rng.u8(..) } else { 0 });
        let body: Vec<u8> = body.collect();
        frame(0, 0, &packet(apid, count, rng.u32(..), &body))
    };
    let scratch =
        decoded(&(0..5000).flat_map(random).collect::<Vec<_>>(), "--epoch 2100-01-01 --cdf");
    let figures = &scratch.json("out/summary.json")["emfisis"];
    let [good, bad] = ["decoded", "malformed"].map(|key| figures[key].as_u64().unwrap());
    assert!(good + bad == 5000 && good > 500 && bad > 500, "{figures}");
}
