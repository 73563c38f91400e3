//! Live output: chosen frames or packets, over TCP or as UDP datagrams.
//!
//! Nothing here makes a live input wait.

mod consumer;
mod port;
mod queue;
mod route;
mod subscribers;
mod udp;

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use framelock_ccsds::packet::Packet;

use self::port::{Bundle, MAX_BACKLOG, Port};
use self::route::Target;
pub use self::route::{Route, Unit};
use crate::context::Context;
use crate::error::Result;
use crate::net::POLL_INTERVAL;
use crate::stop::Stop;

/// How long the end of a run waits for its output to be taken. The files are finished by then.
const LINGER: Duration = Duration::from_secs(2);

struct Outlet {
    route: Route,
    port: Arc<dyn Port>,
    /// What has been decoded for it since the last [`Outlets::publish`].
    bundle: Bundle,
}

impl Outlet {
    fn add(&mut self, bytes: &[u8]) {
        self.bundle.bytes.extend_from_slice(bytes);
        self.bundle.ends.push(self.bundle.bytes.len());
    }
}

/// Every outlet of a run. They stay open from one pass to the next.
pub(crate) struct Outlets(Vec<Outlet>);

impl Outlets {
    pub(crate) fn open(routes: &[Route], max_subscribers: u8, context: &Context) -> Result<Self> {
        let outlets = routes.iter().map(|route| {
            let (port, url) = match &route.target {
                Target::Subscribers(local) => subscribers::open(local, max_subscribers, context)?,
                Target::Consumer(peer) => consumer::open(peer, context)?,
                Target::Datagrams(peer) => udp::open(peer, context)?,
            };
            context.log.note(format_args!("sending {} on {url}", route.unit.name()));
            Ok(Outlet { route: route.clone(), port, bundle: Bundle::default() })
        });
        outlets.collect::<Result<_>>().map(Self)
    }

    #[inline]
    pub(crate) fn frame(&mut self, channel: u8, frame: &[u8]) {
        let wanting = self.0.iter_mut().filter(|outlet| outlet.route.wants_frame(channel));
        wanting.for_each(|outlet| outlet.add(frame));
    }

    #[inline]
    pub(crate) fn packet(&mut self, channel: u8, packet: Packet<'_>) {
        let wanting = self.0.iter_mut().filter(|to| to.route.wants_packet(channel, packet.apid()));
        wanting.for_each(|outlet| outlet.add(packet.bytes()));
    }

    /// Sends on what has been gathered.
    pub(crate) fn publish(&mut self) {
        for Outlet { port, bundle, .. } in &mut self.0 {
            if !bundle.ends.is_empty() {
                port.publish(bundle);
                bundle.bytes.clear();
                bundle.ends.clear();
            }
        }
    }

    /// Lets the network catch up with a file, which is decoded faster than it can be sent.
    pub(crate) fn wait_for_room(&self, stop: &Stop) {
        self.wait_for_backlog(MAX_BACKLOG / 8, stop);
    }

    /// Waits for as long as a peer is still taking its output.
    pub(crate) fn wait_for_consumers(&self, stop: &Stop) {
        self.wait_for_backlog(0, stop);
    }

    fn wait_for_backlog(&self, most: usize, stop: &Stop) {
        while self.0.iter().any(|outlet| outlet.port.moving_backlog() > most)
            && !stop.is_requested()
        {
            thread::sleep(POLL_INTERVAL / 10);
        }
    }
}

impl Drop for Outlets {
    fn drop(&mut self) {
        let start = Instant::now();
        while start.elapsed() < LINGER && !self.0.iter().all(|outlet| outlet.port.is_idle()) {
            thread::sleep(POLL_INTERVAL);
        }
        self.0.iter().for_each(|outlet| outlet.port.close());
    }
}
