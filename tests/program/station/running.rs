//! A program that runs while the test talks to it, over loopback.

use std::fs::{self, File};
use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use nix::fcntl::{FcntlArg, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::run::Scratch;

/// Only a test that fails waits this long.
pub(super) const PATIENCE: Duration = Duration::from_secs(90);

pub(super) const CADU: usize = 1024;
pub(super) const FRAME: usize = 892;
pub(super) const MODIS: &str = "packets/apid-0064.pkts";

/// A signal, and the packets in it.
pub(super) struct Pass {
    pub(super) signal: Vec<u8>,
    pub(super) packets: Vec<u8>,
}

impl Pass {
    /// What `synth pass` makes with these flags.
    pub(super) fn new(flags: &str) -> Self {
        let scratch = Scratch::new();
        scratch.run(&format!("synth pass --out signal --sent packets {flags}"));
        Self { signal: scratch.read("signal"), packets: scratch.read("packets") }
    }
}

#[track_caller]
pub(super) fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

pub(super) fn connect(address: SocketAddr) -> TcpStream {
    let stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream
}

pub(super) fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut all = Vec::new();
    reader.read_to_end(&mut all).unwrap();
    all
}

/// A pipe that is full, so that the first write to it waits for as long as the reader is kept.
pub(super) fn stalled_pipe() -> (PipeReader, PipeWriter) {
    let (reader, mut writer) = io::pipe().unwrap();
    let size = fcntl(&writer, FcntlArg::F_GETPIPE_SZ).unwrap();
    writer.write_all(&vec![b'\n'; size as usize]).unwrap();
    (reader, writer)
}

/// The folders of a service's passes, oldest first.
pub(super) fn folders(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("out")).unwrap().map(Result::unwrap);
    let mut names: Vec<_> = entries.map(|e| format!("out/{}", e.file_name().display())).collect();
    names.sort();
    names
}

pub(super) struct Running {
    child: Child,
    log: PathBuf,
}

impl Running {
    pub(super) fn start(scratch: &Scratch, arguments: &str) -> Self {
        Self::of(scratch, scratch.command(arguments))
    }

    /// Runs `command`, with its standard output in the file `stdout`.
    pub(super) fn of(scratch: &Scratch, mut command: Command) -> Self {
        let log = scratch.path("stderr");
        command.stdin(Stdio::piped()).stderr(File::create(&log).unwrap());
        command.stdout(File::create(scratch.path("stdout")).unwrap());
        Self { child: command.spawn().unwrap(), log }
    }

    /// Runs `command` with a standard output and a standard error that take nothing.
    pub(super) fn unheard(scratch: &Scratch, mut command: Command) -> (Self, PipeReader) {
        let (reader, writer) = stalled_pipe();
        command.stdin(Stdio::piped()).stderr(writer.try_clone().unwrap()).stdout(writer);
        scratch.write("stderr", "");
        (Self { child: command.spawn().unwrap(), log: scratch.path("stderr") }, reader)
    }

    /// A figure of `/proc/PID/status`, such as `VmRSS` in KiB.
    pub(super) fn uses(&self, key: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(key)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    pub(super) fn open_files(&self) -> usize {
        fs::read_dir(format!("/proc/{}/fd", self.child.id())).unwrap().count()
    }

    pub(super) fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Waits until `text` has been logged `count` times, and returns the rest of that line.
    #[track_caller]
    pub(super) fn logs(&self, text: &str, count: usize) -> String {
        eventually(text, || {
            let log = self.log();
            let (at, _) = log.match_indices(text).nth(count - 1)?;
            Some(log[at + text.len()..].split_once('\n')?.0.to_owned())
        })
    }

    /// The address in the line that has `text`.
    #[track_caller]
    pub(super) fn address(&self, text: &str) -> SocketAddr {
        self.logs(text, 1).split_once("://").unwrap().1.parse().unwrap()
    }

    pub(super) fn input(&self) -> SocketAddr {
        self.address("listening on")
    }

    /// Connects to the input, sends `bytes`, and closes unless the connection is kept.
    pub(super) fn send(&self, bytes: &[u8]) -> TcpStream {
        let mut sender = connect(self.input());
        sender.write_all(bytes).unwrap();
        sender
    }

    pub(super) fn pipe(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// The status server's whole answer to `request`.
    pub(super) fn ask(&self, request: &str) -> String {
        let mut client = connect(self.address("status on"));
        write!(client, "{request} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
        String::from_utf8(read_all(client)).unwrap()
    }

    #[track_caller]
    pub(super) fn metric_reaches(&self, name: &str, value: usize) {
        let line = format!("\nframelock_{name} {value}\n");
        eventually(&line, || self.ask("GET /metrics").contains(&line).then_some(()));
    }

    pub(super) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    pub(super) fn ended(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    #[track_caller]
    pub(super) fn end(&mut self) -> ExitStatus {
        eventually("the program to end", || self.ended())
    }

    #[track_caller]
    pub(super) fn exits(&mut self, status: i32) {
        assert_eq!(self.end().code(), Some(status));
    }

    /// Sends SIGTERM, after which the program must succeed.
    #[track_caller]
    pub(super) fn stop(&mut self) {
        self.signal(Signal::SIGTERM);
        self.exits(0);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
        if thread::panicking() {
            eprintln!("{}", self.log());
        }
    }
}
