//! The flows of a capture, and how a user names one.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

/// One direction of a TCP connection, or all the UDP datagrams to one port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flow {
    Udp { to: SocketAddr },
    Tcp { from: SocketAddr, to: SocketAddr },
}

impl Flow {
    /// Whether this may be the connection that `earlier` was, made again: one port has changed at most.
    pub(super) fn resumes(self, earlier: Self) -> bool {
        let (Self::Tcp { from, to }, Self::Tcp { from: old_from, to: old_to }) = (self, earlier)
        else {
            return false;
        };
        (from.ip(), to.ip()) == (old_from.ip(), old_to.ip()) && (from == old_from || to == old_to)
    }

    /// What to give `--flow` for it.
    pub(super) fn choice(self) -> SocketAddr {
        let (Self::Udp { to } | Self::Tcp { to, .. }) = self;
        to
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp { to } => write!(f, "UDP to {to}"),
            Self::Tcp { from, to } => write!(f, "TCP from {from} to {to}"),
        }
    }
}

/// A port, or an address and a port, at either end of a TCP flow or at the receiving end of a UDP one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlowChoice {
    address: Option<IpAddr>,
    port: u16,
}

impl FlowChoice {
    pub(super) fn allows(&self, flow: Flow) -> bool {
        let is_it = |end: SocketAddr| {
            end.port() == self.port && self.address.is_none_or(|ip| ip == end.ip())
        };
        match flow {
            Flow::Udp { to } => is_it(to),
            Flow::Tcp { from, to } => is_it(from) || is_it(to),
        }
    }
}

impl FromStr for FlowChoice {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let whole =
            text.parse().map(|end: SocketAddr| Self { address: Some(end.ip()), port: end.port() });
        let port = text.trim_start_matches(':').parse().map(|port| Self { address: None, port });
        whole.or(port).map_err(|_| "expected PORT or ADDRESS:PORT, such as 10.0.0.2:5000".into())
    }
}

impl fmt::Display for FlowChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.address {
            Some(address) => SocketAddr::new(address, self.port).fmt(f),
            None => self.port.fmt(f),
        }
    }
}
