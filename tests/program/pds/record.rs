//! A reader of construction records, which is itself tried on one that EDOS wrote.

use super::number;

/// What a record says of its packets. The station's own times are left out.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Record {
    pub(super) kind: u64,
    pub(super) totals: Totals,
    pub(super) gaps: u64,
    pub(super) apids: Vec<Part>,
    /// The spacecraft, APID, start and stop of each APID in the data file.
    pub(super) file_entries: Vec<[u64; 4]>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Totals {
    pub(super) wrong_lengths: u64,
    pub(super) times: [u64; 2],
    pub(super) packets: u64,
    pub(super) bytes: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Part {
    pub(super) spacecraft: u64,
    pub(super) apid: u64,
    pub(super) offset: u64,
    pub(super) channels: Vec<u64>,
    /// The first missing count, the offset, and the number missing.
    pub(super) gaps: Vec<[u64; 3]>,
    pub(super) totals: Totals,
}

struct Walk<'a>(&'a [u8]);

impl Walk<'_> {
    fn take(&mut self, len: usize) -> u64 {
        let value = number(self.0, 0, len);
        self.0 = &self.0[len..];
        value
    }

    fn list<T>(&mut self, count_len: usize, entry: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..self.take(count_len)).map(|_| entry(self)).collect()
    }

    fn totals(&mut self, wrong_lengths: u64) -> Totals {
        let [first, last, _received, _corrected, packets, bytes] =
            [8, 8, 16, 4, 4, 8].map(|len| self.take(len));
        Totals { wrong_lengths, times: [first, last], packets, bytes }
    }

    fn part(&mut self) -> Part {
        let [spacecraft, apid, offset] = [2, 2, 8].map(|len| self.take(len));
        let channels = self.list(4, |walk| walk.take(4));
        let gaps = self.list(4, |walk| ([4, 8, 4].map(|len| walk.take(len)), walk.take(32)).0);
        assert_eq!([self.take(4), self.take(8)], [0, 0], "no packet is filled out");
        let wrong_lengths = self.list(4, |walk| walk.take(4)).len() as u64;
        let totals = self.totals(wrong_lengths);
        assert_eq!(self.take(8), 0);
        Part { spacecraft, apid, offset, channels, gaps, totals }
    }
}

impl Record {
    /// As in the SDP Toolkit, the walk must end at the record's last byte.
    pub(super) fn read(bytes: &[u8]) -> Self {
        let mut walk = Walk(&bytes[50..]);
        walk.list(2, |walk| walk.take(16));
        let [_fill, wrong_lengths] = [8, 4].map(|len| walk.take(len));
        let totals = walk.totals(wrong_lengths);
        let [gaps, _completed] = [4, 8].map(|len| walk.take(len));
        let apids = walk.list(8, Walk::part);
        assert_eq!((walk.take(4), &walk.0[..36]), (2, &bytes[4..40]));
        walk.take(40 + 28 + 40);
        let file_entries =
            walk.list(4, |walk| ([2, 2, 8, 8].map(|len| walk.take(len)), walk.take(4)).0);
        assert!(walk.0.is_empty());
        Self { kind: bytes[2].into(), totals, gaps, apids, file_entries }
    }
}
