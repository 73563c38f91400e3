//! Sorting the index in bounded memory: sorted runs go to a file, and are merged from there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::entry::Entry;
use super::spool::Spool;
use crate::error::{Context, Result};
use crate::output::OutputDir;

/// 20 MiB of entries, which is 340 MB of MODIS packets.
const RUN_LEN: usize = if cfg!(test) { 1000 } else { 1 << 19 };
/// Entries read from a run at a time.
const READ_LEN: usize = 256;
const ENTRY_LEN: usize = 40;

impl Entry {
    fn to_bytes(self) -> [[u8; 8]; ENTRY_LEN / 8] {
        let place = u64::from(self.input) << 32 | u64::from(self.len);
        let header =
            u64::from(self.corrupt) << 32 | u64::from(self.apid) << 16 | u64::from(self.count);
        [self.time, self.offset, self.hash, place, header].map(u64::to_le_bytes)
    }

    fn from_bytes(words: [[u8; 8]; ENTRY_LEN / 8]) -> Self {
        let [time, offset, hash, place, header] = words.map(u64::from_le_bytes);
        let (input, len) = ((place >> 32) as u32, place as u32);
        let (corrupt, apid, count) = (header >> 32 == 1, (header >> 16) as u16, header as u16);
        Self { apid, time, input, offset, len, count, hash, corrupt }
    }
}

struct Run {
    /// The numbers, in the spool, of the entries not yet read.
    unread: Range<usize>,
    /// The next entries, last first.
    next: Vec<Entry>,
}

pub(super) struct Sorter {
    out: OutputDir,
    unsorted: Vec<Entry>,
    spool: Option<Spool>,
    runs: Vec<Run>,
    heads: BinaryHeap<Reverse<(Entry, usize)>>,
}

impl Sorter {
    pub(super) fn new(out: &OutputDir) -> Self {
        let (out, heads) = (out.clone(), BinaryHeap::new());
        Self { out, unsorted: Vec::new(), spool: None, runs: Vec::new(), heads }
    }

    pub(super) fn push(&mut self, entry: Entry) -> Result<()> {
        self.unsorted.push(entry);
        if self.unsorted.len() < RUN_LEN {
            return Ok(());
        }
        let spool = match &mut self.spool {
            Some(spool) => spool,
            none => none.insert(Spool::create(&self.out)?),
        };
        self.unsorted.sort_unstable();
        for entry in self.unsorted.drain(..) {
            spool.writer.write_all(entry.to_bytes().as_flattened())?;
        }
        let start = self.runs.len() * RUN_LEN;
        self.runs.push(Run { unread: start..start + RUN_LEN, next: Vec::new() });
        Ok(spool.writer.flush()?)
    }

    /// All the entries, in order.
    pub(super) fn finish(mut self) -> Result<impl Iterator<Item = Result<Entry>>> {
        self.unsorted.sort_unstable_by(|a, b| b.cmp(a));
        self.runs.push(Run { unread: 0..0, next: std::mem::take(&mut self.unsorted) });
        (0..self.runs.len()).try_for_each(|run| self.advance(run))?;
        Ok(std::iter::from_fn(move || {
            let Reverse((entry, run)) = self.heads.pop()?;
            Some(self.advance(run).map(|()| entry))
        }))
    }

    /// Puts a run's next entry among the heads.
    fn advance(&mut self, index: usize) -> Result<()> {
        let run = &mut self.runs[index];
        if let Some(spool) = self.spool.as_ref().filter(|_| run.next.is_empty()) {
            let mut entries = vec![[[0; 8]; ENTRY_LEN / 8]; run.unread.len().min(READ_LEN)];
            let (bytes, offset) = (entries.as_flattened_mut(), run.unread.start * ENTRY_LEN);
            (spool.reader.read_exact_at(bytes.as_flattened_mut(), offset as u64)).with_context(
                || format!("cannot read the index in {}", self.out.path().display()),
            )?;
            run.unread.start += entries.len();
            run.next.extend(entries.into_iter().rev().map(Entry::from_bytes));
        }
        self.heads.extend(run.next.pop().map(|entry| Reverse((entry, index))));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Destination;

    #[test]
    fn several_runs_come_back_as_one_and_leave_no_file() {
        let folder = tempfile::tempdir().unwrap();
        let out = Destination::new(folder.path()).create();
        let mut random = fastrand::Rng::with_seed(4);
        let mut entries: Vec<Entry> = (0..3 * RUN_LEN + 77)
            .map(|_| Entry {
                apid: random.u16(2044..2048),
                time: random.u64(..),
                input: random.u32(..),
                offset: random.u64(..),
                len: random.u32(..),
                count: random.u16(..),
                hash: random.u64(..),
                corrupt: random.bool(),
            })
            .collect();
        let out = out.unwrap();
        let mut sorter = Sorter::new(&out);
        entries.iter().for_each(|&entry| sorter.push(entry).unwrap());
        let sorted: Vec<Entry> = sorter.finish().unwrap().map(Result::unwrap).collect();
        entries.sort();
        assert_eq!(sorted, entries);
        out.finish().unwrap();
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}
