//! No plan and no frame makes a command set panic. The whole-program tests check the bytes.

use framelock_missions::uplink::{Plan, PlanError, Reader};

const PLANS: [&str; 2] = [
    include_str!("../../../../docs/plans/aqua.toml"),
    include_str!("../../../../docs/plans/hessi.toml"),
];

fn parse(text: &str) -> Result<Plan, PlanError> {
    Plan::parse(text, &|_| Ok(vec![7; 1000]))
}

#[test]
fn a_damaged_frame_gives_commands_or_a_reason() {
    let mut random = fastrand::Rng::with_seed(4);
    for text in PLANS {
        // An even number of equal flips leaves this checksum right, and so reaches what is behind it.
        let text = text.replace("\"sum\"", "\"xor\"");
        let (steps, mut reader) = (parse(&text).unwrap().steps, Reader::new(&text).unwrap());
        let mut valid = 0;
        for _ in 0..40_000 {
            let mut frame = steps[random.usize(..steps.len())].bytes.clone();
            let bits = random.u8(..) & random.u8(..);
            for _ in 0..random.usize(1..=2) {
                let at = random.usize(..frame.len());
                frame[at] ^= bits;
            }
            let (_, reading) = reader.read(&frame).unwrap();
            assert_eq!(reading.rejection.is_some(), reading.commands.is_empty(), "{frame:02X?}");
            valid += usize::from(reading.rejection.is_none());
        }
        assert!((1000..39_000).contains(&valid));
    }
}

#[test]
fn a_damaged_plan_is_built_or_refused_with_a_line_of_it() {
    let values = [
        "0",
        "-1",
        "255",
        "65536",
        "0x7FFFFF",
        "0xFFFFFFFF",
        "99999999999999999999999999999999999999999",
        "nan",
        "1e39",
        "''",
        "'é'",
        "[]",
        "[[]]",
        "[{}]",
        "{}",
        "true",
        "2020-01-01",
        "'ctc'",
        "[0]",
    ];
    for text in PLANS {
        let mut built = 0;
        for (at, _) in text.match_indices(" = ") {
            let end = at + text[at..].find([',', '}', '\n']).unwrap();
            for value in values {
                let text = format!("{} = {value}{}", &text[..at], &text[end..]);
                match parse(&text) {
                    Ok(_) => built += 1,
                    Err(error) => assert!((1..=text.lines().count() + 1).contains(&error.line)),
                }
            }
        }
        assert!(built > 50);
    }
}

#[test]
fn no_key_can_be_misspelled_unnoticed() {
    for text in PLANS {
        for (at, _) in text.match_indices(" = ") {
            let line = text[..at].lines().last().unwrap();
            let misspelled = format!("{}x{}", &text[..at], &text[at..]);
            assert_eq!(parse(&misspelled).is_ok(), line.starts_with('#'), "{line}");
        }
    }
}

#[test]
fn a_plan_that_would_fill_memory_is_refused_but_the_most_commands_are_not() {
    for piece in ["{a=1},", "0,", "\n", "{a.b.c.d.e.f=1},"] {
        let text = format!("mission = 'aqua'\nx = [{}]", piece.repeat(15_000_000 / piece.len()));
        assert!(parse(&text).unwrap_err().message.contains("passes the limit"), "{piece:?}");
        assert!(Reader::new(&text).is_err());
    }
    let command = "\n[[command]]\napid = 5\nopcode = 1\ndata = '01'\nwait = 0.5\nbypass = false\n";
    let plan = parse(&format!("mission = 'hessi'\nspacecraft_id = 1{}", command.repeat(100_000)));
    assert_eq!(plan.unwrap().steps.len(), 100_000);
}
