//! The writing thread, as the decoding thread sees it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use crossbeam::channel::{Receiver, Sender, unbounded};
use framelock_decoder::Downlink;
use framelock_products::output::OutputDir;

use super::batch::{Batch, Item, Pool, Queued};
use super::finish::{Closing, Written, finish, leave};
use super::folder::Folder;
use crate::error::{Error, Result};
use crate::log::Log;
use crate::settings::Products;
use crate::view::View;

enum Message {
    Link(Arc<Downlink>),
    Begin,
    Batch { queued: Queued, flush: bool },
    Close(Box<Closing>),
}

pub(crate) struct Writer {
    batch: Batch,
    /// Whether anything has been added since the last flush.
    is_dirty: bool,
    pool: Arc<Pool>,
    messages: Sender<Message>,
    keeps_nothing: Arc<AtomicBool>,
    thread: JoinHandle<Written>,
}

impl Writer {
    /// Starts the thread, which makes its folder with `create`.
    pub(crate) fn start(
        create: impl FnOnce() -> Result<OutputDir> + Send + 'static,
        products: Products,
        pool: &Arc<Pool>,
        log: &Log,
    ) -> Result<Self> {
        let (messages, received) = unbounded();
        let keeps_nothing = Arc::new(AtomicBool::new(false));
        let (flag, log) = (Arc::clone(&keeps_nothing), log.clone());
        let write = move || {
            let folder = create().map(|out| Folder::new(out, products.record, &log));
            write_pass(folder, &products, &received, &flag, &log)
        };
        let thread = thread::Builder::new().name("writer".into()).spawn(write);
        let thread = thread.map_err(Error::cannot("start a thread"))?;
        let (batch, pool) = (Batch::default(), Arc::clone(pool));
        Ok(Self { batch, is_dirty: false, pool, messages, keeps_nothing, thread })
    }

    /// Says whose frames and packets follow.
    pub(crate) fn set_link(&mut self, downlink: &Arc<Downlink>) {
        self.send(Message::Link(Arc::clone(downlink)));
    }

    /// Says that the link has a good frame. Its products start, and replace an earlier run's.
    pub(crate) fn begin(&mut self) {
        self.send(Message::Begin);
    }

    #[inline]
    pub(crate) fn push(&mut self, item: Item, bytes: &[u8]) {
        if self.batch.lacks_room_for(bytes.len()) {
            self.send_batch(false);
        }
        self.batch.push(item, bytes);
        self.is_dirty = true;
    }

    /// Has all so far handed to the operating system, unless the disk is behind. Batches that are
    /// barely filled would then use up the pool.
    pub(crate) fn flush(&mut self) {
        if self.is_dirty && self.messages.is_empty() {
            self.send_batch(true);
            self.is_dirty = false;
        }
    }

    /// Whether it can write neither the packets nor the input.
    pub(crate) fn keeps_nothing(&self) -> bool {
        self.keeps_nothing.load(Ordering::Relaxed)
    }

    /// Has the thread finish the folder. This does not wait for it.
    pub(crate) fn close(&mut self, closing: Closing) {
        self.send_batch(false);
        self.send(Message::Close(Box::new(closing)));
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits for the end of a writer that was closed.
    pub(crate) fn join(self) -> Written {
        drop(self.messages);
        let panicked = |_| Written::nothing(View::default(), Error::Panicked("the folder".into()));
        self.thread.join().unwrap_or_else(panicked)
    }

    fn send_batch(&mut self, flush: bool) {
        let queued = self.pool.exchange(&mut self.batch);
        self.send(Message::Batch { queued, flush });
    }

    fn send(&self, message: Message) {
        if self.messages.send(message).is_err() {
            self.keeps_nothing.store(true, Ordering::Relaxed);
        }
    }
}

fn write_pass(
    mut folder: Result<Folder>,
    products: &Products,
    messages: &Receiver<Message>,
    keeps_nothing: &AtomicBool,
    log: &Log,
) -> Written {
    let mut waiting = None;
    let closing = loop {
        keeps_nothing.store(folder.as_ref().map_or(true, Folder::keeps_nothing), Ordering::Relaxed);
        match (messages.recv(), &mut folder) {
            (Ok(Message::Close(closing)), _) => break *closing,
            (Ok(Message::Link(downlink)), _) => waiting = Some(downlink),
            (Ok(Message::Begin), Ok(folder)) => {
                if let Some(downlink) = waiting.take() {
                    folder.start(products, &downlink);
                }
            }
            (Ok(Message::Batch { queued, flush }), Ok(folder)) => {
                folder.write(&queued.batch, flush)
            }
            (Ok(_), Err(_)) => {}
            (Err(_), _) => {
                let failure = Some(Error::Panicked("the decoding".into()));
                break Closing { view: View::default(), failure, is_cut: true };
            }
        }
    };
    match folder {
        Ok(folder) if folder.out.is_untouched() => leave(&folder, closing, log),
        Ok(mut folder) => {
            // A link that was asked for has its empty products, though it had no frame.
            if let Some(downlink) = waiting {
                folder.start(products, &downlink);
            }
            finish(folder, closing, log)
        }
        Err(error) => Written::nothing(closing.view, error),
    }
}
