//! Real recordings, against the answers of a separate decoder.

use std::fs;

use framelock_oracle::data::{self, AQUA, sha256};
use serde_json::{Value, json};

use crate::run::Scratch;

/// Checks every count and sum of `expected` against the folder `out`, written with `--frames`.
#[track_caller]
pub(crate) fn assert_matches(scratch: &Scratch, out: &str, expected: &Value) {
    let summary = scratch.json(&format!("{out}/summary.json"));
    assert_eq!(summary["frames"]["good"], expected["good_frames"], "{out}");
    assert_eq!(
        sha256(&scratch.read(&format!("{out}/frames.bin"))),
        expected["frames_sha256"],
        "{out}"
    );
    for (section, keys) in [("channels", ["frames", "missing"]), ("apids", ["packets", "bytes"])] {
        let expected = expected[section].as_object().unwrap();
        assert_eq!(summary[section].as_object().unwrap().len(), expected.len(), "{out}");
        for (id, counts) in expected {
            assert_eq!(
                keys.map(|key| &summary[section][id][key]),
                keys.map(|key| &counts[key]),
                "{out} {id}"
            );
        }
    }
    for (apid, counts) in expected["apids"].as_object().unwrap() {
        let packets = scratch.read(&format!("{out}/packets/apid-{apid:0>4}.pkts"));
        assert_eq!(sha256(&packets), counts["sha256"], "{out}, APID {apid}");
    }
}

fn aqua_on(engine: &str) {
    let scratch = Scratch::new();
    fs::copy(data::aqua_recording(), scratch.path("in")).unwrap();
    let printed = scratch.run(&format!("decode in --out out --frames --engine {engine}"));
    assert!(printed.stdout.contains("1,023 good"), "{}", printed.stdout);
    let summary = scratch.json("out/summary.json");
    assert_eq!(
        [&summary["format"], &summary["link"], &summary["engine"]],
        [&json!(1), &json!("aqua-x"), &json!(engine)]
    );
    for (key, count) in summary["frames"].as_object().unwrap() {
        assert_eq!(count, if key == "good" { 1023 } else { 0 }, "{key}");
    }
    assert_eq!(summary["apids"]["64"]["packets"], 1139);
    assert_eq!(summary["apids"]["64"]["first"], "2024-12-06T17:58:44.738918Z");
    assert_eq!(summary["apids"]["404"]["first"], "2024-12-06T17:58:47.107483Z");
    assert_eq!(summary["sync"]["unlocked_bits"], 8 * (1 << 20) - 1023 * 8192);
    assert_eq!(summary["gateware"]["cycles"].is_u64(), engine == "sim");
    assert!(!scratch.path("out/UNFINISHED").exists());
    assert_matches(&scratch, "out", &data::expected(AQUA));
}

fn snpp_on(engine: &str) {
    for name in ["snpp-65.cadu", "snpp-7.cadu"] {
        let (path, expected) = (data::reference(name), data::expected(name));
        let scratch = Scratch::new();
        fs::copy(path, scratch.path("in")).unwrap();
        scratch.write("snpp.toml", "spacecraft_id = 157\n");
        scratch.run(&format!("decode in --out out --frames --link snpp.toml --engine {engine}"));
        assert_matches(&scratch, "out", &expected);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_aqua_recording_gives_the_right_packets_in_software() {
    aqua_on("software");
}

#[test]
#[ignore = "needs ../shared"]
fn the_aqua_recording_gives_the_right_packets_on_sim() {
    aqua_on("sim");
}

#[test]
#[ignore = "needs ../shared"]
fn the_snpp_recordings_give_the_right_packets_in_software() {
    snpp_on("software");
}

#[test]
#[ignore = "needs ../shared"]
fn the_snpp_recordings_give_the_right_packets_on_sim() {
    snpp_on("sim");
}

/// The `ccsds` crate ships these beside the Aqua recording. Their names say when they were made.
#[test]
fn recordings_of_the_other_built_in_spacecraft_are_known_and_their_packets_fit() {
    for (file, link, minute) in [
        ("npp.20241206T173815.dat", "snpp", "2024-12-06T17:"),
        ("noaa20.20241206T162710.dat", "noaa-20", "2024-12-06T16:"),
        ("noaa21.20241206T171609.dat", "noaa-21", "2024-12-06T17:"),
        ("metopb.20241206T152751.dat", "metop-b", "2024-12-06T15:"),
    ] {
        let scratch = Scratch::new();
        fs::copy(data::aqua_recording().with_file_name(file), scratch.path("in")).unwrap();
        scratch.run("decode in --out out");
        let summary = scratch.json("out/summary.json");
        assert_eq!(summary["link"], link);
        let apids = summary["apids"].as_object().unwrap().values();
        let busiest = apids.max_by_key(|apid| apid["bytes"].as_u64()).unwrap();
        assert!(busiest["first"].as_str().unwrap().starts_with(minute), "{file}: {busiest}");
        for channel in summary["channels"].as_object().unwrap().values() {
            assert_eq!(channel["bad_pointers"], 0, "{file}");
            assert!(
                channel["dropped_packets"].as_u64()
                    <= channel["missing"].as_u64().map(|gaps| gaps + 1),
                "{file}"
            );
        }
    }
}
