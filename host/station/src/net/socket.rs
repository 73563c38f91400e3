//! Waiting on sockets, and calling a TCP server until it answers.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpStream};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use socket2::{SockRef, TcpKeepalive};

use super::endpoint::Endpoint;
use crate::error::Result;
use crate::log::Log;

/// The longest that a thread waits for a socket or a pipe before it looks at its other work.
pub const POLL_INTERVAL: Duration = Duration::from_millis(10);

const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const RETRY_EVERY: Duration = Duration::from_millis(200);

/// A peer that vanishes without closing is noticed in 5 + 3 × 2 seconds.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(5))
    .with_interval(Duration::from_secs(2))
    .with_retries(3);

/// Waits for one of `files` to have input. Gives [`ErrorKind::WouldBlock`] after [`POLL_INTERVAL`].
pub fn wait_for_input(files: &[BorrowedFd<'_>]) -> io::Result<()> {
    wait_for(files, PollFlags::POLLIN)
}

/// The same, for any `event`.
pub(crate) fn wait_for(files: &[BorrowedFd<'_>], event: PollFlags) -> io::Result<()> {
    let mut files: Vec<_> = files.iter().map(|&file| PollFd::new(file, event)).collect();
    match poll(&mut files, PollTimeout::from(POLL_INTERVAL.as_millis() as u8))? {
        0 => Err(ErrorKind::WouldBlock.into()),
        _ => Ok(()),
    }
}

/// Makes `stream` never block, and notice a peer that has vanished.
pub(crate) fn prepare(stream: &TcpStream) -> io::Result<()> {
    stream.set_nonblocking(true)?;
    SockRef::from(stream).set_tcp_keepalive(&KEEPALIVE)
}

/// Makes the close a reset, so that the peer cannot take it for the end of the output.
pub(crate) fn reset_on_close(stream: &TcpStream) {
    // If this fails, the connection is gone already.
    let _ = SockRef::from(stream).set_linger(Some(Duration::ZERO));
}

pub(crate) struct Connection {
    pub(crate) stream: TcpStream,
    pub(crate) peer: SocketAddr,
}

/// Calls a server, at each of its addresses in turn.
pub(crate) struct Dialer {
    peer: Endpoint,
    addresses: Vec<SocketAddr>,
    last_try: Option<Instant>,
    outage_logged: bool,
    log: Log,
}

impl Dialer {
    pub(crate) fn new(peer: &Endpoint, log: &Log) -> Result<Self> {
        let (peer, addresses, log) = (peer.clone(), peer.resolve()?, log.clone());
        Ok(Self { peer, addresses, last_try: None, outage_logged: false, log })
    }

    /// Tries once, unless the last try was too recent. This may wait for a second.
    pub(crate) fn dial(&mut self) -> Option<Connection> {
        if self.last_try.is_some_and(|tried| tried.elapsed() < RETRY_EVERY) {
            return None;
        }
        self.last_try = Some(Instant::now());
        let dialed = connect(self.addresses[0]);
        if let Err(error) = &dialed {
            if !self.outage_logged {
                self.log
                    .warn(format_args!("cannot connect to {}: {error}; trying again", self.peer));
            }
            self.addresses.rotate_left(1);
        }
        self.outage_logged = dialed.is_err();
        dialed.ok()
    }
}

fn connect(peer: SocketAddr) -> io::Result<Connection> {
    let stream = TcpStream::connect_timeout(&peer, CONNECT_TIMEOUT)?;
    // Calling a closed local port for long enough connects a socket to itself.
    if stream.local_addr()? == peer {
        return Err(ErrorKind::ConnectionRefused.into());
    }
    prepare(&stream).map(|()| Connection { stream, peer })
}
