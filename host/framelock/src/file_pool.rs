//! A file pool whose errors are `anyhow`'s.

use anyhow::Result;
pub(crate) use framelock_products::FileId;

use crate::output::OutputDir;

pub(crate) struct FilePool(framelock_products::FilePool);

impl FilePool {
    pub(crate) fn new(out: &OutputDir, max_open: usize) -> Self {
        Self(framelock_products::FilePool::new(out, max_open))
    }

    pub(crate) fn add(&mut self, name: String) -> FileId {
        self.0.add(name)
    }

    pub(crate) fn write(&mut self, file: FileId, record: &[u8]) -> Result<()> {
        Ok(self.0.write(file, record)?)
    }

    pub(crate) fn flush(&mut self) -> Result<()> {
        Ok(self.0.flush()?)
    }
}
