//! The software engine.

use std::thread;

use framelock_ccsds::convolution::Viterbi;
use framelock_ccsds::sync::Synchronizer;
use framelock_ccsds::{Batch, Coding, Corrector};

use super::interface::Engine;
use crate::error::Error;

/// Viterbi takes up to this many threads. With more, the stages after it would be the limit.
const MOST_THREADS: usize = 4;

pub(super) struct Software {
    coding: Coding,
    viterbi: Option<Viterbi>,
    /// What Viterbi gave last.
    bits: Vec<u8>,
    synchronizer: Synchronizer,
    corrector: Corrector,
}

impl Software {
    pub(super) fn new(coding: Coding) -> Self {
        let threads = || thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS);
        let viterbi = coding.convolution().map(|code| Viterbi::new(code).with_threads(threads()));
        Self {
            coding,
            viterbi,
            bits: Vec::new(),
            synchronizer: Synchronizer::new(coding),
            corrector: Corrector::new(coding),
        }
    }

    /// Has `decode` make bits of `input` if there is a convolutional code, and `propose` make records of the bits.
    fn step(
        &mut self,
        input: &[u8],
        out: &mut Batch,
        decode: impl FnOnce(&mut Viterbi, &mut Vec<u8>),
        propose: impl FnOnce(&mut Synchronizer, &[u8], &mut Batch),
    ) {
        if out.records().is_empty() {
            self.bits.clear();
            let decoded = self.viterbi.as_mut().map(|viterbi| decode(viterbi, &mut self.bits));
            propose(&mut self.synchronizer, decoded.map_or(input, |()| &self.bits), out);
            return self.corrector.correct(out);
        }
        // The corrector takes a whole batch, and must not see a record twice.
        let mut fresh = Batch::new(self.coding);
        self.step(input, &mut fresh, decode, propose);
        for (record, frame) in fresh.iter() {
            let frame = frame.unwrap_or_default();
            out.push(*record)[..frame.len()].copy_from_slice(frame);
        }
    }
}

impl Engine for Software {
    fn feed(&mut self, bytes: &[u8], out: &mut Batch) -> Result<(), Error> {
        self.step(bytes, out, |viterbi, bits| viterbi.push(bytes, bits), Synchronizer::feed);
        Ok(())
    }

    fn poll(&mut self, _out: &mut Batch) -> Result<(), Error> {
        Ok(())
    }

    fn release(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.step(&[], out, Viterbi::release, Synchronizer::release_after);
        Ok(())
    }

    fn finish(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.step(&[], out, Viterbi::finish, |synchronizer, bits, out| {
            synchronizer.feed(bits, out);
            synchronizer.finish(out);
        });
        Ok(())
    }

    fn restart(&mut self, coding: Coding) -> Result<(), Error> {
        *self = Self::new(coding);
        Ok(())
    }
}
