//! The inputs that users type.

use std::ffi::OsString;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use framelock_decoder::engine::Wiring;

use super::source::Source;
use super::{parts, tcp, udp};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::net::{Endpoint, split_url};

/// How long `tcp://` tries to get a broken connection back, unless told otherwise.
const RECONNECT: Duration = Duration::from_secs(10);

const WIRINGS: [(Wiring, &str); 3] =
    [(Wiring::Serial, "serial"), (Wiring::Iq, "iq"), (Wiring::Qi, "qi")];

/// Where input comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// A file or a pipe, or standard input for `-`.
    Path(PathBuf),
    /// Files that are the parts of one recording, in order.
    Parts {
        /// There is at least one.
        paths: Vec<PathBuf>,
        /// Whether the last is still being written.
        follow: bool,
    },
    /// `tcp://`: a server to call.
    Tcp(Endpoint),
    /// `tcp-listen://`: a port that a sender calls.
    TcpListen(Endpoint),
    /// `udp://`: a port that datagrams come to.
    Udp(Endpoint),
    /// `line://`: the card's own input.
    Line(Wiring),
}

/// How long a TCP input waits for its sender.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timeouts {
    /// The input ends after this long without a connection. The default is 10 s for `tcp://`,
    /// and 0 for `tcp-listen://`.
    pub reconnect: Option<Duration>,
    /// A sender that has sent nothing for this long gives way to another that is waiting, and a
    /// file that is followed has ended.
    pub silence: Option<Duration>,
}

impl Timeouts {
    /// The input ends with its first connection.
    pub const ONE_CONNECTION: Self = Self { reconnect: Some(Duration::ZERO), silence: None };
}

impl Address {
    /// Reads a URL, and takes anything else for a path.
    pub fn parse(text: OsString) -> Result<Self, String> {
        let Some((scheme, rest)) = text.to_str().and_then(split_url) else {
            return Ok(Self::Path(text.into()));
        };
        match &*scheme {
            "tcp" => Endpoint::of_peer(rest).map(Self::Tcp),
            "tcp-listen" => rest.parse().map(Self::TcpListen),
            "udp" => rest.parse().map(Self::Udp),
            "line" => (WIRINGS.iter().find(|(_, name)| name.eq_ignore_ascii_case(rest)))
                .map(|&(wiring, _)| Self::Line(wiring))
                .ok_or_else(|| "expected line://serial, line://iq or line://qi".into()),
            _ => Err("expected a file, -, tcp://, tcp-listen://, udp:// or line://".into()),
        }
    }

    /// The one input that `inputs` make together. With `follow`, the last is a growing file.
    pub fn join(mut inputs: Vec<Self>, follow: bool) -> Option<Self> {
        if inputs.len() <= 1 && !follow {
            return inputs.pop();
        }
        let path = |input| if let Self::Path(path) = input { Some(path) } else { None };
        Some(Self::Parts { paths: inputs.into_iter().map(path).collect::<Option<_>>()?, follow })
    }

    /// The files or pipes that it names.
    pub fn paths(&self) -> &[PathBuf] {
        match self {
            Self::Path(path) => std::slice::from_ref(path),
            Self::Parts { paths, .. } => paths,
            _ => &[],
        }
    }

    /// Opens the input. [`Source::announce`] then says where it listens.
    pub fn open(&self, timeouts: Timeouts, context: &Context) -> Result<Source> {
        let Timeouts { reconnect, silence } = timeouts;
        match self {
            Self::Path(path) => Source::open(path),
            Self::Parts { paths, follow } => {
                parts::open(paths, follow.then(|| silence.unwrap_or(Duration::MAX)))
            }
            Self::Tcp(peer) => tcp::connect(peer, reconnect.unwrap_or(RECONNECT), context),
            Self::TcpListen(local) => {
                tcp::listen(local, reconnect.unwrap_or_default(), silence, context)
            }
            Self::Udp(local) => udp::bind(local, context),
            Self::Line(_) => Err(Error::Unsupported(
                "only `decode --engine card` can take the card's line input".into(),
            )),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => path.display().fmt(f),
            Self::Parts { paths, .. } => f.write_str(&parts::name(paths)),
            Self::Tcp(peer) => write!(f, "tcp://{peer}"),
            Self::TcpListen(local) => write!(f, "tcp-listen://{local}"),
            Self::Udp(local) => write!(f, "udp://{local}"),
            Self::Line(wiring) => {
                let name = WIRINGS.iter().find(|(known, _)| known == wiring);
                write!(f, "line://{}", name.map_or("", |(_, name)| name))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Option<String> {
        Address::parse(text.into()).ok().map(|input| input.to_string())
    }

    #[test]
    fn an_address_without_a_host_is_on_loopback() {
        for (typed, meant) in [
            ("tcp-listen://:4935", "tcp-listen://127.0.0.1:4935"),
            ("UDP://4935/", "udp://127.0.0.1:4935"),
            (" tcp://[::1]:80\r", "tcp://[::1]:80"),
            ("line://IQ", "line://iq"),
            ("./tcp://odd", "./tcp://odd"),
        ] {
            assert_eq!(read(typed).as_deref(), Some(meant));
        }
    }

    #[test]
    fn a_bad_address_is_refused() {
        for typed in ["tcp://host", "tcp://a:0", "udp://a:65536", "udp://::1:5", "ftp://a:1"] {
            assert_eq!(read(typed), None, "{typed}");
        }
    }

    #[test]
    fn any_address_is_refused_or_reads_back_as_it_prints() {
        let pieces = ["tcp://", "udp://", ":", "[", "]", "::1", "7", "a", "/", "é", " ", "0"];
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let text: String = (0..rng.usize(..7)).filter_map(|_| rng.choice(pieces)).collect();
            if let Some(printed) = read(&text) {
                assert_eq!(read(&printed), Some(printed));
            }
        }
    }
}
