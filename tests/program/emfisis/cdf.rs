//! Which CDF files are written. `tests/readers` has cdflib check what is in them.

use std::io::Write;
use std::process::Command;

use super::telemetry::flat;
use crate::run::Scratch;

const FILE: &str = "rbsp_framelock_mag-uvw_20140101_v01.cdf";

/// The names in an EMFISIS folder that have `part` in them.
fn names(scratch: &Scratch, out: &str, part: &str) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.path(&format!("{out}/emfisis"))).unwrap();
    let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| name.contains(part)).collect();
    names.sort();
    names
}

#[test]
fn decode_and_instrument_write_the_same_files_and_need_an_epoch() {
    let scratch = Scratch::new();
    scratch.write("in", (0..20).flat_map(flat).collect::<Vec<_>>());
    scratch.run("synth pass --packets in --out pass.bin");
    for command in ["instrument emfisis in", "decode pass.bin"] {
        scratch.fails(&format!("{command} --out refused --cdf"), "--cdf needs --epoch");
    }
    assert!(!scratch.path("refused").exists());
    scratch.run("instrument emfisis in --out a --cdf-only --epoch 2014-01-01");
    scratch.run("decode pass.bin --out b --cdf --epoch 2014-01-01");
    assert!(
        scratch.read(&format!("a/emfisis/{FILE}")) == scratch.read(&format!("b/emfisis/{FILE}"))
    );
    assert_eq!(["a", "b"].map(|out| names(&scratch, out, "mag.csv").len()), [0, 1]);

    // Another epoch gives other days, and the old ones' files go.
    scratch.run("instrument emfisis in --out a --cdf --epoch 2014-01-02T23:59:30 --overwrite");
    let days = [2, 3].map(|day| FILE.replace("0101", &format!("010{day}")));
    assert_eq!(names(&scratch, "a", "uvw"), days);
}

#[test]
fn a_file_that_a_full_disk_cuts_off_is_not_named_as_whole() {
    let scratch = Scratch::new();
    scratch.write("in", (0..200).flat_map(flat).collect::<Vec<_>>());
    // The limit stops the CDF file itself, or else mag.csv. The day before is whole by then.
    for (out, flag) in [("a", "--cdf-only"), ("b", "--cdf")] {
        let call = format!("instrument emfisis in --out {out} {flag} --epoch 2013-12-31T23:59:58");
        let script = format!("ulimit -f 1000 && exec \"$0\" {call}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_framelock")]).current_dir(scratch.path(""));
        assert_eq!(shell.output().unwrap().status.code(), Some(1));
        let expected = [FILE.replace("20140101", "20131231"), format!("{FILE}.part")];
        assert_eq!(names(&scratch, out, "uvw"), expected);
        let says_so = |name| {
            let bytes = scratch.read(&format!("{out}/emfisis/{name}"));
            bytes.windows(10).any(|text| text == b"Incomplete")
        };
        assert_eq!(expected.map(says_so), [false, true]);
    }
}

#[test]
fn a_file_of_a_recording_that_is_cut_short_is_not_named_as_whole() {
    let scratch = Scratch::new();
    scratch.write("in", (0..200).flat_map(flat).collect::<Vec<_>>());
    scratch.run("synth pass --packets in --out pass.bin");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&scratch.read("pass.bin")).unwrap();
    let gzip = gzip.finish().unwrap();
    scratch.write("cut.gz", &gzip[..gzip.len() / 2]);
    scratch.run("decode cut.gz --out out --cdf --epoch 2014-01-01");
    assert_eq!(names(&scratch, "out", "uvw"), [format!("{FILE}.part")]);
}
