//! `framelock merge`.

mod antennas;
pub(crate) mod unchanged;

use std::fs;
use std::ops::Range;

use framelock_ccsds::packet::{Apid, Grouping, Header};

use crate::aqua::packets::{MODIS_LEN, bus, frames, real_modis, signal, x_band};
use crate::pds::{data_set, number};
use crate::run::Scratch;

/// The packets in `range`, but for those that are `lost`.
fn copy(packets: &[u8], range: Range<usize>, lost: fn(usize) -> bool) -> Vec<u8> {
    range
        .filter(|&n| !lost(n))
        .flat_map(|n| &packets[n * MODIS_LEN..][..MODIS_LEN])
        .copied()
        .collect()
}

#[test]
#[ignore = "needs ../shared"]
fn two_copies_with_different_holes_merge_into_the_whole() {
    let packets = real_modis();
    let scratch = Scratch::new();
    scratch.write("a", copy(&packets, 0..3000, |n| n % 7 == 3 && n > 500));
    scratch.write("b", copy(&packets, 400..3340, |n| n % 7 == 4 && n < 2900));
    for inputs in ["a b", "b a", "b a b"] {
        scratch.run(&format!("merge {inputs} --out out --overwrite --pds"));
        assert!(scratch.read("out/packets/apid-0064.pkts") == packets, "{inputs}");
    }
    let [record, data] = data_set(&scratch);
    assert!(data == packets);
    assert_eq!([116, 128, 164].map(|at| number(&record, at, 4)), [3340, 11, 154 * 64 + 30]);
    let given = (scratch.read("a").len() + 2 * scratch.read("b").len()) / MODIS_LEN;
    let modis = &scratch.json("out/summary.json")["apids"]["64"];
    assert_eq!([&modis["missing"], &modis["duplicates"]], [36, given - 3340]);
}

#[test]
#[ignore = "needs ../shared"]
fn two_antennas_that_lost_different_frames_merge_into_the_whole() {
    let packets = real_modis();
    let scratch = Scratch::new();
    for (name, hole) in [("north", 10..20), ("south", 40..70)] {
        let mut frames = frames(x_band(), 30, packets.chunks(MODIS_LEN));
        let mut numbers = (0..100).cycle();
        frames.retain(|_| !hole.contains(&numbers.next().unwrap()));
        scratch.write("in", signal(x_band(), &frames, 0));
        scratch.run(&format!("decode in --out {name}"));
    }
    scratch.run("merge north south --out out");
    assert!(scratch.read("out/packets/apid-0064.pkts") == packets);
    scratch.fails("merge north south --out north --overwrite", "is the input");
}

#[test]
#[ignore = "needs ../shared"]
fn one_file_that_repeats_itself_out_of_order_is_put_right() {
    let packets = real_modis();
    let scratch = Scratch::new();
    let parts = [2000..3340, 0..1200, 1000..2600].map(|range| copy(&packets, range, |_| false));
    scratch.write("playback", parts.concat());
    scratch.run("merge playback --out out");
    assert!(scratch.read("out/packets/apid-0064.pkts") == packets);
}

#[test]
#[ignore = "needs ../shared"]
fn a_good_packet_replaces_its_corrupt_or_cut_twin() {
    let packets = real_modis();
    let scratch = Scratch::new();
    let [mut a, mut b] = [packets.clone(), packets.clone()];
    a[100 * MODIS_LEN + 300] ^= 0x80;
    b[200 * MODIS_LEN + 300] ^= 0x80;
    a.drain(300 * MODIS_LEN + 50..301 * MODIS_LEN);
    scratch.write("a", a);
    scratch.write("b", b);
    assert!(scratch.run("merge a b --out out").stderr.contains("a: skipped"));
    assert!(scratch.read("out/packets/apid-0064.pkts") == packets);
}

#[test]
fn packets_that_differ_with_no_checksum_to_tell_are_both_kept() {
    let scratch = Scratch::new();
    let [one, two, other, three] =
        [(1, 1), (2, 2), (2, 9), (3, 3)].map(|(n, x)| bus(508, n, &[x; 4]));
    scratch.write("a", [&one[..], &bus(957, 1, &[0; 2]), &two].concat());
    scratch.write("b", [&other[..], &three].concat());
    assert!(scratch.run("merge a b --out out").stderr.contains("APID 508: the inputs differ"));
    assert_eq!(scratch.read("out/packets/apid-0508.pkts"), [one, two, other, three].concat());
    assert_eq!(scratch.read("out/packets/apid-0957.pkts"), bus(957, 1, &[0; 2]));
}

#[test]
fn groups_with_a_time_in_their_first_packet_only_merge_by_the_folders_link() {
    let made = |n: u16| {
        let header = Header::telemetry(Apid::new(803).unwrap(), 16_000 + n);
        let (secondary_header, millis) = (n.is_multiple_of(17), u32::from(n / 17) * 1780);
        let grouping = if secondary_header { Grouping::First } else { Grouping::Continuation };
        let data = [&[0x5E, 0x2A], &millis.to_be_bytes()[..], &[0, 0]].concat();
        Header { secondary_header, grouping, ..header }.emit(&data).unwrap()
    };
    let scratch = Scratch::new();
    for (name, hole) in [("a", 0..5), ("b", 100..400), ("c", 17..18)] {
        fs::create_dir(scratch.path(name)).unwrap();
        let packets = (0..1000).filter(|n| !hole.contains(n)).flat_map(made);
        scratch.write(&format!("{name}/viirs.pkts"), packets.collect::<Vec<_>>());
    }
    scratch.write("b/summary.json", r#"{ "link": "snpp" }"#);
    assert_eq!(scratch.run("merge a b c --out out").stderr, "");
    assert!(scratch.read("out/packets/apid-0803.pkts").into_iter().eq((0..1000).flat_map(made)));

    assert_eq!(scratch.run("merge a c --out blind").stderr, "");
    assert_eq!(
        scratch.json("blind/summary.json")["apids"]["803"]["first"],
        "2024-01-01T00:00:00.000000Z"
    );
    scratch.write("c/summary.json", r#"{ "link": "aqua-x" }"#);
    scratch.fails("merge b c --out mixed", "two spacecraft");
}

#[test]
fn an_input_that_cannot_be_merged_is_named_and_leaves_nothing_behind() {
    let scratch = Scratch::new();
    scratch.write("good", bus(508, 0, &[0; 2]));
    scratch.write("notes", "pass 1\n");
    scratch.write("empty", "");
    fs::create_dir(scratch.path("bare")).unwrap();
    for (inputs, cause) in [
        ("good absent", "cannot read absent"),
        ("good notes", "notes looks like text"),
        ("good bare", "bare holds no"),
        ("good -", "save it first"),
        ("empty empty", "every input is empty"),
    ] {
        scratch.fails(&format!("merge {inputs} --out out"), cause);
    }
    assert!(!scratch.path("out").exists());
    assert!(scratch.run("merge good empty --out out").stderr.contains("empty holds no packets"));
}
