//! What a live run took in and sent out, and what it could not.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A row of [`TABLE`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Counter {
    InputBytes,
    Connections,
    RefusedSenders,
    DroppedDatagrams,
    RefusedDatagrams,
    BufferFull,
    Subscribers,
    RefusedSubscribers,
    DroppedSubscribers,
    UnsentDatagrams,
    UnsentBytes,
}

/// Each counter's key in `summary.json` and the metrics, its meaning, and whether it is a warning.
const TABLE: [(&str, &str, bool); 11] = [
    ("input_bytes", "bytes of live input", false),
    ("connections", "connections with a sender", false),
    ("refused_senders", "senders refused because another was sending", true),
    ("dropped_datagrams", "datagrams dropped by the kernel", true),
    ("refused_datagrams", "datagrams refused because another host was sending", true),
    ("buffer_full", "times that a socket had to wait for room in the input buffer", true),
    ("subscribers", "subscribers taken", false),
    ("refused_subscribers", "subscribers refused at the limit", true),
    ("dropped_subscribers", "subscribers dropped for being too slow", true),
    ("unsent_datagrams", "datagrams that could not be sent", true),
    ("unsent_bytes", "bytes that could not be sent to a tcp:// consumer", true),
];

/// The counters' values at one moment, or over one pass.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LiveCounts([u64; TABLE.len()]);

impl LiveCounts {
    pub(crate) fn get(self, counter: Counter) -> u64 {
        self.0[counter as usize]
    }

    /// Each count with its key and its meaning.
    pub(crate) fn rows(self) -> impl Iterator<Item = (&'static str, &'static str, u64)> {
        TABLE.into_iter().zip(self.0).map(|((key, meaning, _), count)| (key, meaning, count))
    }

    /// What has been added since `earlier`.
    pub(crate) fn since(self, earlier: Self) -> Self {
        Self(std::array::from_fn(|row| self.0[row] - earlier.0[row]))
    }

    /// A line for each count of something refused or lost.
    pub(crate) fn warnings(self) -> impl Iterator<Item = String> {
        let losses = TABLE.into_iter().zip(self.0).filter(|&((.., warns), n)| warns && n > 0);
        losses.map(|((_, meaning, _), n)| format!("{meaning}: {n}"))
    }
}

impl serde::Serialize for LiveCounts {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.rows().map(|(key, _, count)| (key, count)))
    }
}

/// The counters since the program started. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct LiveCounters(Arc<[AtomicU64; TABLE.len()]>);

impl LiveCounters {
    /// Adds to a counter, and returns what it was before.
    pub(crate) fn add(&self, counter: Counter, more: u64) -> u64 {
        self.0[counter as usize].fetch_add(more, Ordering::Relaxed)
    }

    pub(crate) fn counts(&self) -> LiveCounts {
        LiveCounts(self.0.each_ref().map(|count| count.load(Ordering::Relaxed)))
    }
}
