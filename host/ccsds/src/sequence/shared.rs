//! Recognizing streams that draw on one counter: APIDs for packets, or virtual channels for frames.
//!
//! A stream whose first count is the next of another's counter joins that counter. It leaves as
//! soon as a count fits its own history better. Streams that missed their chance, because of a
//! loss, join after several jumps in a row that the other counter explains.

/// How many jumps in a row another counter must explain. Separate counters that run in step
/// explain one by chance after about every second loss.
const JUMPS_TO_JOIN: u8 = 3;

#[derive(Clone, Copy, Debug, Default)]
struct Stream {
    last: Option<u64>,
    /// The counter that it uses, which has the index of one of that counter's streams.
    counter: usize,
    /// That counter's jumps, as of this stream's last count.
    jumps: u32,
    /// How many of its latest jumps another counter explained, which one, and that one's count.
    explained: u8,
    candidate: (usize, u64),
}

#[derive(Clone, Copy, Debug, Default)]
struct Counter {
    last: u64,
    /// How many counts in a row end at `last`.
    run: u64,
    jumps: u32,
}

/// What came before a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Before {
    /// The counter's last count, from this stream or one that shares it.
    pub(crate) count: u64,
    /// Whether that was another stream's.
    pub(crate) shared: bool,
    /// Whether the counter jumped in another stream since this one's last count.
    pub(crate) jumped: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct SharedCounters {
    streams: Vec<Stream>,
    counters: Vec<Counter>,
    /// The streams that have had a count.
    active: Vec<usize>,
}

impl SharedCounters {
    pub(crate) fn new(streams: usize) -> Self {
        let counters = vec![Counter::default(); streams];
        Self { streams: vec![Stream::default(); streams], counters, active: Vec::new() }
    }

    /// Takes a stream's next count, modulo a power of two. Gives `None` for its first.
    #[inline(always)]
    pub(crate) fn advance(&mut self, index: usize, count: u64, modulus: u64) -> Option<Before> {
        let steps = |from: u64| count.wrapping_sub(from) & (modulus - 1);
        let Stream { last, counter, explained, .. } = self.streams[index];
        if last.is_none() || explained > 0 || steps(self.counters[counter].last) != 1 {
            self.regroup(index, steps);
        }
        let stream = &mut self.streams[index];
        let counter = &mut self.counters[stream.counter];
        let before = stream.last.map(|own| Before {
            count: counter.last,
            shared: own != counter.last,
            jumped: stream.jumps != counter.jumps,
        });
        let in_order = steps(counter.last) == 1;
        counter.run = if in_order { counter.run + 1 } else { 1 };
        counter.jumps = counter.jumps.wrapping_add((!in_order).into());
        (counter.last, stream.last, stream.jumps) = (count, Some(count), counter.jumps);
        before
    }

    /// Decides which counter a stream uses, for a count that is `steps(n)` ahead of count `n`.
    #[cold]
    fn regroup(&mut self, index: usize, steps: impl Fn(u64) -> u64) {
        let Some(own) = self.streams[index].last else {
            self.streams[index].counter =
                self.find(|counter| steps(counter.last) == 1).unwrap_or(index);
            return self.active.push(index);
        };
        let Stream { counter, candidate: (candidate, candidate_count), .. } = self.streams[index];
        let latest = self.counters[counter].last;
        if steps(latest) == 1 {
            if self.counters[candidate].last != candidate_count {
                self.streams[index].explained = 0;
            }
            return;
        }
        if own != latest && (steps(latest) == 0 || steps(own) < steps(latest)) {
            return self.dissolve(counter);
        }
        // A counter that explains the jump ends just before this count, and never had our last.
        let found = self.find(|other| steps(other.last) == 1 && other.run < steps(latest));
        let stream = &mut self.streams[index];
        let Some(other) = found else { return stream.explained = 0 };
        stream.explained += 1;
        stream.candidate = (other, self.counters[other].last);
        if stream.explained == JUMPS_TO_JOIN {
            for &member in &self.active {
                let stream = &mut self.streams[member];
                if stream.counter == counter {
                    // Whether it missed anything on the way is not known.
                    let jumps = self.counters[other].jumps.wrapping_sub(1);
                    *stream = Stream { counter: other, jumps, explained: 0, ..*stream };
                }
            }
        }
    }

    fn find(&self, fits: impl Fn(&Counter) -> bool) -> Option<usize> {
        let mut in_use = self.active.iter().copied().filter(|&i| self.streams[i].counter == i);
        in_use.find(|&index| fits(&self.counters[index]))
    }

    /// Gives each stream of `counter` a counter of its own.
    fn dissolve(&mut self, counter: usize) {
        for &index in &self.active {
            let stream = &mut self.streams[index];
            if let Some(last) = stream.last.filter(|_| stream.counter == counter) {
                self.counters[index] = Counter { last, run: 1, jumps: stream.jumps };
                (stream.counter, stream.explained) = (index, 0);
            }
        }
    }
}
