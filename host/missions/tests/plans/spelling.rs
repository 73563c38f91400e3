//! Missions, commands and choices may be written in any case.

use framelock_missions::uplink::{Plan, PlanError};

fn bytes(text: &str) -> Result<Vec<Vec<u8>>, PlanError> {
    let plan = Plan::parse(text, &|_| Ok(vec![7; 1000]))?;
    Ok(plan.steps.into_iter().map(|step| step.bytes).collect())
}

#[test]
fn the_case_of_quoted_text_changes_no_byte_of_the_example_plans() {
    for text in [
        include_str!("../../../../docs/plans/aqua.toml"),
        include_str!("../../../../docs/plans/hessi.toml"),
        include_str!("../../../../docs/plans/emfisis.toml"),
        include_str!("../../../../docs/plans/ace-mag.toml"),
    ] {
        let expected = bytes(text).unwrap();
        for recase in [str::to_lowercase, str::to_uppercase] {
            // An argument's name becomes a key, and keys keep their case.
            let line = |line: &str| {
                let quoted = |(n, part): (usize, &str)| match n % 2 {
                    1 if !(n == 1 && line.contains("type = ")) => recase(part),
                    _ => part.to_owned(),
                };
                line.split('"').enumerate().map(quoted).collect::<Vec<_>>().join("\"") + "\n"
            };
            let recased: String = text.lines().map(line).collect();
            assert_eq!(bytes(&recased).as_ref(), Ok(&expected), "{recased}");
        }
    }
}

#[test]
fn another_case_does_not_evade_the_check_on_clock_adjustments() {
    let adjust = "name = 'gird_time_adjust', address = 0x100000, ticks = 1";
    for command in [adjust.to_owned(), format!("name = 'packet', commands = [{{ {adjust} }}]")] {
        let plan = format!("mission = 'AQUA'\ncommand = [{{ controller = 'CTC', {command} }}]");
        assert!(bytes(&plan).unwrap_err().message.contains("straight after a WAIT_UNTIL"));
    }
}

#[test]
fn defined_names_that_differ_only_in_case_must_be_exact() {
    let plan = |name: &str| {
        bytes(&format!(
            "mission = 'hessi'\nspacecraft_id = 1\ncommand = [{{ name = '{name}' }}]\n\
             define = [{{ name = 'go', apid = 1, opcode = 1 }}, {{ name = 'GO', apid = 1, opcode = 2 }}]"
        ))
    };
    assert_ne!(plan("go").unwrap(), plan("GO").unwrap());
    assert!(plan("Go").unwrap_err().message.contains("unknown name"));
}
