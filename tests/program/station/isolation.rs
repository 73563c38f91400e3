//! One part that fails or stalls does not stop the others.

use std::fs::{self, File};
use std::io::{self, Read};

use nix::sys::stat::Mode;
use nix::unistd::mkfifo;

use super::running::*;
use crate::run::Scratch;

#[test]
fn a_product_that_cannot_be_written_ends_alone_with_status_1() {
    let pass = Pass::new("--frames 3000");
    for (spoiled, is_folder) in
        [("pds", true), ("aqua", true), ("frames.bin", false), ("report.html", false)]
    {
        let scratch = Scratch::new();
        let call = "decode tcp-listen://:0 --out out --record --frames --pds --instrument aqua";
        let mut run = Running::start(&scratch, call);
        run.input();
        // A file where a folder must go, or the reverse.
        let path = scratch.path("out").join(spoiled);
        if is_folder { fs::write(path, "") } else { fs::create_dir(path) }.unwrap();
        run.send(&pass.signal);
        run.exits(1);
        assert!(run.logs("error: ", 1).contains(spoiled));
        assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets, "{spoiled}");
        assert!(scratch.read("out/raw.bin") == pass.signal, "{spoiled}");
        let summary = scratch.json("out/summary.json");
        assert_eq!(summary["verdict"], "failed");
        assert!(summary["verdict_reasons"][0].as_str().unwrap().contains(spoiled));
        assert!(
            ["pds", "aqua"].iter().all(|&other| other == spoiled || summary[other].is_object())
        );
    }
}

#[test]
fn a_service_whose_output_nobody_reads_goes_on_and_ends_at_sigterm() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 100"));
    let (mut run, _pipe) =
        Running::unheard(&scratch, scratch.command("decode - --out out --service --silence 0.5"));
    for done in 0..2 {
        run.pipe(&pass.signal);
        let written =
            || scratch.path("out").exists().then(|| folders(&scratch))?.into_iter().nth(done);
        let folder = eventually("a folder", written);
        eventually("the summary", || {
            scratch.path(&folder).join("summary.json").exists().then_some(())
        });
        assert!(scratch.read(&format!("{folder}/{MODIS}")) == pass.packets);
    }
    run.stop();
}

#[test]
fn a_reader_of_the_table_may_leave_but_a_full_device_is_an_error() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 20");
    for call in ["decode in --out out --overwrite", "inspect in"] {
        let (_, left) = io::pipe().unwrap();
        assert_eq!(scratch.command(call).stdout(left).output().unwrap().status.code(), Some(0));
        let full = File::options().write(true).open("/dev/full").unwrap();
        assert_eq!(scratch.command(call).stdout(full).output().unwrap().status.code(), Some(1));
    }
}

#[test]
fn live_output_goes_on_while_the_disk_stands_still() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 20000"));
    let call = "decode tcp-listen://:0 --out out --frames --send-packets tcp-listen://:0";
    let mut run = Running::start(&scratch, call);
    let mut subscriber = connect(run.address("sending packets"));
    run.input();
    // Nothing can be written to this until it is read.
    mkfifo(&scratch.path("out/frames.bin"), Mode::S_IRWXU).unwrap();
    run.send(&pass.signal);
    let mut got = vec![0; pass.packets.len()];
    subscriber.read_exact(&mut got).unwrap();
    assert!(got == pass.packets);
    read_all(File::open(scratch.path("out/frames.bin")).unwrap());
    run.exits(0);
    assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets);
}

#[test]
fn aquas_tables_are_not_made_of_another_spacecrafts_packets() {
    let scratch = Scratch::new();
    scratch.run("synth pass --out in --frames 20 --link snpp");
    let stderr = scratch.run("decode in --out out --instrument aqua").stderr;
    assert!(stderr.contains("link snpp is not Aqua's") && !scratch.path("out/aqua").exists());
}

#[test]
fn a_second_spacecraft_that_cannot_be_written_costs_the_first_nothing() {
    let scratch = Scratch::new();
    let (first, second) = (Pass::new("--frames 9000"), Pass::new("--frames 50 --link snpp"));
    let (early, late) = first.signal.split_at(100 * CADU);
    scratch.write("in", [early, &second.signal, late].concat());
    fs::create_dir(scratch.path("out")).unwrap();
    scratch.write("out/also", "");
    scratch.fails("decode in --out out --overwrite", "out/also/snpp");
    assert!(scratch.read(&format!("out/{MODIS}")) == first.packets);
}
