//! The far side of the core's memory ports, which holds it to the burst rules.

use std::collections::VecDeque;

use fastrand::Rng;
use framelock_abi::{BURST, WORD};

use crate::pins::{Inputs, Outputs};

/// Clock cycles from a read request to its data: 1 µs, as on a real host.
const LATENCY: u64 = 125;
const MAX_READS: usize = 16;

/// Host memory, as the card sees it.
pub trait Memory {
    /// Fills `bytes`, or returns false to refuse, which the card sees as a failed completion.
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> bool;

    /// Stores `bytes`, or returns false to refuse. As on PCIe, the card is not told.
    fn write(&mut self, address: u64, bytes: &[u8]) -> bool;
}

/// Stalls a port at random: mostly for a few clocks, now and then for long enough to fill a FIFO.
#[derive(Debug)]
struct Staller {
    rng: Rng,
    open: bool,
    left: u32,
}

impl Staller {
    fn is_open(&mut self) -> bool {
        if self.left == 0 {
            self.open = !self.open;
            self.left = match self.rng.u16(..1024) {
                0..2 if !self.open => self.rng.u32(1000..8000),
                0..64 => self.rng.u32(1..200),
                _ => self.rng.u32(1..6),
            };
        }
        self.left -= 1;
        self.open
    }
}

#[derive(Debug)]
struct Read {
    due: u64,
    data: Option<[u8; BURST]>,
    sent: usize,
}

/// A write's address, length in 32-bit words, first and last flags, and data.
type Beat = (u64, u32, bool, bool, u64);

#[derive(Debug, Default)]
pub(crate) struct Ports {
    /// For requests, completions and writes.
    stallers: Option<[Staller; 3]>,
    reads: VecDeque<Read>,
    /// What was offered on the last clock and not taken.
    held_read: Option<u64>,
    held_write: Option<Beat>,
    /// The address and length of the write under way, and its bytes so far.
    burst: Option<(u64, u32)>,
    written: Vec<u8>,
    pub(crate) violation: Option<String>,
}

impl Ports {
    pub(crate) fn stall(&mut self, seed: u64) {
        let mut rng = Rng::with_seed(seed);
        self.stallers = Some([(); 3].map(|()| Staller { rng: rng.fork(), open: false, left: 0 }));
    }

    /// Forgets every burst under way, as a reset of the link does.
    pub(crate) fn reset(&mut self) {
        *self = Self {
            stallers: self.stallers.take(),
            violation: self.violation.take(),
            ..Self::default()
        };
    }

    /// Answers what the core offers before the clock edge at `now`.
    pub(crate) fn serve(
        &mut self,
        now: u64,
        core: &Outputs,
        pins: &mut Inputs,
        memory: &mut impl Memory,
    ) {
        let open = self.stallers.as_mut().map(|stallers| stallers.each_mut().map(Staller::is_open));
        let [requests, completions, writes] = open.unwrap_or([true; 3]);
        pins.read_ready = requests;
        pins.write_ready = writes;
        pins.completion_valid = false;
        if completions {
            self.complete(now, pins);
        }
        let read = self.request(now, core, requests, memory);
        if let Err(rule) = read.and(self.write(core, writes, memory)) {
            self.violation.get_or_insert_with(|| format!("{rule}, at cycle {now}: {core:x?}"));
        }
    }

    fn complete(&mut self, now: u64, pins: &mut Inputs) {
        let Some(read) = self.reads.front_mut().filter(|read| read.due <= now) else { return };
        pins.completion_valid = true;
        pins.completion_error = read.data.is_none();
        let word = |data: &[u8; BURST]| u64::from_le_bytes(data.as_chunks().0[read.sent]);
        pins.completion_data = read.data.as_ref().map_or(u64::MAX, word);
        read.sent += 1;
        if pins.completion_error || read.sent == BURST / WORD {
            self.reads.pop_front();
        }
    }

    fn request(
        &mut self,
        now: u64,
        core: &Outputs,
        ready: bool,
        memory: &mut impl Memory,
    ) -> Result<(), &'static str> {
        let offered = core.read_valid.then_some(core.read_address);
        let held = std::mem::replace(&mut self.held_read, offered.filter(|_| !ready));
        require(held.is_none() || held == offered, "a read changed before it was taken")?;
        let Some(address) = offered.filter(|_| ready) else { return Ok(()) };
        require(address.is_multiple_of(BURST as u64), "a read is not aligned")?;
        require(self.reads.len() < MAX_READS, "too many reads are under way")?;
        let mut data = [0; BURST];
        let data = memory.read(address, &mut data).then_some(data);
        self.reads.push_back(Read { due: now + LATENCY, data, sent: 0 });
        Ok(())
    }

    fn write(
        &mut self,
        core: &Outputs,
        ready: bool,
        memory: &mut impl Memory,
    ) -> Result<(), &'static str> {
        let Outputs { write_address: address, write_length: length, .. } = *core;
        let beat = (address, length, core.write_first, core.write_last, core.write_data);
        let offered = core.write_valid.then_some(beat);
        let held = std::mem::replace(&mut self.held_write, offered.filter(|_| !ready));
        require(held.is_none() || held == offered, "a write changed before it was taken")?;
        require(core.write_valid || self.burst.is_none(), "a write has a gap")?;
        if !(core.write_valid && ready) {
            return Ok(());
        }

        let len = 4 * length as usize;
        require(core.write_first == self.burst.is_none(), "a write's first flag is wrong")?;
        let burst = *self.burst.get_or_insert((address, length));
        require(burst == (address, length), "a write changed its address or length")?;
        require(address.is_multiple_of(WORD as u64), "a write is not aligned")?;
        require(len > 0 && len.is_multiple_of(WORD), "a write is not whole words")?;
        require(address as usize % BURST + len <= BURST, "a write crosses 128 bytes")?;
        self.written.extend(core.write_data.to_le_bytes());
        require(core.write_last == (self.written.len() == len), "a write's last flag is wrong")?;
        if core.write_last {
            memory.write(address, &self.written);
            self.written.clear();
            self.burst = None;
        }
        Ok(())
    }
}

fn require(kept: bool, rule: &'static str) -> Result<(), &'static str> {
    if kept { Ok(()) } else { Err(rule) }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Anything;

    impl Memory for Anything {
        fn read(&mut self, _: u64, _: &mut [u8]) -> bool {
            true
        }

        fn write(&mut self, _: u64, _: &[u8]) -> bool {
            true
        }
    }

    fn beat(write_address: u64, write_length: u32, write_first: bool, write_last: bool) -> Outputs {
        let idle = Outputs::default();
        Outputs { write_valid: true, write_address, write_length, write_first, write_last, ..idle }
    }

    #[test]
    fn broken_bursts_are_caught() {
        let read = |read_address| Outputs { read_valid: true, read_address, ..Outputs::default() };
        let cases: [(&[Outputs], &str); 8] = [
            (&[read(64)], "read is not aligned"),
            (&[read(0); 17], "too many reads"),
            (&[beat(4088, 4, true, false)], "crosses"),
            (&[beat(0, 34, true, false)], "crosses"),
            (&[beat(0, 4, true, true)], "last flag"),
            (&[beat(0, 2, false, true)], "first flag"),
            (&[beat(0, 4, true, false), Outputs::default()], "gap"),
            (&[beat(0, 4, true, false), beat(8, 4, false, true)], "changed its address"),
        ];
        for (clocks, rule) in cases {
            let mut ports = Ports::default();
            for core in clocks {
                assert_eq!(ports.violation, None);
                ports.serve(0, core, &mut Inputs::default(), &mut Anything);
            }
            assert!(ports.violation.is_some_and(|text| text.contains(rule)), "{rule}");
        }
    }
}
