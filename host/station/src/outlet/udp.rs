//! One datagram for each frame or packet.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::sync::Arc;

use super::port::Port;
use super::queue::Queue;
use crate::context::Context;
use crate::counters::Counter;
use crate::error::{Error, Result};
use crate::net::Endpoint;

pub(super) fn open(peer: &Endpoint, context: &Context) -> Result<(Arc<dyn Port>, String)> {
    let peer = peer.resolve()?[0];
    let local: IpAddr = match peer.ip() {
        host if host.is_loopback() => host,
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    // The socket is not connected, so a receiver that is not there yet causes no error.
    let socket = UdpSocket::bind((local, 0)).map_err(Error::cannot(format!("send to {peer}")))?;
    let url = format!("udp://{peer}");
    let port = Queue::start(&url, Counter::UnsentDatagrams, context, move |bundles, backlog| {
        for (_, bundle) in bundles {
            for unit in bundle.units() {
                if let Err(error) = socket.send_to(unit, peer) {
                    backlog.lose(1, unit.len(), error);
                }
            }
            backlog.remove(&bundle);
        }
    })?;
    Ok((port, url))
}
