//! What an engine gives: batches of frame records.

use crate::coding::Coding;
use crate::limits::MAX_INTERLEAVE;

/// What Reed-Solomon did to each codeword of a block. Entries past the interleave are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Corrections(pub [u8; MAX_INTERLEAVE]);

impl Corrections {
    /// The entry of a codeword with more errors than can be corrected.
    pub const FAILED: u8 = 0xFF;

    /// The symbols corrected in the whole block, or `None` if a codeword failed.
    #[inline]
    pub fn total(self) -> Option<u32> {
        let sum = self.0.iter().map(|&count| u32::from(count)).sum();
        // A rescued block may have more corrections in all than the entry of a failure.
        (sum < u32::from(Self::FAILED) || !self.0.contains(&Self::FAILED)).then_some(sum)
    }
}

/// One place where the synchronizer proposed a frame, and what came of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// Where the marker starts in the input, in bits.
    pub bit_offset: u64,
    /// Whether the block was inverted to get the frame.
    pub inverted: bool,
    /// The marker's wrong bits (0 to 4), or `None` if no marker matched.
    pub marker_errors: Option<u8>,
    /// Whether a marker matched one period later.
    pub followed: bool,
    /// What Reed-Solomon did.
    pub corrections: Corrections,
}

/// Records in input order, with their blocks end to end in one buffer that is used again.
#[derive(Clone, Debug)]
pub struct Batch {
    records: Vec<Record>,
    blocks: Vec<u8>,
    block_len: usize,
    frame_len: usize,
}

impl Batch {
    /// An empty batch for blocks of this coding.
    pub fn new(coding: Coding) -> Self {
        Self {
            records: Vec::new(),
            blocks: Vec::new(),
            block_len: coding.block_len(),
            frame_len: coding.code().frame_len(),
        }
    }

    /// Adds a record, and returns its block to fill in. The block starts with the frame.
    #[inline]
    pub fn push(&mut self, record: Record) -> &mut [u8] {
        let start = self.records.len() * self.block_len;
        let end = start + self.block_len;
        if self.blocks.len() < end {
            self.blocks.resize(end, 0);
        }
        self.records.push(record);
        &mut self.blocks[start..end]
    }

    /// Empties the batch, and keeps its memory.
    pub fn clear(&mut self) {
        self.records.clear();
    }

    /// The records.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// Each record with its frame, which a record with a failed codeword does not have.
    pub fn iter(&self) -> impl Iterator<Item = (&Record, Option<&[u8]>)> {
        let blocks = self.blocks.chunks_exact(self.block_len);
        self.records.iter().zip(blocks).map(|(record, block)| {
            (record, record.corrections.total().map(|_| &block[..self.frame_len]))
        })
    }

    /// The records and their blocks, to correct in place.
    pub fn parts_mut(&mut self) -> (&mut [Record], &mut [u8]) {
        let used = self.records.len() * self.block_len;
        (&mut self.records, &mut self.blocks[..used])
    }
}

impl PartialEq for Batch {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}
