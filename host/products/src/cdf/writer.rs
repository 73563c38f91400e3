//! One CDF file, written a block at a time.
//!
//! Until it is whole its name ends in `.part`, and while it is open it has no magic number, so no
//! reader takes a file that a failure cut off for a whole one.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::FileExt;

use super::format::{self, Extent, HEAD_LEN, RECORD_HEADER_LEN};
use super::istp::Dataset;
use crate::error::{Context, Result};
use crate::output::OutputDir;

/// The records in a block.
const BLOCK: i32 = 16_384;

/// What a file holds so far. It is all that is needed to add to the file after it was closed.
pub(super) struct Contents {
    /// The file's name without `.cdf`.
    id: String,
    /// The offset after the last block.
    end: u64,
    /// The blocks of `Epoch`, and of each other variable.
    blocks: Vec<Vec<Extent>>,
    pub(super) records: i32,
    latest: i64,
    /// How many records are no later than the one before.
    pub(super) steps_back: u64,
}

impl Contents {
    pub(super) fn new(dataset: &Dataset, id: String) -> Self {
        let blocks = vec![Vec::new(); 1 + dataset.variables.len()];
        Self { id, end: HEAD_LEN, blocks, records: 0, latest: i64::MIN, steps_back: 0 }
    }

    /// The file's path when it is whole, and until then.
    fn paths(&self, dataset: &Dataset) -> [String; 2] {
        ["", ".part"].map(|end| format!("{}/{}.cdf{end}", dataset.mission.folder, self.id))
    }
}

pub(super) struct Writer {
    file: File,
    /// What an error starts with.
    cannot: String,
    contents: Contents,
    /// The next block of each variable, and how many records it has.
    buffers: Vec<Vec<u8>>,
    buffered: i32,
}

impl Writer {
    /// Creates the file, or opens it again if it has records.
    pub(super) fn open(out: &OutputDir, dataset: &Dataset, contents: Contents) -> Result<Self> {
        let [whole, part] = contents.paths(dataset);
        match contents.records {
            0 => drop(out.file(&part)?),
            _ => out.rename(&whole, &part)?,
        }
        let path = out.path().join(part);
        let cannot = format!("cannot write {}", path.display());
        let file = OpenOptions::new().write(true).open(&path).context(&cannot)?;
        file.write_all_at(&[0; HEAD_LEN as usize], 0).context(&cannot)?;
        let buffers = vec![vec![0; RECORD_HEADER_LEN]; contents.blocks.len()];
        Ok(Self { file, cannot, contents, buffers, buffered: 0 })
    }

    /// Adds a record: its TT2000, and every component of the dataset's variables, in order.
    #[inline]
    pub(super) fn add(&mut self, dataset: &Dataset, time: i64, values: &[f64]) -> Result<()> {
        self.contents.steps_back += u64::from(time <= self.contents.latest);
        self.contents.latest = time;
        self.buffers[0].extend_from_slice(&time.to_le_bytes());
        let mut values = values.iter();
        for (variable, buffer) in dataset.variables.iter().zip(&mut self.buffers[1..]) {
            for _ in 0..variable.components() {
                variable.kind.push(buffer, values.next().copied().unwrap_or(f64::NAN));
            }
        }
        self.buffered += 1;
        if self.buffered < BLOCK { Ok(()) } else { self.write_blocks().context(&self.cannot) }
    }

    /// If this fails, the buffered records are dropped and the earlier ones stand.
    fn write_blocks(&mut self) -> io::Result<()> {
        let (count, contents) = (std::mem::take(&mut self.buffered), &mut self.contents);
        if count == 0 {
            return Ok(());
        }
        let (mut offsets, mut end) = (Vec::new(), contents.end);
        let written = self.buffers.iter_mut().try_for_each(|buffer| {
            format::close_block(buffer);
            offsets.push(end);
            self.file.write_all_at(buffer, end).map(|()| end += buffer.len() as u64)
        });
        self.buffers.iter_mut().for_each(|buffer| buffer.truncate(RECORD_HEADER_LEN));
        written?;
        let first = contents.records;
        contents.records = first.checked_add(count).ok_or(io::ErrorKind::FileTooLarge)?;
        contents.end = end;
        for (blocks, offset) in contents.blocks.iter_mut().zip(offsets) {
            blocks.push(Extent { first, last: contents.records - 1, offset });
        }
        Ok(())
    }

    /// Makes the file readable and puts it on the disk. It keeps its `.part` unless it `is_whole`.
    pub(super) fn close(
        mut self,
        out: &OutputDir,
        dataset: &Dataset,
        is_whole: bool,
    ) -> Result<Contents> {
        self.write_blocks()
            .and_then(|()| self.write_ends(dataset, is_whole))
            .context(&self.cannot)?;
        if is_whole {
            let [whole, part] = self.contents.paths(dataset);
            out.rename(&part, &whole)?;
        }
        Ok(self.contents)
    }

    fn write_ends(&self, dataset: &Dataset, is_whole: bool) -> io::Result<()> {
        let Contents { id, end, blocks, steps_back, .. } = &self.contents;
        let variables = dataset.describe(blocks, *steps_back == 0);
        let mut globals = dataset.globals(id);
        globals.extend((!is_whole).then(|| ("Incomplete", "A failure cut this file short".into())));
        let (head, tail) = format::head_and_tail(*end, &globals, &variables);
        self.file.write_all_at(&tail, *end)?;
        self.file.set_len(end + tail.len() as u64)?;
        self.file.write_all_at(&head, 0)?;
        match self.file.sync_all() {
            // Not every file system can sync.
            Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::Unsupported => Ok(()),
            result => result,
        }
    }
}
