//! A port that subscribers connect to. Each gets the stream from the next whole frame or packet.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Instant;

use super::port::{Bundle, MAX_BACKLOG, MAX_STALL, Port};
use crate::context::Context;
use crate::counters::Counter;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::net::{Endpoint, POLL_INTERVAL, prepare, reset_on_close};

pub(super) fn open(
    local: &Endpoint,
    max: u8,
    context: &Context,
) -> Result<(Arc<dyn Port>, String)> {
    let (listener, address) = local.listen_without_blocking()?;
    let hub = Hub { listener, subscribers: Vec::new(), max: max.into(), context: context.clone() };
    let hub = Arc::new(Mutex::new(hub));
    let weak = Arc::downgrade(&hub);
    thread::Builder::new()
        .name("subscribers".into())
        .spawn(move || {
            while let Some(hub) = weak.upgrade() {
                lock(&hub).serve(None);
                thread::sleep(POLL_INTERVAL);
            }
        })
        .map_err(Error::cannot("start a thread"))?;
    Ok((hub, format!("tcp-listen://{address}")))
}

struct Hub {
    listener: TcpListener,
    subscribers: Vec<Subscriber>,
    max: usize,
    context: Context,
}

impl Port for Mutex<Hub> {
    fn publish(&self, bundle: &Bundle) {
        lock(self).serve(Some(&bundle.bytes));
    }

    fn is_idle(&self) -> bool {
        lock(self).subscribers.iter().all(|subscriber| subscriber.backlog.is_empty())
    }

    fn close(&self) {
        let mut hub = lock(self);
        for subscriber in std::mem::take(&mut hub.subscribers) {
            if !subscriber.backlog.is_empty() {
                subscriber.drop_as_slow(&hub.context);
            }
        }
    }
}

impl Hub {
    /// Lets subscribers in, gives each `fresh` and as much as it will take, and drops the slow.
    fn serve(&mut self, fresh: Option<&[u8]>) {
        for _ in 0..self.max {
            let Ok((stream, peer)) = self.listener.accept() else { break };
            self.admit(stream, peer);
        }
        let fresh: Option<Arc<[u8]>> =
            fresh.filter(|_| !self.subscribers.is_empty()).map(Into::into);
        self.subscribers.retain_mut(|subscriber| {
            fresh.iter().for_each(|bytes| subscriber.queue(bytes));
            if let Err(error) = subscriber.send_backlog() {
                self.context.log.note(format_args!("subscriber {} left: {error}", subscriber.peer));
                return false;
            }
            let keeps_up = subscriber.keeps_up();
            if !keeps_up {
                subscriber.drop_as_slow(&self.context);
            }
            keeps_up
        });
    }

    fn admit(&mut self, stream: TcpStream, peer: SocketAddr) {
        if self.subscribers.len() >= self.max {
            // Between passes, only this tells a subscriber that has left from one that waits.
            self.subscribers.iter_mut().for_each(Subscriber::discard_input);
            if let Some(index) = self.subscribers.iter().position(|known| known.has_half_closed) {
                self.context
                    .log
                    .note(format_args!("subscriber {} left", self.subscribers.remove(index).peer));
            }
        }
        if self.subscribers.len() >= self.max {
            self.context
                .log
                .warn(format_args!("refused subscriber {peer}: --max-subscribers is {}", self.max));
            self.context.counters.add(Counter::RefusedSubscribers, 1);
        } else if prepare(&stream).and_then(|()| stream.set_nodelay(true)).is_ok() {
            self.context.log.note(format_args!("subscriber {peer} joined"));
            self.context.counters.add(Counter::Subscribers, 1);
            self.subscribers.push(Subscriber::new(stream, peer));
        }
    }
}

struct Subscriber {
    stream: TcpStream,
    peer: SocketAddr,
    backlog: VecDeque<Arc<[u8]>>,
    /// Bytes of the backlog's first bundle that are sent, and bytes of all that are not.
    sent: usize,
    behind: usize,
    /// When it last took something, or had nothing to take.
    last_progress: Instant,
    /// Whether it has closed its own direction, as some do that go on reading.
    has_half_closed: bool,
}

impl Subscriber {
    fn new(stream: TcpStream, peer: SocketAddr) -> Self {
        let (backlog, last_progress) = (VecDeque::new(), Instant::now());
        Self { stream, peer, backlog, sent: 0, behind: 0, last_progress, has_half_closed: false }
    }

    fn queue(&mut self, bytes: &Arc<[u8]>) {
        self.behind += bytes.len();
        self.backlog.push_back(Arc::clone(bytes));
    }

    /// Discards what it sent: closing a socket with unread input would lose the last output.
    fn discard_input(&mut self) {
        self.has_half_closed |= match self.stream.read(&mut [0; 1024]) {
            Ok(count) => count == 0,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        };
    }

    fn send_backlog(&mut self) -> io::Result<()> {
        self.discard_input();
        while let Some(first) = self.backlog.front() {
            let count = match self.stream.write(&first[self.sent..]) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
                result => result?,
            };
            (self.sent, self.behind) = (self.sent + count, self.behind - count);
            self.last_progress = Instant::now();
            if self.sent == first.len() {
                self.backlog.pop_front();
                self.sent = 0;
            }
        }
        self.last_progress = Instant::now();
        Ok(())
    }

    fn keeps_up(&self) -> bool {
        self.behind <= MAX_BACKLOG && self.last_progress.elapsed() < MAX_STALL
    }

    fn drop_as_slow(&self, context: &Context) {
        context.log.warn(format_args!(
            "dropped subscriber {}: it is {} bytes behind",
            self.peer, self.behind
        ));
        context.counters.add(Counter::DroppedSubscribers, 1);
        reset_on_close(&self.stream);
    }
}
