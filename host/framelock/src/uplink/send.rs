//! `framelock uplink send`.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::num::NonZeroU8;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use crossbeam::channel::{Receiver, RecvTimeoutError};
use framelock_ccsds::tc::cltu::Decoder;
use framelock_ccsds::tc::session::{self, Event, Outcome, Session, Settings};
use framelock_ccsds::tc::{Clcw, Frame, fop};
use framelock_missions::uplink::{Profile, Step};
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};

use super::downlink::Downlink;
use super::{address, listing, mission, radiate, seconds};
use crate::cli;
use crate::engine::Choice;
use crate::input::Source;
use crate::links::NamedLink;
use crate::live::{Endpoint, Input};

/// How often timers are looked at when nothing else happens.
const TICK: Duration = Duration::from_millis(5);
const CONNECT_ATTEMPTS: usize = 10;
const SOCKET_PATIENCE: Duration = Duration::from_secs(10);

/// Send a plan under COP-1, and say what came of each command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  framelock uplink send plan.toml --to tcp://127.0.0.1:7700")]
pub(super) struct Args {
    /// The commands to send
    #[arg(value_name = "PLAN.toml")]
    plan: PathBuf,
    /// The modulator, or `framelock uplink spacecraft`
    #[arg(long, value_name = "tcp://HOST:PORT", value_parser = address)]
    to: Endpoint,
    /// The live downlink, as for `framelock decode` [default: what comes back from --to]
    #[arg(long, value_name = "INPUT", value_parser = Input::parser())]
    downlink: Option<Input>,
    /// The downlink's link
    #[arg(long, value_name = "NAME|FILE.toml", default_value = "aqua-s")]
    link: String,
    /// The downlink's real-time virtual channel [default: the first that has a CLCW]
    #[arg(long, value_name = "VCID", value_parser = clap::value_parser!(u8).range(0..63))]
    clcw_channel: Option<u8>,
    #[command(flatten)]
    engine: Choice,
    /// The most frames that may await acknowledgement
    #[arg(long, value_name = "FRAMES", default_value = "10")]
    window: NonZeroU8,
    /// How long to wait for acknowledgement before sending again
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    /// How often one frame may be sent
    #[arg(long, value_name = "TIMES", default_value = "10")]
    transmission_limit: NonZeroU8,
    /// Stop when nothing has been accepted for this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    give_up: Duration,
    /// The pace of the bits; raise it only for a rehearsal [default: the plan's]
    #[arg(long, value_name = "BITS/S", value_parser = clap::value_parser!(u32).range(1..))]
    bit_rate: Option<u32>,
    /// Send a plan of Type-B frames without waiting for any CLCW
    #[arg(long)]
    blind: bool,
    /// Print a line of JSON for each command
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let (plan, _) = mission::load(&args.plan)?;
    let profile = plan.profile.as_ref().ok_or_else(|| mission::no_cltus(plan.mission, "COP-1"))?;
    let sequenced = |step: &&Step| step.reading.frame.is_some_and(|frame| frame.kind == "AD");
    if let Some(step) = plan.steps.iter().find(sequenced).filter(|_| args.blind) {
        bail!("line {}: --blind cannot send a Type-AD frame\n  add `bypass = true`", step.line);
    }
    let mut steps = Vec::new();
    for planned in &plan.steps {
        let mut step = session::Step::new(Frame::parse(&planned.bytes)?);
        (step.wait, step.spacing) = (planned.wait, planned.spacing);
        step.has_farm = profile.farm_channels.contains(&step.frame.channel);
        steps.push(step);
    }
    let session = Session::new(steps, args.settings(profile)?);
    let downlink = Downlink::new(&NamedLink::open(&args.link)?, &args.engine, args.clcw_channel)?;
    let separate =
        args.downlink.as_ref().map(|input| super::open(input, args.give_up)).transpose()?;
    if let Some(Source { name, len: Some(_), .. }) = &separate {
        bail!(
            "{name} is a recording, whose CLCWs cannot acknowledge anything\n  give a live --downlink"
        );
    }
    let socket = connect(&args.to).with_context(|| format!("cannot connect to {}", args.to))?;
    let reader: Box<dyn Read + Send> = match separate {
        Some(source) => source.reader,
        None => Box::new(socket.try_clone()?),
    };
    let (reports, steps) = (downlink.start(reader), &plan.steps[..]);
    let mut sender =
        Sender { args, steps, session, profile, socket, reports, frames: 0, tally: [0; 3] };
    sender.run(args.bit_rate.unwrap_or(profile.bit_rate))?;
    sender.finish()
}

impl Args {
    fn settings(&self, profile: &Profile) -> Result<Settings> {
        let Self { window, timeout, transmission_limit, .. } = *self;
        // Past either edge of the FARM's window, a frame locks it out.
        let widest = profile.window.positive.min(profile.window.negative);
        if window.get() > widest {
            bail!("--window is {window}, but this spacecraft's FARM allows at most {widest}");
        }
        let fop = fop::Settings { window, timeout, transmission_limit, suspend: false };
        let mut settings = Settings::new(fop, self.give_up);
        settings.blind = self.blind;
        Ok(settings)
    }
}

fn connect(peer: &Endpoint) -> io::Result<TcpStream> {
    let mut socket: io::Result<TcpStream> = Err(io::ErrorKind::AddrNotAvailable.into());
    let addresses: Vec<_> = peer.to_string().to_socket_addrs()?.collect();
    // A rehearsal that was started a moment ago may not be listening yet.
    for _ in 0..CONNECT_ATTEMPTS {
        for address in &addresses {
            socket = socket.or_else(|_| TcpStream::connect_timeout(address, SOCKET_PATIENCE));
        }
        match &socket {
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
                thread::sleep(20 * TICK)
            }
            _ => break,
        }
    }
    let socket = socket?;
    socket.set_nodelay(true)?;
    socket.set_read_timeout(Some(4 * TICK))?;
    socket.set_write_timeout(Some(SOCKET_PATIENCE))?;
    Ok(socket)
}

struct Sender<'a> {
    args: &'a Args,
    steps: &'a [Step],
    session: Session<'a>,
    profile: &'a Profile,
    socket: TcpStream,
    reports: Receiver<Result<Clcw>>,
    frames: usize,
    /// Accepted, refused and unknown.
    tally: [usize; 3],
}

impl Sender<'_> {
    fn run(&mut self, bit_rate: u32) -> Result<()> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
        }
        let start = Instant::now();
        // A socket takes bits faster than a modulator sends them, and FOP-1's timer must know.
        let mut link_free = Duration::ZERO;
        while !self.session.is_over() {
            let mut pause = link_free.saturating_sub(start.elapsed());
            if interrupted.load(Ordering::Relaxed) {
                self.session.stop("it was interrupted");
            } else if pause.is_zero() {
                match self.session.transmit(start.elapsed()) {
                    Some(frame) => {
                        link_free =
                            radiate::duration(self.radiate(&frame)?, bit_rate) + start.elapsed()
                    }
                    None => pause = TICK,
                }
            }
            self.listen(pause.min(TICK), start);
            if let Err(error) = self.print() {
                self.session.stop(format!("its outcomes cannot be written: {error}"));
            }
        }
        Ok(())
    }

    /// Gives how many bytes that took.
    fn radiate(&mut self, frame: &[u8]) -> Result<usize> {
        let mut bits = radiate::lead_in(self.profile, self.frames == 0, 0);
        bits.extend(
            radiate::encode(&mut Decoder::new(self.profile.bch), self.profile, &[frame])?.concat(),
        );
        self.frames += 1;
        if let Err(error) = self.socket.write_all(&bits) {
            self.session.stop(format!("cannot send to {}: {error}", self.args.to));
        }
        Ok(bits.len())
    }

    /// Waits for a CLCW, and takes all that have come.
    fn listen(&mut self, pause: Duration, start: Instant) {
        let first = match self.reports.recv_timeout(pause) {
            Ok(first) => first,
            Err(RecvTimeoutError::Timeout) => return,
            Err(RecvTimeoutError::Disconnected) => return thread::sleep(pause),
        };
        for report in [first].into_iter().chain(self.reports.try_iter().take(self.reports.len())) {
            match report {
                Ok(clcw) => self.session.report(clcw, start.elapsed()),
                Err(error) if self.args.blind => cli::warn(format_args!("{error:#}")),
                Err(error) => self.session.stop(format!("{error:#}")),
            }
        }
    }

    fn print(&mut self) -> io::Result<()> {
        let mut out = io::stdout().lock();
        for event in self.session.events() {
            let (index, outcome) = match event {
                Event::Settled(index, outcome) => (index, outcome),
                Event::Note(note) => {
                    cli::note(note);
                    continue;
                }
                _ => continue,
            };
            let (kind, outcome, reason) = match outcome {
                Outcome::Accepted => (0, "accepted", None),
                Outcome::Refused(reason) => (1, "refused", Some(reason)),
                Outcome::Unknown(reason) => (2, "unknown", Some(reason)),
                _ => (2, "unknown", None),
            };
            self.tally[kind] += 1;
            let step = &self.steps[index];
            if self.args.json {
                let (line, name) = (step.line, listing::name(step));
                writeln!(
                    out,
                    "{}",
                    json!({ "index": index, "line": line, "name": name, "outcome": outcome, "reason": reason })
                )?;
            } else {
                let reason = reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
                writeln!(out, "{outcome:8}  {}{reason}", listing::title(step))?;
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        // Closing with unread input resets the connection, which could discard the last frame.
        let _ = self.socket.shutdown(Shutdown::Write);
        let deadline = Instant::now() + Duration::from_secs(1);
        while Instant::now() < deadline && matches!(self.reports.recv_deadline(deadline), Ok(Ok(_)))
        {
        }
        let ([accepted, refused, unknown], frames) =
            (self.tally, listing::count(self.frames, "frame"));
        cli::note(format_args!(
            "{accepted} accepted, {refused} refused, {unknown} unknown; {frames} sent"
        ));
        self.session.failure().map_or(Ok(()), |reason| bail!("the plan stopped: {reason}"))
    }
}
