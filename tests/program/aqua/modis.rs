//! MODIS checksums and quick looks.

use super::columns;
use super::packets::{MODIS_LEN, modis_night, real_modis};
use crate::run::Scratch;

/// The rows of a picture in `out/aqua/`.
pub(super) fn picture(scratch: &Scratch, name: &str) -> Vec<Vec<u8>> {
    let file = scratch.read(&format!("out/aqua/{name}"));
    let mut reader = png::Decoder::new(&file[..]).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size()];
    let line_size = reader.next_frame(&mut pixels).unwrap().line_size;
    pixels.chunks(line_size).map(<[u8]>::to_vec).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn the_real_file_has_3340_good_checksums_and_36_missing_packets() {
    let packets = real_modis();
    let scratch = Scratch::new();
    scratch.write("in", packets);
    assert_eq!(scratch.run("instrument aqua in --out out --raw-pictures").stderr, "");

    let aqua = &scratch.json("out/summary.json")["aqua"];
    let figures = ["modis_good_checksums", "modis_bad_checksums", "missing_packets", "gaps"];
    assert_eq!(figures.map(|name| &aqua[name]), [3340, 0, 36, 11]);
    assert_eq!(
        columns(&scratch, "apids.csv", "apid first_utc last_utc"),
        ["64|2014-08-07T03:16:28.750910Z|2014-08-07T03:16:30.228023Z"]
    );
    let colour = picture(&scratch, "modis-b1-b4-b3-001.png");
    assert_eq!((colour.len(), colour[0].len()), (20, 3 * 1354));

    // The file runs from the middle of column 114 of one scan to that of column 286 of the next.
    let grey = picture(&scratch, "modis-b31-001.png");
    let drawn = grey.concat().iter().filter(|&&shade| shade != 0).count();
    assert_eq!(drawn, 5 * (1 + 2 * (1354 - 114) + 2 * 285 + 1 - 36));
    assert_eq!([grey[9][113], grey[0][117], grey[10][285]], [0; 3]);
    assert!([grey[0][113], grey[19][285]].iter().all(|&shade| shade != 0));
}

#[test]
#[ignore = "needs ../shared"]
fn full_resolution_gives_each_band_its_own_size() {
    let packets = real_modis();
    let scratch = Scratch::new();
    scratch.write("in", packets);
    scratch.run("instrument aqua in --out out --full-resolution --bands 2,3,13hi,31+1+3");
    for (name, side, colours) in [("2", 4, 1), ("3", 2, 1), ("13hi", 1, 1), ("31-b1-b3", 4, 3)] {
        let rows = picture(&scratch, &format!("modis-b{name}-001.png"));
        assert_eq!((rows.len(), rows[0].len()), (20 * side, 1354 * side * colours));
        let middle = 700 * side * colours..800 * side * colours;
        assert!(rows[..10 * side].iter().all(|row| !row[middle.clone()].contains(&0)));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_corrupt_packet_is_left_blank_and_moves_nothing() {
    let mut packets = real_modis();
    let scratch = Scratch::new();
    packets[1500 * MODIS_LEN + 99] ^= 0x80;
    packets[1600 * MODIS_LEN + 9] ^= 0x04;
    scratch.write("in", packets);
    assert!(scratch.run("instrument aqua in --out out").stderr.contains("bad checksum: 1"));
    assert_eq!(scratch.json("out/summary.json")["aqua"]["modis_bad_times"], 1);
    assert_eq!(
        columns(&scratch, "modis-scans.csv", "time_utc packets picture scan_in_picture"),
        ["2014-08-07T03:16:28.750910Z|2448|1|0", "2014-08-07T03:16:30.228023Z|566|1|1"]
    );
}

#[test]
fn night_scans_are_drawn_in_place_with_lost_scans_blank() {
    let scratch = Scratch::new();
    let counts = |detector, band| if band == 31 { 100 * detector } else { 4000 - 300 * detector };
    let cells =
        [0, 1, 3, 203].into_iter().flat_map(|scan| [1, 2, 1354].map(|column| (scan, column)));
    let packets = (0..).zip(cells).map(|(n, (scan, column))| modis_night(n, scan, column, counts));
    scratch.write("in", packets.collect::<Vec<_>>().concat());
    scratch.run("instrument aqua in --out out --raw-pictures");

    let rows = picture(&scratch, "modis-b31-001.png");
    assert_eq!(rows.len(), 40);
    // Detector 10 is at the top. It is the warmest, and so the darkest.
    let shades: Vec<u8> = rows[30..].iter().map(|row| row[1353]).collect();
    assert_eq!(shades, [1, 29, 57, 86, 114, 142, 170, 199, 227, 255]);
    assert!(rows[20..30].concat().iter().chain(&rows[5][2..1353]).all(|&shade| shade == 0));
    assert_eq!(picture(&scratch, "modis-b31-002.png").len(), 10);
    assert_eq!(columns(&scratch, "modis-scans.csv", "mode missing_packets")[0], "night|1351");
    assert!(!scratch.path("out/aqua/modis-b1-b4-b3-001.png").exists());

    scratch.write("out/aqua/modis-b31-mine.png", "");
    let stderr = scratch.run("instrument aqua in --out out --overwrite --bands 1").stderr;
    assert!(stderr.contains("by night"), "{stderr}");
    assert!(!scratch.path("out/aqua/modis-b31-001.png").exists());
    assert!(scratch.path("out/aqua/modis-b31-mine.png").exists());
    assert!(scratch.exits(2, "instrument aqua in --out o --bands 37").stderr.contains("1 to 36"));
}
