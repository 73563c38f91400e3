//! What level-1 processors ask of a data set.

use std::fs;

use framelock_ccsds::packet::{Grouping, Packet};
use framelock_oracle::data::{aqua_recording, case, reference};

use super::record::Record;
use super::{data_set, decode, names, number};
use crate::aqua::packets::{modis_night, packet};
use crate::merge::unchanged::split;
use crate::run::Scratch;

/// The record and the data of the set in `out/pds/` whose name starts so.
fn set(scratch: &Scratch, start: &str) -> (Record, Vec<u8>) {
    let names = Vec::from_iter(names(scratch).into_iter().filter(|name| name.starts_with(start)));
    let [record, data] = <[String; 2]>::try_from(names).unwrap().map(|name| {
        assert_eq!(name.len(), 40);
        scratch.read(&format!("out/pds/{name}"))
    });
    (Record::read(&record), data)
}

fn decode_real(recording: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in", fs::read(aqua_recording().with_file_name(recording)).unwrap());
    scratch.run("decode in --out out --pds");
    scratch
}

#[test]
#[ignore = "needs ../shared"]
fn our_record_of_a_real_set_says_what_that_of_edos_says() {
    let [theirs, data] =
        ["00", "01"].map(|n| reference(&format!("P1590011AAAAAAAAAAAAAT210990912114{n}.PDS")));
    let scratch = Scratch::new();
    let output = scratch.command("merge --out out --pds").arg(&data).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    let (ours, packets) = set(&scratch, "P1590011AAAAAAAAAAAAA");
    assert_eq!(ours, Record::read(&fs::read(theirs).unwrap()));
    assert_eq!(ours.totals.packets, 7200);
    assert!(packets == fs::read(data).unwrap());
}

#[test]
fn every_cuc_time_in_the_records_of_the_real_pass_is_rounded_down() {
    let scratch = decode_real("aqua.20241206T175646.dat");
    for (apid, place) in [(404, 7), (340, 7), (508, 6), (666, 6), (818, 6), (819, 6), (973, 6)] {
        let (record, data) = set(&scratch, &format!("P154{apid:04}"));
        let packets = split(&data, 0);
        let times = [packets[0], packets[packets.len() - 1]].map(|packet| {
            let [leap, tai, fraction] =
                [(1, 1), (2, 4), (6, 2)].map(|(at, len)| number(packet.bytes(), place + at, len));
            let (utc, micros) = (tai - leap, 15_625 * fraction / 1024);
            (utc / 86_400) << 48 | (utc % 86_400 * 1000 + micros / 1000) << 16 | (micros % 1000)
        });
        assert_eq!([record.totals.times, record.apids[0].totals.times], [times; 2]);
        assert_eq!(record.file_entries, [[154, apid, times[0], times[1]]]);
    }
    // The first AIRS packet is at 47.10748291 s.
    assert_eq!(set(&scratch, "P1540404").0.totals.times[0] & 0xFFFF, 482);
}

#[test]
fn real_jpss_passes_get_a_set_for_each_instrument() {
    for (recording, name, range) in [
        ("npp.20241206T173815.dat", "P1570826VIIRSSCIENCEAS", 800..=828),
        ("noaa20.20241206T162710.dat", "P1590826VIIRSSCIENCEAS", 800..=828),
        ("noaa21.20241206T171609.dat", "P1771289CRISSCIENCEAAS", 1289..=1395),
    ] {
        let scratch = decode_real(recording);
        let (record, data) = set(&scratch, name);
        let packets = split(&data, 0);
        assert_eq!(
            [record.totals.packets, record.totals.bytes],
            [packets.len() as u64, data.len() as u64]
        );
        let summary = scratch.json("out/summary.json");
        let apids = summary["apids"].as_object().unwrap().keys().map(|key| key.parse().unwrap());
        let group: Vec<u64> = apids.filter(|apid| range.contains(apid)).collect();
        assert!(group.len() > 3);
        assert_eq!(Vec::from_iter(record.apids.iter().map(|part| part.apid)), group);
        for part in record.apids {
            let own = packets.iter().filter(|packet| u64::from(packet.apid().get()) == part.apid);
            let own: Vec<u8> = own.flat_map(|packet| packet.bytes()).copied().collect();
            assert!(own == scratch.read(&format!("out/packets/apid-{:04}.pkts", part.apid)));
            assert_eq!(Packet::parse(&data[part.offset as usize..]), Packet::parse(&own));
        }
    }
}

#[test]
fn a_group_keeps_the_order_of_arrival_and_a_merge_puts_it_back() {
    let made = |scan: u16, apid: u16| {
        let time = [&[0x5E, 0x2A], &(1780 * u32::from(scan)).to_be_bytes()[..], &[0; 4]].concat();
        packet(apid, scan, Grouping::Standalone, &time)
    };
    let scans = (0..6).flat_map(|scan| [826, 800, 801].map(|apid| (scan, apid)));
    let sent: Vec<u8> =
        scans.filter(|&lost| lost != (2, 800)).flat_map(|(s, a)| made(s, a)).collect();
    let scratch = Scratch::new();
    scratch.write("sent", &sent);
    scratch.run("synth pass --link snpp --packets sent --out in");
    for line in ["decode in --out out --pds", "merge sent --link snpp --out out --pds --overwrite"]
    {
        scratch.run(line);
        let (record, data) = set(&scratch, "P1570826VIIRSSCIENCEAS");
        assert!(data == sent, "{line}");
        assert_eq!((record.gaps, &record.apids[0].gaps[..]), (1, &[[2, 9 * 16, 1]][..]));
        assert_eq!(names(&scratch).len(), 2 * 4);
    }
}

#[test]
fn a_modis_packet_of_a_wrong_length_stays_out_of_the_set() {
    let mut packets: Vec<_> = (0..40).map(|n| modis_night(n, 0, n + 1, |_, _| 9)).collect();
    for place in [0, 30] {
        packets[place] = packet(64, place as u16, Grouping::Standalone, &packets[place][6..100]);
    }
    let scratch = decode(packets.iter().map(Vec::as_slice), 0);
    assert_eq!(scratch.read("out/packets/apid-0064.pkts"), packets.concat());
    packets.retain(|packet| packet.len() == 276);
    let [record, data] = data_set(&scratch);
    let record = Record::read(&record);
    assert_eq!((data, record.totals.packets, record.gaps), (packets.concat(), 38, 1));
    let summary = scratch.json("out/summary.json");
    assert_eq!(summary["pds"]["64"]["left_out"], 2);
    assert!(summary["warnings"].to_string().contains("MODIS packets of a wrong length"));
}

#[test]
#[ignore = "needs ../shared"]
fn terras_modis_gets_a_set_that_names_terra() {
    let scratch = Scratch::new();
    scratch.write("in", fs::read(case("terra.cadu")).unwrap());
    scratch.run("decode in --out out --pds");
    let (record, data) = set(&scratch, "P0420064AAAAAAAAAAAAAA");
    assert_eq!(
        (record.apids[0].spacecraft, &record.apids[0].channels[..]),
        (42, &[42 * 64 + 42][..])
    );
    // The case's packets are made up, and 32 of the 60 have one of MODIS's two lengths.
    let all = scratch.read("out/packets/apid-0064.pkts");
    let (mut rest, mut right) = (&all[..], Vec::new());
    while !rest.is_empty() {
        let packet = rest.split_off(..7 + 256 * usize::from(rest[4]) + usize::from(rest[5]));
        right.extend(packet.filter(|packet| [276, 642].contains(&packet.len())));
    }
    assert!(right.len() == 32 && data == right.concat());
}
