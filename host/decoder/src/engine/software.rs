//! The software engine.

use framelock_ccsds::sync::Synchronizer;
use framelock_ccsds::{Batch, Coding, Corrector};

use super::interface::Engine;
use crate::error::Error;

pub(super) struct Software {
    coding: Coding,
    synchronizer: Synchronizer,
    corrector: Corrector,
}

impl Software {
    pub(super) fn new(coding: Coding) -> Self {
        Self { coding, synchronizer: Synchronizer::new(coding), corrector: Corrector::new(coding) }
    }

    fn step(&mut self, out: &mut Batch, propose: impl FnOnce(&mut Synchronizer, &mut Batch)) {
        if out.records().is_empty() {
            propose(&mut self.synchronizer, out);
            return self.corrector.correct(out);
        }
        // The corrector takes a whole batch, and must not see a record twice.
        let mut fresh = Batch::new(self.coding);
        self.step(&mut fresh, propose);
        for (record, frame) in fresh.iter() {
            let frame = frame.unwrap_or_default();
            out.push(*record)[..frame.len()].copy_from_slice(frame);
        }
    }
}

impl Engine for Software {
    fn feed(&mut self, bytes: &[u8], out: &mut Batch) -> Result<(), Error> {
        self.step(out, |synchronizer, out| synchronizer.feed(bytes, out));
        Ok(())
    }

    fn poll(&mut self, _out: &mut Batch) -> Result<(), Error> {
        Ok(())
    }

    fn release(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.step(out, Synchronizer::release);
        Ok(())
    }

    fn finish(&mut self, out: &mut Batch) -> Result<(), Error> {
        self.step(out, Synchronizer::finish);
        Ok(())
    }

    fn restart(&mut self, coding: Coding) -> Result<(), Error> {
        *self = Self::new(coding);
        Ok(())
    }
}
