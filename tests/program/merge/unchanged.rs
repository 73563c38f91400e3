//! A merge changes nothing that was sent: not the order, the number, the times or the spacecraft.

use std::fs;

use framelock_ccsds::packet::{Grouping, Packet};
use framelock_oracle::data::{aqua_recording, reference};

use crate::aqua::packets::{bus, modis_night, packet};
use crate::pds::{data_set, names, number};
use crate::run::Scratch;

/// The packets of a file in which each has a prefix of this length.
pub(crate) fn split(mut bytes: &[u8], prefix: usize) -> Vec<Packet<'_>> {
    std::iter::from_fn(|| {
        let packet = Packet::parse(bytes.get(prefix..)?)?;
        bytes = &bytes[prefix + packet.bytes().len()..];
        Some(packet)
    })
    .collect()
}

/// Each file in a folder's `packets/`, by name.
pub(crate) fn packet_files(scratch: &Scratch, folder: &str) -> Vec<(String, Vec<u8>)> {
    let entries = fs::read_dir(scratch.path(folder).join("packets")).unwrap().map(Result::unwrap);
    let read =
        |e: fs::DirEntry| (e.file_name().into_string().unwrap(), fs::read(e.path()).unwrap());
    let mut files: Vec<_> = entries.map(read).collect();
    files.sort();
    files
}

fn merged(scratch: &Scratch) -> Vec<u8> {
    packet_files(scratch, "out").into_iter().flat_map(|(_, bytes)| bytes).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn real_packets_with_a_foreign_time_code_keep_their_order_and_get_no_date() {
    let bytes = fs::read(reference("ctim.pkts")).unwrap();
    let mut packets = split(&bytes, 0);
    packets.sort_by_key(|packet| packet.apid());
    let scratch = Scratch::new();
    scratch.write("in", &bytes);
    for flags in ["", "--link aqua-x", "--link snpp"] {
        scratch.run(&format!("merge in --out out --overwrite {flags}"));
        assert!(split(&merged(&scratch), 0) == packets, "{flags}");
        let summary = scratch.json("out/summary.json");
        let apids = || summary["apids"].as_object().unwrap().values();
        assert_eq!(apids().map(|apid| apid["missing"].as_u64().unwrap()).sum::<u64>(), 39);
        assert!(apids().all(|apid| apid["first"].is_null()), "{summary}");
        assert_eq!(summary["link"].is_null(), flags.is_empty());
    }
    scratch.fails("merge in --out sets --pds", "give its --link");
}

#[test]
#[ignore = "needs ../shared"]
fn the_prefix_of_real_packets_is_found_by_merge_and_by_instrument() {
    let bytes = fs::read(reference("suda.spl")).unwrap();
    let scratch = Scratch::new();
    scratch.write("in", &bytes);
    scratch.run("merge in --out out");
    assert_eq!(split(&bytes, 4).len(), 13);
    assert!(split(&merged(&scratch), 0) == split(&bytes, 4));
    scratch.run("instrument aqua in --out tables");
    let input = &scratch.json("tables/summary.json")["input"];
    assert_eq!([&input["packets"], &input["prefix_bytes"], &input["damaged"]], [13, 4, 0]);
}

#[test]
fn equal_packets_of_one_input_are_all_kept_and_a_second_copy_adds_none() {
    let plain = |apid, count, data: &[u8]| packet(apid, count, Grouping::Standalone, data);
    let stopped_clock = &bus(508, 7, &[5; 4])[6..];
    let streams: [Vec<u8>; 4] = [
        [1, 2, 1].iter().flat_map(|&state| plain(1148, 0, &[state; 32])).collect(),
        (0..40_000).flat_map(|_| plain(1148, 0, &[3; 32])).collect(),
        (0..40_000).flat_map(|count| plain(1148, count, &[3; 32])).collect(),
        (0..40_000).flat_map(|count| plain(508, count, stopped_clock)).collect(),
    ];
    let scratch = Scratch::new();
    for (number, stream) in streams.iter().enumerate() {
        scratch.write("in", stream);
        for inputs in ["in", "in in"] {
            scratch.run(&format!("merge {inputs} --out out --overwrite"));
            assert!(merged(&scratch) == *stream, "stream {number}, inputs {inputs}");
        }
    }
}

#[test]
fn a_gap_that_ends_at_the_wrap_is_in_the_summary_and_the_record() {
    let counts = (16_270..16_284).chain(16_384..16_390);
    let scratch = Scratch::new();
    scratch.write("in", counts.flat_map(|count| bus(508, count, &[0; 4])).collect::<Vec<_>>());
    scratch.run("merge in --out out --pds");
    assert_eq!(scratch.json("out/summary.json")["apids"]["508"]["missing"], 100);
    let [record, _] = data_set(&scratch);
    assert_eq!([128, 172, 184].map(|at| number(&record, at, 4)), [1, 16_284, 100]);
}

#[test]
fn data_sets_keep_the_spacecraft_of_their_names_and_a_mix_is_refused() {
    let scratch = Scratch::new();
    let name = |spacecraft: u16| format!("P{spacecraft:03}0064AAAAAAAAAAAAAA24001000000001.PDS");
    let packets: Vec<u8> = (0..3).flat_map(|n| modis_night(n, 0, n + 1, |_, _| 9)).collect();
    for (spacecraft, link) in
        [(42, "terra"), (157, "snpp"), (154, "aqua-x"), (999, "spacecraft-999")]
    {
        scratch.write(&name(spacecraft), &packets);
        scratch.run(&format!("merge {} --out out --overwrite --pds", name(spacecraft)));
        assert_eq!(names(&scratch)[0][..8], name(spacecraft)[..8]);
        assert_eq!(number(&data_set(&scratch)[0], 148, 2), u64::from(spacecraft));
        let summary = scratch.json("out/summary.json");
        assert_eq!(
            [&summary["link"], &summary["apids"]["64"]["first"]],
            [link, "2024-01-01T00:00:00.000000Z"]
        );
    }
    scratch.fails(&format!("merge {} {} --out mixed", name(42), name(154)), "two spacecraft");
    scratch.fails(&format!("merge out {} --out mixed", name(154)), "two spacecraft");
}

#[test]
fn a_file_of_real_frames_gives_the_packets_that_decode_gave() {
    let scratch = Scratch::new();
    for recording in ["aqua.20241206T175646.dat", "noaa21.20241206T171609.dat"] {
        scratch.write("in", fs::read(aqua_recording().with_file_name(recording)).unwrap());
        scratch.run("decode in --out pass --frames --overwrite");
        scratch.write("frames", scratch.read("pass/frames.bin"));
        scratch.run("merge frames --out out --overwrite");
        assert!(packet_files(&scratch, "out") == packet_files(&scratch, "pass"), "{recording}");
        scratch.fails("instrument aqua frames --out tables", "looks like transfer frames");
    }
}

#[test]
fn real_apids_that_share_a_counter_show_no_loss() {
    let scratch = Scratch::new();
    let recording = aqua_recording().with_file_name("metopb.20241206T152751.dat");
    scratch.write("in", fs::read(recording).unwrap());
    scratch.run("decode in --out pass --pds");
    scratch.run("merge pass --out out --pds");
    assert!(packet_files(&scratch, "out") == packet_files(&scratch, "pass"));
    let [pass, merged] = ["pass", "out"].map(|name| scratch.json(&format!("{name}/summary.json")));
    for apid in (208..=213).map(|apid| apid.to_string()) {
        let gaps = [&pass["pds"][&apid]["gaps"], &merged["pds"][&apid]["gaps"]];
        assert_eq!([gaps[0], gaps[1], &merged["apids"][&apid]["missing"]], [0; 3], "{apid}");
    }
}

#[test]
fn a_construction_record_is_passed_over_if_its_packets_are_given_too() {
    let scratch = Scratch::new();
    let packets: Vec<u8> = (0..9).flat_map(|count| bus(508, count, &[0; 4])).collect();
    scratch.write("in", &packets);
    scratch.run("merge in --out out --pds");
    let files = Vec::from_iter(names(&scratch).iter().map(|name| format!("out/pds/{name}")));
    scratch.run(&format!("merge {} --out again", files.join(" ")));
    assert!(scratch.read("again/packets/apid-0508.pkts") == packets);
    scratch.fails(&format!("merge in {} --out refused", files[0]), "ends in 01.PDS");
}
