//! Live feeds over loopback, at their real rates:
//!
//! `cargo bench -p framelock-bench --bench live -- [--tcp 600] [--udp 60] [--latency 30]`
//!
//! The numbers are seconds. It needs 20 GB free under `target`, and removes what it wrote.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::path::Path;
use std::process::ExitCode;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use framelock_bench::child::{self, Child, Run};
use framelock_bench::pass::{self, Errors, Sent};
use framelock_bench::{machine, seconds};
use nix::sys::statvfs::statvfs;
use serde_json::Value;

/// Bytes a second of Aqua's playback and of its direct broadcast.
const PLAYBACK: f64 = 150e6 / 8.0;
const BROADCAST: f64 = 15e6 / 8.0;

const CADU: usize = 1024;
const FRAME: usize = 892;

/// The targets.
const MOST_OF_A_CORE: f64 = 0.25;
const GROWTH_MIB: f64 = 4.0;
const LATENCY: Duration = Duration::from_millis(50);

fn main() -> Result<ExitCode> {
    child::main(&[], live)
}

fn live() -> Result<()> {
    let (tcp, udp) = (seconds("--tcp", 600)?, seconds("--udp", 60)?);
    let scratch = framelock_bench::scratch(env!("CARGO_TARGET_TMPDIR"))?;
    let disk = statvfs(scratch.path())?;
    let free = disk.blocks_available() as f64 * disk.fragment_size() as f64;
    ensure!(free > 1.8 * PLAYBACK * tcp.max(udp), "too little room in {:?}", scratch.path());

    let out = scratch.path().join("out");
    let delays = delays(seconds("--latency", 30)?, &out)?;
    let feeds = [Feed::run(false, tcp, &out)?, Feed::run(true, udp, &out)?];
    let mut stdout = io::stdout();
    writeln!(stdout, "{}.\n\n| Live feed | TCP | UDP |\n|---|---|---|", machine::describe())?;
    for ((name, tcp), (_, udp)) in feeds[0].rows().into_iter().zip(feeds[1].rows()) {
        writeln!(stdout, "| {name} | {tcp} | {udp} |")?;
    }
    let at = |share: f64| delays[((delays.len() - 1) as f64 * share) as usize];
    writeln!(
        stdout,
        "\n| At 15 Mbit/s | Frames | Median | 99% | Longest |\n|---|---|---|---|---|"
    )?;
    let (count, median, most, longest) = (delays.len(), at(0.5), at(0.99), at(1.0));
    writeln!(
        stdout,
        "| From a frame's last byte to a subscriber | {count} | {median:.1?} | {most:.1?} | {longest:.1?} |"
    )?;
    feeds.into_iter().try_for_each(Feed::judge)?;
    ensure!(longest <= LATENCY, "a frame took longer than {LATENCY:?}");
    Ok(())
}

/// A decoder with PDS output, and a subscriber to its frames.
struct Station {
    decoder: Child,
    input: SocketAddr,
    subscriber: TcpStream,
}

impl Station {
    fn start(udp: bool, out: &Path) -> Result<Self> {
        let free = [TcpListener::bind("127.0.0.1:0")?, TcpListener::bind("127.0.0.1:0")?];
        let (scheme, input) = match udp {
            true => ("udp", UdpSocket::bind("127.0.0.1:0")?.local_addr()?),
            false => ("tcp-listen", free[0].local_addr()?),
        };
        let outlet = free[1].local_addr()?;
        drop(free);
        let frames = format!("tcp-listen://{outlet}");
        let command = ["decode", "--pds", "--silence", "5", "--send-frames", &frames];
        let url = format!("{scheme}://{input}");
        let decoder = Child::start(child::FRAMELOCK, &command, Path::new(&url), out)?;
        // The folder is made once every port is open.
        let start = Instant::now();
        while !out.exists() {
            ensure!(start.elapsed().as_secs() < 30, "no start: {}", decoder.wait()?.messages);
            thread::sleep(Duration::from_millis(10));
        }
        Ok(Self { decoder, input, subscriber: TcpStream::connect(outlet)? })
    }
}

/// Sends a pass with errors at `rate`, in bursts of at most `burst` bytes.
fn transmit(
    rate: f64,
    seconds: f64,
    burst: usize,
    mut send: impl FnMut(&[u8]) -> Result<()>,
) -> Result<Sent> {
    let (start, mut done) = (Instant::now(), 0);
    pass::send((rate * seconds) as u64, Errors::Varying, |piece| {
        piece.chunks(burst).try_for_each(|bytes| {
            done += bytes.len();
            let due = start + Duration::from_secs_f64(done as f64 / rate);
            thread::sleep(due.saturating_duration_since(Instant::now()));
            send(bytes)
        })
    })
}

/// How long each frame took from the input to a subscriber, shortest first.
fn delays(seconds: f64, out: &Path) -> Result<Vec<Duration>> {
    let Station { decoder, input, mut subscriber } = Station::start(false, out)?;
    let receiver = thread::spawn(move || {
        let next = || subscriber.read_exact(&mut [0; FRAME]).ok().map(|()| Instant::now());
        std::iter::from_fn(next).collect::<Vec<_>>()
    });
    let mut sender = TcpStream::connect(input)?;
    sender.set_nodelay(true)?;
    let (mut left, mut written) = (Vec::new(), 0);
    let sent = transmit(BROADCAST, seconds, CADU, |bytes| {
        written += bytes.len();
        left.resize((8 * written).saturating_sub(pass::LEAD_IN) / (8 * CADU), Instant::now());
        Ok(sender.write_all(bytes)?)
    });
    drop(sender);
    decoder.wait()?.succeeded()?;
    let (frames, came) = (sent?.frames as usize, receiver.join().unwrap_or_default());
    ensure!([left.len(), came.len()] == [frames; 2], "{} of {frames} frames came", came.len());
    let mut delays: Vec<_> = came.iter().zip(left).map(|(&came, left)| came - left).collect();
    delays.sort();
    Ok(delays)
}

type Sender = Box<dyn FnMut(&[u8]) -> io::Result<()>>;

/// What a feed at the playback rate did.
struct Feed {
    sent: Sent,
    seconds: f64,
    run: Run,
    /// MiB after each tenth of the feed.
    resident: Vec<f64>,
    summary: Value,
    /// Whether the packet files and the data sets hold all that was sent.
    check: Result<()>,
}

impl Feed {
    fn run(udp: bool, seconds: f64, out: &Path) -> Result<Self> {
        let Station { decoder, input, subscriber: _stalled } = Station::start(udp, out)?;
        let mut send: Sender = if udp {
            let socket = UdpSocket::bind("127.0.0.1:0")?;
            Box::new(move |bytes| {
                bytes.chunks(CADU).try_for_each(|bytes| socket.send_to(bytes, input).map(drop))
            })
        } else {
            let mut stream = TcpStream::connect(input)?;
            Box::new(move |bytes| stream.write_all(bytes))
        };
        let (start, mut written, mut resident) = (Instant::now(), 0, Vec::new());
        let tenth = (PLAYBACK * seconds) as usize / 10;
        let sent = transmit(PLAYBACK, seconds, 16 * CADU, |bytes| {
            written += bytes.len();
            if written / tenth > resident.len() {
                resident.push(decoder.resident_mib()?);
            }
            Ok(send(bytes)?)
        });
        let seconds = start.elapsed().as_secs_f64();
        drop(send);
        // If the decoder failed, its message says more than the broken connection does.
        let run = decoder.wait()?.succeeded()?;
        let (sent, summary) = (sent?, pass::summary(out)?);
        let check = sent.check_summary(out).and(sent.check_packets(out));
        let check = check.and_then(|()| check_data_sets(&summary, out));
        Ok(Self { sent, seconds, run, resident, summary, check })
    }

    fn share_of_a_core(&self) -> f64 {
        self.run.cpu_seconds / self.seconds
    }

    fn rows(&self) -> [(&'static str, String); 12] {
        let Self { sent, seconds, run, summary, .. } = self;
        let live = |key: &str| summary["live"][key].to_string();
        let apids = summary["apids"].as_object().into_iter().flatten();
        let packets: u64 = apids.filter_map(|(_, apid)| apid["packets"].as_u64()).sum();
        let resident: Vec<_> = self.resident.iter().map(|mib| format!("{mib:.0}")).collect();
        let right = if self.check.is_ok() { "yes" } else { "no" };
        [
            ("Length", format!("{seconds:.0} s")),
            ("Rate", format!("{:.1} Mbit/s", 8e-6 * sent.bytes as f64 / seconds)),
            (
                "Symbols corrected, 0 to 16 a codeword",
                summary["frames"]["symbols_corrected"].to_string(),
            ),
            ("Packets sent", sent.packets.to_string()),
            ("Packets lost", sent.packets.saturating_sub(packets).to_string()),
            ("Packet files and data sets right in every byte", right.into()),
            ("Datagrams dropped by the kernel", live("dropped_datagrams")),
            ("Times that the input buffer was full", live("buffer_full")),
            ("Stalled subscribers dropped", live("dropped_subscribers")),
            ("Share of one core", format!("{:.1}%", 100.0 * self.share_of_a_core())),
            ("Resident memory after each tenth", format!("{} MiB", resident.join(", "))),
            ("Peak memory, with the subscriber's backlog", format!("{:.0} MiB", run.peak_mib)),
        ]
    }

    fn judge(self) -> Result<()> {
        ensure!(self.share_of_a_core() < MOST_OF_A_CORE, "over a quarter of a core");
        ensure!(self.sent.bytes as f64 > 0.98 * PLAYBACK * self.seconds, "the feed fell behind");
        // One sample may fall in a stall of the disk, when the input buffer is in use.
        let early = self.resident.iter().take(3).copied().fold(0.0, f64::max);
        let flat = self.resident.iter().rev().take(3).any(|mib| mib - early <= GROWTH_MIB);
        ensure!(flat, "memory is not flat");
        // UDP may lose input, but never without saying so.
        if self.summary["live"]["dropped_datagrams"] == 0 { self.check } else { Ok(()) }
    }
}

/// Checks that each APID's data set is the same as its packet file.
fn check_data_sets(summary: &Value, out: &Path) -> Result<()> {
    for apid in summary["apids"].as_object().context("no APIDs")?.keys() {
        let name = summary["pds"][apid]["data"].as_str().context("a data set is missing")?;
        let open = |name| File::open(out.join(name)).map(|f| BufReader::with_capacity(1 << 20, f));
        let (mut set, mut packets) =
            (open(name.into())?, open(format!("packets/apid-{apid:0>4}.pkts"))?);
        let mut piece = Vec::new();
        while let expected @ [_, ..] = packets.fill_buf()? {
            piece.resize(expected.len(), 0);
            ensure!(set.read_exact(&mut piece).is_ok() && piece == expected, "{name} is wrong");
            packets.consume(piece.len());
        }
        ensure!(set.fill_buf()?.is_empty(), "{name} is too long");
    }
    Ok(())
}
