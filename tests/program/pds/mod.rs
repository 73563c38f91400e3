//! `decode --pds`.

mod processors;
mod record;

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use framelock_ccsds::packet::Grouping;

use crate::aqua::packets::{MODIS_LEN, bus, frames, packet, real_modis, signal, x_band};
use crate::run::Scratch;

/// The sorted names of the files in `out/pds/`.
pub(crate) fn names(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("out/pds")).into_iter().flatten();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// The record and the data of a pass with one APID.
pub(crate) fn data_set(scratch: &Scratch) -> [Vec<u8>; 2] {
    let names: [String; 2] = names(scratch).try_into().unwrap();
    names.map(|name| scratch.read(&format!("out/pds/{name}")))
}

/// The big-endian number of `len` bytes at `offset`.
pub(crate) fn number(record: &[u8], offset: usize, len: usize) -> u64 {
    record[offset..][..len].iter().fold(0, |all, &byte| all << 8 | u64::from(byte))
}

fn decode<'a>(packets: impl IntoIterator<Item = &'a [u8]>, errors: usize) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in", signal(x_band(), &frames(x_band(), 30, packets), errors));
    scratch.run("decode in --out out --pds");
    scratch
}

#[test]
#[ignore = "needs ../shared"]
fn real_modis_packets_come_back_with_a_record_of_3340_packets_and_11_gaps() {
    let packets = real_modis();
    let scratch = decode(packets.chunks(MODIS_LEN), 2);
    let [record, data] = data_set(&scratch);
    assert!(data == packets);
    assert_eq!(record.len(), 384 + 11 * 48);
    assert_eq!(record[80..96], [&packets[6..14], &packets[3339 * MODIS_LEN..][6..14]].concat());
    let totals = [(112, 4), (116, 4), (120, 8), (128, 4)].map(|(at, len)| number(&record, at, len));
    assert_eq!(totals, [3340, 3340, 2_144_280, 11]);

    let gaps: Vec<&[u8]> = record[172..].chunks(48).take(11).collect();
    assert_eq!(gaps.iter().map(|gap| number(gap, 12, 4)).sum::<u64>(), 36);
    for gap in gaps {
        let after = &packets[number(gap, 4, 8) as usize..];
        assert_eq!(number(gap, 0, 4) + number(gap, 12, 4), number(after, 2, 2) % 16_384);
        assert_eq!(gap[24..32], after[6..14]);
    }
}

#[test]
fn a_record_without_gaps_has_384_bytes_and_each_field_in_its_place() {
    let packets = [16_383, 16_384, 16_385].map(|count| bus(957, count, &[1; 100]));
    let scratch = decode(packets.iter().map(Vec::as_slice), 0);
    let ([record, _], names) = (data_set(&scratch), names(&scratch));
    assert!(names[0].starts_with("P1540957AAAAAAAAAAAAAA") && names[0].ends_with("000.PDS"));
    assert_eq!((names[0].len(), &names[1]), (40, &names[0].replace("0.PDS", "1.PDS")));
    assert_eq!(record.len(), 384);
    assert_eq!(record[4..40], names[0].as_bytes()[..36]);
    assert_eq!(record[248..288], *names[0].as_bytes());
    assert_eq!(record[316..356], *names[1].as_bytes());
    let [first, last] = [16_383_000, 16_385_000].map(|millis| 24_106 << 48 | millis << 16);
    let header = [(2, 1, 1), (50, 2, 1), (80, 8, first), (88, 8, last), (116, 4, 3), (140, 8, 1)];
    let apid =
        [(148, 2, 154), (150, 2, 957), (160, 4, 1), (164, 4, 154 * 64 + 30), (188, 8, first)];
    let files =
        [(224, 4, 3), (228, 8, 342), (244, 4, 2), (356, 4, 1), (362, 2, 957), (372, 8, last)];
    for (offset, len, value) in [&header[..], &apid, &files].concat() {
        assert_eq!(number(&record, offset, len), value, "at {offset}");
    }
}

#[test]
fn long_lists_of_gaps_and_wrong_lengths_are_whole() {
    let packets: Vec<_> = (0..1000).map(|n| bus(340, 2 * n, &[1; 10])).collect();
    let [record, _] = data_set(&decode(packets.iter().map(Vec::as_slice), 0));
    assert_eq!(record.len(), 384 + 999 * 48 + 1000 * 4);
    assert_eq!([number(&record, 76, 4), number(&record, 168, 4)], [1000, 999]);
    let lengths = 172 + 999 * 48 + 16;
    for n in 0..999 {
        assert_eq!(number(&record, 172 + 48 * n, 4), 2 * n as u64 + 1);
        assert_eq!(number(&record, lengths + 4 * n, 4), 2 * n as u64);
    }
}

#[test]
fn every_apid_gets_a_data_set_within_1024_open_files() {
    let made = |n: u16| packet(n % 2047, n / 2047, Grouping::Standalone, &[9; 20]);
    let packets: Vec<_> = (0..2 * 2047).map(made).collect();
    let scratch = Scratch::new();
    scratch
        .write("in", signal(x_band(), &frames(x_band(), 5, packets.iter().map(Vec::as_slice)), 0));
    for line in ["decode in --out pass --pds", "merge pass pass/pds --out out --pds"] {
        let script = format!("ulimit -n 1024 && exec \"$0\" {line}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_framelock")]).current_dir(scratch.path(""));
        let output = shell.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
    let names = names(&scratch);
    assert_eq!(names.len(), 2 * 2047);
    for (apid, name) in (0..).zip(names.iter().skip(1).step_by(2)) {
        assert_eq!(
            scratch.read(&format!("out/pds/{name}")),
            [made(apid), made(apid + 2047)].concat()
        );
    }
}

#[test]
fn a_killed_run_leaves_whole_packets_and_no_record() {
    let packets: Vec<_> = (0..12_000).map(|count| bus(508, count, &[3; 242])).collect();
    let bits = signal(x_band(), &frames(x_band(), 5, packets.iter().map(Vec::as_slice)), 0);
    let scratch = Scratch::new();
    let mut command = scratch.command("decode - --out out --link aqua-x --pds");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&bits).unwrap();
    let written = || names(&scratch).pop().map(|name| scratch.read(&format!("out/pds/{name}")));
    let deadline = Instant::now() + Duration::from_secs(60);
    while written().is_none_or(|data| data.len() < 1 << 20) && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(20));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let data = written().unwrap();
    assert!(data.len() >= 1 << 20 && packets.concat().starts_with(&data));
    assert_eq!((data.len() % 256, names(&scratch).len()), (0, 1));
    assert!(scratch.path("out/UNFINISHED").exists());

    scratch.write("in", bits);
    scratch.write("out/pds/mine.PDS", "");
    scratch.run("decode in --out out --overwrite --pds");
    let names = names(&scratch);
    assert!(names.len() == 3 && names[2] == "mine.PDS", "{names:?}");
}
