//! Soft symbols from `synth pass`, through `decode`.

use serde_json::{Value, json};

use crate::run::Scratch;

/// Makes a signal and decodes it with no flags. Gives what `synth` said, and the summary.
fn round_trip(scratch: &Scratch, flags: &str) -> (String, Value) {
    let said = scratch.run(&format!("synth pass --out in --sent sent {flags}")).stderr;
    scratch.run("decode in --out out --overwrite");
    (said, scratch.json("out/summary.json"))
}

fn is_whole(scratch: &Scratch) -> bool {
    scratch.read("out/packets/apid-0064.pkts") == scratch.read("sent")
}

#[test]
fn each_kind_of_signal_is_found_as_it_was_made_and_its_flags_decode_it_too() {
    let scratch = Scratch::new();
    for (flags, form) in [
        (
            "--convolution 1/2",
            json!({"convolution": "1/2", "packing": "soft", "g2_inverted": true}),
        ),
        ("--convolution 2/3 --packing lsb", json!({"convolution": "2/3", "packing": "lsb"})),
        (
            "--convolution 3/4 --eb-n0 5 --packing float --amplitude 1e-4 --nrzm single",
            json!({"convolution": "3/4", "packing": "float", "nrzm": "single"}),
        ),
        (
            "--convolution 5/6 --eb-n0 6 --packing offset --g2-first yes",
            json!({"convolution": "5/6", "packing": "offset", "g2_first": true}),
        ),
        (
            "--convolution 7/8 --eb-n0 6 --packing soft16 --quarter-turns 1",
            json!({"convolution": "7/8", "packing": "soft16"}),
        ),
        ("--convolution 3/4-metop --packing unpacked", json!({"convolution": "3/4-metop"})),
        (
            "--link aqua-s --convolution 1/2 --both-rails --eb-n0 4 --quarter-turns 3",
            json!({"convolution": "1/2", "combine": "difference"}),
        ),
        (
            "--eb-n0 7.5 --nrzm dual --packing offset16",
            json!({"convolution": "off", "packing": "offset16", "nrzm": "dual"}),
        ),
    ] {
        let (_, summary) = round_trip(&scratch, &format!("--frames 12 --bit-offset 80 {flags}"));
        assert!(is_whole(&scratch), "{flags}");
        for (key, value) in form.as_object().unwrap() {
            assert_eq!(&summary["form"][key], value, "{key} of {flags}");
        }
        let inspected: Value =
            serde_json::from_str(&scratch.run("inspect in --json").stdout).unwrap();
        let command = inspected["command"].as_str().unwrap();
        let told: Vec<_> = command.split(' ').skip(1).collect();
        let out = told.iter().position(|&word| word == "--out").unwrap();
        let told = [&told[..out], &told[out + 2..]].concat().join(" ");
        scratch.run(&format!("{told} --out out --overwrite"));
        assert!(is_whole(&scratch), "{command}");
    }
}

#[test]
fn the_marker_is_sent_as_its_published_symbols() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 1 --convolution 1/2 --packing msb");
    assert_eq!(scratch.read("in")[..8], 0x5608_1C97_1AA7_3D3E_u64.to_be_bytes());
}

#[test]
fn the_noise_is_as_asked_and_the_summary_measures_it() {
    let scratch = Scratch::new();
    let (said, summary) = round_trip(&scratch, "--frames 60 --convolution 1/2 --eb-n0 3.61");
    let counts: Vec<f64> = said.split(' ').filter_map(|word| word.parse().ok()).collect();
    // 3.61 dB on frame bits is 0 dB on symbols, where erfc(1) / 2 of them are wrong.
    assert!((counts[3] / counts[2] - 0.07865).abs() < 0.001, "{said}");
    let measured = |key: &str| summary["signal"][key].as_f64().unwrap();
    assert!((measured("symbol_error_rate") - 0.07865).abs() < 0.005, "{}", summary["signal"]);
    assert!((measured("eb_n0_db") - 3.61).abs() < 0.15, "{}", summary["signal"]);
}

#[test]
fn slips_relocks_and_fades_cost_only_the_frames_that_they_are_in() {
    let scratch = Scratch::new();
    for (flags, least, relocks) in [
        ("--slip-every 10", 36, 4),
        ("--relock-every 5", 32, 1),
        ("--fade 30 --fade-every 20", 20, 0),
    ] {
        let (_, summary) =
            round_trip(&scratch, &format!("--frames 40 --convolution 3/4 --eb-n0 6 {flags}"));
        let good = summary["frames"]["good"].as_u64().unwrap();
        assert!((least..40).contains(&good), "{good} frames with {flags}");
        assert!(summary["sync"]["relocks"].as_u64().unwrap() >= relocks, "{flags}");
    }
}
