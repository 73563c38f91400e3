//! The same pass, as stations really save it.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use framelock_oracle::data::{self, AQUA};
use serde_json::Value;

use super::real::assert_matches;
use super::signal::*;
use crate::run::Scratch;

/// The whole CADUs of a recording, which start at bit `first`.
fn cadus_of(recording: &[u8], first: usize) -> Vec<Vec<u8>> {
    bits(recording)[first..].chunks_exact(8192).map(bytes).collect()
}

fn nrzm(bits: &[u8], stride: usize) -> Vec<u8> {
    let mut line = bits.to_vec();
    (stride..line.len()).for_each(|index| line[index] ^= line[index - stride]);
    line
}

/// NRZ-M on I and Q, with Q late by `lag` symbols (early if negative), and maybe Q first.
fn rails(bits: &[u8], lag: isize, swapped: bool) -> Vec<u8> {
    let line = nrzm(bits, 2);
    let at = |symbol: isize, rail: isize| {
        usize::try_from(2 * symbol + rail).ok().and_then(|at| line.get(at))
    };
    let pairs = (lag.min(0)..bits.len() as isize / 2 + lag.max(0)).flat_map(|symbol| {
        let [i, q] = [at(symbol, 0), at(symbol - lag, 1)].map(|bit| bit.copied().unwrap_or(0));
        if swapped { [q, i] } else { [i, q] }
    });
    bytes(&pairs.collect::<Vec<_>>())
}

fn soft(bits: &[u8], one: i8) -> Vec<u8> {
    let sizes = noise(bits.len(), 3).into_iter().map(|size| (size % 127 + 1) as i8);
    bits.iter()
        .zip(sizes)
        .map(|(&bit, size)| (if bit == 1 { one * size } else { -one * size }) as u8)
        .collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Each form, with the words that must announce it.
fn forms(raw: &[u8], first: usize) -> Vec<(&'static str, Vec<u8>)> {
    let (bits, cadus) = (bits(raw), cadus_of(raw, first));
    let plain: Vec<_> =
        cadus.iter().map(|cadu| [&MARKER[..], &randomized(&cadu[4..])].concat()).collect();
    let stripped: Vec<_> = plain.iter().map(|cadu| cadu[..896].to_vec()).collect();
    let wrap = |cadus: &[Vec<u8>], header: usize, trailer: usize| -> Vec<u8> {
        let wrapped = (0..)
            .zip(cadus)
            .map(|(seed, cadu)| [&noise(header, seed)[..], cadu, &vec![0x7E; trailer]].concat());
        wrapped.flatten().collect()
    };
    let lsb = |bytes: &[u8]| bytes.iter().map(|byte| byte.reverse_bits()).collect::<Vec<_>>();
    let (half, rest) = raw.split_at(raw.len() / 2);
    vec![
        ("randomized CADUs", raw.iter().map(|byte| !byte).collect()),
        ("derandomized", plain.concat()),
        ("derandomized", plain.concat().iter().map(|byte| !byte).collect()),
        ("derandomized, parity stripped", stripped.concat()),
        ("with 68 bytes between", wrap(&cadus, 64, 4)),
        ("derandomized, wrapped, with 1024 bytes", wrap(&plain, 1000, 24)),
        ("parity stripped, wrapped, with 20 bytes", wrap(&stripped, 16, 4)),
        ("low bit first", lsb(raw)),
        ("one bit a byte", bits.clone()),
        ("one bit a byte", [&[1, 0, 1][..], &bits].concat()),
        ("soft symbols", soft(&bits, 1)),
        ("soft symbols", soft(&bits, -1)),
        ("NRZ-M", bytes(&nrzm(&bits, 1))),
        ("NRZ-M on each", rails(&bits, 0, false)),
        ("swapped or staggered", rails(&bits, 0, true)),
        ("swapped or staggered", rails(&bits, 1, false)),
        ("swapped or staggered", rails(&bits, -1, false)),
        ("NRZ-M on each", rails(&bits, 1, true)),
        ("swapped or staggered", rails(&bits, -1, true)),
        ("gzip", [gzip(half), gzip(rest)].concat()),
        ("zstd", zstd::encode_all(raw, 1).unwrap()),
        (
            "soft symbols, NRZ-M on each of I and Q, zstd",
            zstd::encode_all(&soft(&nrzm(&bits, 2), 1)[..], 1).unwrap(),
        ),
        ("randomized CADUs", [&noise(9_000_001, 5)[..], raw].concat()),
        ("low bit first", [noise(9_000_001, 6), lsb(raw)].concat()),
    ]
}

/// Decodes every form with no flags, and then with the command that `inspect` gives for it.
fn check_forms(raw: &[u8], first: usize, expected: &Value, piped: bool) {
    for (index, (words, saved)) in forms(raw, first).into_iter().enumerate() {
        let (scratch, out) = (Scratch::new(), format!("form-{index}"));
        scratch.write("in", &saved);
        let mut command = scratch
            .command(&format!("decode {} --out {out} --frames", if piped { "-" } else { "in" }));
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut pipe = child.stdin.take().filter(|_| piped);
        pipe.iter_mut()
            .for_each(|pipe| saved.chunks(1021).for_each(|chunk| pipe.write_all(chunk).unwrap()));
        drop(pipe);
        let output = child.wait_with_output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && stderr.contains(words), "{out}, {words}: {stderr}");
        assert_matches(&scratch, &out, expected);

        if piped && saved.len() < 1 << 20 {
            let advice = scratch.run("inspect in").stdout;
            scratch.run(&format!("{} --frames", advice.split("\nframelock ").last().unwrap()));
            assert_matches(&scratch, "pass", expected);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_form_of_the_aqua_recording_gives_the_same_packets_from_a_file() {
    let expected = data::expected(AQUA);
    check_forms(&fs::read(data::aqua_recording()).unwrap(), 3945, &expected, false);
}

#[test]
#[ignore = "needs ../shared"]
fn every_form_of_the_snpp_recording_gives_the_same_packets_from_a_pipe() {
    let (path, expected) = (data::reference("snpp-65.cadu"), data::expected("snpp-65.cadu"));
    check_forms(&fs::read(path).unwrap(), 0, &expected, true);
}

#[test]
#[ignore = "needs ../shared"]
fn the_forms_that_the_gateware_undoes_give_the_same_packets_on_sim() {
    let (path, expected) = (data::reference("snpp-65.cadu"), data::expected("snpp-65.cadu"));
    for (_, saved) in
        forms(&fs::read(path).unwrap(), 0).into_iter().filter(|(_, saved)| saved.len() < 200_000)
    {
        let scratch = Scratch::new();
        scratch.write("in", saved);
        scratch.run("decode in --out out --frames --engine sim");
        assert_matches(&scratch, "out", &expected);
    }
}

#[test]
fn flags_override_what_would_be_detected() {
    let scratch = Scratch::new();
    scratch.write("in", cadus(&X_BAND.frames(&packets(20, 642))).concat());
    for flag in ["--packing lsb", "--nrzm single", "--randomized no"] {
        scratch.fails(&format!("decode in --out out --overwrite {flag}"), "no frames in in");
    }
    scratch.fails("decode in --out out --overwrite --compression gzip", "cannot read in as gzip");
}

#[test]
fn frames_with_room_for_parity_that_fails_are_not_taken_as_stripped_unless_asked() {
    let frames = X_BAND.frames(&packets(20, 642));
    let saved: Vec<u8> = (0..)
        .zip(&frames)
        .flat_map(|(seed, frame)| [&MARKER[..], frame, &noise(128, seed)].concat())
        .collect();
    let scratch = Scratch::new();
    scratch.write("in", &saved);
    scratch.fails("decode in --out out", "--parity no");
    assert_eq!(scratch.json("out/summary.json")["frames"]["uncorrectable"], frames.len());
    assert!(decode(&saved, "--parity no").frames == frames.concat());
}

#[test]
fn junk_frames_before_the_pass_do_not_decide_the_form() {
    let frames = X_BAND.frames(&packets(20, 642));
    let junk = (0..300).flat_map(|seed| [&MARKER[..], &noise(1020, seed)].concat());
    let plain =
        cadus(&frames).into_iter().flat_map(|cadu| [&MARKER[..], &randomized(&cadu[4..])].concat());
    let decoded = decode(&junk.chain(plain).collect::<Vec<_>>(), "");
    assert!(decoded.frames == frames.concat());
    assert_eq!(decoded.summary["frames"]["uncorrectable"], 300);
}

#[test]
fn a_compressed_recording_that_is_cut_or_damaged_keeps_what_came_before() {
    let packets = packets(1000, 642);
    let raw = cadus(&X_BAND.frames(&packets)).concat();
    for saved in [gzip(&raw), zstd::encode_all(&raw[..], 1).unwrap()] {
        let decoded = decode(&saved[..saved.len() * 2 / 3], "");
        assert!(decoded.stderr.contains("is cut short"), "{}", decoded.stderr);
        assert!(
            decoded.packets.len() > 500 * 642 && packets.concat().starts_with(&decoded.packets)
        );

        let scratch = Scratch::new();
        scratch.write("in", [saved, vec![0x55; 100]].concat());
        scratch.fails("decode in --out out", "cannot read in as");
        assert!(scratch.read("out/packets/apid-0100.pkts") == packets.concat());
    }
}
