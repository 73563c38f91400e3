//! `HOST:PORT`, as users type it.

use std::net::{Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::str::FromStr;
use std::{fmt, io};

use crate::error::{Error, Result};

/// A host and a port. Without a host, it is on loopback.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    host: String,
    port: u16,
}

impl FromStr for Endpoint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().trim_end_matches('/');
        let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
        let port = port.parse().map_err(|_| "expected HOST:PORT, with a port up to 65535")?;
        let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
        let host = match bracketed {
            Some(host) if host.parse::<Ipv6Addr>().is_ok() => host,
            _ if host.is_empty() => "127.0.0.1",
            _ if host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c)) => host,
            _ => return Err("expected a host name, an IPv4 address or [an IPv6 address]".into()),
        };
        Ok(Self { host: host.to_owned(), port })
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

impl Endpoint {
    /// Reads the endpoint of a peer, for which port 0 means nothing.
    pub fn of_peer(text: &str) -> Result<Self, String> {
        let endpoint: Self = text.parse()?;
        if endpoint.port == 0 { Err("port 0 cannot be reached".into()) } else { Ok(endpoint) }
    }

    /// Its addresses, of which there is at least one. IPv4 comes first, as most stations use that.
    pub fn resolve(&self) -> Result<Vec<SocketAddr>> {
        let cannot = Error::cannot(format!("find the host {}", self.host));
        let mut found: Vec<_> =
            (&*self.host, self.port).to_socket_addrs().map_err(&cannot)?.collect();
        found.sort_by_key(SocketAddr::is_ipv6);
        if found.is_empty() { Err(cannot(io::ErrorKind::NotFound.into())) } else { Ok(found) }
    }

    /// Listens here, and tells the address that was bound: port 0 takes any free port.
    pub fn listen(&self) -> Result<(TcpListener, SocketAddr)> {
        let bound = TcpListener::bind(self.resolve()?[0])
            .and_then(|listener| listener.local_addr().map(|address| (listener, address)));
        bound.map_err(Error::cannot(format!("listen on {self}")))
    }

    /// The same, with a listener whose `accept` does not wait.
    pub(crate) fn listen_without_blocking(&self) -> Result<(TcpListener, SocketAddr)> {
        let (listener, address) = self.listen()?;
        listener.set_nonblocking(true).map_err(Error::cannot(format!("listen on {self}")))?;
        Ok((listener, address))
    }
}

/// The scheme of a URL, in lower case, and the rest.
pub(crate) fn split_url(text: &str) -> Option<(String, &str)> {
    let (scheme, rest) =
        text.trim().split_once("://").filter(|(scheme, _)| !scheme.contains('/'))?;
    Some((scheme.to_ascii_lowercase(), rest))
}
