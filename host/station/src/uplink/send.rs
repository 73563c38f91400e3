//! Sends a plan to a modulator over TCP, under COP-1.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, RecvTimeoutError};
use framelock_ccsds::tc::session::{Event, Failure, Outcome, Session, Settings, Step};
use framelock_ccsds::tc::{Clcw, Content, Frame};
use framelock_decoder::engine::Kind;
use framelock_missions::uplink::{Plan, Profile};

use super::coder::Coder;
use super::downlink::Downlink;
use super::error::{Error, Result};
use super::radiate;
use crate::context::Context;
use crate::input::Source;
use crate::log::Log;
use crate::net::Endpoint;

/// How often the timers are checked while no CLCW arrives.
const TICK: Duration = Duration::from_millis(5);
const CONNECT_ATTEMPTS: usize = 10;
const SOCKET_TIMEOUT: Duration = Duration::from_secs(10);

/// What became of a plan.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sent {
    /// Steps that the spacecraft took.
    pub accepted: usize,
    /// Steps that it certainly did not act on.
    pub refused: usize,
    /// Steps that were sent and not confirmed.
    pub unknown: usize,
    /// Frames that were sent, including retransmissions.
    pub frames: usize,
    /// Why the plan stopped early, if it did.
    pub failure: Option<Failure>,
}

/// A plan that is ready to be sent.
pub struct Sender<'a> {
    session: Session<'a>,
    profile: &'a Profile,
    bit_rate: u32,
    blind: bool,
    sent: Sent,
}

impl<'a> Sender<'a> {
    /// Checks that the plan can be sent with these settings. `bit_rate` replaces the plan's.
    pub fn new(plan: &'a Plan, settings: Settings, bit_rate: Option<u32>) -> Result<Self> {
        let no_cltus = || Error::NoCltus { mission: plan.mission, wanted: "COP-1" };
        let profile = plan.profile.as_ref().ok_or_else(no_cltus)?;
        let mut steps = Vec::new();
        for planned in &plan.steps {
            let mut step = Step::new(Frame::parse(&planned.bytes).map_err(|_| no_cltus())?);
            if settings.blind && matches!(step.frame.content, Content::Sequenced(_)) {
                return Err(Error::BlindSequenced(planned.line));
            }
            (step.wait, step.spacing) = (planned.wait, planned.spacing);
            step.has_farm = profile.farm_channels.contains(&step.frame.channel);
            steps.push(step);
        }
        // A frame past either edge of the FARM's window would lock it out.
        let widest = profile.window.positive.min(profile.window.negative);
        if settings.fop.window.get() > widest {
            return Err(Error::Window { asked: settings.fop.window.get(), widest });
        }
        Ok(Self {
            session: Session::new(steps, settings),
            profile,
            bit_rate: bit_rate.unwrap_or(profile.bit_rate).max(1),
            blind: settings.blind,
            sent: Sent::default(),
        })
    }

    /// Connects to the modulator and sends the plan. `on_outcome` gets each step's index and
    /// outcome, in order. The downlink comes from `source`, or else back from the modulator.
    pub fn run(
        mut self,
        modulator: &Endpoint,
        downlink: Downlink,
        source: Option<Source>,
        context: &Context,
        mut on_outcome: impl FnMut(usize, Outcome) -> io::Result<()>,
    ) -> Result<Sent> {
        if let Some(Source { name, len: Some(_), .. }) = source {
            return Err(Error::Recording(name));
        }
        let cannot = crate::error::Error::cannot(format!("connect to {modulator}"));
        let mut socket = connect(&modulator.resolve()?).map_err(&cannot)?;
        let reader: Box<dyn Read + Send> = match source {
            Some(source) => source.reader,
            None => Box::new(socket.try_clone().map_err(&cannot)?),
        };
        let (reports, start) = (downlink.start(reader), Instant::now());
        // A socket takes bits faster than a modulator sends them, so the pace is kept here.
        // Otherwise FOP-1's timer would start long before its frame is radiated.
        let mut link_free = Duration::ZERO;
        while !self.session.is_over() {
            let mut pause = link_free.saturating_sub(start.elapsed());
            if context.stop.is_requested() {
                self.session.stop("it was interrupted");
            } else if pause.is_zero() {
                if let Some(frame) = self.session.transmit(start.elapsed()) {
                    let bits = self.encode(&frame)?;
                    if let Err(error) = socket.write_all(&bits) {
                        self.session.stop(format!("cannot send to {modulator}: {error}"));
                    }
                    link_free = start.elapsed() + radiate::duration(bits.len(), self.bit_rate);
                } else {
                    pause = TICK;
                }
            }
            self.take_reports(&reports, pause.min(TICK), start, &context.log);
            if let Err(error) = self.pass_on_events(&context.log, &mut on_outcome) {
                self.session.stop(format!("its outcomes cannot be written: {error}"));
            }
        }
        // Closing with unread input resets the connection, which could discard the last frame.
        let _ = socket.shutdown(Shutdown::Write);
        let deadline = Instant::now() + Duration::from_secs(1);
        while Instant::now() < deadline && matches!(reports.recv_deadline(deadline), Ok(Ok(_))) {}
        Ok(Sent { failure: self.session.failure().cloned(), ..self.sent })
    }

    fn encode(&mut self, frame: &[u8]) -> Result<Vec<u8>> {
        let mut coder = Coder::new(Kind::Software, None, self.profile.bch);
        let mut bits = radiate::lead_in(self.profile, self.sent.frames == 0, 0);
        bits.extend(radiate::encode(&mut coder, self.profile, &[frame])?.concat());
        self.sent.frames += 1;
        Ok(bits)
    }

    /// Waits up to `pause` for a CLCW, and takes all that have come.
    fn take_reports(
        &mut self,
        reports: &Receiver<Result<Clcw>>,
        pause: Duration,
        start: Instant,
        log: &Log,
    ) {
        let first = match reports.recv_timeout(pause) {
            Ok(first) => first,
            Err(RecvTimeoutError::Timeout) => return,
            Err(RecvTimeoutError::Disconnected) => return thread::sleep(pause),
        };
        for report in [first].into_iter().chain(reports.try_iter().take(reports.len())) {
            match report {
                Ok(clcw) => self.session.report(clcw, start.elapsed()),
                Err(error) if self.blind => log.warn(error),
                Err(error) => self.session.stop(error),
            }
        }
    }

    fn pass_on_events(
        &mut self,
        log: &Log,
        on_outcome: &mut impl FnMut(usize, Outcome) -> io::Result<()>,
    ) -> io::Result<()> {
        for event in self.session.events() {
            match event {
                Event::Settled(index, outcome) => {
                    *match outcome {
                        Outcome::Accepted => &mut self.sent.accepted,
                        Outcome::Refused(_) => &mut self.sent.refused,
                        _ => &mut self.sent.unknown,
                    } += 1;
                    on_outcome(index, outcome)?;
                }
                Event::Note(note) => log.note(note),
                _ => {}
            }
        }
        Ok(())
    }
}

fn connect(addresses: &[SocketAddr]) -> io::Result<TcpStream> {
    let mut socket: io::Result<TcpStream> = Err(io::ErrorKind::AddrNotAvailable.into());
    // A rehearsal that was started a moment ago may not be listening yet.
    for _ in 0..CONNECT_ATTEMPTS {
        for address in addresses {
            socket = socket.or_else(|_| TcpStream::connect_timeout(address, SOCKET_TIMEOUT));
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
    socket.set_write_timeout(Some(SOCKET_TIMEOUT))?;
    Ok(socket)
}
