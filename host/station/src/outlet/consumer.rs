//! Output to a TCP server, which is called until it answers and again after each break.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::Instant;

use crossbeam::channel::RecvTimeoutError;
use nix::poll::PollFlags;

use super::port::{Bundle, MAX_BACKLOG, MAX_STALL, Port};
use super::queue::{Backlog, Bundles, Queue};
use crate::context::Context;
use crate::counters::Counter;
use crate::error::Result;
use crate::net::{Connection, Dialer, Endpoint, POLL_INTERVAL, reset_on_close, wait_for};

pub(super) fn open(peer: &Endpoint, context: &Context) -> Result<(Arc<dyn Port>, String)> {
    let (dialer, url) = (Dialer::new(peer, &context.log)?, format!("tcp://{peer}"));
    let port = Queue::start(&url, Counter::UnsentBytes, context, move |bundles, backlog| {
        Consumer { dialer, connection: None, backlog, owed: 0 }.run(&bundles);
    })?;
    Ok((port, url))
}

struct Consumer<'a> {
    dialer: Dialer,
    connection: Option<Connection>,
    backlog: &'a Backlog,
    /// The bytes that a consumer which has stalled must take before the run waits for it again.
    /// The kernel takes some on every new connection, whether or not anything reads them.
    owed: usize,
}

impl Consumer<'_> {
    fn run(mut self, bundles: &Bundles) {
        loop {
            self.keep_connected();
            match bundles.recv_timeout(POLL_INTERVAL) {
                Ok((published, bundle)) => {
                    self.send(&bundle, published);
                    self.backlog.remove(&bundle);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    /// Notices a consumer that has closed, and calls if there is no connection.
    fn keep_connected(&mut self) {
        // What it sends is discarded: closing a socket with unread input would lose the last output.
        match self.connection.as_mut().map(|open| open.stream.read(&mut [0; 1024])) {
            Some(Ok(0)) => self.disconnect(&io::Error::other("it closed the connection")),
            Some(Err(error)) if error.kind() != ErrorKind::WouldBlock => self.disconnect(&error),
            Some(_) => return,
            None => {}
        }
        self.connection = self.dialer.dial();
        self.report_peer();
        if let Some(Connection { stream, peer }) = &self.connection {
            // Without this the output is only a little later.
            let _ = stream.set_nodelay(true);
            self.backlog.context.log.note(format_args!("connected to consumer {peer}"));
        }
    }

    fn disconnect(&mut self, cause: &io::Error) {
        if let Some(Connection { stream, peer }) = self.connection.take() {
            reset_on_close(&stream);
            let log = &self.backlog.context.log;
            log.warn(format_args!("lost consumer {peer}: {cause}; calling again"));
            if cause.kind() == ErrorKind::TimedOut || self.owed > 0 {
                self.owed = MAX_BACKLOG;
            }
            self.report_peer();
        }
    }

    fn report_peer(&self) {
        self.backlog.has_peer.store(self.connection.is_some() && self.owed == 0, Ordering::Relaxed);
    }

    /// Sends a bundle, on as many connections as it takes. Each starts with a whole frame or packet.
    fn send(&mut self, bundle: &Bundle, published: Instant) {
        let mut sent = 0;
        loop {
            match self.connection.as_mut().map(|open| write(open, &bundle.bytes, &mut sent)) {
                Some(Ok(())) => {
                    self.owed = self.owed.saturating_sub(bundle.bytes.len());
                    return self.report_peer();
                }
                Some(Err(error)) => {
                    sent = bundle.ends.iter().copied().rfind(|&end| end <= sent).unwrap_or(0);
                    self.disconnect(&error);
                }
                None if published.elapsed() < MAX_STALL => thread::sleep(POLL_INTERVAL),
                None => {}
            }
            if published.elapsed() >= MAX_STALL {
                return self.backlog.lose(0, bundle.bytes.len() - sent, "it does not take it");
            }
            self.keep_connected();
        }
    }
}

/// Writes `bytes` from `sent` on, and keeps `sent` up to date.
fn write(connection: &mut Connection, bytes: &[u8], sent: &mut usize) -> io::Result<()> {
    let mut last_progress = Instant::now();
    while *sent < bytes.len() {
        match connection.stream.write(&bytes[*sent..]) {
            Ok(count) => (*sent, last_progress) = (*sent + count, Instant::now()),
            Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
            Err(_) if last_progress.elapsed() >= MAX_STALL => {
                return Err(io::Error::new(ErrorKind::TimedOut, "it has stopped reading"));
            }
            // The next write tells how the wait ended.
            Err(_) => _ = wait_for(&[connection.stream.as_fd()], PollFlags::POLLOUT),
        }
    }
    Ok(())
}
