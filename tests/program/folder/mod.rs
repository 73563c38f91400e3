//! No command destroys its input or another command's files.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::aqua::packets::bus;
use crate::run::Scratch;

fn packets() -> Vec<u8> {
    (0..2000).flat_map(|count| bus(508, count, &[7; 100])).collect()
}

/// Runs the program with a limit on the size of a file, which it must fail on.
fn run_out_of_room(scratch: &Scratch, arguments: &str) {
    let mut shell = Command::new("sh");
    let script = format!("ulimit -f 100 && exec \"$0\" {arguments}");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_framelock")]).current_dir(scratch.path(""));
    assert_eq!(shell.output().unwrap().status.code(), Some(1), "{arguments}");
}

#[test]
fn tables_are_added_to_a_pass_which_keeps_its_files_and_its_summary() {
    let scratch = Scratch::new();
    scratch.write("sent", packets());
    scratch.run("synth pass --packets sent --out in");
    scratch.run("decode in --out pass --pds --record --frames");
    let mut summary = scratch.json("pass/summary.json");
    let set = |file: &str| summary["pds"]["508"][file].as_str().unwrap().to_owned();
    let names =
        ["raw.bin", "frames.bin", "report.html", "packets/apid-0508.pkts"].map(String::from);
    let names = [&names[..], &[set("record"), set("data")]].concat();
    let contents =
        || Vec::from_iter(names.iter().map(|name| scratch.read(&format!("pass/{name}"))));
    let before = contents();

    let tables = "instrument aqua pass/packets/apid-0508.pkts --out pass --overwrite";
    run_out_of_room(&scratch, tables);
    assert_eq!(scratch.json("pass/summary.json"), summary);
    scratch.run(tables);
    assert!(contents() == before && !scratch.path("pass/UNFINISHED").exists());
    let after = scratch.json("pass/summary.json");
    assert_eq!(after["aqua"]["packets"], 2000);
    (summary["aqua"], summary["input"]) = (after["aqua"].clone(), after["input"].clone());
    assert_eq!(after, summary);

    let stderr = scratch.run("merge sent --out pass --overwrite").stderr;
    assert!(stderr.contains("not replaced: report.html, frames.bin, pds/, aqua/"), "{stderr}");
    assert!(contents() == before);
}

#[test]
fn no_command_replaces_its_input_under_any_name() {
    let set = "out/pds/P1540508AAAAAAAAAAAAAA24001000000001.PDS";
    for (input, command) in [
        ("out/aqua/hsb-scans.bin", "instrument aqua INPUT --out out --overwrite"),
        ("out/summary.json", "instrument emfisis INPUT --out out --overwrite"),
        ("out/UNFINISHED", "instrument aqua INPUT --out out --overwrite"),
        ("out/packets/apid-0508.pkts", "merge INPUT --out out --overwrite"),
        (set, "merge INPUT --out out --overwrite --pds"),
        ("out/raw.bin", "decode INPUT --out out --overwrite --record"),
        ("out/x", "synth pass --packets INPUT --out out/x"),
        ("out/x", "synth pass --packets INPUT --sent out/x --out signal"),
    ] {
        let scratch = Scratch::new();
        fs::create_dir_all(scratch.path(input).parent().unwrap()).unwrap();
        scratch.write(input, packets());
        symlink(input, scratch.path("soft")).unwrap();
        fs::hard_link(scratch.path(input), scratch.path("hard")).unwrap();
        for name in [input, "soft", "hard", "-", "/dev/stdin"] {
            let mut run = scratch.command(&command.replace("INPUT", name));
            let output = run.stdin(File::open(scratch.path(input)).unwrap()).output().unwrap();
            let stderr = String::from_utf8_lossy(&output.stderr);
            let is_refused = stderr.contains("is the input") || stderr.contains("save it first");
            assert!(output.status.code() == Some(1) && is_refused, "{command}, {name}: {stderr}");
            assert!(scratch.read(input) == packets(), "{command}, {name}");
        }
    }
}

#[test]
fn a_failed_runs_folder_does_not_block_the_retry() {
    let scratch = Scratch::new();
    scratch.write("in", packets());
    scratch.write("other", packets());
    for command in ["instrument aqua in --out tables", "merge in --pds --out merged"] {
        let mark = scratch.path(command.rsplit(' ').next().unwrap()).join("UNFINISHED");
        run_out_of_room(&scratch, command);
        assert!(mark.exists());
        scratch.fails(&command.replace(" in ", " other "), "is not empty");
        scratch.run(command);
        assert!(!mark.exists());
        scratch.fails(command, "is not empty");
    }
    assert!(scratch.read("merged/packets/apid-0508.pkts") == packets());
}

#[test]
fn an_input_without_frames_leaves_the_pass_that_it_would_replace() {
    let scratch = Scratch::new();
    scratch.write("sent", packets());
    scratch.run("synth pass --packets sent --out in");
    scratch.run("decode in --out pass --frames");
    let names = ["summary.json", "report.html", "frames.bin", "packets/apid-0508.pkts"];
    let contents = || names.map(|name| scratch.read(&format!("pass/{name}")));
    let before = contents();
    for is_unfinished in [false, true] {
        for wrong in ["sent", "in --link snpp", "in --compression gzip"] {
            let call = format!("decode {wrong} --out pass --frames --overwrite");
            scratch.fails(&call, "pass is left as it was");
            assert!(contents() == before, "{wrong}");
            assert_eq!(scratch.path("pass/UNFINISHED").exists(), is_unfinished);
        }
        scratch.write("pass/UNFINISHED", "");
    }
    scratch.run("synth pass --frames 20 --out other");
    scratch.run("decode other --out pass --overwrite");
    assert!(!scratch.path("pass/packets/apid-0508.pkts").exists());
    assert!(!scratch.path("pass/UNFINISHED").exists());
}

#[test]
fn the_frames_of_a_wrong_link_file_do_not_block_the_retry() {
    let scratch = Scratch::new();
    scratch.run("synth pass --frames 50 --out in");
    scratch.run("synth pass --frames 60 --out other");
    scratch.write("link.toml", "spacecraft_id = 154\ninsert_zone = 40");
    scratch.run("decode in --out pass --frames --link link.toml");
    scratch.fails("decode other --out pass --frames", "is not empty");
    let stderr = scratch.run("decode in --out pass --frames --flow 80").stderr;
    assert!(stderr.contains("--flow has no effect"), "{stderr}");
    scratch.fails("decode in --out pass --frames", "is not empty");
    scratch.run("instrument AQUA pass/packets/apid-0064.pkts --out tables");
}
