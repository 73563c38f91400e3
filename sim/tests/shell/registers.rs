//! The core from its register port, without the driver.

use framelock_abi::register::{self, Access, control, status};
use framelock_abi::report;
use framelock_sim::{Memory, Model};

/// Memory of zeros that counts its uses, keeps the report at address 0, and may refuse reads.
#[derive(Default)]
struct Counted {
    uses: usize,
    report: u64,
    readable: u64,
}

impl Memory for Counted {
    fn read(&mut self, address: u64, _: &mut [u8]) -> bool {
        self.uses += 1;
        address < self.readable
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> bool {
        self.uses += 1;
        if address == 0 {
            self.report = u64::from_le_bytes(bytes.try_into().unwrap());
        }
        true
    }
}

fn model() -> Model<Counted> {
    Model::new(Counted::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn is_busy(model: &mut Model<Counted>) -> bool {
    status::BUSY.is_set(model.read_register(register::STATUS.offset).into())
}

/// Starts the BCH encoder on one ring's worth of input.
fn start(model: &mut Model<Counted>) {
    for (register, value) in [
        (register::MODE, register::mode::Function::BchEncode as u32),
        (register::REPORT_INTERVAL, 40),
        (register::INPUT_HEAD, 4096),
        (register::OUTPUT_LOW, 4096),
        (register::OUTPUT_LIMIT, 4096),
        (register::CONTROL, control::RUN.mask() as u32),
    ] {
        model.write_register(register.offset, value);
    }
}

#[test]
fn registers_keep_the_bits_of_their_fields_and_reset_to_zero() {
    let mut model = model();
    assert_eq!(model.read_register(0).to_be_bytes(), *b"FLCK");
    let writable = || register::ALL.iter().filter(|register| register.access != Access::Read);
    let pattern = |offset: u32| offset.wrapping_mul(0x9E37_79B9) & !1;
    for flip in [0, !1] {
        writable().for_each(|it| model.write_register(it.offset, pattern(it.offset) ^ flip));
        for it in writable() {
            let expected = (pattern(it.offset) ^ flip) & it.mask();
            assert_eq!(model.read_register(it.offset), expected, "{}", it.name);
        }
    }
    assert_eq!(model.read_register(0x810), 0);
    model.reset();
    writable().for_each(|it| assert_eq!(model.read_register(it.offset), 0, "{}", it.name));
}

#[test]
fn the_setup_is_locked_during_a_run() {
    let mut model = model();
    start(&mut model);
    for it in register::ALL.iter().filter(|register| register.access == Access::Setup) {
        let before = model.read_register(it.offset);
        model.write_register(it.offset, !before);
        assert_eq!(model.read_register(it.offset), before, "{}", it.name);
    }
}

#[test]
fn a_driver_that_writes_only_the_coding_gets_none_of_the_last_runs_options() {
    let mut model = model();
    model.write_register(register::OPTIONS.offset, u32::MAX);
    assert_eq!(model.read_register(register::OPTIONS.offset), register::OPTIONS.mask());
    model.write_register(register::CODING.offset, 4);
    assert_eq!(model.read_register(register::OPTIONS.offset), 0);
}

#[test]
fn a_stop_at_any_moment_finishes_its_bursts_and_then_leaves_memory_alone() {
    let mut model = model();
    model.memory_mut().readable = u64::MAX;
    for cycles in 0..560 {
        start(&mut model);
        for _ in 0..cycles {
            model.run(1);
        }
        model.write_register(register::CONTROL.offset, 0);
        assert!((0..200).any(|_| !is_busy(&mut model)), "stopped after {cycles} cycles");
        let uses = model.memory_mut().uses;
        (0..2).for_each(|_| _ = model.run(10));
        assert_eq!(model.memory_mut().uses, uses);
    }
    assert_eq!(model.violation(), None);
    assert!(report::OUTPUT_WORDS.get(model.memory_mut().report) > 0);
}

#[test]
fn a_refused_read_is_reported_and_the_card_still_stops() {
    let mut model = model();
    model.memory_mut().readable = 256;
    start(&mut model);
    while model.run(1000) {}
    let word = model.memory_mut().report;
    assert!(report::FAULT.is_set(word));
    assert_eq!(report::INPUT_BYTES.get(word), 256);
    model.write_register(register::CONTROL.offset, 0);
    assert!((0..10).any(|_| !is_busy(&mut model)));
}
