//! What release 0.1.0 did from the command line, this build still does.
//!
//! The release's flags, inputs and outputs are in `../released`. With `FRAMELOCK_RELEASE` set to a
//! released program, these tests run that one instead, and write `outputs.json` from its outputs.

mod outputs;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use framelock_oracle::data;
use serde_json::Value;
use tempfile::TempDir;

const RELEASE: &str = "FRAMELOCK_RELEASE";

fn released(name: &str) -> PathBuf {
    data::checkout().join("tests/compatibility/released").join(name)
}

/// The lines of a list, without its comments.
fn lines(name: &str) -> Vec<String> {
    let text = fs::read_to_string(released(name)).unwrap();
    text.lines().filter(|line| !line.starts_with('#')).map(String::from).collect()
}

fn framelock(folder: &Path, arguments: &str) -> Command {
    let program = env::var_os(RELEASE).unwrap_or(env!("CARGO_BIN_EXE_framelock").into());
    let mut command = Command::new(program);
    command.current_dir(folder).args(arguments.split(' '));
    command
}

#[test]
fn every_released_flag_and_value_is_accepted() {
    let scratch = TempDir::new().unwrap();
    // Arguments are checked in order, so `--help` succeeds only after valid ones.
    let accepts = |line: &str| {
        framelock(scratch.path(), &format!("{line} --help")).output().unwrap().status.success()
    };
    assert!(!accepts("decode --no-such-flag") && !accepts("decode --engine no-such-value"));
    let mut refused = Vec::new();
    for line in lines("flags.txt") {
        let (start, values) = line.split_at(line.rfind(' ').map_or(0, |space| space + 1));
        refused.extend(values.split('|').map(|v| format!("{start}{v}")).filter(|c| !accepts(c)));
    }
    assert_eq!(refused, [""; 0]);
}

#[test]
fn released_inputs_give_the_released_outputs() {
    check_runs(None);
}

#[test]
#[ignore = "needs ../shared"]
fn the_reference_recordings_give_the_released_outputs() {
    check_runs(data::reference("snpp-65.cadu").parent());
}

/// The release left the leap second of June 2012 out of EMFISIS's UTC. So its times are exactly
/// those of an epoch that is one second later.
fn corrected(run: &str) -> String {
    match env::var_os(RELEASE) {
        Some(_) => run.to_owned(),
        None => run.replace("--epoch 2010-01-01T00:00:00Z", "--epoch 2010-01-01T00:00:01Z"),
    }
}

/// Runs the lines of `runs.txt` that need the folder `shared` if it is given, and else the others.
fn check_runs(shared: Option<&Path>) {
    let scratch = TempDir::new().unwrap();
    let folder = scratch.path();
    for (name, source) in outputs::files(&released("inputs")) {
        fs::create_dir_all(folder.join(&name).parent().unwrap()).unwrap();
        fs::copy(source, folder.join(name)).unwrap();
    }
    symlink(data::aqua_recording().parent().unwrap(), folder.join("real")).unwrap();
    if let Some(shared) = shared {
        symlink(shared, folder.join("shared")).unwrap();
    }
    let file = released("outputs.json");
    let mut recorded: Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let mut faults = Vec::new();
    for run in lines("runs.txt").iter().filter(|run| run.contains("shared/") == shared.is_some()) {
        let output = framelock(folder, &corrected(run)).output().unwrap();
        assert!(output.status.success(), "{run}\n{}", String::from_utf8_lossy(&output.stderr));
        let name = run.split(' ').skip_while(|&word| word != "--out").nth(1).unwrap();
        if env::var_os(RELEASE).is_some() {
            recorded[name] = outputs::describe(&folder.join(name));
            fs::write(&file, format!("{recorded:#}\n")).unwrap();
        }
        let differences = outputs::differences(&folder.join(name), &recorded[name]);
        faults.extend(differences.iter().map(|fault| format!("{name}/{fault}")));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_released_routes_and_metrics_are_served() {
    let scratch = TempDir::new().unwrap();
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut command = framelock(scratch.path(), &format!("decode - --out out --status {address}"));
    command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
    let mut run = command.spawn().unwrap();
    run.stdin.as_mut().unwrap().write_all(&fs::read(data::aqua_recording()).unwrap()).unwrap();
    let get = |route: &str| {
        let (mut server, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
        write!(server, "GET {route} HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
        server.read_to_string(&mut answer).unwrap();
        answer
    };
    let (mut absent, start) = (lines("metrics.txt"), Instant::now());
    while !absent.is_empty() && start.elapsed() < Duration::from_secs(30) {
        thread::sleep(Duration::from_millis(100));
        let served = get("/metrics");
        absent.retain(|name| !served.lines().any(|line| line.starts_with(&format!("{name} "))));
    }
    let page = get("/");
    assert!(run.wait().unwrap().success());
    assert_eq!(absent, [""; 0]);
    assert!(page.starts_with("HTTP/1.1 200") && page.contains("text/html"), "{page}");
}
