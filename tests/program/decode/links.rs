//! Built-in links, unknown spacecraft and link files.

use super::signal::*;
use crate::run::Scratch;

fn signal(layout: Layout, interleave: usize, packets: &[Vec<u8>]) -> Vec<Vec<u8>> {
    layout.frames(packets).iter().map(|frame| cadu(frame, interleave)).collect()
}

#[test]
fn each_link_is_detected_with_the_randomizer_on_or_off_and_with_parity_or_without() {
    let plain = |spacecraft, len| Layout { spacecraft, len, ..X_BAND };
    for (name, layout, interleave) in [
        ("aqua-s", S_BAND, 1),
        ("noaa-20", plain(159, 892), 4),
        ("noaa-21", Layout { spacecraft: 177, len: 1115, insert_zone: 9, trailer: 4 }, 5),
        ("metop-b", Layout { insert_zone: 2, ..plain(11, 892) }, 4),
        ("metop-c", Layout { insert_zone: 2, ..plain(13, 892) }, 4),
        ("spacecraft-42", plain(42, 223), 1),
        ("spacecraft-42", plain(42, 446), 2),
        ("spacecraft-42", plain(42, 669), 3),
        ("spacecraft-42", plain(42, 892), 4),
        ("spacecraft-42", plain(42, 1115), 5),
        ("spacecraft-42", plain(42, 1784), 8),
    ] {
        let packets = packets(40, 333);
        let cadus = signal(layout, interleave, &packets);
        let undone = |len: usize| {
            cadus
                .iter()
                .flat_map(move |cadu| [&MARKER[..], &randomized(&cadu[4..])[..len]].concat())
        };
        for saved in
            [cadus.concat(), undone(cadus[0].len() - 4).collect(), undone(layout.len).collect()]
        {
            let decoded = decode(&saved, "");
            assert_eq!(decoded.summary["link"], name);
            assert!(decoded.packets == packets.concat(), "{name} at interleave {interleave}");
        }
    }
}

#[test]
fn an_unknown_spacecraft_may_shorten_its_code() {
    let packets = packets(40, 333);
    for (len, interleave) in [(218, 1), (4 * 190, 4)] {
        let cadus = signal(Layout { spacecraft: 42, len, ..X_BAND }, interleave, &packets);
        assert!(decode(&cadus.concat(), "").packets == packets.concat());
    }
}

#[test]
fn the_layout_of_an_unknown_spacecraft_is_found() {
    let packets = packets(40, 333);
    let cadus =
        signal(Layout { spacecraft: 42, insert_zone: 6, trailer: 3, ..X_BAND }, 4, &packets);
    let decoded = decode(&cadus.concat(), "");
    assert!(decoded.packets == packets.concat());
    assert_eq!(decoded.summary["verdict"], "good");
}

#[test]
fn the_second_spacecraft_of_an_input_gets_a_folder_or_with_a_link_given_a_warning() {
    let scratch = Scratch::new();
    let sent = [packets(8, 642), packets(20, 500)];
    let [snpp, aqua] = [(157, &sent[0]), (154, &sent[1])]
        .map(|(spacecraft, packets)| signal(Layout { spacecraft, ..X_BAND }, 4, packets));
    scratch.write("in", [&snpp[..3], &aqua[..], &snpp[3..]].concat().concat());
    assert!(scratch.run("decode in --out out --frames").stdout.contains("out/also/aqua-x"));
    for (folder, link, sent) in [("out", "snpp", &sent[0]), ("out/also/aqua-x", "aqua-x", &sent[1])]
    {
        let summary = scratch.json(&format!("{folder}/summary.json"));
        assert_eq!([&summary["link"], &summary["verdict"]], [link, "good"]);
        assert!(scratch.read(&format!("{folder}/packets/apid-0100.pkts")) == sent.concat());
        let has = |name| scratch.path(folder).join(name).exists();
        assert!(has("report.html") && has("frames.bin") && !has("UNFINISHED"));
    }
    assert_eq!(scratch.json("out/summary.json")["also"][0]["folder"], "also/aqua-x");

    let stderr = scratch.run("decode in --out out --overwrite --frames --link aqua-x").stderr;
    let warning = format!("spacecraft 157 (link snpp) has {} frames", snpp.len());
    assert!(stderr.contains(&warning), "{stderr}");
    assert!(scratch.read("out/packets/apid-0100.pkts") == sent[1].concat());
    assert!(!scratch.path("out/also").exists());
}

#[test]
fn a_link_file_opens_as_people_save_it() {
    let text = "# é\nspacecraft_id = 0x2A\ninterleave = 2\nvirtual_fill = 5\nrandomized = true\ninsert_zone = 3\ntrailer = 4\n";
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect();
    let packets = packets(10, 333);
    let scratch = Scratch::new();
    scratch.write(
        "in",
        signal(Layout { spacecraft: 42, len: 436, insert_zone: 3, trailer: 4 }, 2, &packets)
            .concat(),
    );
    for saved in [
        text.into(),
        windows.clone().into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        let saved: Vec<u8> = saved;
        scratch.write("link.toml", saved);
        scratch.run("decode in --out out --overwrite --link link.toml");
        assert!(scratch.read("out/packets/apid-0100.pkts") == packets.concat());
    }
}

#[test]
fn a_bad_link_is_refused_with_its_cause_before_anything_is_written() {
    let scratch = Scratch::new();
    scratch.write("in", signal(X_BAND, 4, &packets(20, 642)).concat());
    for (text, cause) in [
        ("spacecraft_id = 1\ninterleve = 4", "interleve"),
        ("interleave = 4", "spacecraft_id"),
        ("spacecraft_id = 256", "spacecraft_id"),
        ("spacecraft_id = 1\ninterleave = 6", "interleave is 6"),
        ("spacecraft_id = 1\nvirtual_fill = 223", "virtual_fill is 223"),
        ("spacecraft_id = 1\ntrailer = 900", "trailer leave no room"),
        ("spacecraft_id = 1\nrandomized = \"no\"", "randomized"),
    ] {
        scratch.write("link.toml", text);
        scratch.fails("decode in --out out --link link.toml", cause);
    }
    scratch.fails("decode in --out out --link absent.toml", "absent.toml");
    scratch.fails("decode in --out out --link envisat", "aqua-x, aqua-s");
    assert!(!scratch.path("out").exists());
}

#[test]
fn the_wrong_link_is_told_what_is_there() {
    let scratch = Scratch::new();
    scratch.write(
        "in",
        signal(Layout { spacecraft: 177, len: 1115, ..X_BAND }, 5, &packets(20, 642)).concat(),
    );
    scratch.fails(
        "decode in --out a --link aqua-x",
        "markers repeat every 1,279 bytes, but link aqua-x expects 1,024",
    );
    scratch.write("in", signal(X_BAND, 4, &packets(20, 642)).concat());
    scratch.fails(
        "decode in --out b --link snpp",
        "the frames are from spacecraft 154, but link snpp expects 157",
    );
}
