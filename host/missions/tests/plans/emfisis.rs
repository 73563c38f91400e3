//! EMFISIS's commands against the tables of its document.

use framelock_ccsds::packet::Packet;
use framelock_missions::emfisis::Met;
use framelock_missions::emfisis::command::{self, CommandError};
use framelock_missions::emfisis::telemetry::TIME_AND_STATUS;
use framelock_missions::uplink::{Plan, PlanError, Reader};

fn plan(commands: &str) -> Result<Plan, PlanError> {
    Plan::parse(&format!("mission = 'emfisis'\ncommand = [{commands}]"), &|_| Ok(vec![7; 500]))
}

#[test]
fn every_command_has_the_bytes_of_its_table() {
    let rows = [
        ("NOP", "", "0000"),
        ("Reset", ", boot = 'ahbrom'", "0101bfee"),
        ("WriteEnable", "", "0200bcef"),
        ("Peek", ", address = 0x40000010", "030040000010"),
        ("Poke", ", operation = 'xor', address = 16, value = 255", "040200000010000000ff"),
        ("MagPacketType", ", type = 'both'", "2003"),
        ("UploadAbort", "", "7c00"),
        ("UploadData", ", data = '0102030405060708'", "8d000102030405060708"),
        ("UploadStart", ", address = 16, length = 2", "80000000001000000002"),
        ("MemoryDump", ", flags = 1, address = 16, length = 2", "80010000001000000002"),
        ("WavesDump", ", type = 5, address = 16, length = 2", "81050000001000000002"),
        ("EnableWavesInterrupt", ", mask = 9", "8309"),
    ];
    for (name, arguments, body) in rows {
        let plan = plan(&format!("{{ name = '{name}', met = 258{arguments} }}")).unwrap();
        let (frame, len) = (&plan.steps[0].bytes, body.len() / 2);
        let expected = format!("fefa30c8{:04x}00001a80c000{:04x}00000102{body}", len + 14, len + 3);
        assert_eq!(hex::encode(&frame[..frame.len() - 2]), expected);
        assert_eq!(plan.steps[0].reading.commands[0].name(), name);
        assert_eq!(plan.warnings.len(), usize::from(body.starts_with("80")), "{name}");
    }
}

#[test]
fn an_upload_is_cut_into_packets_and_time_tags_count_apart() {
    let plan =
        plan("{ name = 'Upload', address = 4, file = 'f' }, { opcode = 9, met = 5 }").unwrap();
    let commands: Vec<_> = plan.steps.iter().map(|step| &step.reading.commands[0]).collect();
    assert_eq!(
        commands[0].to_string(),
        "UploadStart address=0x4 length=125 same_bytes_as=MemoryDump met=0 count=0"
    );
    assert_eq!(
        plan.steps.iter().map(|step| step.bytes.len() - 22).collect::<Vec<_>>(),
        [8, 244, 244, 12, 0]
    );
    assert_eq!(
        Vec::from_iter(
            plan.steps.iter().map(|step| Packet::parse(&step.bytes[8..]).unwrap().count())
        ),
        [0, 1, 2, 3, 0]
    );
}

#[test]
fn a_status_message_reads_back_through_the_telemetry_layout() {
    let plan =
        plan("{ name = 'TimeAndStatus', met = 9, eclipse = true, rbspice_shared = 7 }").unwrap();
    let packet = Packet::parse(&plan.steps[0].bytes[8..]).unwrap();
    let counts = [("eclipse", 1), ("rbspice_shared", 7)];
    assert_eq!(packet.bytes(), TIME_AND_STATUS.emit(Met(9_000_000), 0, &counts).unwrap());
}

#[test]
fn a_bad_command_says_what_is_wrong() {
    let fault = |body: &str| {
        let bytes =
            hex::decode(format!("1a80c000{:04x}00000000{body}", body.len() / 2 + 3)).unwrap();
        command::parse(Packet::parse(&bytes).unwrap()).unwrap_err()
    };
    assert_eq!(fault("2004"), CommandError::Arguments(0x20));
    assert_eq!(fault("0101bfef"), CommandError::Checksum);
    assert_eq!(["0101", "00000000", "8d00", "8d000102"].map(fault), [CommandError::Length; 4]);
    assert!(plan("{ name = 'Jump' }").unwrap_err().message.contains("unknown name"));
    assert!(plan("{ opcode = 9, data = '01' }").unwrap_err().message.contains("16-bit words"));
}

#[test]
fn parsing_goes_on_after_any_damage() {
    let good = plan("{ name = 'Peek', address = 1 }").unwrap().steps.remove(0).bytes;
    let mut reader = Reader::new("mission = 'emfisis'").unwrap();
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..1000 {
        let mut bytes = good.repeat(30);
        bytes[rng.usize(..good.len())] ^= rng.u8(1..);
        let (mut rest, mut commands) = (&bytes[..], 0);
        while let Some((taken, reading)) = reader.read(rest) {
            (rest, commands) = (&rest[taken..], commands + reading.commands.len());
        }
        assert_eq!((rest.len(), commands), (0, 29));
    }
}
