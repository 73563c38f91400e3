//! An entry of the index.

/// The time of a packet that has none, nor a neighbour with one.
pub(super) const NO_TIME: u64 = 0;

/// A packet in an input. Entries sort by their fields, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) apid: u16,
    /// In microseconds.
    pub(super) time: u64,
    pub(super) input: u32,
    pub(super) offset: u64,
    pub(super) len: u32,
    pub(super) count: u16,
    /// Of the whole packet.
    pub(super) hash: u64,
    /// Whether it fails its checksum.
    pub(super) corrupt: bool,
}
