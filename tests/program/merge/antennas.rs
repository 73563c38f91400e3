//! Merging by frames.

use std::fs;

use framelock_ccsds::packet::{Apid, Grouping, Header};
use framelock_oracle::data::reference;

use super::unchanged::packet_files;
use crate::aqua::packets::{bus, frames, packet, signal, x_band};
use crate::run::Scratch;

/// 1,500 packets, of which some are longer than two frames.
fn packets(seed: u64) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let made = |count| {
        let len = if count % 50 == 7 { 3000 } else { 200 };
        bus(508, count, &Vec::from_iter((0..len).map(|_| random.u8(..))))
    };
    (0..1500).map(made).collect()
}

fn receive(scratch: &Scratch, name: &str, packets: &[Vec<u8>], has: impl Fn(usize) -> bool) {
    let frames = frames(x_band(), 5, packets.iter().map(Vec::as_slice));
    let frames: Vec<_> = (0..).zip(frames).filter(|&(n, _)| has(n)).map(|(_, f)| f).collect();
    scratch.write("in", signal(x_band(), &frames, 0));
    scratch.run(&format!("decode in --out {name} --frames --overwrite --link aqua-x"));
}

#[test]
fn antennas_that_together_have_every_frame_give_every_packet() {
    let (packets, scratch) = (packets(1), Scratch::new());
    type Has = fn(usize) -> bool;
    let ways: [[Has; 2]; 3] = [
        [|n| n % 20 != 5, |n| n % 20 != 6],
        [|n| n % 2 == 0, |n| n % 2 == 1],
        [|n| n < 200, |n| n >= 200],
    ];
    for (way, [north, south]) in ways.into_iter().enumerate() {
        receive(&scratch, "north", &packets, north);
        receive(&scratch, "south", &packets, south);
        for inputs in ["north south", "south/frames.bin north"] {
            let stderr = scratch.run(&format!("merge {inputs} --out out --overwrite")).stderr;
            assert!(
                scratch.read("out/packets/apid-0508.pkts") == packets.concat(),
                "{way} {stderr}"
            );
        }
    }
    fs::remove_file(scratch.path("north/frames.bin")).unwrap();
    scratch.run("merge north south --out out --overwrite");
    assert_eq!(scratch.json("out/summary.json")["apids"]["508"]["missing"], 1);
}

#[test]
fn frames_of_another_pass_with_the_same_counts_finish_no_packet() {
    let scratch = Scratch::new();
    let later = |p: &Vec<u8>| packet(509, 0, Grouping::Standalone, &p[6..]);
    let (one, other) = (packets(1), Vec::from_iter(packets(2).iter().map(later)));
    receive(&scratch, "one", &one, |n| n % 20 != 5);
    receive(&scratch, "other", &other, |n| n % 20 != 6);
    scratch.run("merge one other --out out");
    let apart = [packet_files(&scratch, "one"), packet_files(&scratch, "other")].concat();
    assert!(packet_files(&scratch, "out") == apart);
}

#[test]
fn frames_that_are_left_from_an_earlier_run_are_not_used() {
    let (packets, scratch) = (packets(1), Scratch::new());
    receive(&scratch, "north", &packets, |n| n < 100);
    receive(&scratch, "south", &packets, |n| n < 300);
    scratch.write("south/frames.bin", scratch.read("north/frames.bin"));
    let stderr = scratch.run("merge north south --out out").stderr;
    assert!(stderr.contains("south/frames.bin is not used"), "{stderr}");
    assert!(packet_files(&scratch, "out") == packet_files(&scratch, "south"));
}

#[test]
#[ignore = "needs ../shared"]
fn real_tm_frames_split_between_two_antennas_give_what_the_whole_gives() {
    let frames = fs::read(reference("hera.frames")).unwrap();
    let scratch = Scratch::new();
    scratch.write("whole", &frames);
    for (name, lost) in [("north", 3), ("south", 4)] {
        let kept = (0..).zip(frames.chunks(1113)).filter(|(n, _)| n % 9 != lost);
        scratch.write(name, kept.flat_map(|(_, frame)| frame).copied().collect::<Vec<_>>());
    }
    scratch.run("decode whole --out pass");
    scratch.run("merge north south --out out");
    assert!(scratch.json("out/summary.json")["borrowed_frames"].as_u64() > Some(50));
    assert!(packet_files(&scratch, "out") == packet_files(&scratch, "pass"));
}

#[test]
fn groups_merge_whichever_antenna_has_the_packet_with_their_time() {
    let mut random = fastrand::Rng::with_seed(7);
    for (len, millis, loss) in [(17, 1786, 5), (33, 8000, 10), (5, 8000, 45)] {
        let made = |n: u16| {
            let header = Header::telemetry(Apid::new(817).unwrap(), 16_000 + n);
            let secondary_header = n.is_multiple_of(len);
            let grouping = if secondary_header { Grouping::First } else { Grouping::Continuation };
            let stamp = (u32::from(n / len) * millis).to_be_bytes();
            let data = [&[0x5E, 0x2A], &stamp[..], &[0, 0]].concat();
            Header { secondary_header, grouping, ..header }.emit(&data).unwrap()
        };
        for count in [len + 6, 40 * len] {
            let scratch = Scratch::new();
            // The first antenna always lacks the first time.
            let luck = Vec::from_iter((0..count).map(|n| random.u8(..100) * u8::from(n > 0)));
            for (name, has) in [("a", loss..100), ("b", 0..100 - loss)] {
                let packets = (0..count).filter(|&n| has.contains(&luck[usize::from(n)]));
                scratch.write(name, Vec::from_iter(packets.flat_map(made)));
            }
            scratch.run("merge a b --link snpp --out out");
            let merged = scratch.read("out/packets/apid-0817.pkts");
            assert!(merged.into_iter().eq((0..count).flat_map(made)), "{count} in groups of {len}");
        }
    }
}

#[test]
fn one_wrong_time_moves_no_packet() {
    for wrong in [0, 4_600_000] {
        let made = |n: u16| {
            let header = Header::telemetry(Apid::new(11).unwrap(), n);
            let millis: u32 = if n == 250 { wrong } else { 1_000_000 + 8000 * u32::from(n) };
            let data = [&[0x5E, 0x2A], &millis.to_be_bytes()[..], &[0, 0]].concat();
            Header { secondary_header: true, ..header }.emit(&data).unwrap()
        };
        let (scratch, all) = (Scratch::new(), Vec::from_iter((0..400).flat_map(made)));
        scratch.write("a", &all);
        scratch.write("b", Vec::from_iter((0..400).filter(|&n| n != 249).flat_map(made)));
        scratch.write("c", Vec::from_iter((250..400).flat_map(made)));
        scratch.run("merge a b c --link snpp --out out");
        assert!(scratch.read("out/packets/apid-0011.pkts") == all);
        assert_eq!(scratch.json("out/summary.json")["apids"]["11"]["missing"], 0);
    }
}
