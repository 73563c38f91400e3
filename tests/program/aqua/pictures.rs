//! AIRS, the cleaning of MODIS's pictures, and north up.

use std::fs;

use framelock_ccsds::packet::Grouping;
use framelock_oracle::data::aqua_recording;

use super::columns;
use super::modis::picture;
use super::packets::{bus, modis_night, packet, real_modis};
use crate::run::Scratch;

fn real_pass() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in", fs::read(aqua_recording()).unwrap());
    scratch.run("decode in --out out --instrument aqua");
    scratch
}

/// The mean difference between pairs of shades.
fn step<'a>(one: impl IntoIterator<Item = &'a u8>, other: impl IntoIterator<Item = &'a u8>) -> f64 {
    let pairs = one.into_iter().zip(other).filter(|&(&a, &b)| a != 0 && b != 0);
    let steps: Vec<f64> = pairs.map(|(&a, &b)| a.abs_diff(b).into()).collect();
    steps.iter().sum::<f64>() / steps.len() as f64
}

#[test]
fn the_real_airs_packets_hold_their_checksums_and_show_cold_bright_clouds() {
    let scratch = real_pass();
    let aqua = &scratch.json("out/summary.json")["aqua"];
    assert_eq!(
        ["airs_good_checksums", "airs_bad_checksums", "airs_scans"].map(|n| &aqua[n]),
        [24, 0, 1]
    );
    let [visible, infrared] =
        ["vis2", "ir"].map(|name| picture(&scratch, &format!("airs-{name}-001.png")));
    assert_eq!((visible.len(), visible[0].len()), (9, 720));

    // Footprints 19 to 42 came. Their edges are no rougher than their insides.
    let drawn = 720 - 43 * 8..720 - 19 * 8;
    assert!((0..720).all(|x| (visible[4][x] != 0) == drawn.contains(&x)));
    let column = |x: usize| visible.iter().map(move |row| &row[x]);
    let roughness = |phase: usize| {
        let left = || (drawn.start + phase..drawn.end - 1).step_by(8);
        step(left().flat_map(column), left().flat_map(|x| column(x + 1)))
    };
    assert!(roughness(7) < 1.3 * roughness(3), "{} {}", roughness(7), roughness(3));

    // The brightest footprints are also the coldest, and so the whitest in the infrared.
    let brightness = |&x: &usize| (x..x + 8).flat_map(column).map(|&s| u32::from(s)).sum::<u32>();
    let mut footprints: Vec<usize> = drawn.clone().step_by(8).collect();
    footprints.sort_by_key(brightness);
    let shades: Vec<u8> = footprints.iter().map(|&x| infrared[0][x]).collect();
    assert!(shades[..5].iter().max() < shades[19..].iter().min(), "{shades:?}");

    let mut packets = scratch.read("out/packets/apid-0404.pkts");
    packets[4286 + 2000] ^= 1;
    scratch.write("airs", packets);
    let stderr = scratch.run("instrument aqua airs --out out --overwrite").stderr;
    assert!(stderr.contains("AIRS packets skipped for a bad checksum: 1"), "{stderr}");
    assert_eq!(picture(&scratch, "airs-ir-001.png")[0][720 - 21 * 8], 0);
}

#[test]
fn the_report_shows_a_short_picture_cropped_and_says_how_short_it_is() {
    let report = real_pass().text("out/report.html");
    assert!(report.contains("only 2 scans, or 3.0 s") && report.contains("only 1 scan, or 2.7 s"));
    // The start of a PNG file in Base64, with its size: 382 × 10 for MODIS, and 192 × 9 for AIRS.
    let count = |size: &str| report.matches(&format!("iVBORw0KGgoAAAANSUhEUg{size}")).count();
    assert_eq!([count("AAAX4AAAAK"), count("AAAMAAAAAJ")], [2, 5]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_stripes_and_the_overlap_of_two_real_scans_go() {
    let scratch = Scratch::new();
    scratch.write("in", real_modis());
    let [raw, clean] = ["--raw-pictures", ""].map(|flag| {
        let flags = format!("--overwrite --bands 2,27 --full-resolution {flag}");
        scratch.run(&format!("instrument aqua in --out out {flags}"));
        // At 250 m, how much more the rows differ across the seam than beside it.
        let rows = picture(&scratch, "modis-b2-001.png");
        let between = |y: usize| step(&rows[y][480..1100], &rows[y + 1][480..1100]);
        let seam = between(39) / (between(37) + between(41)) * 2.0;
        // Water vapour is smooth, so what differs from row to row is stripes.
        let rows = picture(&scratch, "modis-b27-001.png");
        (seam, step(&rows[..9].concat(), &rows[1..10].concat()))
    });
    assert!(clean.0 < 0.8 * raw.0 && clean.1 < 0.1 * raw.1, "{raw:?} {clean:?}");
}

/// A GBAD packet at the equator, moving north or south.
fn gbad(count: u16, north: i64) -> Vec<u8> {
    let float48 = |value: i64| {
        let [.., a, b, c, d, e] = (value << 16).to_be_bytes();
        [a, b, c, 23, d, e]
    };
    let state = [7_083_000, 0, 0, 0, -1070, 7426 * north].map(float48);
    bus(957, count, &[state.as_flattened(), &[0; 76]].concat())
}

#[test]
fn gbad_gives_an_orbit_and_turns_a_northbound_picture() {
    let scans: Vec<u8> =
        (0..2).flat_map(|n| modis_night(n, n.into(), 677 + n, |d, _| 99 * d)).collect();
    let scratch = Scratch::new();
    let draw = |state: Vec<u8>, flag: &str| {
        scratch.write("in", [scans.clone(), state].concat());
        let printed = scratch.run(&format!("instrument aqua in --out out --overwrite {flag}"));
        (picture(&scratch, "modis-b31-001.png").concat(), printed.stdout.contains("north is up"))
    };
    let (down, _) = draw(vec![], "");
    let turned: Vec<u8> = down.iter().rev().copied().collect();
    assert!(draw(gbad(1, 1), "") == (turned, true));
    assert_eq!(
        columns(&scratch, "gbad-orbit.csv", "x_m vy_m_s vz_m_s plausible layout"),
        ["7083000.0|-1070.0|7426.0|1|not checked on flight data"]
    );
    assert!(draw(gbad(1, -1), "") == (down.clone(), true));
    assert!(draw(gbad(1, 1), "--raw-pictures") == (down.clone(), false));
    assert!(draw(gbad(9000, 1), "") == (down.clone(), false));
    assert!(draw(gbad(1, 2), "") == (down, false));
    assert_eq!(scratch.json("out/summary.json")["aqua"]["gbad_implausible_states"], 1);
}

#[test]
fn terra_gets_modis_pictures_and_no_other_spacecraft_gets_aquas_names() {
    let modis: Vec<u8> = (0..9).flat_map(|n| modis_night(n, 0, n + 1, |d, _| d)).collect();
    let foreign = |count| packet(528, count, Grouping::Standalone, &[0x5E; 90]);
    let scratch = Scratch::new();
    scratch.write("sent", [modis, foreign(0)].concat());
    scratch.run("synth pass --link terra --channel 42 --packets sent --out in");
    scratch.run("decode in --out out --instrument aqua");
    assert_eq!(
        columns(&scratch, "apids.csv", "name"),
        ["MODIS science and engineering", "unlisted"]
    );
    assert_eq!(columns(&scratch, "channels.csv", "name"), ["MODIS"]);
    assert_eq!(picture(&scratch, "modis-b31-001.png").len(), 10);

    let npp = "P1570064AAAAAAAAAAAAAA24001000000001.PDS";
    scratch.write(npp, scratch.read("sent"));
    scratch.write("nameless", (0..9).flat_map(foreign).collect::<Vec<_>>());
    for input in [npp, "nameless"] {
        let stderr = scratch.run(&format!("instrument aqua {input} --out out --overwrite")).stderr;
        assert!(stderr.contains("not Aqua's"), "{stderr}");
        assert!(
            columns(&scratch, "apids.csv", "name first_utc").iter().all(|row| row == "unlisted|")
        );
        assert_eq!(fs::read_dir(scratch.path("out/aqua")).unwrap().count(), 1);
    }
}
