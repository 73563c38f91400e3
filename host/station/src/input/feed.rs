//! A live source, read ahead by a thread of its own and cut at its silences.
//!
//! The thread empties the socket even while the decoder is busy, so no input is lost at once.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam::channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use framelock_products::packet_file::Compression;

use super::source::Source;
use crate::context::Context;
use crate::counters::Counter;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::net::POLL_INTERVAL;

/// The most bytes that are read at once.
const BLOCK: usize = 256 << 10;

/// After a read of less than this, input gathers for a moment: waking for each datagram is costly.
const SMALL_BLOCK: usize = 48 << 10;
const GATHER: Duration = Duration::from_millis(2);

/// After a signal, what the kernel already holds is still taken, within these limits.
const DRAIN_TIME: Duration = Duration::from_millis(300);
const DRAIN_BYTES: usize = 32 << 20;

/// The end of the input is the end of the channel.
enum Event {
    Bytes(Vec<u8>),
    Silence,
    NewConnection,
    Failed(io::Error),
}

/// Comes as an error of the kind [`ErrorKind::WouldBlock`], so a reader may pass over it.
#[derive(Debug, thiserror::Error)]
#[error("a new connection")]
struct NewConnection;

/// Whether `error` says that gzip or zstd is followed by a connection which starts with neither.
pub(super) fn is_new_connection(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|cause| cause.is::<NewConnection>())
}

/// Whether a feed has input after a silence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FeedState {
    Waiting,
    Ready,
    Ended,
}

/// The decoder's end of the queue.
pub struct Feed {
    name: String,
    may_change_compression: bool,
    inbox: Arc<Mutex<Inbox>>,
}

impl Feed {
    /// Starts to read up to `limit` bytes ahead. A pass ends after `silence` without input.
    ///
    /// A full buffer is counted if it is `lossy`, that is, if the sender may not be able to wait.
    pub fn start(
        source: Source,
        limit: usize,
        lossy: bool,
        silence: Option<Duration>,
        context: &Context,
    ) -> Result<Self> {
        let (sender, events) = unbounded();
        let queued = Arc::new(AtomicUsize::new(0));
        let may_change_compression = source.may_change_compression;
        let intake = Intake {
            connections: may_change_compression.then_some(0),
            is_new_connection: false,
            compression: None,
            events: sender,
            queued: Arc::clone(&queued),
            limit,
            lossy,
            full: false,
            silence,
            context: context.clone(),
        };
        thread::Builder::new()
            .name("input".into())
            .spawn(move || intake.run(source.reader))
            .map_err(Error::cannot("start a thread"))?;
        let inbox = Inbox { events, queued, block: Cursor::default(), ended: false, failure: None };
        Ok(Self { name: source.name, may_change_compression, inbox: Arc::new(Mutex::new(inbox)) })
    }

    /// Waits for the first byte after a silence. Returns `false` if the input ends instead.
    pub fn wait(&self) -> Result<bool> {
        loop {
            match self.poll()? {
                FeedState::Waiting => {}
                state => return Ok(state == FeedState::Ready),
            }
        }
    }

    /// The same, but it waits for no longer than [`POLL_INTERVAL`].
    pub(crate) fn poll(&self) -> Result<FeedState> {
        let mut inbox = lock(&self.inbox);
        match (inbox.fill(), &inbox.failure) {
            (Ok(true), _) => Ok(FeedState::Ready),
            _ if !inbox.ended => Ok(FeedState::Waiting),
            (_, None) => Ok(FeedState::Ended),
            (_, Some(cause)) => Err(Error::reading(&self.name)(io::Error::other(cause.clone()))),
        }
    }

    /// The input up to the next silence.
    pub fn until_silence(&self) -> Source {
        let reader = UntilSilence { inbox: Arc::clone(&self.inbox), over: false };
        let may_change_compression = self.may_change_compression;
        Source { may_change_compression, ..Source::live(self.name.clone(), reader) }
    }
}

struct Inbox {
    events: Receiver<Event>,
    queued: Arc<AtomicUsize>,
    block: Cursor<Vec<u8>>,
    ended: bool,
    /// Why the input ended, if it failed.
    failure: Option<String>,
}

impl Inbox {
    /// Sees that `block` has bytes to read. Returns `false` at the end of a pass.
    fn fill(&mut self) -> io::Result<bool> {
        if self.block.position() < self.block.get_ref().len() as u64 {
            return Ok(true);
        }
        match self.events.recv_timeout(POLL_INTERVAL) {
            Ok(Event::Bytes(bytes)) => {
                self.queued.fetch_sub(bytes.len(), Ordering::Relaxed);
                self.block = Cursor::new(bytes);
                Ok(true)
            }
            Ok(Event::Silence) => Ok(false),
            Ok(Event::NewConnection) => Err(io::Error::new(ErrorKind::WouldBlock, NewConnection)),
            Ok(Event::Failed(error)) => {
                self.failure = Some(error.to_string());
                Err(error)
            }
            Err(RecvTimeoutError::Timeout) => Err(ErrorKind::WouldBlock.into()),
            Err(RecvTimeoutError::Disconnected) => {
                self.ended = true;
                Ok(false)
            }
        }
    }
}

struct UntilSilence {
    inbox: Arc<Mutex<Inbox>>,
    over: bool,
}

impl Read for UntilSilence {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut inbox = lock(&self.inbox);
        self.over = self.over || !inbox.fill()?;
        if self.over { Ok(0) } else { inbox.block.read(buffer) }
    }
}

/// The source's end of the queue.
struct Intake {
    events: Sender<Event>,
    queued: Arc<AtomicUsize>,
    limit: usize,
    lossy: bool,
    /// Whether the queue has been full, and is not yet half empty again.
    full: bool,
    silence: Option<Duration>,
    /// The connections so far, if each may have its own compression, and whether one has just begun.
    connections: Option<u64>,
    is_new_connection: bool,
    /// The compression that the input has had since the last connection or silence.
    compression: Option<Compression>,
    context: Context,
}

impl Intake {
    fn run(mut self, mut reader: Box<dyn Read + Send>) {
        let result = self.receive(&mut reader);
        // The reader's last counts must be made before the pass ends.
        drop(reader);
        if let Err(error) = result {
            self.send(Event::Failed(error));
        }
    }

    fn receive(&mut self, reader: &mut impl Read) -> io::Result<()> {
        let mut buffer = vec![0; BLOCK];
        let mut last_input = None;
        while !self.context.stop.is_requested() {
            if !self.has_room() {
                thread::sleep(GATHER / 8);
                continue;
            }
            match self.take(reader, &mut buffer) {
                Ok(0) => return Ok(()),
                Ok(count) => {
                    last_input = Some(Instant::now());
                    if count < SMALL_BLOCK {
                        thread::sleep(GATHER);
                    }
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    let silence = self.silence.unwrap_or(Duration::MAX);
                    if last_input.take_if(|last_input| last_input.elapsed() >= silence).is_some() {
                        self.compression = None;
                        self.send(Event::Silence);
                    }
                }
                Err(error) => return Err(error),
            }
        }
        self.drain(reader, &mut buffer);
        Ok(())
    }

    fn drain(&mut self, reader: &mut impl Read, buffer: &mut [u8]) {
        let (start, mut drained) = (Instant::now(), 0);
        while drained < DRAIN_BYTES {
            let in_time = start.elapsed() < DRAIN_TIME;
            match self.take(reader, buffer) {
                // A large read means a backlog, however long a busy machine took to get here.
                Ok(count @ 1..) if in_time || count >= SMALL_BLOCK => drained += count,
                Err(error) if in_time && error.kind() == ErrorKind::Interrupted => {}
                _ => break,
            }
        }
    }

    fn has_room(&mut self) -> bool {
        let queued = self.queued.load(Ordering::Relaxed);
        if queued >= self.limit && !self.full && self.lossy {
            self.context.counters.add(Counter::BufferFull, 1);
        }
        self.full = queued >= if self.full { self.limit / 2 } else { self.limit };
        queued < self.limit
    }

    fn take(&mut self, reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
        let count = reader.read(buffer).inspect_err(|_| self.count_connections())?;
        if count > 0 {
            self.follow_compression(&buffer[..count]);
            self.context.counters.add(Counter::InputBytes, count as u64);
            self.queued.fetch_add(count, Ordering::Relaxed);
            self.send(Event::Bytes(buffer[..count].to_vec()));
        }
        Ok(count)
    }

    /// A reader gives no bytes in the call that makes a connection.
    fn count_connections(&mut self) {
        if let Some(known) = &mut self.connections {
            let now = self.context.counters.counts().get(Counter::Connections);
            self.is_new_connection |= std::mem::replace(known, now) != now;
        }
    }

    /// Ends the pass before `bytes`, if they open a connection that is compressed in another way.
    fn follow_compression(&mut self, bytes: &[u8]) {
        if !std::mem::take(&mut self.is_new_connection) && self.compression.is_some() {
            return;
        }
        let own = Compression::of(bytes);
        match self.compression.replace(own) {
            // Only the decompressor knows whether these bytes carry its stream on.
            Some(Compression::Gzip | Compression::Zstd) if own == Compression::None => {
                self.send(Event::NewConnection);
            }
            Some(earlier) if earlier != own => self.send(Event::Silence),
            _ => {}
        }
    }

    fn send(&self, event: Event) {
        // This fails only when the run is over.
        let _ = self.events.send(event);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unread_feed_holds_its_limit_counts_that_and_loses_nothing() {
        let (context, len) = (Context::default(), 40 * BLOCK as u64);
        let source = Source::live("zeros".into(), io::repeat(0).take(len));
        let feed = Feed::start(source, 8 * BLOCK, true, None, &context).unwrap();
        while context.counters.counts().get(Counter::BufferFull) == 0 {
            thread::sleep(GATHER);
        }
        assert_eq!(context.counters.counts().get(Counter::InputBytes), 8 * BLOCK as u64);
        let (mut reader, mut all) = (feed.until_silence().reader, Vec::new());
        while reader.read_to_end(&mut all).is_err() {}
        assert_eq!(all.len() as u64, len);
        assert!(!feed.wait().unwrap());
    }
}
