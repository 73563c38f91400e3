use std::fs;
use std::path::Path;

use super::*;
use crate::error::Error;

const DECODE: [Output; 4] = [Output::Summary, Output::Report, Output::Packets, Output::Also];
const PACKETS: &str = "packets/apid-0064.pkts";

fn fill(root: &Path, names: &[&str]) {
    for name in names {
        fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        fs::write(root.join(name), "made by framelock").unwrap();
    }
}

fn present<'a>(root: &Path, names: &[&'a str]) -> Vec<&'a str> {
    names.iter().copied().filter(|name| root.join(name).exists()).collect()
}

#[test]
fn a_run_replaces_only_the_kinds_that_it_writes() {
    let root = tempfile::tempdir().unwrap();
    let root = root.path();
    let set = "pds/P1540064AAAAAAAAAAAAAA24341175844001.PDS";
    let stays = ["raw.bin", set, "aqua/notes.csv", "packets/mine.pkts", "also/snpp/frames.bin"];
    let all = [&stays[..], &[PACKETS, "also/snpp/packets/apid-0011.pkts", "aqua/tie.csv"]].concat();
    fill(root, &all);

    let instrument = Destination::new(root).overwrite(true).writes([Output::Aqua]);
    instrument.create().unwrap().finish().unwrap();
    assert_eq!(present(root, &all), all[..all.len() - 1]);

    let out = Destination::new(root).overwrite(true).writes(DECODE).create().unwrap();
    assert_eq!(present(root, &all), stays);
    assert_eq!(out.kept(), [Output::Raw, Output::Pds, Output::Also]);
}

#[test]
fn an_input_is_not_replaced_under_any_name() {
    let root = tempfile::tempdir().unwrap();
    let pass = root.path().join("pass");
    fill(&pass, &["raw.bin"]);
    let (soft, hard) = (root.path().join("soft"), root.path().join("hard"));
    std::os::unix::fs::symlink(pass.join("raw.bin"), &soft).unwrap();
    fs::hard_link(pass.join("raw.bin"), &hard).unwrap();
    for name in [soft, hard, pass.join("../pass/raw.bin")] {
        let destination = Destination::new(&pass).overwrite(true).writes(DECODE);
        destination.clone().reads(&name).check().unwrap();
        let recording = destination.writes([Output::Raw]);
        assert!(matches!(recording.clone().reads(&name).create(), Err(Error::ReplacesInput(_))));
        assert!(matches!(recording.consults([&name]).create(), Err(Error::ReplacesInput(_))));
        assert!(refuse_if_input(&pass.join("raw.bin"), &name).is_err());
    }
    assert_eq!(fs::read_dir(&pass).unwrap().count(), 1);
}

#[test]
fn a_failed_run_may_be_tried_again_unless_that_would_lose_data() {
    let root = tempfile::tempdir().unwrap();
    fill(root.path(), &["a.bin", "b.bin"]);
    let pass = root.path().join("pass");
    let from = |input: &str| Destination::new(&pass).writes(DECODE).reads(root.path().join(input));

    // No frames: the folder is finished, and has a report and the recording.
    fill(&pass, &["report.html", "summary.json", "raw.bin"]);
    assert!(matches!(from("a.bin").writes([Output::Raw]).check(), Err(Error::FolderNotEmpty(_))));
    let out = from("a.bin").create().unwrap();
    out.write(PACKETS, b"half a pass").unwrap();
    assert!(matches!(from("a.bin").overwrite(true).check(), Err(Error::FolderBusy(_))));
    drop(out);

    for other in ["b.bin", "udp://a-socket"] {
        assert!(matches!(from(other).check(), Err(Error::FolderNotEmpty(_))));
    }
    let out = from("a.bin").create().unwrap();
    out.write(PACKETS, b"a whole pass").unwrap();
    out.finish().unwrap();
    assert!(matches!(from("a.bin").check(), Err(Error::FolderNotEmpty(_))));
    assert!(pass.join("raw.bin").exists());
}

#[test]
fn somebody_elses_report_is_not_taken_for_a_failed_run() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("report.html"), "<p>Our budget").unwrap();
    assert!(Destination::new(root.path()).writes(DECODE).check().is_err());
}

#[test]
fn tables_added_to_an_unfinished_pass_leave_it_unfinished() {
    let root = tempfile::tempdir().unwrap();
    fill(root.path(), &[PACKETS, "UNFINISHED"]);
    let tables = Destination::new(root.path()).overwrite(true).writes([Output::Aqua]);
    tables.create().unwrap().finish().unwrap();
    assert!(root.path().join("UNFINISHED").exists());
}

#[test]
fn tables_that_failed_in_a_finished_pass_do_not_keep_it_unfinished() {
    let root = tempfile::tempdir().unwrap();
    fill(root.path(), &[PACKETS]);
    let tables = Destination::new(root.path()).overwrite(true).writes([Output::Aqua]);
    drop(tables.create().unwrap());
    assert!(root.path().join("UNFINISHED").exists());
    tables.create().unwrap().finish().unwrap();
    assert!(!root.path().join("UNFINISHED").exists());
}

#[test]
fn each_further_spacecraft_gets_a_plain_folder_of_its_own() {
    let root = tempfile::tempdir().unwrap();
    let out = Destination::new(root.path()).create().unwrap();
    for (link, name) in [("snpp", "snpp"), ("../links/snpp.toml", "snpp-2"), ("..", "--")] {
        let also = out.also(link).unwrap();
        assert_eq!(also.path(), root.path().join("also").join(name));
        assert!(also.path().join("UNFINISHED").exists());
        also.finish().unwrap();
        assert!(!also.path().join("UNFINISHED").exists());
    }
}
