//! Inputs that others generated or recorded, each decoded with no flags.

use std::fs;
use std::path::PathBuf;

use framelock_oracle::data::{self, sha256};
use serde_json::{Value, json};

use crate::run::Scratch;

/// The cases of a changing signal and of odd frames, which every engine must decode.
const ON_EVERY_ENGINE: [&str; 6] = [
    "zero-padding.cadu",
    "encapsulation-fill.cadu",
    "one-counter-for-all-channels.cadu",
    "rails-swapped.bin",
    "quarter-turn.bin",
    "relock-nrzm.bin",
];

/// The answer for this one is what another decoder got, and more is there.
const ONLY_A_FLOOR: &str = "meteor-m2-2.s8";

/// The inputs that a list of answers names.
fn names(answers: PathBuf) -> Vec<String> {
    let answers: Value = serde_json::from_slice(&fs::read(answers).unwrap()).unwrap();
    answers.as_object().unwrap().keys().cloned().collect()
}

/// Runs `check` on each input, and then names all that fail.
fn check_all(names: &[impl AsRef<str>], check: impl Fn(&str) -> Result<(), String>) {
    let fault = |name: &str| check(name).err().map(|fault| format!("{name}: {fault}"));
    let faults: Vec<_> = names.iter().filter_map(|name| fault(name.as_ref())).collect();
    assert!(!names.is_empty() && faults.is_empty(), "{}", faults.join("\n"));
}

fn decode(input: PathBuf, flags: &str) -> Result<Scratch, String> {
    let scratch = Scratch::new();
    // The name must not matter.
    fs::copy(input, scratch.path("in")).unwrap();
    let output = scratch.command(&format!("decode in --out out {flags}")).output().unwrap();
    if output.status.success() {
        Ok(scratch)
    } else {
        Err(String::from_utf8_lossy(&output.stderr).into())
    }
}

fn same(what: &str, got: &Value, expected: &Value) -> Result<(), String> {
    if got == expected { Ok(()) } else { Err(format!("{what}: {got}, not {expected}")) }
}

/// The count and the sum of each APID's packets.
fn packets(scratch: &Scratch) -> Value {
    let summary = scratch.json("out/summary.json");
    let each = summary["apids"].as_object().unwrap().iter().map(|(apid, counts)| {
        let file = scratch.read(&format!("out/packets/apid-{apid:0>4}.pkts"));
        (apid, json!({ "packets": counts["packets"], "sha256": sha256(&file) }))
    });
    each.collect()
}

fn check_case(name: &str, flags: &str) -> Result<(), String> {
    same("packets", &packets(&decode(data::case(name), flags)?), &data::case_expected(name))
}

#[test]
#[ignore = "needs ../shared"]
fn every_case_gives_its_packets() {
    check_all(&names(data::case("expected.json")), |name| check_case(name, ""));
}

#[test]
#[ignore = "needs ../shared"]
fn a_changing_signal_and_odd_frames_give_their_packets_on_sim() {
    check_all(&ON_EVERY_ENGINE, |name| check_case(name, "--engine sim"));
}

#[test]
#[ignore = "needs ../shared"]
fn every_case_gives_its_packets_with_the_command_that_inspect_prints() {
    check_all(&names(data::case("expected.json")), |name| {
        let scratch = Scratch::new();
        let output = scratch.command("inspect --json").arg(data::case(name)).output().unwrap();
        let found: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
        let (_, flags) = found["command"]
            .as_str()
            .and_then(|all| all.split_once("--out pass"))
            .ok_or("no command")?;
        check_case(name, flags).map_err(|fault| format!("with{flags}: {fault}"))
    });
}

/// `real.rs` has the recordings of Aqua and Suomi NPP.
#[test]
#[ignore = "needs ../shared"]
fn every_other_recording_gives_its_frames_and_packets() {
    check_all(&names(data::reference("expected-other.json")), |name| {
        let (scratch, expected) =
            (decode(data::reference(name), "--frames")?, data::expected(name));
        let frames = scratch.read("out/frames.bin");
        let good = scratch.json("out/summary.json")["frames"]["good"].as_u64().unwrap();
        same("frame length", &json!(frames.len() as u64 / good), &expected["frame_length"])?;
        if name == ONLY_A_FLOOR {
            let is_more = Some(good) > expected["frames"].as_u64();
            return is_more.then_some(()).ok_or(format!("only {good} frames"));
        }
        same("frames", &json!(good), &expected["frames"])?;
        same("sum of the frames", &json!(sha256(&frames)), &expected["frames_sha256"])?;
        expected.get("apids").map_or(Ok(()), |apids| same("packets", &packets(&scratch), apids))
    });
}
