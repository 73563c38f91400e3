//! The latest raw input, for the `raw.bin` of a pass that begins while another is open.

use std::collections::VecDeque;

/// A link is found within this much input of its first frame.
const MAX_BYTES: usize = 4 << 20;

/// Smaller blocks are joined.
const SMALL_BLOCK: usize = 4 << 10;

#[derive(Default)]
pub(crate) struct RecentInput {
    /// Each with the decoder's position after it.
    blocks: VecDeque<(Vec<u8>, u64)>,
    bytes: usize,
}

impl RecentInput {
    pub(crate) fn push(&mut self, block: Vec<u8>, position: u64) {
        self.bytes += block.len();
        match self.blocks.back_mut() {
            Some((last, end)) if last.len() + block.len() <= SMALL_BLOCK => {
                last.extend(block);
                *end = position;
            }
            _ => self.blocks.push_back((block, position)),
        }
        while self.bytes > MAX_BYTES {
            self.bytes -= self.blocks.pop_front().map_or(0, |(block, _)| block.len());
        }
    }

    /// The blocks from the one that holds the decoder's `position`.
    pub(crate) fn since(&self, position: u64) -> impl Iterator<Item = &[u8]> {
        self.blocks.iter().filter(move |(_, end)| *end > position).map(|(block, _)| &block[..])
    }
}
