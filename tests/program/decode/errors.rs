//! Inputs and outputs that cannot be used.

use std::fs;
use std::process::Command;

use super::signal::*;
use crate::run::Scratch;

fn with_pass() -> (Scratch, Vec<u8>) {
    let (scratch, packets) = (Scratch::new(), packets(1500, 642));
    scratch.write("in", cadus(&X_BAND.frames(&packets)).concat());
    (scratch, packets.concat())
}

#[test]
fn an_input_without_frames_fails_with_what_it_is() {
    for (contents, cause) in [
        (Vec::new(), "empty"),
        (noise(3_000_000, 1), "noise"),
        (vec![0; 100_000], "nothing but 0x00"),
        (packets(100, 642).concat(), "framelock merge in --out"),
        (cadus(&X_BAND.frames(&packets(1, 100)))[0][..900].to_vec(), "cut short"),
    ] {
        let scratch = Scratch::new();
        scratch.write("in", contents);
        scratch.fails("decode in --out a", cause);
        scratch.fails("decode in --out b --link aqua-x", cause);
    }
}

#[test]
fn an_input_that_cannot_be_read_is_named_and_leaves_no_folder() {
    let scratch = Scratch::new();
    scratch.fails("decode absent.bin --out out", "cannot read absent.bin: No such file");
    scratch.fails("decode . --out out", "directory");
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_pass_that_is_all_beyond_repair_fails_with_its_count() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 200 --errors 20");
    scratch.fails("decode in --out out", "200 frames were uncorrectable");
}

#[test]
fn a_wrong_call_is_status_2() {
    let scratch = Scratch::new();
    for call in
        ["", "decode in", "decode in --out out --engine gpu", "decode in --out out --skew 9"]
    {
        scratch.exits(2, call);
    }
}

#[test]
fn overwrite_replaces_only_our_own_files_and_never_the_input() {
    let (scratch, _) = with_pass();
    scratch.run("decode in --out out --frames");
    for name in ["notes.txt", "packets/mine.pkts", "packets/apid-0999.pkts"] {
        scratch.write(&format!("out/{name}"), "x");
    }
    scratch.fails("decode in --out out", "--overwrite");
    scratch.fails("decode out/frames.bin --out out --frames --overwrite", "is the input");
    let before = scratch.read("out/packets/apid-0100.pkts");
    scratch.run("decode in --out out --overwrite");
    assert!(scratch.read("out/packets/apid-0100.pkts") == before);
    let left = ["notes.txt", "packets/mine.pkts", "packets/apid-0999.pkts", "frames.bin"];
    assert_eq!(left.map(|name| scratch.path("out").join(name).exists()), [true, true, false, true]);
}

#[test]
fn a_recording_is_replaced_only_by_record_and_never_while_it_is_the_input() {
    let (scratch, sent) = with_pass();
    scratch.run("decode in --out out --record");
    fs::hard_link(scratch.path("out/raw.bin"), scratch.path("hard")).unwrap();
    std::os::unix::fs::symlink("out/raw.bin", scratch.path("soft")).unwrap();
    for input in ["-", "/dev/stdin", "out/raw.bin", "out/packets/../raw.bin", "hard", "soft"] {
        for (flag, status) in [("--record", 1), ("", 0)] {
            let mut command =
                scratch.command(&format!("decode {input} --out out --overwrite {flag}"));
            let output =
                command.stdin(fs::File::open(scratch.path("hard")).unwrap()).output().unwrap();
            assert_eq!(output.status.code(), Some(status), "{input} {flag}");
            assert!(scratch.read("out/raw.bin") == scratch.read("in"), "{input} {flag}");
            assert!(scratch.read("out/packets/apid-0100.pkts") == sent, "{input} {flag}");
        }
    }
}

#[test]
fn the_folder_of_a_failed_run_does_not_block_the_corrected_one() {
    let (scratch, sent) = with_pass();
    scratch.fails("decode in --out out --link aqua-s", "no frames");
    scratch.run("decode in --out out --link AQUA");
    assert!(scratch.read("out/packets/apid-0100.pkts") == sent);
}

#[test]
fn a_flag_that_has_no_effect_gets_a_warning() {
    let (scratch, _) = with_pass();
    let run = |flags: &str| scratch.run(&format!("decode in --out out --overwrite {flags}")).stderr;
    for flag in [
        "--bands 1",
        "--silence 5",
        "--reconnect 1",
        "--max-subscribers 3",
        "--device 0:0",
        "--epoch 2010-01-01T00:00:00Z",
    ] {
        let warning = format!("warning: {} has no effect", flag.split(' ').next().unwrap());
        assert!(run(flag).contains(&warning), "{flag}");
    }
    assert!(!run("--instrument AQUA --bands 1 --rescue off").contains("no effect"));
}

/// Runs `decode in --out out` in a shell, after `setup`. Gives the exit status and standard error.
fn decode_after(scratch: &Scratch, setup: &str) -> (Option<i32>, String) {
    let mut shell = Command::new("bash");
    shell.args([
        "-c",
        &format!("{setup}; exec \"$0\" decode in --out out"),
        env!("CARGO_BIN_EXE_framelock"),
    ]);
    let output = shell.current_dir(scratch.path("")).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
fn a_write_that_fails_is_named_and_the_file_keeps_whole_packets() {
    let (scratch, sent) = with_pass();
    let (status, stderr) = decode_after(&scratch, "ulimit -f 400");
    assert!(
        status == Some(1) && stderr.contains("apid-0100.pkts: File too large"),
        "{status:?} {stderr}"
    );
    let kept = scratch.read("out/packets/apid-0100.pkts");
    assert!(
        kept.len() == 400 * 1024 / 642 * 642 && sent.starts_with(&kept),
        "{} bytes",
        kept.len()
    );
    assert!(scratch.path("out/UNFINISHED").exists());
}

#[test]
fn every_apid_gets_its_file_within_the_usual_limit_on_open_files() {
    let scratch = Scratch::new();
    let packets: Vec<_> =
        (0..3 * 2047).map(|index| packet(index % 2047, index / 2047, 40)).collect();
    scratch.write("in", cadus(&X_BAND.frames(&packets)).concat());
    assert_eq!(decode_after(&scratch, "ulimit -n 1024").0, Some(0));
    assert_eq!(fs::read_dir(scratch.path("out/packets")).unwrap().count(), 2047);
    for apid in 0..2047 {
        let sent: Vec<_> = packets[apid..].iter().step_by(2047).cloned().collect();
        assert!(scratch.read(&format!("out/packets/apid-{apid:04}.pkts")) == sent.concat());
    }
}
