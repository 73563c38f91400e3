//! Input over TCP, from either end of the connection.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::thread;
use std::time::{Duration, Instant};

use super::source::Source;
use crate::context::Context;
use crate::counters::Counter;
use crate::error::Result;
use crate::net::{Connection, Dialer, Endpoint, POLL_INTERVAL, prepare, wait_for_input};

/// Callers that are kept while they send nothing.
const MAX_CALLERS: usize = 8;

/// How long a second sender waits for the first to close. It may be the first, calling again.
const GRACE: Duration = Duration::from_secs(1);

/// A silent sender is replaced this long after its pass has ended, so the next pass is a new one.
const HANDOVER_DELAY: Duration = Duration::from_millis(100);

/// Takes input from the server at `peer`, for which it waits without limit at first.
pub(super) fn connect(peer: &Endpoint, reconnect: Duration, context: &Context) -> Result<Source> {
    let dialer = Dialer::new(peer, &context.log)?;
    Ok(Source::live(format!("tcp://{peer}"), Tcp::new(dialer, reconnect, context)))
}

/// Takes input from one sender at a time. One that sends nothing for `silence` may be replaced.
pub(super) fn listen(
    local: &Endpoint,
    reconnect: Duration,
    silence: Option<Duration>,
    context: &Context,
) -> Result<Source> {
    let (socket, address) = local.listen_without_blocking()?;
    let listener = Listener { socket, callers: VecDeque::new(), silence, context: context.clone() };
    let reader = Tcp::new(listener, reconnect, context);
    Ok(Source { listens: true, ..Source::live(format!("tcp-listen://{address}"), reader) })
}

/// Where connections come from.
trait Connector {
    /// The next connection, if one can be had just now.
    fn connection(&mut self) -> Option<Connection>;

    /// Called whenever all that `current` sent has been read, with the time of its last bytes.
    /// Returns `true` if it has put another connection in its place.
    fn replace(&mut self, _current: &mut Connection, _last_input: Instant) -> bool {
        false
    }
}

impl Connector for Dialer {
    fn connection(&mut self) -> Option<Connection> {
        self.dial()
    }
}

/// One connection after another, as one stream.
struct Tcp<C> {
    connector: C,
    current: Option<Connection>,
    last_input: Instant,
    /// When the input broke off, until more comes.
    broken: Option<Instant>,
    reconnect: Duration,
    context: Context,
}

impl<C: Connector> Tcp<C> {
    fn new(connector: C, reconnect: Duration, context: &Context) -> Self {
        let (last_input, context) = (Instant::now(), context.clone());
        Self { connector, current: None, last_input, broken: None, reconnect, context }
    }

    /// Logs a new connection, and gives the error that makes the caller read again.
    fn begin(&mut self) -> io::Error {
        let Some(Connection { peer, .. }) = &self.current else {
            thread::sleep(POLL_INTERVAL);
            return ErrorKind::WouldBlock.into();
        };
        self.context.log.note(format_args!("taking input from {peer}"));
        self.context.counters.add(Counter::Connections, 1);
        ErrorKind::Interrupted.into()
    }
}

impl<C: Connector> Read for Tcp<C> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(current) = &mut self.current {
            let (log, peer) = (&self.context.log, current.peer);
            match current.stream.read(buffer) {
                Ok(0) => log.note(format_args!("{peer} closed the connection")),
                Ok(count) => {
                    (self.broken, self.last_input) = (None, Instant::now());
                    return Ok(count);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    if self.connector.replace(current, self.last_input) {
                        return Err(self.begin());
                    }
                    wait_for_input(&[current.stream.as_fd()])?;
                    continue;
                }
                Err(error) => log.warn(format_args!("the connection with {peer} broke: {error}")),
            }
            self.current = None;
            self.broken.get_or_insert_with(Instant::now);
        }
        if self.broken.is_some_and(|since| since.elapsed() >= self.reconnect) {
            return Ok(0);
        }
        self.current = self.connector.connection();
        Err(self.begin())
    }
}

/// A connection that is not the sender.
struct Caller {
    connection: Connection,
    /// When it was first seen to have sent something.
    sending_since: Option<Instant>,
}

/// A listening port. A caller becomes the sender with its first byte, so a port check does no harm.
struct Listener {
    socket: TcpListener,
    callers: VecDeque<Caller>,
    silence: Option<Duration>,
    context: Context,
}

impl Listener {
    /// Accepts a caller, forgets those that closed without sending, and notes those that have sent.
    fn poll_callers(&mut self) {
        if let Ok((stream, peer)) = self.socket.accept()
            && prepare(&stream).is_ok()
        {
            self.add(Connection { stream, peer });
        }
        self.callers.retain_mut(|caller| match caller.connection.stream.peek(&mut [0]) {
            Ok(0) => false,
            Ok(_) => {
                caller.sending_since.get_or_insert_with(Instant::now);
                true
            }
            Err(error) => error.kind() == ErrorKind::WouldBlock,
        });
        if self.callers.len() > MAX_CALLERS {
            let idle = self.callers.iter().position(|caller| caller.sending_since.is_none());
            self.refuse(idle.unwrap_or(0));
        }
    }

    fn add(&mut self, connection: Connection) {
        self.callers.push_back(Caller { connection, sending_since: None });
    }

    fn refuse(&mut self, index: usize) {
        if let Some(Caller { connection, sending_since: Some(_) }) = self.callers.remove(index) {
            let (Context { log, counters, .. }, peer) = (&self.context, connection.peer);
            log.warn(format_args!("refused {peer}: there can be only one sender at a time"));
            counters.add(Counter::RefusedSenders, 1);
        }
    }
}

impl Connector for Listener {
    fn connection(&mut self) -> Option<Connection> {
        self.poll_callers();
        let first = self.callers.iter().position(|caller| caller.sending_since.is_some())?;
        self.callers.remove(first).map(|caller| caller.connection)
    }

    fn replace(&mut self, current: &mut Connection, last_input: Instant) -> bool {
        let silent_for = last_input.elapsed().saturating_sub(HANDOVER_DELAY);
        if self.silence.is_some_and(|silence| silent_for >= silence) {
            let Some(next) = self.connection() else { return false };
            // The silent sender stays connected, and may send a later pass.
            self.add(std::mem::replace(current, next));
            return true;
        }
        self.poll_callers();
        // Where a silence would let it in, a caller is refused only if the sender is still sending.
        let busy_until = if self.silence.is_some() { last_input } else { Instant::now() };
        let overdue =
            |caller: &Caller| caller.sending_since.is_some_and(|at| at + GRACE <= busy_until);
        if let Some(index) = self.callers.iter().position(overdue) {
            self.refuse(index);
        }
        false
    }
}

impl Drop for Listener {
    /// Counts the senders that were still waiting.
    fn drop(&mut self) {
        (0..MAX_CALLERS).for_each(|_| self.poll_callers());
        (0..MAX_CALLERS).for_each(|_| self.refuse(0));
    }
}
