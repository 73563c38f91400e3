//! `framelock card`.

use std::fs::{self, DirEntry};

use crate::run::Scratch;

#[test]
fn the_selftest_passes_in_the_simulator_and_reports_the_rate() {
    let printed = Scratch::new().run("card selftest --engine sim --frames 200").stdout;
    for part in [
        "lanes: 4\n",
        "8 frames of soft",
        "189 frames",
        "11 with 17 refused",
        "Mbit/s at 125 MHz",
        "selftest passed",
    ] {
        assert!(printed.contains(part), "{printed}");
    }
}

#[test]
fn the_selftest_takes_only_gateware_and_at_least_a_frame() {
    let scratch = Scratch::new();
    scratch.run("card selftest --engine sim --frames 1");
    scratch.exits(2, "card selftest --engine software");
    scratch.exits(2, "card selftest --engine sim --frames 0");
}

#[test]
fn a_card_that_is_not_there_is_an_error_and_no_fallback() {
    let printed = Scratch::new().exits(1, "card selftest --device ffff:ff:1f.7");
    assert!(printed.stdout.is_empty() && printed.stderr.contains("ffff:ff:1f.7"));
}

#[test]
fn the_list_names_exactly_the_cards_on_the_pci_bus() {
    let devices = fs::read_dir("/sys/bus/pci/devices").into_iter().flatten().flatten();
    let id = |device: &DirEntry, file| fs::read_to_string(device.path().join(file)).unwrap();
    let mut cards: Vec<String> = devices
        .filter(|device| id(device, "vendor") + &id(device, "device") == "0x10ee\n0xf10c\n")
        .map(|device| device.file_name().into_string().unwrap())
        .collect();
    cards.sort();
    if cards.is_empty() {
        cards.push("no framelock card (PCI id 10ee:f10c) in this machine".into());
    }
    let printed = Scratch::new().run("card list").stdout;
    let headings = printed.lines().filter(|line| !line.starts_with(' '));
    let listed: Vec<_> = headings.filter_map(|line| line.split("  driver ").next()).collect();
    assert_eq!(listed, cards);
}

#[test]
fn the_verilog_of_one_lane_is_the_small_core() {
    let scratch = Scratch::new();
    scratch.run("card verilog --out board");
    scratch.run("card verilog --out small --lanes 1");
    scratch.exits(2, "card verilog --out odd --lanes 3");
    let [board, small] =
        ["board", "small"].map(|name| scratch.text(&format!("{name}/framelock_core.v")));
    assert!(board.contains("lanes: 4.") && board.contains("trellis"));
    assert!(small.contains("lanes: 1.") && !small.contains("trellis"));
}

#[test]
fn the_verilog_is_written_beside_other_files_only_when_asked() {
    let scratch = Scratch::new();
    scratch.run("card verilog --out rtl");
    assert!(scratch.text("rtl/framelock_core.v").contains("module framelock_core(clock,reset,"));
    scratch.write("rtl/mine.v", "mine");
    scratch.fails("card verilog --out rtl", "--overwrite");
    scratch.run("card verilog --out rtl --overwrite");
    assert_eq!(scratch.text("rtl/mine.v"), "mine");
}
