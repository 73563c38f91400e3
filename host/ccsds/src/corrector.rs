//! The last stage of the software engine: from derandomized blocks to frames.

use crate::coding::Coding;
use crate::record::Batch;
use crate::rs;

/// Finishes the batches that a [`Synchronizer`](crate::sync::Synchronizer) fills, for any coding.
#[derive(Debug)]
pub struct Corrector {
    coding: Coding,
    decoder: Option<rs::Decoder>,
}

impl Corrector {
    /// A corrector on the fastest path that this processor has.
    pub fn new(coding: Coding) -> Self {
        Self { coding, decoder: coding.parity().then(|| rs::Decoder::new(coding.code())) }
    }

    /// Corrects each block that has parity, and then removes a randomizer that is inside the code.
    /// Call it once for each filling of the batch.
    ///
    /// # Panics
    ///
    /// If the batch is of another coding.
    pub fn correct(&mut self, batch: &mut Batch) {
        if let Some(decoder) = &mut self.decoder {
            decoder.correct(batch);
        }
        for block in batch.parts_mut().1.chunks_exact_mut(self.coding.block_len()) {
            self.coding.randomize_frame(&mut block[..self.coding.code().frame_len()]);
        }
    }
}
