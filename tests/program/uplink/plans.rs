//! Plans as files, the listing, and what `decode` says about bad input.

use std::fs;

use framelock_ccsds::tc::cltu;
use framelock_oracle::data::checkout;

use super::{json_lines, round_trip, unhex};
use crate::run::Scratch;

pub(super) fn example(mission: &str) -> String {
    fs::read_to_string(checkout().join(format!("docs/plans/{mission}.toml"))).unwrap()
}

#[test]
fn the_example_plans_decode_to_what_their_listings_say() {
    let scratch = Scratch::new();
    for (mission, frames) in [("aqua", 15), ("hessi", 10)] {
        let trip = round_trip(&scratch, &example(mission));
        let printed = scratch.run("uplink encode plan.toml --out plan.hex --hex");
        assert_eq!((trip.frames.len(), printed.stderr.as_str()), (frames, ""));
        assert_eq!(unhex(&scratch.text("plan.hex")), scratch.read("plan.bin"));
        let mut decoded = trip.decoded.lines();
        let read = |line: &&str| ["  bytes", "  then"].iter().all(|own| !line.starts_with(own));
        for line in printed.stdout.lines().filter(|line| line.starts_with(' ')).filter(read) {
            assert!(decoded.any(|found| found == line), "{line}");
        }
    }
}

#[test]
fn plans_and_hex_are_read_as_windows_saves_them() {
    let scratch = Scratch::new();
    let utf16 = |text: &str| -> Vec<u8> {
        format!("\u{FEFF}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    let trip = round_trip(&scratch, &example("hessi"));
    scratch.write("saved.toml", utf16(&example("hessi")));
    scratch.run("uplink encode saved.toml --out plan.hex --hex");
    scratch.write("saved.hex", utf16(&scratch.text("plan.hex")));
    assert_eq!(scratch.run("uplink decode saved.hex --plan saved.toml").stdout, trip.decoded);
}

#[test]
fn a_fault_anywhere_in_a_plan_leaves_the_output_alone() {
    let scratch = Scratch::new();
    let good = "mission = 'hessi'\nspacecraft_id = 1\n[[command]]\napid = 1\nopcode = 1\n";
    scratch.write("plan.bin", "earlier");
    for (plan, cause) in [
        (format!("{good}[[command]]\napid = 1\n\nopcode = 300\n"), "line 9: `opcode` is 300"),
        (format!("{good}opcode = 2\n"), "line 6: this is not TOML"),
        (format!("{good}[[comand]]\n"), "line 6: unknown key `comand`: did you mean `command`?"),
        (good.replace("[[command]]", "[command]"), "line 3: `command` must be a list"),
        (good.replace("spacecraft_id = 1", ""), "`spacecraft_id` is missing"),
        (good.replace("id = 1\n[", "id = 1024\n["), "line 2: `spacecraft_id` is 1024"),
        (good.replace("hessi", "terra"), "line 1: unknown mission \"terra\": the choices are"),
        ("mission = 'aqua'".into(), "no [[command]]"),
    ] {
        scratch.write("plan.toml", plan);
        scratch.fails("uplink encode plan.toml --out plan.bin", cause);
        assert_eq!(scratch.text("plan.bin"), "earlier");
    }
    scratch.write("plan.toml", format!("{good}file = 'plan.bin'"));
    scratch.fails("uplink encode plan.toml --out plan.bin", "is the input");
    scratch.fails("uplink encode plan.toml --out ./plan.toml", "is the input");
}

#[test]
fn a_load_finds_its_file_beside_the_plan() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("pass")).unwrap();
    scratch.write("pass/image.bin", [0xAB, 0xCD]);
    scratch
        .write("pass/plan.toml", "mission = 'aqua'\n[[command]]\napid = 469\nfile = 'image.bin'");
    assert!(
        scratch.run("uplink encode pass/plan.toml --out plan.bin").stdout.contains("words=[ABCD]")
    );
}

#[test]
fn an_invalid_frame_gets_its_line_and_its_reason() {
    let scratch = Scratch::new();
    let hessi = [
        ("42F6 0006 00 0000", "version is 1"),
        ("22F7 0006 00 0000", "for spacecraft 0x2F7, not 0x2F6"),
        ("22F6 0806 00 0000", "no virtual channel 2"),
        ("02F6 0006 00 0000", "only Type-BD"),
        ("22F6 0006 01 0000", "sequence number must be 0"),
        ("22F6 0020 00 0000", "given as 33 bytes"),
        ("32F6 0405 00 01", "neither Unlock nor Set V(R)"),
        ("02F6 040F 00 C2 1801 C000 0003 A558 A75A", "segment header"),
        ("02F6 040F 00 C1 0801 C000 0003 A558 A75A", "type is telemetry"),
        ("02F6 040F 00 C1 1801 C000 0004 A558 A75A", "packet's length"),
        ("02F6 040F 00 C1 1801 C000 0003 A558 A65A", "checksum is 0300, but should be 0200"),
    ];
    let aqua = [
        ("009A 040E 00 19D5 C000 0003 0000 ABCD", "belongs on virtual channel 0"),
        ("009A 000E 00 19D4 C000 0003 0000 ABCD", "APID 468 is reserved"),
        ("009A 040E 00 1982 C000 0003 0061 0002", "checksum is 0x61"),
        ("009A 0010 00 19C5 C000 0005 0002 3007 0000", "command count is 2"),
        ("009A 0010 00 19C5 C000 0005 0001 9004 0000", "continues no bus message"),
        ("009A 0016 00 19C6 C000 000B 0002 0001 0002 0003 0004 0005", "first packet is missing"),
        (
            "009A 0016 00 19C6 C000 000B 0003 0805 2001 0000 0001 0000",
            "`load_checksum` setting gives 0x2807",
        ),
    ];
    for (mission, cases) in [("hessi --spacecraft-id 0x2F6", &hessi[..]), ("aqua", &aqua)] {
        let cltus = cases.iter().flat_map(|(frame, _)| cltu::encode(&unhex(frame), cltu::TAIL));
        scratch.write("bad.bin", cltus.collect::<Vec<_>>());
        let lines = json_lines(
            &scratch.run(&format!("uplink decode bad.bin --json --mission {mission}")).stdout,
        );
        assert_eq!(lines.len(), cases.len());
        for (line, (frame, cause)) in lines.iter().zip(cases) {
            assert!(unhex(line["data"].as_str().unwrap()).starts_with(&unhex(frame)));
            assert!(line["rejection"].as_str().unwrap().contains(cause), "{line}");
        }
    }
}

#[test]
fn a_retransmission_does_not_spoil_a_load() {
    let scratch = Scratch::new();
    scratch.write("image.bin", [1; 300]);
    let load = "name='MEMORY_LOAD', controller='pc', checksummed_region=false, address=0x100000, file='image.bin'";
    let frames = round_trip(&scratch, &super::plan("mission = 'aqua'", load)).frames;
    scratch.write(
        "sent.bin",
        [0, 1, 1, 2, 1, 2].map(|at| cltu::encode(&unhex(&frames[at]), cltu::TAIL)).concat(),
    );
    let printed = scratch.run("uplink decode sent.bin --mission aqua");
    assert_eq!(
        (printed.stdout.matches("sent again").count(), &*printed.stderr),
        (3, "6 CLTUs, 0 rejected\n")
    );
}

#[test]
fn input_without_a_cltu_fails_and_a_typo_keeps_what_came_before_it() {
    let scratch = Scratch::new();
    for contents in [&[][..], &[0x55; 5000]] {
        scratch.write("idle.bin", contents);
        scratch.fails("uplink decode idle.bin --mission aqua", "no CLTU in idle.bin");
    }
    scratch.write("pasted.txt", "EB90 209A 4006 00C000 9E C5C5 C5C5 C5C5 C579\nEB9O");
    let printed = scratch.exits(1, "uplink decode pasted.txt --mission aqua");
    assert!(
        printed.stdout.contains("TIE_NOP tie=a") && printed.stderr.contains("line 2: \"EB9O\"")
    );
    scratch.exits(2, "uplink decode pasted.txt");
}
