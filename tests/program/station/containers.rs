//! Captures, VITA-49, recordings in parts, and files that grow.

use std::fs::OpenOptions;
use std::io::Write;
use std::net::UdpSocket;

use super::running::*;
use crate::run::Scratch;

/// 2024-12-06 18:00:00 UTC, when each capture starts.
const CAPTURED_AT: u32 = 1_733_508_000;

/// A capture of raw IPv4, with each payload in a datagram to its port.
fn pcap<'a>(datagrams: impl IntoIterator<Item = (u16, &'a [u8])>) -> Vec<u8> {
    let mut file = [0xA1B2_C3D4_u32, 0x0004_0002, 0, 0, 65_535, 101].map(u32::to_le_bytes).concat();
    for (index, (port, payload)) in (0..).zip(datagrams) {
        let len = 28 + payload.len() as u16;
        file.extend([CAPTURED_AT, index, len.into(), len.into()].map(u32::to_le_bytes).concat());
        let ip = [0x4500, len, 0, 0, 0x4011, 0, 0x7F00, 1, 0x7F00, 1];
        file.extend(ip.into_iter().chain([999, port, len - 20, 0]).flat_map(u16::to_be_bytes));
        file.extend(payload);
    }
    file
}

/// Data packets with a stream ID and a time, and a context packet before every tenth.
fn vita_49(signal: &[u8]) -> Vec<Vec<u8>> {
    let packet = |kind: u32, count: u32, payload: &[u8]| {
        let header = kind << 28 | 0x6 << 20 | (count % 16) << 16 | (5 + payload.len() as u32 / 4);
        [&[header, 1, CAPTURED_AT, 0, count].map(u32::to_be_bytes).concat(), payload].concat()
    };
    let pieces = (0..).zip(signal.chunks(1400)).flat_map(|(count, payload)| {
        let context = (count % 10 == 0).then(|| packet(4, count / 10, &[0; 16]));
        context.into_iter().chain([packet(1, count, payload)])
    });
    pieces.collect()
}

#[test]
fn a_capture_gives_the_flow_with_frames_or_the_one_that_is_named() {
    let (scratch, big, small) =
        (Scratch::new(), Pass::new("--frames 60"), Pass::new("--frames 30 --seed 5"));
    let chatter = vec![7; 200_000];
    let flows = [(53, &chatter), (5000, &big.signal), (5001, &small.signal)];
    scratch.write(
        "in",
        pcap(flows.iter().flat_map(|(port, all)| all.chunks(1000).map(|d| (*port, d)))),
    );
    let log = scratch.run("decode in --out big").stderr;
    assert!(log.contains("in pcap") && log.contains("also has") && log.contains(":5001"), "{log}");
    assert!(scratch.read(&format!("big/{MODIS}")) == big.packets);
    assert_eq!(
        scratch.json("big/summary.json")["container"]["flow"],
        "UDP from 127.0.0.1 to 127.0.0.1:5000"
    );
    scratch.run("decode in --out small --flow 5001");
    assert!(scratch.read(&format!("small/{MODIS}")) == small.packets);
    scratch.fails("decode in --out none --flow 9", "no flow at 9");
    scratch.fails("inspect in --flow 9", "no flow at 9");
    scratch.fails("decode in --out empty --flow 9", "it is in pcap, and no bytes came out");
    scratch.fails("decode in --out chatter --flow 53", "(--flow 127.0.0.1:5001)");
}

#[test]
fn one_compression_may_hold_another_and_a_tar_archive_is_named() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 60"));
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&pass.signal).unwrap();
    scratch.write("nested", zstd::encode_all(&gzip.finish().unwrap()[..], 1).unwrap());
    scratch.write("tar", [&[0; 257][..], b"ustar", &[0; 250], &pass.signal].concat());
    for name in ["nested", "tar"] {
        let log = scratch.run(&format!("decode {name} --out {name}.out")).stderr;
        assert!(scratch.read(&format!("{name}.out/{MODIS}")) == pass.packets, "{name}");
        assert_eq!(log.contains("a tar archive"), name == "tar", "{log}");
    }
}

#[test]
fn the_times_of_a_capture_are_the_receipt_times_of_its_data_sets() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 60"));
    scratch.write("in", pcap(pass.signal.chunks(1000).map(|payload| (5000, payload))));
    scratch.run("decode in --out out --pds");
    let files =
        std::fs::read_dir(scratch.path("out/pds")).unwrap().map(|file| file.unwrap().path());
    let record = files.filter(|path| path.to_string_lossy().ends_with("00.PDS")).min().unwrap();
    // PB-5: a flag, the last four digits of the modified Julian day 60,650, and the second of the day.
    let received = &((1_u64 << 31 | 650 << 17 | (18 * 3600)) << 24).to_be_bytes()[..5];
    assert!(std::fs::read(record).unwrap().windows(5).any(|field| field == received));
}

#[test]
fn a_capture_that_lacks_a_datagram_or_its_end_is_not_a_good_pass() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 100"));
    let mut packets = vita_49(&pass.signal);
    let capture = |packets: &[Vec<u8>]| pcap(packets.iter().map(|packet| (5000, &packet[..])));
    let whole = capture(&packets);
    packets.remove(40);
    let cut = whole[..whole.len() - 100].to_vec();
    for (name, file, lost) in
        [("whole", whole, 0), ("cut", cut, 0), ("lacking", capture(&packets), 1)]
    {
        scratch.write(&format!("{name}.pcap"), file);
        scratch.run(&format!("decode {name}.pcap --out {name}"));
        let summary = scratch.json(&format!("{name}/summary.json"));
        assert_eq!(summary["container"]["formats"], serde_json::json!(["pcap", "vita-49"]));
        assert_eq!(summary["container"]["lost_datagrams"], lost, "{name}");
        assert_eq!(summary["verdict"] == "good", name == "whole", "{name}");
        assert!(summary["frames"]["good"].as_u64().unwrap() >= 97, "{name}");
    }
    assert!(scratch.read(&format!("whole/{MODIS}")) == pass.packets);
}

#[test]
fn live_vita_49_is_unwrapped() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 50"));
    let mut run = Running::start(&scratch, "decode udp://:0 --out out --status :0");
    let (socket, packets) = (UdpSocket::bind("127.0.0.1:0").unwrap(), vita_49(&pass.signal));
    let input = run.input();
    packets.iter().for_each(|packet| _ = socket.send_to(packet, input).unwrap());
    run.metric_reaches("input_bytes_total", packets.concat().len());
    run.stop();
    assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets);
    assert_eq!(scratch.json("out/summary.json")["verdict"], "good");
}

#[test]
fn the_parts_of_a_recording_are_read_as_one() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 60 --bit-offset 3"));
    let (first, second) = pass.signal.split_at(30_001);
    for (name, part) in [("a", first), ("b", second)] {
        scratch.write(name, part);
        scratch.write(&format!("{name}.zst"), zstd::encode_all(part, 1).unwrap());
    }
    scratch.write("empty", "");
    for (inputs, out) in [("a empty b", "plain"), ("a.zst b.zst", "packed")] {
        scratch.run(&format!("decode {inputs} --out {out}"));
        assert!(scratch.read(&format!("{out}/{MODIS}")) == pass.packets, "{inputs}");
    }
    assert!(scratch.run("inspect a b").stdout.contains("framelock decode a b --out"));
    scratch.fails("decode a b.zst --out mixed", "it is zstd, and a is not");
    scratch.fails("decode a absent --out absent", "cannot read absent");
    scratch.exits(2, "decode a udp://:0 --out socket");
}

#[test]
fn a_growing_file_is_followed_until_it_is_silent() {
    let (scratch, pass) = (Scratch::new(), Pass::new("--frames 60"));
    let (first, second) = pass.signal.split_at(30_001);
    scratch.write("in", first);
    let mut run = Running::start(&scratch, "decode in --out out --follow --silence 3");
    run.logs("link aqua-x", 1);
    OpenOptions::new().append(true).open(scratch.path("in")).unwrap().write_all(second).unwrap();
    run.exits(0);
    assert!(scratch.read(&format!("out/{MODIS}")) == pass.packets);
}
