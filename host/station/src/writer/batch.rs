//! Frames and packets on their way to the disk, and the limit on how many may wait.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use framelock_products::Arrival;

use super::channel_files::ChannelFile;
use crate::lock::lock;

/// A batch is full at this size. Each one wakes the writer, which smaller ones would do too often.
pub(crate) const BATCH_LEN: usize = 1 << 20;

/// Batches that are kept for use again. The memory of the rest is given back after a stall.
const MAX_SPARE: usize = 4;

/// What some bytes of a batch are.
#[derive(Clone, Copy)]
pub(crate) enum Item {
    /// Input as it came.
    Raw,
    /// A frame of this virtual channel.
    Frame(u8),
    Packet(Arrival),
    /// Other data of a channel.
    Data(ChannelFile),
}

#[derive(Default)]
pub(super) struct Batch {
    bytes: Vec<u8>,
    /// Each with its length.
    items: Vec<(Item, usize)>,
}

impl Batch {
    #[inline]
    pub(super) fn push(&mut self, item: Item, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
        self.items.push((item, bytes.len()));
    }

    /// Whether `len` more bytes would overfill it.
    #[inline]
    pub(super) fn lacks_room_for(&self, len: usize) -> bool {
        !self.items.is_empty() && self.bytes.len() + size_of_val(&self.items[..]) + len > BATCH_LEN
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&Item, &[u8])> {
        let mut rest = &self.bytes[..];
        self.items.iter().map(move |(item, len)| {
            let bytes;
            (bytes, rest) = rest.split_at(*len);
            (item, bytes)
        })
    }
}

#[derive(Default)]
struct Stock {
    spare: Vec<Batch>,
    queued: usize,
}

/// Limits the batches that wait for the disk, over all the passes of a run.
pub(crate) struct Pool {
    stock: Mutex<Stock>,
    returned: Condvar,
    limit: usize,
}

impl Pool {
    pub(crate) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { stock: Mutex::default(), returned: Condvar::new(), limit })
    }

    /// Takes the contents of `batch` for a queue, and leaves it empty. At the limit, this waits.
    pub(super) fn exchange(self: &Arc<Self>, batch: &mut Batch) -> Queued {
        let stock = self.returned.wait_while(lock(&self.stock), |stock| stock.queued >= self.limit);
        let mut stock = stock.unwrap_or_else(PoisonError::into_inner);
        stock.queued += 1;
        let fresh = || Batch { bytes: Vec::with_capacity(BATCH_LEN), items: Vec::new() };
        let empty = stock.spare.pop().unwrap_or_else(fresh);
        Queued { batch: std::mem::replace(batch, empty), pool: Arc::clone(self) }
    }
}

/// A batch that counts against its pool's limit until it is dropped.
pub(super) struct Queued {
    pub(super) batch: Batch,
    pool: Arc<Pool>,
}

impl Drop for Queued {
    fn drop(&mut self) {
        let mut stock = lock(&self.pool.stock);
        stock.queued -= 1;
        if stock.spare.len() < MAX_SPARE {
            self.batch.bytes.clear();
            self.batch.items.clear();
            stock.spare.push(std::mem::take(&mut self.batch));
        }
        self.pool.returned.notify_one();
    }
}
