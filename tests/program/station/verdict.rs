//! The verdict in `summary.json`.

use std::fs;
use std::io::Write;

use framelock_oracle::data;
use serde_json::Value;

use super::running::*;
use crate::run::Scratch;

fn summary(input: &[u8], flags: &str) -> Value {
    let scratch = Scratch::new();
    scratch.write("in", input);
    scratch.write("link.toml", "spacecraft_id = 154\ninsert_zone = 40");
    scratch.run(&format!("decode in --out out {flags}"));
    let (summary, page) = (scratch.json("out/summary.json"), scratch.text("out/report.html"));
    let is_good = summary["verdict"] == "good";
    assert_eq!(page.contains("nothing lost"), is_good);
    assert_eq!(summary["verdict_reasons"].as_array().unwrap().is_empty(), is_good);
    assert!(!is_good || !page.contains("class=loss"), "a good pass shows nothing in red");
    summary
}

#[test]
fn noise_around_a_pass_and_its_cut_end_are_no_loss() {
    let signal = Pass::new("--frames 300 --errors 5 --bit-offset 80003").signal;
    let mut noise = vec![0; 500_000];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let cut = &signal[..signal.len() - 5 * CADU - 300];
    for input in [[&signal[..], &noise].concat(), cut.to_vec(), [cut, &noise].concat()] {
        let summary = summary(&input, "");
        assert_eq!(summary["verdict"], "good", "{}", summary["verdict_reasons"]);
        assert_eq!(summary["sync"]["lock_losses"], 0);
    }
}

#[test]
fn real_passes_that_lack_no_frame_are_good() {
    for file in [data::AQUA, "metopb.20241206T152751.dat"] {
        let summary = summary(&fs::read(data::aqua_recording().with_file_name(file)).unwrap(), "");
        assert_eq!(summary["verdict"], "good", "{file}: {}", summary["verdict_reasons"]);
    }
}

#[test]
fn lost_frames_are_small_losses_up_to_one_in_a_hundred() {
    let signal = Pass::new("--frames 1000").signal;
    for (lost, verdict) in [(1, "small-losses"), (10, "small-losses"), (11, "heavy-losses")] {
        let input = [&signal[..500 * CADU], &signal[(500 + lost) * CADU..]].concat();
        assert_eq!(summary(&input, "")["verdict"], verdict);
    }
}

#[test]
fn a_cut_gzip_is_incomplete() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&Pass::new("--frames 300").signal).unwrap();
    let gzip = gzip.finish().unwrap();
    assert_eq!(summary(&gzip, "")["verdict"], "good");
    assert_eq!(summary(&gzip[..gzip.len() / 2], "")["verdict"], "incomplete");
}

#[test]
fn a_link_file_that_gives_no_packet_is_not_a_good_pass() {
    assert_eq!(
        summary(&Pass::new("--frames 100").signal, "--link link.toml")["verdict"],
        "no-packets"
    );
}

#[test]
fn a_playback_that_overlaps_itself_is_told_to_merge() {
    let signal = Pass::new("--frames 600").signal;
    let summary = summary(&[&signal[..400 * CADU], &signal[200 * CADU..]].concat(), "");
    assert_eq!(summary["channels"]["30"]["overlaps"], 1);
    assert!(summary["warnings"].to_string().contains("merge"), "{}", summary["warnings"]);
}
