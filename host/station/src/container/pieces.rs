//! Bytes that wait to be handed on, with the news between them.

use std::collections::VecDeque;
use std::mem::discriminant;

use framelock_ccsds::time::Utc;

use crate::input::Chunk;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mark {
    Gap,
    Received(Utc),
    Restart,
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
    /// Whether a restart has been reached, until that is asked.
    has_restarted: bool,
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

    /// Says that the bytes which are pushed next are of another flow, and may be in another format.
    pub(super) fn push_restart(&mut self) {
        self.mark(Mark::Restart);
    }

    /// Whether a restart has been popped since the last call. It comes as an empty chunk.
    pub(super) fn take_restart(&mut self) -> bool {
        std::mem::take(&mut self.has_restarted)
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
            Some((_, Mark::Restart)) => {
                self.has_restarted = true;
                Chunk::Bytes(&[])
            }
            None => Chunk::Nothing,
        }
    }

    /// Adds a mark, in place of one of its kind that no byte has followed.
    fn mark(&mut self, mark: Mark) {
        self.reuse();
        let at = self.bytes.len();
        let same_place = self.marks.iter_mut().rev().take_while(|(place, _)| *place == at);
        let mut same_kind =
            same_place.filter(|(_, other)| discriminant(other) == discriminant(&mark));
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
