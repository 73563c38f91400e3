//! Input over UDP: the datagrams' contents, end to end.

use std::fs;
use std::io::{self, ErrorKind, Read};
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::sys::stat::fstat;
use socket2::SockRef;

use super::source::Source;
use crate::context::Context;
use crate::counters::Counter;
use crate::error::{Error, Result};
use crate::net::{Endpoint, wait_for_input};

/// No datagram is longer, so none is cut while there is this much room for it.
const MAX_DATAGRAM: usize = 64 << 10;

/// The kernel's buffer that is asked for. `net.core.rmem_max` limits it.
const SOCKET_BUFFER: usize = 16 << 20;

/// Below this, a busy machine loses datagrams at 150 Mbit/s.
const SMALL_BUFFER: usize = 4 << 20;

/// How long after its last datagram a host is still the only sender.
const SENDER_TIMEOUT: Duration = Duration::from_secs(2);

const COUNT_DROPS_EVERY: Duration = Duration::from_millis(200);

pub(super) fn bind(local: &Endpoint, context: &Context) -> Result<Source> {
    open(local.resolve()?[0], context).map_err(Error::cannot(format!("listen on {local}")))
}

fn open(address: SocketAddr, context: &Context) -> io::Result<Source> {
    if address.ip().is_multicast() {
        return Err(io::Error::other("multicast is not supported"));
    }
    let socket = UdpSocket::bind(address)?;
    socket.set_nonblocking(true)?;
    let options = SockRef::from(&socket);
    options.set_recv_buffer_size(SOCKET_BUFFER)?;
    if options.recv_buffer_size()? < SMALL_BUFFER {
        context.log.warn(format_args!(
            "the kernel's buffer for datagrams is small: sysctl net.core.rmem_max={SOCKET_BUFFER}"
        ));
    }
    let udp = Udp {
        table: if address.is_ipv4() { "/proc/net/udp" } else { "/proc/net/udp6" },
        inode: fstat(&socket)?.st_ino.to_string(),
        socket,
        sender: None,
        drops: 0,
        counted: Instant::now(),
        context: context.clone(),
    };
    if udp.kernel_drops().is_none() {
        context.log.warn(format_args!("dropped datagrams cannot be counted without {}", udp.table));
    }
    Ok(Source { listens: true, ..Source::live(format!("udp://{}", udp.socket.local_addr()?), udp) })
}

struct Udp {
    socket: UdpSocket,
    /// The kernel's table of sockets, and this one's key in it.
    table: &'static str,
    inode: String,
    /// The host that is sending, and when it last did.
    sender: Option<(IpAddr, Instant)>,
    drops: u32,
    counted: Instant,
    context: Context,
}

impl Udp {
    /// `SO_RXQ_OVFL` would tell of drops only with the next datagram, and so miss the last ones.
    fn kernel_drops(&self) -> Option<u32> {
        let table = fs::read_to_string(self.table).ok()?;
        let mut rows = table.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
        rows.find(|row| row.get(9) == Some(&&*self.inode))?.get(12)?.parse().ok()
    }

    fn count_drops(&mut self) {
        self.counted = Instant::now();
        let Some(drops) = self.kernel_drops().filter(|&drops| drops != self.drops) else { return };
        if self
            .context
            .counters
            .add(Counter::DroppedDatagrams, drops.wrapping_sub(self.drops).into())
            == 0
        {
            self.context.log.warn("the kernel is dropping datagrams");
        }
        self.drops = drops;
    }

    /// Two hosts' datagrams in one stream would spoil each other's frames.
    fn admits(&mut self, host: IpAddr, now: Instant) -> bool {
        if self.sender.is_some_and(|(sender, last)| sender != host && now - last < SENDER_TIMEOUT) {
            if self.context.counters.add(Counter::RefusedDatagrams, 1) == 0 {
                self.context
                    .log
                    .warn(format_args!("refused {host}: there can be only one sender at a time"));
            }
            return false;
        }
        self.sender = Some((host, now));
        true
    }
}

impl Read for Udp {
    /// Takes the datagrams that have come. `buffer` must be longer than any datagram.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.counted.elapsed() >= COUNT_DROPS_EVERY {
            self.count_drops();
        }
        wait_for_input(&[self.socket.as_fd()])?;
        let (mut filled, now) = (0, Instant::now());
        while buffer.len() - filled >= MAX_DATAGRAM {
            match self.socket.recv_from(&mut buffer[filled..]) {
                Ok((len, from)) if len > 0 && self.admits(from.ip(), now) => filled += len,
                Err(error) if error.kind() != ErrorKind::WouldBlock && filled == 0 => {
                    return Err(error);
                }
                _ => break,
            }
        }
        if filled == 0 { Err(ErrorKind::Interrupted.into()) } else { Ok(filled) }
    }
}

impl Drop for Udp {
    fn drop(&mut self) {
        self.count_drops();
    }
}
