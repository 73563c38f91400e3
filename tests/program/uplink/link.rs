//! `uplink send` and `uplink spacecraft`, as two processes over loopback.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, ErrorKind, Read};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::process::{Child, ChildStderr, Stdio};
use std::thread;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::json_lines;
use super::plans::example;
use crate::run::Scratch;

const FAST: &str = "--bit-rate 10000000 --json";

struct Spacecraft {
    child: Child,
    log: BufReader<ChildStderr>,
    address: String,
}

impl Spacecraft {
    fn start(scratch: &Scratch, flags: &str) -> Self {
        let call = "uplink spacecraft --plan plan.toml --listen 127.0.0.1:0 --once --json";
        let mut command = scratch.command(&format!("{call} --frame-interval 0.001 {flags}"));
        command.stdout(File::create(scratch.path("arrived.json")).unwrap()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (mut log, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        log.read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on ").expect(&line).to_owned();
        Self { child, log, address }
    }

    /// The frames that it accepted, and its log.
    fn finish(mut self, scratch: &Scratch) -> (Vec<Value>, String) {
        let mut log = String::new();
        self.log.read_to_string(&mut log).unwrap();
        assert!(self.child.wait().unwrap().success(), "{log}");
        (json_lines(&scratch.text("arrived.json")), log)
    }
}

impl Drop for Spacecraft {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn numbered(mission: &str, count: usize) -> String {
    let command = |number| format!("[[command]]\napid = 469\ndata = '{number:04X}'\n");
    let commands: String = (0..count).map(command).collect();
    match mission {
        "aqua" => format!("mission = 'aqua'\n{commands}"),
        _ => format!(
            "mission = 'hessi'\nspacecraft_id = 7\n{}",
            commands.replace("data", "opcode = 1\ndata")
        ),
    }
}

fn outcomes(stdout: &str) -> Vec<String> {
    json_lines(stdout).iter().map(|line| line["outcome"].as_str().unwrap().to_owned()).collect()
}

/// The number that stands before `word` in `log`.
fn count_before(log: &str, word: &str) -> f64 {
    log.split_once(word).unwrap().0.split_whitespace().last().unwrap().parse().unwrap()
}

fn a_thousand_commands_arrive_once_each_and_in_order(mission: &str, damage: &str) {
    let scratch = Scratch::new();
    scratch.write("plan.toml", numbered(mission, 1000));
    let flags = format!("--loss 0.2 --first-sequence 200 --lockout-after 500 {damage}");
    let spacecraft = Spacecraft::start(&scratch, &flags);
    let to = &spacecraft.address;
    let sent = scratch.run(&format!(
        "uplink send plan.toml --to {to} {FAST} --timeout 0.03 --transmission-limit 255"
    ));
    assert_eq!(outcomes(&sent.stdout), ["accepted"; 1000]);
    assert!(sent.stderr.contains("locked out: sending Unlock"), "{}", sent.stderr);

    let (arrived, log) = spacecraft.finish(&scratch);
    let commands: Vec<_> = arrived.iter().filter(|frame| frame["frame"]["type"] == "AD").collect();
    assert_eq!((commands.len(), &arrived[500]["commands"][0]["name"]), (1000, &"UNLOCK".into()));
    for (number, frame) in commands.into_iter().enumerate() {
        let command = &frame["commands"][0];
        assert!(
            command["words"][0] == number || command["data"] == format!("{number:04x}"),
            "{frame}"
        );
        assert_eq!(frame["frame"]["sequence"], (200 + number) % 256);
    }
    let cltus =
        count_before(&sent.stderr, " frames sent") * if mission == "aqua" { 2.0 } else { 1.0 };
    let lost_down = count_before(log.split_once("downlink").unwrap().1, " lost");
    for share in [count_before(&log, " lost;") / cltus, lost_down / count_before(&log, " frames,")]
    {
        assert!((0.12..0.28).contains(&share), "{log}");
    }
}

#[test]
fn a_thousand_aqua_commands_cross_a_lossy_link_a_wrap_and_a_lockout() {
    a_thousand_commands_arrive_once_each_and_in_order("aqua", "");
}

#[test]
fn a_thousand_hessi_commands_cross_a_link_that_flips_bits_too() {
    a_thousand_commands_arrive_once_each_and_in_order("hessi", "--bit-errors 0.0003");
}

#[test]
fn the_example_plans_are_sent_whole() {
    for (mission, unconfirmed) in [("aqua", 0), ("hessi", 2)] {
        let scratch = Scratch::new();
        scratch.write("plan.toml", example(mission));
        let spacecraft = Spacecraft::start(&scratch, "");
        let sent =
            scratch.run(&format!("uplink send plan.toml --to {} {FAST}", spacecraft.address));
        let (arrived, _) = spacecraft.finish(&scratch);
        let mut expected = vec!["accepted"; arrived.len()];
        expected[unconfirmed] = "unknown";
        assert_eq!(outcomes(&sent.stdout), expected);
        assert!(arrived.iter().all(|frame| frame["rejection"].is_null()));
    }
}

#[test]
fn the_downlink_may_come_on_its_own_and_decodes_as_s_band() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", numbered("aqua", 20));
    let spacecraft = Spacecraft::start(&scratch, "--lockout-after 0");
    let [modulator, receiver] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [to, from] = [&modulator, &receiver].map(|listener| listener.local_addr().unwrap());
    let mut up = TcpStream::connect(spacecraft.address.trim_start_matches("tcp://")).unwrap();
    let (mut down, mut head) = (up.try_clone().unwrap(), vec![0; 20 * 256]);
    down.read_exact(&mut head).unwrap();
    thread::spawn(move || std::io::copy(&mut modulator.accept().unwrap().0, &mut up));
    thread::spawn(move || std::io::copy(&mut down, &mut receiver.accept().unwrap().0));
    let sent =
        scratch.run(&format!("uplink send plan.toml --to {to} --downlink tcp://{from} {FAST}"));
    assert_eq!(outcomes(&sent.stdout), ["accepted"; 20]);

    scratch.write("down.bin", head);
    scratch.run("decode down.bin --out down --link aqua-s");
    assert_eq!(scratch.json("down/summary.json")["channels"]["2"]["frames"], 20);
}

#[test]
fn a_spacecraft_that_takes_nothing_leaves_commands_unknown_or_refused() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", numbered("aqua", 5));
    let spacecraft = Spacecraft::start(&scratch, "");
    scratch.write("other.toml", format!("spacecraft_id = 0x9B\n{}", numbered("aqua", 5)));
    let flags = format!(
        "--to {} {FAST} --window 2 --timeout 0.5 --transmission-limit 2",
        spacecraft.address
    );
    let sent = scratch.exits(1, &format!("uplink send other.toml {flags}"));
    assert_eq!(outcomes(&sent.stdout), ["unknown", "unknown", "refused", "refused", "refused"]);
    assert!(sent.stderr.contains("no acknowledgement came") && sent.stderr.contains("status 001"));
    assert!(spacecraft.finish(&scratch).0.is_empty());
}

#[test]
fn without_a_downlink_only_blind_commands_go_out() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", numbered("aqua", 1) + "bypass = true");
    for (flags, status, outcome) in [("--give-up 0.1", 1, "refused"), ("--blind", 0, "unknown")] {
        let modulator = TcpListener::bind("127.0.0.1:0").unwrap();
        let call = format!(
            "uplink send plan.toml --to {} {FAST} {flags}",
            modulator.local_addr().unwrap()
        );
        let radiated = thread::spawn(move || {
            std::io::copy(&mut modulator.accept().unwrap().0, &mut std::io::sink())
        });
        assert_eq!(outcomes(&scratch.exits(status, &call).stdout), [outcome]);
        assert_eq!(radiated.join().unwrap().unwrap() > 0, status == 0);
    }
}

#[test]
fn an_interrupted_plan_still_names_every_command() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", numbered("aqua", 2) + "wait = 600");
    let spacecraft = Spacecraft::start(&scratch, "");
    let mut command =
        scratch.command(&format!("uplink send plan.toml --to {} {FAST}", spacecraft.address));
    let mut sender = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut stdout, mut printed) = (BufReader::new(sender.stdout.take().unwrap()), String::new());
    stdout.read_line(&mut printed).unwrap();
    kill(Pid::from_raw(sender.id() as i32), Signal::SIGINT).unwrap();
    stdout.read_to_string(&mut printed).unwrap();
    assert_eq!(outcomes(&printed), ["accepted", "refused"]);
    assert_eq!(sender.wait().unwrap().code(), Some(1));
}

#[test]
fn a_bad_plan_or_flag_never_opens_the_connection() {
    let scratch = Scratch::new();
    let modulator = TcpListener::bind("127.0.0.1:0").unwrap();
    let call = format!("uplink send plan.toml --to {}", modulator.local_addr().unwrap());
    scratch.write("plan.toml", numbered("aqua", 3) + "colour = 1");
    scratch.fails(&call, "line 11: unknown key `colour`");
    scratch.write("plan.toml", numbered("aqua", 3));
    scratch.fails(&format!("{call} --window 51"), "at most 50");
    scratch.fails(&format!("{call} --blind"), "line 2: --blind cannot send a Type-AD frame");
    scratch.fails(&format!("{call} --link aqua-x"), "have no CLCW");
    scratch.fails(&format!("{call} --downlink plan.toml"), "is a recording");
    modulator.set_nonblocking(true).unwrap();
    assert_eq!(modulator.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

#[test]
fn a_radiated_stream_is_decoded_from_a_socket() {
    let scratch = Scratch::new();
    let trip = super::round_trip(&scratch, &example("aqua"));
    let (monitor, bits) = (TcpListener::bind("127.0.0.1:0").unwrap(), scratch.read("plan.bin"));
    let call = format!("uplink decode tcp://{} --mission aqua", monitor.local_addr().unwrap());
    thread::spawn(move || std::io::copy(&mut &bits[..], &mut monitor.accept().unwrap().0));
    assert_eq!(scratch.run(&call).stdout, trip.decoded);
}

#[test]
fn cltus_over_udp_are_printed_as_they_come_until_a_signal() {
    let nop = "EB90 209A 4006 00C0 009E C5C5 C5C5 C5C5 C579";
    for datagram in [super::unhex(nop), nop.into()] {
        let mut command =
            Scratch::new().command("uplink decode udp://127.0.0.1:0 --mission AQUA --json");
        command.current_dir("/").stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let address =
            log.find_map(|line| Some(line.strip_prefix("listening on udp://")?.to_owned()));
        let mut printed = BufReader::new(child.stdout.take().unwrap()).lines();
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        for _ in 0..2 {
            socket.send_to(&datagram, address.as_ref().unwrap()).unwrap();
            let line = &json_lines(&printed.next().unwrap().unwrap())[0];
            assert_eq!(line["commands"][0]["name"], "TIE_NOP");
        }
        // Two threads that spin get like shares of the processor, however busy the machine is.
        let ticks = |task: &str| -> u64 {
            let stat = fs::read_to_string(format!("/proc/{task}/stat")).unwrap();
            stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
        };
        let (ours, theirs) = (ticks("thread-self"), ticks(&child.id().to_string()));
        while ticks("thread-self") < ours + 40 {}
        let slept = ticks(&child.id().to_string()) < theirs + 10;
        kill(Pid::from_raw(child.id() as i32), Signal::SIGTERM).unwrap();
        assert!(slept, "it spins while no datagram comes");
        assert_eq!(log.last().as_deref(), Some("2 CLTUs, 0 rejected"));
        assert!(child.wait().unwrap().success());
    }
}
