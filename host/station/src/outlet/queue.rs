//! A port whose bundles a thread of its own sends to one peer.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::port::{Bundle, MAX_BACKLOG, Port};
use crate::context::Context;
use crate::counters::Counter;
use crate::error::{Error, Result};

/// What the port and its thread share.
pub(super) struct Backlog {
    pub(super) url: String,
    pub(super) context: Context,
    /// Counts what is lost: datagrams, or else bytes.
    losses: Counter,
    /// The memory of the bundles that are published and not yet sent.
    size: AtomicUsize,
    loss_logged: AtomicBool,
    /// Whether there is a peer that takes the output just now. That is assumed until a call fails.
    pub(super) has_peer: AtomicBool,
}

impl Backlog {
    /// Takes a bundle off the backlog, whether or not it was sent.
    pub(super) fn remove(&self, bundle: &Bundle) {
        self.size.fetch_sub(bundle.size(), Ordering::Relaxed);
    }

    /// Counts output that was not sent. Only the first loss is logged.
    pub(super) fn lose(&self, units: usize, bytes: usize, cause: impl Display) {
        let count = if matches!(self.losses, Counter::UnsentDatagrams) { units } else { bytes };
        self.context.counters.add(self.losses, count as u64);
        if !self.loss_logged.swap(true, Ordering::Relaxed) {
            self.context.log.warn(format_args!("cannot send to {}: {cause}", self.url));
        }
    }
}

/// Bundles, each with the time at which it was published.
pub(super) type Bundles = Receiver<(Instant, Bundle)>;

pub(super) struct Queue {
    bundles: Sender<(Instant, Bundle)>,
    backlog: Arc<Backlog>,
}

impl Queue {
    /// Starts `send` on a thread. It should return when the bundles end.
    pub(super) fn start(
        url: &str,
        losses: Counter,
        context: &Context,
        send: impl FnOnce(Bundles, &Backlog) + Send + 'static,
    ) -> Result<Arc<dyn Port>> {
        let (url, context) = (url.to_owned(), context.clone());
        let ((size, loss_logged), has_peer) = (Default::default(), AtomicBool::new(true));
        let backlog = Arc::new(Backlog { url, context, losses, size, loss_logged, has_peer });
        let (bundles, received) = unbounded();
        let queue = Self { bundles, backlog: Arc::clone(&backlog) };
        let thread = thread::Builder::new().name("output".into());
        thread.spawn(move || send(received, &backlog)).map_err(Error::cannot("start a thread"))?;
        Ok(Arc::new(queue))
    }

    fn size(&self) -> usize {
        self.backlog.size.load(Ordering::Relaxed)
    }
}

impl Port for Queue {
    fn publish(&self, bundle: &Bundle) {
        if self.size() >= MAX_BACKLOG {
            let cause = "it takes the output more slowly than the input comes";
            return self.backlog.lose(bundle.ends.len(), bundle.bytes.len(), cause);
        }
        self.backlog.size.fetch_add(bundle.size(), Ordering::Relaxed);
        // The thread ends only after this end of the channel is dropped.
        let _ = self.bundles.send((Instant::now(), bundle.clone()));
    }

    fn is_idle(&self) -> bool {
        self.size() == 0
    }

    fn moving_backlog(&self) -> usize {
        if self.backlog.has_peer.load(Ordering::Relaxed) { self.size() } else { 0 }
    }

    fn close(&self) {
        if !self.is_idle() {
            let Backlog { url, context, .. } = &*self.backlog;
            context.log.warn(format_args!("the last of the output for {url} was not sent"));
        }
    }
}
