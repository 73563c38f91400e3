//! Service mode, and its status server.

use std::fs;
use std::io::Write;

use super::running::*;
use crate::run::Scratch;

#[test]
fn each_pass_gets_its_own_folder_and_link_and_a_bad_one_ends_nothing() {
    let scratch = Scratch::new();
    let (first, last) = (Pass::new("--frames 90"), Pass::new("--frames 50 --link snpp"));
    let call = "decode tcp-listen://:0 --out out --service --silence 0.5 --record --status 0";
    let mut run = Running::start(&scratch, call);
    let inputs = [&first.signal[..], &[0xAA; 5000], &last.signal];
    for (done, input) in inputs.into_iter().enumerate() {
        run.send(input);
        run.metric_reaches("passes_total", done + 1);
    }
    let frames = (first.signal.len() + last.signal.len()) / CADU;
    run.metric_reaches("frames_good_total", frames);
    run.metric_reaches("channel_frames_total{channel=\"30\"}", frames);
    run.stop();

    let folders = folders(&scratch);
    assert_eq!(folders.len(), 3);
    for (folder, input) in folders.iter().zip(inputs) {
        assert!(scratch.read(&format!("{folder}/raw.bin")) == input);
        assert!(!scratch.path(folder).join("UNFINISHED").exists());
    }
    for (folder, pass, link) in [(&folders[0], &first, "aqua-x"), (&folders[2], &last, "snpp")] {
        let summary = scratch.json(&format!("{folder}/summary.json"));
        assert_eq!(summary["link"], link);
        assert_eq!(summary["live"]["input_bytes"], pass.signal.len());
        assert!(scratch.read(&format!("{folder}/{MODIS}")) == pass.packets);
        assert!(scratch.text("stdout").contains(folder));
    }

    let mut again = Running::start(&scratch, call);
    again.send(&first.signal);
    again.stop();
    assert_eq!(super::running::folders(&scratch).len(), 4);
}

#[test]
fn a_pass_that_the_card_refuses_does_not_end_the_service() {
    let scratch = Scratch::new();
    let passes = ["terra", "aqua-x"].map(|link| Pass::new(&format!("--frames 30 --link {link}")));
    let call = "decode tcp-listen://:0 --out out --service --silence 0.5 --engine sim --status 0";
    let mut run = Running::start(&scratch, call);
    run.send(&passes[0].signal);
    eventually("the refused pass", || {
        folders(&scratch)
            .iter()
            .any(|at| scratch.path(at).join("report.html").exists())
            .then_some(())
    });
    run.send(&passes[1].signal);
    run.metric_reaches("frames_good_total", passes[1].signal.len() / CADU);
    run.signal(nix::sys::signal::Signal::SIGTERM);
    run.exits(1);
    assert!(run.log().contains("Terra"), "{}", run.log());
    let packets = folders(&scratch).into_iter().map(|at| fs::read(scratch.path(&at).join(MODIS)));
    assert!(packets.flatten().eq([passes[1].packets.clone()]));
}

#[test]
fn each_connection_may_have_its_own_compression() {
    let scratch = Scratch::new();
    let passes = [1, 2, 3, 4, 5].map(|seed| Pass::new(&format!("--frames 40 --seed {seed}")));
    let gzip = |pass: &Pass| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(&pass.signal).unwrap();
        encoder.finish().unwrap()
    };
    let (first, last) = (gzip(&passes[0]), gzip(&passes[4]));
    let third = zstd::encode_all(&passes[2].signal[..], 1).unwrap();
    let call = "decode tcp-listen://:0 --out out --service --silence 60 --status 0";
    let (mut run, mut sent) = (Running::start(&scratch, call), 0);
    // The last pass's stream goes on in a second connection.
    let (start, end) = last.split_at(9000);
    for input in [&first[..], &passes[1].signal, &third, &passes[3].signal, start, end] {
        run.send(input);
        sent += input.len();
        run.metric_reaches("input_bytes_total", sent);
    }
    run.stop();
    let folders = folders(&scratch);
    assert_eq!(folders.len(), passes.len());
    // Passes that start within a moment of each other may get their folders in either order.
    for pass in &passes {
        let has_it = |folder: &&String| scratch.read(&format!("{folder}/{MODIS}")) == pass.packets;
        let folder = folders.iter().find(has_it).expect("a pass has no folder");
        assert_eq!(scratch.json(&format!("{folder}/summary.json"))["verdict"], "good");
    }
}

#[test]
fn a_receiver_that_sends_noise_between_passes_still_gets_a_folder_for_each() {
    let scratch = Scratch::new();
    let passes = [1, 2].map(|seed| Pass::new(&format!("--frames 80 --seed {seed}")));
    let mut run = Running::start(&scratch, "decode - --out out --service --silence 1");
    let mut rng = fastrand::Rng::with_seed(1);
    for (done, pass) in passes.iter().enumerate() {
        run.pipe(&pass.signal);
        eventually("the pass to end", || {
            run.pipe(&rng.u128(..).to_be_bytes());
            (scratch.text("stdout").matches("pass  ").count() > done).then_some(())
        });
    }
    run.stop();
    let packets = folders(&scratch).into_iter().map(|at| fs::read(scratch.path(&at).join(MODIS)));
    assert!(packets.flatten().eq(passes.map(|pass| pass.packets)));
}

#[test]
fn the_status_page_shows_the_pass_so_far_and_is_read_only() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 100 --errors 3"));
    let mut run = Running::start(&scratch, "decode tcp-listen://:0 --out out --status 0");
    assert!(run.address("status on").ip().is_loopback());
    let mut dawdler = connect(run.address("status on"));
    dawdler.write_all(b"GET /").unwrap();
    assert!(run.ask("GET /").contains("Waiting for frames"));

    let _sender = run.send(&pass.signal);
    run.metric_reaches("symbols_corrected_total", pass.signal.len() / CADU * 12);
    run.metric_reaches("in_pass", 1);
    assert!(run.ask("GET /?again").contains("nothing lost so far"));
    for (request, status) in [("POST /", 405), ("DELETE /metrics", 405), ("GET /../stderr", 404)] {
        assert!(run.ask(request).starts_with(&format!("HTTP/1.1 {status}")), "{request}");
    }
    run.stop();
}

#[test]
fn the_status_page_is_not_green_once_the_sender_has_gone() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 100"));
    let mut run = Running::start(&scratch, "decode tcp-listen://:0 --out out --service --status 0");
    run.send(&pass.signal);
    let silent = || Some(run.ask("GET /")).filter(|page| page.contains("No frames for"));
    assert!(eventually("the page to change", silent).contains("id=verdict class=idle"));
    run.metric_reaches("locked", 0);
    run.stop();
}

#[test]
fn a_spacecraft_that_follows_another_at_once_gets_a_pass_and_a_recording_of_its_own() {
    let scratch = Scratch::new();
    let passes =
        ["aqua-x", "snpp"].map(|link| (link, Pass::new(&format!("--frames 900 --link {link}"))));
    let mut run = Running::start(&scratch, "decode tcp-listen://:0 --out out --service --record");
    run.send(&[&passes[0].1.signal[..], &passes[1].1.signal].concat());
    run.logs("writing", 2);
    run.stop();
    let folders = folders(&scratch);
    assert_eq!(folders.len(), 2);
    for (folder, (link, pass)) in folders.iter().zip(&passes) {
        let summary = scratch.json(&format!("{folder}/summary.json"));
        assert_eq!([&summary["link"], &summary["verdict"]], [link, "good"]);
        assert!(scratch.read(&format!("{folder}/{MODIS}")) == pass.packets);
        scratch.run(&format!("decode {folder}/raw.bin --out {link} --link {link}"));
        assert!(scratch.read(&format!("{link}/{MODIS}")) == pass.packets);
    }
}

#[test]
fn frames_beyond_repair_do_not_keep_a_pass_open() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 50"));
    let hopeless = Pass::new("--frames 1 --errors 60").signal;
    let mut run = Running::start(&scratch, "decode - --out out --service --silence 0.5");
    run.pipe(&pass.signal);
    eventually("the pass to end", || {
        run.pipe(&hopeless);
        scratch.text("stdout").contains("pass  ").then_some(())
    });
    run.stop();
    assert!(scratch.read(&format!("{}/{MODIS}", folders(&scratch)[0])) == pass.packets);
}

#[test]
fn a_sender_that_stays_connected_and_silent_gives_way_to_the_next_and_may_come_back() {
    let scratch = Scratch::new();
    let passes = [1, 2, 3].map(|seed| Pass::new(&format!("--frames 40 --seed {seed}")));
    let call = "decode tcp-listen://:0 --out out --service --silence 0.5 --status 0";
    let mut run = Running::start(&scratch, call);
    let mut first = run.send(&passes[0].signal);
    run.logs("link aqua-x", 1);
    let _second = run.send(&passes[1].signal);
    run.metric_reaches("passes_total", 2);
    first.write_all(&passes[2].signal).unwrap();
    run.metric_reaches("passes_total", 3);
    run.stop();
    let packets = folders(&scratch).into_iter().map(|at| scratch.read(&format!("{at}/{MODIS}")));
    assert!(packets.eq(passes.map(|pass| pass.packets)));
}
