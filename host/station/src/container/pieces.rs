//! Bytes that wait to be handed on, with the news between them.

use std::collections::VecDeque;

use framelock_ccsds::time::Utc;

use crate::input::Chunk;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Gap,
    Received(Utc),
}

/// A queue of bytes, gaps and receipt times.
#[derive(Debug, Default)]
pub(super) struct Pieces {
    bytes: Vec<u8>,
    /// Each with the number of bytes before it.
    marks: VecDeque<(usize, Mark)>,
    /// The bytes that have been handed on.
    taken: usize,
    latest_time: Option<Utc>,
}

impl Pieces {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[self.taken..]
    }

    pub(super) fn is_empty(&self) -> bool {
        self.bytes().is_empty() && self.marks.is_empty()
    }

    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.reuse();
        self.bytes.extend_from_slice(bytes);
    }

    pub(super) fn push_gap(&mut self) {
        self.mark(Mark::Gap);
    }

    /// Says when the bytes that are pushed next were received.
    pub(super) fn push_time(&mut self, time: Utc) {
        if self.latest_time.replace(time) != Some(time) {
            self.mark(Mark::Received(time));
        }
    }

    /// The next piece, or [`Chunk::Nothing`] if there is none.
    pub(super) fn pop(&mut self) -> Chunk<'_> {
        let end = self.marks.front().map_or(self.bytes.len(), |&(at, _)| at);
        if end > self.taken {
            return Chunk::Bytes(&self.bytes[std::mem::replace(&mut self.taken, end)..end]);
        }
        match self.marks.pop_front() {
            Some((_, Mark::Gap)) => Chunk::Gap,
            Some((_, Mark::Received(time))) => Chunk::Received(time),
            None => Chunk::Nothing,
        }
    }

    /// Adds a mark, in place of one of its kind that no byte has followed.
    fn mark(&mut self, mark: Mark) {
        self.reuse();
        let at = self.bytes.len();
        let same_place = self.marks.iter_mut().rev().take_while(|(place, _)| *place == at);
        let mut same_kind =
            same_place.filter(|(_, other)| (*other == Mark::Gap) == (mark == Mark::Gap));
        match same_kind.next() {
            Some((_, other)) => *other = mark,
            None => self.marks.push_back((at, mark)),
        }
    }

    fn reuse(&mut self) {
        if self.is_empty() {
            self.bytes.clear();
            self.taken = 0;
        }
    }
}
