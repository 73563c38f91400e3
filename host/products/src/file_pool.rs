//! Many buffered output files, in bounded memory and with few open at a time.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};

use crate::error::Result;
use crate::output::{OutputDir, OutputFile};

/// A file's buffer is written when it reaches this size, and all buffers when they reach that.
const FILE_BUFFER: usize = 256 << 10;
const ALL_BUFFERS: usize = 16 << 20;

/// A file of a [`FilePool`].
#[derive(Clone, Copy, Debug)]
pub struct FileId(usize);

struct Entry {
    name: String,
    buffer: Vec<u8>,
    /// Where each record in the buffer ends.
    ends: Vec<u32>,
    /// Once a write has failed, nothing more is added: that would hide a hole.
    failed: bool,
    file: Option<OutputFile>,
}

impl Entry {
    /// Writes the buffer. If that fails, the file is left to end with a whole record.
    fn write_to(&self, file: &mut OutputFile) -> io::Result<()> {
        let mut done = 0;
        while done < self.buffer.len() {
            match file.write(&self.buffer[done..]) {
                Ok(count) => done += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    let whole = self.ends.iter().map(|&end| end as usize).rfind(|&end| end <= done);
                    // The write's own error says more than a failure to tidy up would.
                    let _ = file.take_back(done - whole.unwrap_or(0));
                    return Err(error);
                }
            }
        }
        Ok(())
    }
}

/// Files that only ever hold whole records, even after a full disk.
pub struct FilePool {
    out: OutputDir,
    entries: Vec<Entry>,
    /// The entries whose files are open, oldest first.
    open: VecDeque<usize>,
    max_open: usize,
    /// The capacity of all buffers.
    reserved: usize,
}

impl FilePool {
    /// A pool that keeps at most `max_open` files open.
    pub fn new(out: &OutputDir, max_open: usize) -> Self {
        Self { out: out.clone(), entries: Vec::new(), open: VecDeque::new(), max_open, reserved: 0 }
    }

    /// Adds a file, named from the output folder. It is created when it is first written.
    pub fn add(&mut self, name: String) -> FileId {
        self.entries.push(Entry {
            name,
            buffer: Vec::new(),
            ends: Vec::new(),
            failed: false,
            file: None,
        });
        FileId(self.entries.len() - 1)
    }

    /// Appends one record.
    pub fn write(&mut self, FileId(index): FileId, record: &[u8]) -> Result<()> {
        if self.entries[index].buffer.len() + record.len() > FILE_BUFFER {
            self.drain(index)?;
        }
        let Entry { buffer, ends, .. } = &mut self.entries[index];
        let capacity = buffer.capacity();
        buffer.extend_from_slice(record);
        ends.push(buffer.len() as u32);
        self.reserved += buffer.capacity() - capacity;
        if self.reserved > ALL_BUFFERS {
            self.flush()?;
            self.entries
                .iter_mut()
                .for_each(|entry| (entry.buffer, entry.ends) = Default::default());
            self.reserved = 0;
        }
        Ok(())
    }

    /// Hands every buffer to the operating system. One file's failure does not stop the others.
    pub fn flush(&mut self) -> Result<()> {
        let results: Vec<_> = (0..self.entries.len()).map(|index| self.drain(index)).collect();
        results.into_iter().collect()
    }

    fn drain(&mut self, index: usize) -> Result<()> {
        if self.entries[index].buffer.is_empty() || self.entries[index].failed {
            return Ok(());
        }
        let mut file = match self.entries[index].file.take() {
            Some(file) => file,
            None => {
                if self.open.len() >= self.max_open
                    && let Some(oldest) = self.open.pop_front()
                {
                    self.entries[oldest].file = None;
                }
                let file = self.out.append(&self.entries[index].name)?;
                self.open.push_back(index);
                file
            }
        };
        let entry = &mut self.entries[index];
        let written = entry.write_to(&mut file);
        entry.failed = written.is_err();
        entry.buffer.clear();
        entry.ends.clear();
        entry.file = Some(file);
        Ok(written?)
    }
}
