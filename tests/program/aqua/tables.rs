//! The tables of the spacecraft's and the other instruments' packets.

use framelock_ccsds::packet::Grouping::{Continuation, First, Last, Standalone};
use framelock_ccsds::{Code, Link};
use framelock_oracle::data::aqua_recording;

use super::packets::{bus, frames, gird, packet, signal};
use super::{columns, rows};
use crate::run::Scratch;

fn run(packets: &[Vec<u8>], table: &str) -> (Scratch, String) {
    let scratch = Scratch::new();
    scratch.write("in", packets.concat());
    scratch.write("table.csv", table);
    let flag = if table.is_empty() { "" } else { "--format-table table.csv" };
    let stderr = scratch.run(&format!("instrument aqua in --out out {flag}")).stderr;
    (scratch, stderr)
}

#[test]
fn the_real_pass_has_only_listed_apids_and_lengths() {
    let scratch = Scratch::new();
    scratch.write("in", std::fs::read(aqua_recording()).unwrap());
    scratch.run("decode in --out out --instrument aqua");
    let aqua = &scratch.json("out/summary.json")["aqua"];
    let figures = ["modis_good_checksums", "unlisted_apids", "unlisted_lengths"];
    assert_eq!(figures.map(|name| &aqua[name]), [1139, 0, 0]);
    let apids = columns(&scratch, "apids.csv", "apid name first_utc");
    assert!(apids.contains(&"404|AIRS scene|2024-12-06T17:58:47.107483Z".into()), "{apids:?}");
    assert!(apids.iter().all(|row| row.contains("|2024-12-06T17:58:4")), "{apids:?}");
    assert_eq!(
        columns(&scratch, "channels.csv", "name frames"),
        ["housekeeping|9", "CERES aft|2", "MODIS|828", "AIRS|121", "fill|63"]
    );
}

#[test]
fn an_unlisted_apid_or_length_is_kept_and_reported() {
    let odd = [gird(340, 0, Standalone, 0, &[1; 52]), gird(340, 1, Standalone, 0, &[1; 50])];
    let (scratch, stderr) = run(&[odd.concat(), bus(1500, 0, &[1])], "");
    assert_eq!(
        columns(&scratch, "apids.csv", "apid name packets listed_bytes unlisted_lengths"),
        ["340|HSB low-rate engineering|2|67|1", "1500|unlisted|1||0"]
    );
    assert!(stderr.contains("do not list") && stderr.contains("is not listed"), "{stderr}");
}

#[test]
fn a_format_table_decodes_all_nine_access_types() {
    let table = "apid,name,type,unit,signed,slope,intercept\n\
        666,a,0\n666,b,1,,yes\n666,bus,2,V,,0.1,-2\n666,d,3\n666,e,4\n666,f,5\n666,g,6\n666,h,7\n\
        666,=i(),8\n666,odd,msh\n957,x,float48,m";
    let data = "FE FE 0103 01000000 B004 40010F 50000004 4000001780 A00000FF0000 07 00";
    let data = hex::decode(data.replace(' ', "")).unwrap();
    let x = [0x60, 0, 0, 23, 0, 0];
    let packets = [bus(666, 1, &data), bus(666, 2, &[1, 2]), bus(957, 3, &x), bus(958, 4, &[0, 9])];
    let (scratch, stderr) = run(&packets, table);
    assert_eq!(
        scratch.text("out/aqua/housekeeping-0666.csv"),
        "time_utc,sequence,a,b,bus_V,d,e,f,g,h,'=i(),odd\n\
         2024-01-01T00:00:01.000000Z,1,254,-2,23.9,16777216,-10.0,16385.0,10.0,4194304.5,-0.375,7\n"
    );
    assert_eq!(columns(&scratch, "gbad-0957.csv", "x_m"), ["6291456.0"]);
    assert_eq!(columns(&scratch, "gbad-raw.csv", "apid data_hex"), ["958|0x0009"]);
    assert_eq!(columns(&scratch, "bus-raw.csv", "reason"), ["the table gives 30 bytes, not 2"]);
    assert!(stderr.contains("left raw"), "{stderr}");

    scratch.write("table.csv", "apid,name,type\n666,a,float64");
    scratch.fails("instrument aqua in --out new --format-table table.csv", "line 2");
    assert!(!scratch.path("new").exists());
}

#[test]
fn a_windows_1252_table_may_describe_only_the_start_of_a_packet() {
    let scratch = Scratch::new();
    scratch.write("in", bus(666, 1, &[1, 2, 3, 4, 5, 6]));
    scratch.write("table.csv", b"apid;name;type;unit\r\n666;t;word;\xB0C\r\n666;mode;msh\r\n");
    let stderr = scratch.run("instrument aqua in --out out --format-table table.csv").stderr;
    assert!(stderr.contains("describes only the start: 1"), "{stderr}");
    assert_eq!(columns(&scratch, "housekeeping-0666.csv", "t_°C mode"), ["258|3"]);
    assert_eq!(
        columns(&scratch, "bus-raw.csv", "reason data_hex"),
        ["the table gives the first 3 bytes of 6|0x010203040506"]
    );
}

#[test]
fn dumps_make_an_image_of_each_memory() {
    let dump = |count, digits: &str| bus(980, count, &hex::decode(digits).unwrap());
    let packets = [
        dump(0, "00100001AAAABBBB"),
        dump(1, "00100005CCCC"),
        dump(2, "00100002DDDD"),
        dump(3, "00200000EEEE"),
        dump(4, "001BFFFF11112222"),
        dump(5, "0010"),
    ];
    let (scratch, _) = run(&packets, "apid,name,type\n980,,dump");
    let ram = scratch.read("out/aqua/memory-0980-ram.bin");
    assert_eq!(hex::encode_upper(ram), "0000AAAADDDD00000000CCCC");
    assert_eq!(
        columns(&scratch, "memory.csv", "memory address_hex words offset_bytes"),
        ["eeprom|0x00200000|1|0", "ram|0x00100001|2|2", "ram|0x00100005|1|10"]
    );
    assert_eq!(columns(&scratch, "dumps.csv", "valid").concat(), "111100");
    assert_eq!(scratch.json("out/summary.json")["aqua"]["dump_changed_words"], 1);
}

#[test]
fn tie_and_surom_words_are_where_their_figures_put_them() {
    let words =
        |count: u16| (0..count).flat_map(|n| (0x0100 + n).to_be_bytes()).collect::<Vec<_>>();
    let tie = packet(1148, 0, Standalone, &words(16));
    let (scratch, _) =
        run(&[bus(508, 5, &[0, 0]), tie, packet(502, 0, Standalone, &words(69))], "");
    let fields = "previous_utc bilevel_1 critical_frame_count accepted_codeblock_count \
        q_rate_setting firmware_error_status";
    let expected = format!("2024-01-01T00:00:05.000000Z|256|1|4|{}|271", 0x010A_010B);
    assert_eq!(columns(&scratch, "tie.csv", fields), [expected]);
    let surom = &rows(&scratch, "surom.csv")[0];
    assert_eq!(surom["name"], "CTC A SUROM");
    assert!(surom["dump_hex"].starts_with("0x0120") && surom["dump_hex"].ends_with("013F"));
}

#[test]
fn amsr_e_minor_frames_are_numbered_and_their_analog_bytes_named() {
    let data: Vec<u8> = (0..112).collect();
    let (scratch, stderr) = run(&[3, 5].map(|n| gird(220, n.into(), Standalone, n, &data)), "");
    let fields = "minor_frame active_bilevel active_analog active_analog_counts passive_analog";
    let frames = columns(&scratch, "amsr-e-engineering.csv", fields);
    assert_eq!(frames.len(), 8);
    assert_eq!(frames[1], "18|24|ADE A speed|26|SPC B temperature");
    assert_eq!(frames[5..7], ["22|80|MWA speed|82|", "23|94|||"]);
    assert!(stderr.contains("minor frame number: 1"), "{stderr}");
}

#[test]
fn a_group_with_a_hole_is_kept_and_marked() {
    let hsb = [(0, First), (1, Last), (3, Last), (4, First)];
    let mut packets = hsb.map(|(n, place)| gird(342, n, place, 0, &[n as u8 + 1; 650])).to_vec();
    for n in (0..32).filter(|n| ![16, 20].contains(n)) {
        let place =
            [First, Continuation, Last][usize::from(n % 16 > 0) + usize::from(n % 16 == 15)];
        packets.push(gird(402, n, place, 0, &[7; 1009]));
    }
    let (scratch, _) = run(&packets, "");
    let fields = "first_sequence complete missing_packets offset_bytes";
    assert_eq!(columns(&scratch, "hsb-scans.csv", fields), ["0|1||0", "2|0|1|1300", "4|0|2|2600"]);
    assert_eq!(
        scratch.read("out/aqua/hsb-scans.bin"),
        [1, 2, 0, 4, 5, 0].map(|n| [n; 650]).concat()
    );
    assert_eq!(columns(&scratch, "amsr-e-scans.csv", fields), ["0|1||0", "16|0|1 5|16144"]);
}

#[test]
fn each_change_of_an_s_band_clcw_makes_a_row() {
    let link = Link::new(154, Code::new(1, 3).unwrap()).with_layout(0, 4).unwrap();
    let packets: Vec<_> = (0..6).map(|count| bus(508, count, &[0; 194])).collect();
    let mut frames = frames(link, 2, packets.iter().map(Vec::as_slice));
    let words = [0x0100_0007, 0x0104_0000, 0x0100_0007, 0x0104_0000, 0x0900_2A07, u32::MAX];
    for (frame, word) in frames.iter_mut().zip(words) {
        frame[216..].copy_from_slice(&word.to_be_bytes());
    }
    let scratch = Scratch::new();
    scratch.write("in", signal(link, &frames, 0));
    scratch.run("decode in --out out --link aqua-s --instrument aqua");
    let fields =
        "frame_counter uplink_channel status_name lockout wait farm_b_counter next_expected";
    assert_eq!(
        columns(&scratch, "clcw.csv", fields),
        ["0|0|no fault|0|0|0|7", "1|1|no fault|0|0|0|0", "4|0|incorrect frame length|1|0|1|7"]
    );
    assert_eq!(scratch.json("out/summary.json")["aqua"]["frames_without_clcw"], 1);
}

#[test]
fn random_packets_of_every_apid_are_all_counted() {
    let mut random = fastrand::Rng::with_seed(6);
    let lengths = [7, 14, 15, 18, 38, 127, 144, 256, 276, 642, 665, 1024];
    let apids = [64, 127, 192, 220, 342, 402, 484, 508, 509, 957, 1148];
    let packets = (0..8000).map(|n| {
        let apid = if n < 2047 { n } else { apids[random.usize(..apids.len())] };
        let mut data = vec![0; lengths[random.usize(..lengths.len())] - 6];
        random.fill(&mut data);
        packet(apid, n, [Continuation, First, Last, Standalone][random.usize(..4)], &data)
    });
    let (scratch, _) = run(&packets.collect::<Vec<_>>(), "apid,name,type\n508,a,6\n509,,dump");
    assert_eq!(scratch.json("out/summary.json")["aqua"]["packets"], 8000);
    assert_eq!(rows(&scratch, "apids.csv").len(), 2047);
}
