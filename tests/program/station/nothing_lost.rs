//! Signals, sudden death, a full disk, and the limit on open files.

use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use nix::sys::signal::Signal;
use nix::sys::stat::Mode;
use nix::unistd::mkfifo;

use super::running::*;
use crate::run::Scratch;

/// A shell that runs `script` in `scratch`, with the program as `$0`.
fn shell(scratch: &Scratch, launcher: &[&str], script: &str) -> Command {
    let mut command = Command::new("env");
    command.args(launcher).args(["sh", "-c", script, env!("CARGO_BIN_EXE_framelock")]);
    command.current_dir(scratch.path(""));
    command
}

#[track_caller]
fn assert_finished(scratch: &Scratch, pass: &Pass) {
    assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets);
    let record = &scratch.json("out/summary.json")["pds"]["64"]["record"];
    assert!(scratch.path("out").join(record.as_str().unwrap()).exists());
    assert!(scratch.path("out/report.html").exists() && !scratch.path("out/UNFINISHED").exists());
}

#[test]
fn a_signal_drains_all_that_was_sent_and_finishes_every_file() {
    let pass = Pass::new("--frames 3000 --errors 8");
    for (input, signal) in
        [("-", Signal::SIGINT), ("tcp-listen://:0", Signal::SIGTERM), ("-", Signal::SIGHUP)]
    {
        let scratch = Scratch::new();
        let mut run = Running::start(&scratch, &format!("decode {input} --out out --pds"));
        let _sender = (input != "-").then(|| run.send(&pass.signal));
        if input == "-" {
            run.pipe(&pass.signal);
        }
        // As `timeout` does: to the process, and then to its group.
        run.signal(signal);
        run.signal(signal);
        run.exits(0);
        assert_finished(&scratch, &pass);
    }
}

#[test]
fn a_signal_ends_a_file_early_with_every_output_finished() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 100"));
    scratch.write("in", &pass.signal);
    File::options().write(true).open(scratch.path("in")).unwrap().set_len(1 << 40).unwrap();
    let mut run = Running::start(&scratch, "decode in --out out --pds");
    run.logs("link aqua-x", 1);
    run.signal(Signal::SIGINT);
    run.exits(1);
    assert!(scratch.text("out/summary.json").contains("a signal stopped the run"));
    assert_finished(&scratch, &pass);
}

#[test]
fn a_second_signal_ends_a_run_that_cannot_finish() {
    let scratch = Scratch::new();
    let mut run = Running::start(&scratch, "decode tcp-listen://:0 --out out --frames");
    run.input();
    mkfifo(&scratch.path("out/frames.bin"), Mode::S_IRWXU).unwrap();
    let _sender = run.send(&Pass::new("--frames 100").signal);
    run.logs("link aqua-x", 1);
    let end = eventually("the end", || {
        run.signal(Signal::SIGTERM);
        run.ended()
    });
    assert!(
        end.signal() == Some(Signal::SIGTERM as i32) && scratch.path("out/UNFINISHED").exists()
    );
}

#[test]
fn output_does_not_wait_for_the_end_and_survives_kill_9_in_a_marked_folder() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 10"));
    let mut run = Running::start(&scratch, "decode - --out out --pds --frames --record");
    run.pipe(&pass.signal);
    eventually("the output", || {
        let data_set = fs::read_dir(scratch.path("out/pds")).ok()?.next()?.unwrap().path();
        let frames = fs::metadata(scratch.path("out/frames.bin")).ok()?.len() as usize;
        let all = [data_set, scratch.path("out").join(MODIS)].map(fs::read);
        let whole = all.iter().all(|file| file.as_ref().is_ok_and(|file| *file == pass.packets));
        (whole && frames / FRAME == pass.signal.len() / CADU).then_some(())
    });
    run.signal(Signal::SIGKILL);
    run.end();
    assert!(scratch.read("out/raw.bin") == pass.signal);
    assert!(scratch.text("out/UNFINISHED").contains("killed"));
    assert!(!scratch.path("out/summary.json").exists());
}

#[test]
fn a_packet_does_not_wait_for_its_channel_while_another_keeps_sending() {
    let scratch = Scratch::new();
    // Nothing confirms the first packet's length, and the second ends in a frame that never comes.
    let packet = |apid: u8, len: u16| {
        [&[0, apid, 0xC0, 0][..], &(len - 7).to_be_bytes(), &vec![1; usize::from(len) - 6]].concat()
    };
    scratch.write("packets", [packet(5, 100), packet(6, 2000)].concat());
    scratch.run("synth pass --packets packets --channel 3 --out quiet");
    let busy = Pass::new("--frames 3000").signal;
    let mut run = Running::start(&scratch, "decode - --out out");
    run.pipe(&scratch.read("quiet")[..CADU]);
    let mut frames = busy.chunks(CADU);
    eventually("the packet", || {
        run.pipe(frames.next().unwrap());
        fs::read(scratch.path("out/packets/apid-0005.pkts"))
            .ok()
            .filter(|got| *got == packet(5, 100))
    });
}

#[test]
fn a_full_disk_is_named_and_the_files_keep_whole_packets() {
    const PRIVATE: [&str; 3] = ["unshare", "--map-root-user", "--mount"];
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 4000"));
    scratch.write("in", &pass.signal);
    let mount = "mkdir -p disk && mount -t tmpfs -o size=2m tmpfs disk";
    if !shell(&scratch, &PRIVATE, mount).status().unwrap().success() {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "cannot mount a small disk");
        let notice = b"skipped: this machine does not let a test mount a small disk\n";
        return std::io::Write::write_all(&mut std::io::stderr(), notice).unwrap();
    }
    for (flags, folder) in [("in --pds", "disk/a"), ("- --record --service", "disk/a/*")] {
        let script = format!(
            "{mount} && cat in | \"$0\" decode {flags} --out disk/a; status=$?; \
             rm -rf out; cp -r {folder} out; exit $status"
        );
        let mut run = Running::of(&scratch, shell(&scratch, &PRIVATE, &script));
        run.exits(1);
        assert_eq!(run.log().contains("disk/a is nearly full"), flags.contains("--service"));
        assert!(run.logs("error: cannot write disk/a/", 1).contains("No space left on device"));
        let kept = scratch.read(&format!("out/{MODIS}"));
        assert!(kept.len() > 200_000 && pass.packets.starts_with(&kept));
        let mut rest = &kept[..];
        while let [_, _, _, _, high, low, ..] = *rest {
            rest = &rest[usize::from(u16::from_be_bytes([high, low])) + 7..];
        }
        assert!(rest.is_empty() && scratch.path("out/UNFINISHED").exists());
    }
}

#[test]
fn all_2048_apids_with_data_sets_fit_in_1024_open_files() {
    let scratch = Scratch::new();
    let packet =
        |apid: u16, count: u16| [apid, 0xC000 | count, 3, apid, count].map(u16::to_be_bytes);
    let packets = (0..3).flat_map(|count| (0..2048).flat_map(move |apid| packet(apid, count)));
    scratch.write("packets", packets.flatten().collect::<Vec<_>>());
    scratch.run("synth pass --packets packets --out in");
    let script = "ulimit -n 1024 && cat in | \"$0\" decode - --out out --pds --frames --record";
    Running::of(&scratch, shell(&scratch, &[], script)).exits(0);
    // APID 2047 is that of idle packets, which are not kept.
    assert_eq!(fs::read_dir(scratch.path("out/pds")).unwrap().count(), 2 * 2047);
    let sets = &scratch.json("out/summary.json")["pds"];
    for apid in 0..2047 {
        let sent = [0, 1, 2].map(|count| packet(apid, count).concat()).concat();
        let data_set = sets[apid.to_string()]["data"].as_str().unwrap();
        assert_eq!(scratch.read(&format!("out/{data_set}")), sent);
        assert_eq!(scratch.read(&format!("out/packets/apid-{apid:04}.pkts")), sent);
    }
}
