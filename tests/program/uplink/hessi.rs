//! HESSI's commands, against bytes worked out from the specification's tables.

use serde_json::json;

use super::{check_commands, check_refusals, json_lines, plan, round_trip, unhex};
use crate::run::Scratch;

const HESSI: &str = "mission = 'hessi'
spacecraft_id = 0x2F6
define = [
  { name='HEAT', apid=5, opcode=2, arguments=[{name='zone', type='UB', min=1, max=4}, {name='to', type='SFP'}] },
  { name='MEMORY', apid=1, opcode=0x10, load='memory' },
  { name='TABLE', apid=1, opcode=0x11, load='table' },
  { name='ATS', apid=1, opcode=0x12, load='ats', number_type='U2I', xor=false },
  { name='RTS', apid=1, opcode=0x13, load='rts', xor=true },
]";

const PLAINEST: &str = "EB90 02F6041300C11870 05C0000007A55B3E A458A65EAE5A5598 5555555555555555";

/// The application data of each packet, with the XOR undone and the checksum checked.
fn application_data(frames: &[String]) -> Vec<Vec<u8>> {
    let data = |frame: &String| {
        let mask = [0xA5, 0x5A].into_iter().cycle();
        let field: Vec<u8> =
            unhex(frame)[12..].iter().zip(mask).map(|(byte, mask)| byte ^ mask).collect();
        let (summed, &checksum) = field.split_last_chunk().unwrap();
        assert_eq!(
            u16::from_le_bytes(checksum),
            summed.iter().map(|&byte| u16::from(byte)).sum::<u16>()
        );
        summed[2..].to_vec()
    };
    frames.iter().map(data).collect()
}

#[test]
fn the_plainest_plan_gives_these_bits_and_this_line() {
    let scratch = Scratch::new();
    let command = "[[command]]\napid = 5\nopcode = 1\ndata = \"01020304\"\n";
    round_trip(&scratch, &format!("mission = \"hessi\"\nspacecraft_id = 0x2F6\n\n{command}"));
    assert_eq!(scratch.read("plan.bin"), [vec![0xAA; 18], unhex(PLAINEST)].concat());
    let expected = json!({
        "bit_offset": 144, "inverted": false, "corrected_bits": 0, "end": "tail",
        "data": "02f6041300c11805c0000007a55ba458a65eae5a55",
        "frame": { "type": "AD", "spacecraft_id": 0x2F6, "channel": 1, "sequence": 0, "length": 20,
                   "retransmission": false },
        "packet": { "apid": 5, "count": 0, "length": 14 },
        "commands": [{ "name": "COMMAND", "apid": 5, "opcode": 1, "data": "01020304" }],
        "rejection": null,
    });
    assert_eq!(
        json_lines(&scratch.run("uplink decode plan.bin --mission hessi --json").stdout),
        [expected]
    );

    round_trip(&scratch, &format!("mission = 'hessi'\nspacecraft_id = 0x2F6\n{command}{command}"));
    let second = &scratch.read("plan.bin")[18 + unhex(PLAINEST).len()..];
    assert_eq!(
        second[..8],
        unhex("55 EB90 02F6041301"),
        "one idle byte, and no second acquisition"
    );
}

#[test]
fn commands_have_their_bytes_and_are_read_back() {
    check_commands(
        HESSI,
        "
        name='HARDWARE', data='A501'
        22F6 0006 00 A501
        frame BD, spacecraft 0x2F6, channel 0..HARDWARE data=A501

        name='UNLOCK'
        32F6 0405 00 00
        UNLOCK

        name='SET_VR', value=9
        32F6 0407 00 820009
        SET_VR value=9

        apid=0x7FE, opcode=0xFF, bypass=true
        22F6 040F 00 C1 1FFE C000 0003 A5A5 5A5A
        COMMAND apid=2046 opcode=255 data=

        apid=1, opcode=2, data='FF'
        02F6 0410 00 C1 1801 C000 0004 A558 5A5B A4
        COMMAND apid=1 opcode=2 data=FF

        name='HEAT', zone=2, to=0.1
        1805 C000 0008 A558 A797 6996 98FC A7
        HEAT zone=2 to=0.1",
    );
    check_commands(
        "mission = 'hessi'\nspacecraft_id = 1\nchecksum_order = 'high-first'\nfirst_sequence = 7",
        "
        apid=1, opcode=2
        0001 040F 07 C1 1801 C000 0003 A558 A558
        COMMAND apid=1 opcode=2",
    );
}

#[test]
fn every_type_of_table_7_has_its_octet_order() {
    let scratch = Scratch::new();
    for (name, value, bytes) in [
        ("UB", "255", "FF"),
        ("SB", "-128", "80"),
        ("U2I", "258", "0201"),
        ("I2I", "-2", "FEFF"),
        ("U4321", "4278321924", "040302FF"),
        ("I4321", "-2147483648", "00000080"),
        ("SFP", "-1.5", "0000C0BF"),
        ("DFP", "0.1", "9A9999999999B93F"),
        ("TIME40", "16909060", "01020304"),
        ("TIME20", "258", "0102"),
        ("RTIME40", "16909060", "04030201"),
        ("RTIME20", "258", "0201"),
    ] {
        let trip = round_trip(
            &scratch,
            &format!(
                "mission = 'hessi'\nspacecraft_id = 1\n\
             define = [{{ name='X', apid=1, opcode=1, arguments=[{{ name='x', type='{name}' }}] }}]\n\
             command = [{{ name='X', x={value} }}, {{ apid=1, opcode=1, values=[{{ {name}={value} }}] }}]"
            ),
        );
        assert_eq!(application_data(&trip.frames), [unhex(bytes), unhex(bytes)], "{name}");
        assert_eq!(trip.decoded.matches(&format!("X x={value}\n")).count(), 2, "{name}");
    }
}

#[test]
fn loads_are_split_into_packets_of_200_bytes() {
    let scratch = Scratch::new();
    let image: Vec<u8> = (0..450).map(|at| (at % 251) as u8).collect();
    scratch.write("image.bin", &image);
    let with = |head: &str, part: std::ops::Range<usize>| [&unhex(head), &image[part]].concat();

    let trip = round_trip(
        &scratch,
        &plan(HESSI, "name='MEMORY', memory='eeprom', address=0x1FF00, file='image.bin'"),
    );
    assert_eq!(
        application_data(&trip.frames),
        [
            with("00FF0100 0100 C8", 0..200),
            with("C8FF0100 0100 C8", 200..400),
            with("90000200 0100 32", 400..450)
        ]
    );
    assert!(trip.decoded.contains("MEMORY address=0x20090 memory=eeprom data=9596"));

    let trip =
        round_trip(&scratch, &plan(HESSI, "name='TABLE', generated=0x01020304, file='image.bin'"));
    assert_eq!(
        application_data(&trip.frames),
        [
            with("00000000 00 C8 01020304", 0..196),
            with("C8000000 00 C8", 196..396),
            with("90010000 00 36", 396..450)
        ]
    );
    assert!(trip.decoded.contains("TABLE offset=0 generated=16909060 data=000102"));
}

#[test]
fn stored_commands_are_packed_end_to_end() {
    let scratch = Scratch::new();
    let ats = "name='ATS', generated=0x01020304, commands=[{number=1, time=0x0A0B0C0D, apid=5, opcode=1, data='07'}]";
    let trip = round_trip(&scratch, &plan(HESSI, ats));
    let buffer = "00000000 00 15 04030201 0100 0D0C0B0A 1805C0000004 0001 07 0800";
    assert_eq!(application_data(&trip.frames), [unhex(buffer)]);
    assert!(trip.decoded.contains("COMMAND apid=5 opcode=1 data=07 number=1 time=168496141"));

    let rts = |count| {
        format!(
            "name='RTS', generated=1, commands=[{}]",
            "{delay=258, apid=5, opcode=1},".repeat(count)
        )
    };
    let trip = round_trip(&scratch, &plan(HESSI, &rts(25)));
    let stored = "0201 1805C0000003 A55B A45A".repeat(25);
    let packets = application_data(&trip.frames);
    assert_eq!([&packets[0][6..], &packets[1][6..]].concat(), unhex(&format!("01000000{stored}")));
    assert_eq!(trip.decoded.matches("opcode=1 data= delay=258").count(), 25);
    check_refusals(HESSI, &format!("{} => 316 bytes, but the buffer holds 304", rts(26)));
}

#[test]
fn an_ats_buffer_holds_35_004_bytes() {
    let stored = format!("{{number=1, time=1, apid=5, opcode=1, data='{}'}},", "00".repeat(234));
    let ats = |count| format!("name='ATS', generated=1, commands=[{}]", stored.repeat(count));
    let trip = round_trip(&Scratch::new(), &plan(HESSI, &ats(140)));
    assert_eq!((trip.frames.len(), trip.decoded.matches("number=1 time=1").count()), (176, 140));
    check_refusals(HESSI, &format!("{} => the buffer holds 35004", ats(141)));
}

#[test]
fn the_longest_packet_makes_a_cltu_of_306_bytes() {
    let scratch = Scratch::new();
    round_trip(&scratch, &plan(HESSI, &format!("apid=9, opcode=1, data='{}'", "FF".repeat(240))));
    assert_eq!(scratch.read("plan.bin").len(), 18 + 306);
}

#[test]
fn a_command_outside_the_specification_is_refused_with_its_line() {
    check_refusals(HESSI, "
        apid=9, opcode=1, file='241.bin' => has 241 bytes, but must have 0 to 240
        apid=2048, opcode=1 => must be 0 to 2047
        apid=9, opcode=256 => must be 0 to 255
        apid=9, opcode='1' => must be an integer
        apid=9 => `opcode` is missing
        apid=9, opcode=1, data='123' => not pairs of hex digits
        apid=9, opcode=1, data=1234 => hex digits in quotes
        apid=9, opcode=1, dta='12' => unknown key `dta`
        apid=9, opcode=1, data='12', file='3.bin' => only one of
        apid=9, opcode=1, values=[{SB=128}] => -128 to 127
        apid=9, opcode=1, values=[{U2I=1.5}] => must be an integer
        apid=9, opcode=1, values=[{SFP=1e39}] => but must be
        apid=9, opcode=1, values=[{SFP=1e-50}] => too small
        apid=9, opcode=1, values=[{DFP=nan}] => but must be
        apid=9, opcode=1, wait=-1 => must be 0.0 to 3600.0
        apid=5, opcode=2, data='00' => HEAT takes 5 bytes
        apid=5, opcode=2, data='0500000000' => `zone` is 5.0
        name='HEAT', zone=5, to=1 => must be 1 to 4
        name='HEAT', zone=1 => `to` is missing
        name='HAET' => did you mean `HEAT`?
        name='HARDWARE', data='00' => exactly 2
        name='UNLOCK', channel=0 => must be 1 to 1
        name='MEMORY', memory='ram', address=0xFFFFFFFE, file='3.bin' => runs past
        name='MEMORY', memory='rom', address=0, file='3.bin' => the choices are eeprom, ram
        name='ATS', generated=1, commands=[{number=1, time=9, apid=9, opcode=1}, {number=2, time=8, apid=9, opcode=1}] => time order
        name='RTS', generated=1, commands=[{delay=1, name='TABLE'}] => cannot be stored
        name='RTS', generated=1, commands=[{delay=65536, apid=9, opcode=1}] => 0 to 65535");
}
