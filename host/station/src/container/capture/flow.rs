//! The flows of a capture, and how a user names one.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

/// One direction of a TCP connection, or the UDP datagrams from one host to one port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flow {
    Udp { from: IpAddr, to: SocketAddr },
    Tcp { from: SocketAddr, to: SocketAddr },
}

impl Flow {
    /// Whether this may carry on from `earlier`: a connection that was made again, so that one port
    /// has changed at most, or another host that sends to the same UDP port.
    pub(super) fn resumes(self, earlier: Self) -> bool {
        match (self, earlier) {
            (Self::Tcp { from, to }, Self::Tcp { from: old_from, to: old_to }) => {
                (from.ip(), to.ip()) == (old_from.ip(), old_to.ip())
                    && (from == old_from || to == old_to)
            }
            (Self::Udp { to, .. }, Self::Udp { to: old_to, .. }) => to == old_to,
            _ => false,
        }
    }

    pub(super) fn is_udp(self) -> bool {
        matches!(self, Self::Udp { .. })
    }

    /// What to give `--flow` for it, to tell it from the flow that was `chosen`.
    pub(super) fn choice(self, chosen: Option<Self>) -> SocketAddr {
        let receiver = |(Self::Udp { to, .. } | Self::Tcp { to, .. }): Self| to;
        match self {
            _ if chosen.map(receiver) != Some(receiver(self)) => receiver(self),
            Self::Udp { from, to } => SocketAddr::new(from, to.port()),
            Self::Tcp { from, .. } => from,
        }
    }
}

impl fmt::Display for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Udp { from, to } => write!(f, "UDP from {from} to {to}"),
            Self::Tcp { from, to } => write!(f, "TCP from {from} to {to}"),
        }
    }
}

/// A port, or an address and a port, at either end of a TCP flow. For UDP it is the receiving port,
/// with the address of either host.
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
            Flow::Udp { from, to } => is_it(to) || is_it(SocketAddr::new(from, to.port())),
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
