//! Link files, and the built-in links.

use fastrand::Rng;
use framelock_decoder::Downlink;
use framelock_decoder::ccsds::frame::{Content, Crc, FrameType};
use framelock_decoder::ccsds::packet::Apid;
use framelock_decoder::ccsds::{Basis, Randomizer, Strength};

const EVERY_KEY: &str = r#"
spacecraft_id = 0x21
frame_type = "AOS"
marker = "35 2E F8 53"
randomizer = "17-bit"
reed_solomon = "RS(255, 239)"
basis = "Conventional"
interleave = 5
frame_length = 1180
crc = "CRC16"
header_error_control = true
insert_zone = 3
trailer = 5
ocf = [1, 2]
bit_stream_channels = [7]
private_channels = [8]
mission = "Mine"
time_code = "CDS"
apids = [{ apid = "0x10-20", name = "a \"bus\"", time_code = "EOS_CUC" }]
channels = { 1 = "line\nbreak" }
groups = { bus = [16, "18-19"] }
"#;

#[track_caller]
fn read(text: &str) -> Downlink {
    Downlink::from_toml("file", text).unwrap()
}

#[test]
fn each_key_sets_what_it_names() {
    let link = read(EVERY_KEY);
    let (coding, code, format) = (link.coding(), link.coding().code(), link.format());
    assert_eq!(coding.marker(), [0x35, 0x2E, 0xF8, 0x53]);
    assert_eq!(coding.randomizer(), Some(Randomizer::Long));
    assert_eq!((code.strength(), code.basis()), (Some(Strength::Rs239), Basis::Conventional));
    assert_eq!((code.interleave(), code.virtual_fill()), (5, 3));
    assert_eq!((format.crc(), format.header_error_control()), (Crc::Crc16, true));
    assert_eq!((format.spacecraft_id(), format.insert_zone(), format.trailer()), (33, 3, 5));
    assert_eq!([0, 1, 2].map(|channel| format.has_ocf(channel)), [false, true, true]);
    assert_eq!([7, 8].map(|n| format.content(n)), [Content::BitStream, Content::Private]);
    assert_eq!(link.catalog().apid_name(Apid::new(16).unwrap()), Some("a \"bus\""));
    assert_eq!(link.catalog().groups()[0].apids.len(), 3);

    let text = "spacecraft_id = 999\nframe_type = 'tm'\nreed_solomon = false\nframe_length = 2044";
    let format = read(&format!("{text}\ncrc = true")).format();
    assert_eq!((format.frame_type(), format.frame_len()), (FrameType::Tm, 2044));
    assert_eq!(format.crc(), Crc::Crc16);
}

#[track_caller]
fn assert_prints_as_itself(link: &Downlink) {
    let copy = read(&link.to_toml());
    assert_eq!((copy.coding(), copy.format()), (link.coding(), link.format()));
    let (ours, theirs) = (link.catalog(), copy.catalog());
    assert_eq!((ours.mission(), ours.groups()), (theirs.mission(), theirs.groups()));
    assert!((0..64).all(|channel| ours.channel_name(channel) == theirs.channel_name(channel)));
    for apid in (0..).map_while(Apid::new) {
        assert_eq!(ours.apid_name(apid), theirs.apid_name(apid));
        assert_eq!(ours.time_code(apid), theirs.time_code(apid));
    }
}

#[test]
fn a_printed_link_file_reads_as_the_same_link() {
    Downlink::all().iter().chain([&read(EVERY_KEY)]).for_each(assert_prints_as_itself);
    assert!(Downlink::built_in("aqua").unwrap().to_toml().lines().count() < 15);
}

#[test]
fn built_in_links_go_by_the_names_that_stations_use() {
    for (typed, name) in [
        ("AQUA", "aqua-x"),
        ("npp", "snpp"),
        ("Suomi NPP", "snpp"),
        ("NOAA_20", "noaa-20"),
        ("JPSS2", "noaa-21"),
        ("MetOp B", "metop-b"),
        ("Terra", "terra"),
        ("Meteor-M", "meteor-lrpt"),
    ] {
        assert_eq!(Downlink::built_in(typed).map(Downlink::name), Some(name));
    }
    assert!(Downlink::built_in("metop").is_none());
}

#[test]
fn a_file_takes_the_catalog_of_its_spacecraft_unless_the_id_is_a_common_one() {
    let mission = |text| read(text).catalog().mission().map(str::to_owned);
    assert_eq!(mission("spacecraft_id = 154\ninterleave = 2").as_deref(), Some("aqua"));
    assert_eq!(mission("spacecraft_id = 42"), None);
    assert_eq!(mission("spacecraft_id = 42\nrandomizer = 'terra'").as_deref(), Some("terra"));
}

#[test]
fn a_file_that_cannot_be_right_is_refused_with_its_cause() {
    let many_groups = String::from_iter((0..300).map(|n| format!("groups.g{n} = [1]\n")));
    for (text, cause) in [
        ("frame_type = 'tc'", r#"frame_type is "tc", but must be one of "aos", "tm", "uslp""#),
        ("reed_solomon = 'none'", "needs a frame_length"),
        ("reed_solomon = 'none'\ninterleave = 4", "need a reed_solomon code"),
        ("reed_solomon = 'none'\nframe_length = 70000", "frame_length is 70000"),
        (
            "frame_length = 1024",
            "frame_length is 1024, but interleave 4 and virtual_fill 0 give 892",
        ),
        ("frame_length = 8", "frame_length is 8"),
        ("randomized = false\nrandomizer = 'long'", "disagree"),
        ("marker = '1ACF'", "8 hex digits"),
        ("marker = 0", "at least 5 ones"),
        ("frame_type = 'tm'\nheader_error_control = true", "setting of AOS"),
        ("frame_type = 'tm'\nprivate_channels = [8]", "no channel 8"),
        ("bit_stream_channels = [1]\nprivate_channels = [1]", "in both"),
        ("crc = 24", "crc is"),
        ("groups.'../x' = [1]", "letters and digits"),
        (&many_groups, "at most 256"),
        (&"#".repeat(3 << 20), "1 MiB"),
    ] {
        let error = Downlink::from_toml("file", &format!("spacecraft_id = 1\n{text}")).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_damaged_file_is_refused_or_is_a_link_that_prints_as_itself() {
    let values = [
        "0",
        "1",
        "4",
        "63",
        "64",
        "255",
        "223",
        "2047",
        "65536",
        "-1",
        "9223372036854775807",
        "true",
        "false",
        "'none'",
        "'tm'",
        "'uslp'",
        "'é'",
        "''",
        "[]",
        "[63]",
        "[300]",
        "1.5",
        "{}",
    ];
    let (mut rng, mut accepted) = (Rng::with_seed(1), 0);
    for _ in 0..3000 {
        let lines = EVERY_KEY.lines().enumerate().filter_map(|(number, line)| {
            let key = line.split_once('=')?.0;
            match rng.u8(..16) {
                0 => Some(format!("{key}= {}\n", rng.choice(values)?)),
                1..7 if number > 1 => None,
                _ => Some(format!("{line}\n")),
            }
        });
        if let Ok(link) = Downlink::from_toml("file", &String::from_iter(lines)) {
            let format = link.format();
            assert!(format.insert_zone() + format.trailer() + 12 < format.frame_len());
            accepted += 1;
            if accepted % 8 == 0 {
                assert_prints_as_itself(&link);
            }
        }
    }
    assert!(accepted > 300, "only {accepted} files were accepted");
}
