//! `inspect`.

use std::fs;

use framelock_oracle::data;
use serde_json::{Value, json};

use super::signal::*;
use crate::run::Scratch;

fn inspect(scratch: &Scratch, status: i32) -> Value {
    serde_json::from_str(&scratch.exits(status, "inspect in --json").stdout).unwrap()
}

#[test]
fn the_aqua_recording_is_described() {
    let scratch = Scratch::new();
    fs::copy(data::aqua_recording(), scratch.path("in")).unwrap();
    let found = inspect(&scratch, 0);
    let keys =
        ["link", "spacecraft_id", "bit_offset", "frame_length", "cadu_length", "first", "complete"];
    assert_eq!(
        json!(keys.map(|key| &found[key])),
        json!(["aqua-x", 154, 3945, 892, 1024, "2024-12-06T17:58:44.738918Z", true])
    );
    assert_eq!(found["channels"]["35"]["frames"], 121);
    let text = scratch.run("inspect in").stdout;
    assert!(
        text.contains("bit 3945")
            && text.ends_with("framelock decode in --out pass --link aqua-x\n"),
        "{text}"
    );
}

#[test]
fn the_error_rate_and_the_polarity_are_those_that_were_sent() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 50 --errors 5 --invert --bit-offset 77");
    let found = inspect(&scratch, 0);
    assert_eq!(json!([found["bit_offset"], found["inverted"]]), json!([77, true]));
    assert!((found["symbol_error_rate"].as_f64().unwrap() - 5.0 / 255.0).abs() < 1e-12);
}

#[test]
fn with_no_frames_it_says_what_it_did_see() {
    let scratch = Scratch::new();
    scratch.write(
        "in",
        (0..50).flat_map(|seed| [&MARKER[..], &noise(1111, seed)].concat()).collect::<Vec<_>>(),
    );
    scratch.fails("inspect in", "markers repeat every 1,115 bytes");
    assert_eq!(inspect(&scratch, 1)["sighting"]["period"], 1115);
}

#[test]
fn the_link_file_of_an_unknown_spacecraft_is_printed_and_decodes_it() {
    let (scratch, sent) = (Scratch::new(), packets(80, 333));
    let layout = Layout { spacecraft: 42, len: 446, insert_zone: 3, trailer: 0 };
    scratch.write(
        "in",
        layout.frames(&sent).iter().flat_map(|frame| cadu(frame, 2)).collect::<Vec<_>>(),
    );
    let file = scratch.run("inspect in --link-file").stdout;
    for line in ["spacecraft_id = 42\n", "interleave = 2\n", "insert_zone = 3\n"] {
        assert!(file.contains(line), "{file}");
    }
    assert!(scratch.run("inspect in").stdout.contains(&file));
    assert_eq!(inspect(&scratch, 0)["link_file"], file);
    scratch.write("link.toml", file);
    scratch.run("decode in --out out --link link.toml");
    assert!(scratch.read("out/packets/apid-0100.pkts") == sent.concat());
}
