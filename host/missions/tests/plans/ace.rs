//! ACE MAG's commands against the words that its document prints.

use framelock_missions::uplink::{Plan, PlanError, Reader};

fn plan(settings: &str, command: &str) -> Result<Plan, PlanError> {
    let text = format!("mission = 'ace-mag'\n{settings}\ncommand = [{{ {command} }}]");
    Plan::parse(&text, &|_| Ok(vec![0; 2050]))
}

fn words(settings: &str, command: &str) -> String {
    let steps = plan(settings, command).unwrap().steps;
    steps.iter().map(|step| hex::encode_upper(&step.bytes)).collect::<Vec<_>>().join(" ")
}

fn read(settings: &str, bytes: &[u8]) -> Vec<String> {
    let mut reader = Reader::new(&format!("mission = 'ace-mag'\n{settings}")).unwrap();
    let (mut rest, mut lines) = (bytes, Vec::new());
    while let Some((taken, reading)) = reader.read(rest) {
        lines.push(reading.rejection.unwrap_or_else(|| reading.commands[0].to_string()));
        rest = &rest[taken..];
    }
    lines
}

/// The printed data words. A row of eight is ranges 0 to 7. `M2_RANGE_3` (printed 2ACA),
/// `M0_B_R_5` (2400) and `FFT_AVG` (8021) are misprints, and stand here corrected.
const PRINTED: &str = "
    M0_CNFG_DF 0000, M1_CNFG_DF 0040, M2_CNFG_DF 0080,
    M0_RANGE_ 2020 2424 2828 2C2C 3030 3434 3838 3C3C,
    M1_RANGE_ 2060 2464 2868 2C6C 3070 3474 3878 3C7C,
    M2_RANGE_ 20A0 24A4 28A8 2CAC 30B0 34B4 38B8 3CBC,
    M0_CAL_R 2222 2626 2A2A 2E2E 3232 3636 3A3A 3E3E,
    M1_CAL_R 2262 2666 2A6A 2E6E 3272 3676 3A7A 3E7E,
    M2_CAL_R 22A2 26A6 2AAA 2EAE 32B2 36B6 3ABA 3EBE,
    M0_FLIP_R 2121 2525 2929 2D2D 3131 3535 3939 3D3D,
    M1_FLIP_R 2161 2565 2969 2D6D 3171 3575 3979 3D7D,
    M2_FLIP_R 21A1 25A5 29A9 2DAD 31B1 35B5 39B9 3DBD,
    M0_CAL_ON 0202, M1_CAL_ON 0242, M2_CAL_ON 0282,
    M0_FLIP_ON 0101, M1_FLIP_ON 0141, M2_FLIP_ON 0181,
    M0_A_PRM 4000, M1_A_PRM 4040, M2_A_PRM 4080,
    M0_A_R_ 0020 0024 0028 002C 0030 0034 0038 003C,
    M1_A_R_ 0060 0064 0068 006C 0070 0074 0078 007C,
    M2_A_R_ 00A0 00A4 00A8 00AC 00B0 00B4 00B8 00BC,
    M0_A_CAL 0002, M0_A_FLIP 0001, M1_A_CAL 0042, M1_A_FLIP 0041, M2_A_CAL 0082, M2_A_FLIP 0081,
    M0_B_R_ 2000 2400 2800 2C00 3000 3400 3800 3C00,
    M1_B_R_ 2040 2440 2840 2C40 3040 3440 3840 3C40,
    M2_B_R_ 2080 2480 2880 2C80 3080 3480 3880 3C80,
    M0_B_CAL 0200, M0_B_FLIP 0100, M1_B_CAL 0240, M1_B_FLIP 0140, M2_B_CAL 0280, M2_B_FLIP 0180,
    FFT_DFLT 8000, SNAP_FREQ 8800, SNAP_RATIO 8400, SNAP_DFLT 8200, SNAP_FREEZ 8125,
    SNAP_NORM 8E25, FFT_ZERO 8040, FFT_LOG 8020, FFT_AVG 8010, FFT_DIFF 8008, FFT_HANN 8004,
    FFT_INV 8002, FFT_DSPN 8001";

#[test]
fn each_printed_word_is_built_and_read_back_by_its_name() {
    let mut rows = vec![
        ("MSTR_RESET".to_owned(), "4100C00000".to_owned()),
        ("ROM_FLAG_1".to_owned(), "4100C00800".to_owned()),
        ("ROM_FLAG_2".to_owned(), "4100C08000".to_owned()),
    ];
    for row in PRINTED.split(',') {
        let cells: Vec<_> = row.split_whitespace().collect();
        for (range, data) in cells[1..].iter().enumerate() {
            let range = if cells.len() > 2 { range.to_string() } else { String::new() };
            rows.push((format!("{}{range}", cells[0]), format!("41{data}FFFF")));
        }
    }
    assert_eq!(rows.len(), 160);
    for (name, word) in rows {
        let plan = plan("", &format!("name = '{name}'")).unwrap();
        assert_eq!(hex::encode_upper(&plan.steps[0].bytes), word, "{name}");
        assert_eq!(plan.steps[0].reading.commands[0].name(), name);
        assert_eq!(plan.warnings.len(), usize::from(name == "FFT_AVG"));
    }
}

#[test]
fn the_compound_example_is_the_same_with_its_free_bits_set() {
    let fields = "ratio_trigger = true, mu_law = true, average = true, window = 'hanning', \
        despin_inverted = true, despin = true";
    assert_eq!(words("", &format!("name = 'FFT_CONFIG', {fields}")), "418437FFFF");
    let lines = read("", &hex::decode("418437FFFF41F4B7FFFF").unwrap());
    assert_eq!((&lines[0], &lines[0][..10]), (&lines[1], "FFT_CONFIG"));
    let fields = "primary = 'A', mode = 1, b_manual_range = true, b_range = 5, a_flip = true";
    assert_eq!(words("", &format!("name = 'MAG_CONFIG', {fields}")), "417441FFFF");
}

#[test]
fn a_load_is_a_start_a_count_the_data_and_a_checksum() {
    let load = "address = 0xC000, words = [0x8001, 3]";
    let sent = "42C000FFFF 430002FFFF 448001FFFF 440003FFFF";
    for (name, sum) in [("sum", "4006"), ("negated-sum", "BFFA"), ("xor", "4000")] {
        let words = words(&format!("checksum = '{name}'"), &format!("name = 'LOAD', {load}"));
        assert_eq!(words, format!("{sent} 45{sum}FFFF"));
    }
    assert_eq!(
        words("", &format!("name = 'EMERGENCY_LOAD', {load}")),
        format!("4100C00800 4100C00000 {sent}")
    );
}

#[test]
fn a_load_that_the_instrument_would_ignore_is_refused() {
    let refusals = [
        ("", "address = 0, words = [1]", "set `checksum`"),
        ("checksum = 'sum'", "address = 0x2400, words = [1]", "do not lie in"),
        ("checksum = 'sum'", "address = 0x23FE, words = [1, 2]", "do not lie in"),
        ("checksum = 'sum'", "address = 0, file = 'long'", "1 to 1024"),
    ];
    for (settings, load, cause) in refusals {
        let error = plan(settings, &format!("name = 'LOAD', {load}")).unwrap_err();
        assert!(error.message.contains(cause), "{error}");
    }
    let last = |words: &str| {
        read("checksum = 'sum'", &hex::decode(words.replace(' ', "")).unwrap()).pop().unwrap()
    };
    assert_eq!(
        last("420010FFFF 430001FFFF 440001FFFF 450013FFFF"),
        "the load's checksum is 0x0013, not 0x0012"
    );
    assert!(last("420010FFFF 430001FFFF 440001FFFF 440001FFFF").contains("that many"));
    assert!(last("4100000000").contains("hardware command"));
}

#[test]
fn any_bytes_are_read_to_their_end() {
    let mut rng = fastrand::Rng::with_seed(5);
    let bytes: Vec<u8> =
        (0..50_000).map(|_| if rng.bool() { rng.u8(0x41..=0x45) } else { rng.u8(..) }).collect();
    assert!(read("checksum = 'sum'", &bytes).len() >= bytes.len() / 10);
}
