//! One run on the card: rings, credit, interrupt and flush.

use std::time::Duration;

use framelock_abi::register::mode::Source;
use framelock_abi::register::{self, capabilities, control, mode, release, released};
use framelock_abi::{PAGE, WORD, report};

use crate::bus::Bus;
use crate::error::Error;
use crate::format::{Format, Slot};
use crate::registers::{Counts, Registers, advance};
use crate::ring::Ring;
use crate::support::Capabilities;

/// The longest wait for an interrupt. A lost interrupt delays the records by no more than this.
const WAIT: Duration = Duration::from_millis(2);

/// Half a millisecond, in clock cycles.
const MAX_REPORT_INTERVAL: usize = 1 << 16;

/// The report has the first page of memory. The rings follow.
const REPORT_OFFSET: usize = 0;

/// How a run is set up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// Where the input comes from.
    pub source: Source,
    /// Bytes in the input ring: a power of two, at least 4,096.
    pub input_ring: usize,
    /// Bytes in the output ring, likewise. On the line, this is how far the host may fall behind.
    pub output_ring: usize,
    /// How long the card may have work and do none of it.
    pub patience: Duration,
}

impl Default for Options {
    /// 5 MiB of rings, which fit the usual limit of 8 MiB of locked memory. The output ring holds
    /// 100 ms of a 150 Mbit/s line even when records are twice as long as their CADUs, as the
    /// shortest are.
    fn default() -> Self {
        Self {
            source: Source::Ring,
            input_ring: 1 << 20,
            output_ring: 4 << 20,
            patience: Duration::from_secs(5),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Running,
    /// The card has been told that the input has ended.
    Ending,
    Stopped,
}

/// A run on the card. The card is stopped when the run finishes, fails or is dropped.
///
/// Each call appends records to `out`, and those stand even if it then fails.
#[derive(Debug)]
pub struct Card<B: Bus, F: Format> {
    bus: B,
    format: F,
    options: Options,
    capabilities: Capabilities,
    state: State,
    /// Requests to release frames in this run.
    releases: u64,
    /// Where the card sees the bus's memory.
    address: u64,
    input: Ring,
    output: Ring,
    /// The latest report, whose counts are in the rings and in `counts`.
    report: u64,
    /// Time spent waiting since the card last made progress.
    waited: Duration,
    counts: Counts,
}

impl<B: Bus, F: Format> Card<B, F> {
    /// Checks that `bus` holds framelock's gateware, stops whatever that was doing, and starts a run.
    pub fn start(mut bus: B, format: F, options: Options) -> Result<Self, Error> {
        let input = Ring::new(REPORT_OFFSET + PAGE, options.input_ring)?;
        let output = Ring::new(input.offset + input.size, options.output_ring)?;
        let capabilities = bus.identify()?;
        format.check(capabilities)?;
        bus.stop(options.patience)?;
        let address = bus.map(output.offset + output.size)?;
        let mut card = Self {
            bus,
            format,
            options,
            capabilities,
            state: State::Running,
            releases: 0,
            address,
            input,
            output,
            report: 0,
            waited: Duration::ZERO,
            counts: Counts::default(),
        };
        card.set_up()?;
        Ok(card)
    }

    /// Starts a new run on the same bus and memory, with no reset. Its offsets and counts start at 0.
    ///
    /// A run that is still on is stopped, and the records that it has not yet given are lost: call
    /// [`finish`](Self::finish) first to have them. If `format` is refused, nothing changes.
    pub fn restart(&mut self, format: F) -> Result<(), Error> {
        format.check(self.capabilities)?;
        self.state = State::Stopped;
        self.bus.stop(self.options.patience)?;
        self.bus.write_memory(REPORT_OFFSET, &[0; WORD]);
        self.input.clear();
        self.output.clear();
        (self.format, self.state, self.report) = (format, State::Running, 0);
        (self.waited, self.counts, self.releases) = (Duration::ZERO, Counts::default(), 0);
        self.attempt(Self::set_up)
    }

    /// Gives the card all of `bytes`, and appends the records that are ready.
    pub fn feed(&mut self, mut bytes: &[u8], out: &mut F::Output) -> Result<(), Error> {
        if self.state != State::Running || self.options.source != Source::Ring {
            return Err(Error::NoInput);
        }
        self.attempt(|card| {
            loop {
                card.collect(out)?;
                if card.input.free() > 0 {
                    bytes = card.input.write(&mut card.bus, bytes);
                    card.bus.set(register::INPUT_HEAD, card.input.head)?;
                }
                if bytes.is_empty() {
                    return Ok(());
                }
                card.wait()?;
            }
        })
    }

    /// Appends every record that the input so far will give. On the line, where input keeps coming,
    /// it appends those that are ready, after waiting up to 2 ms for some.
    pub fn poll(&mut self, out: &mut F::Output) -> Result<(), Error> {
        self.attempt(|card| {
            if card.options.source == Source::Ring {
                return card.collect_until(out, Self::is_settled);
            }
            if card.is_settled() {
                card.waited = Duration::ZERO;
            }
            if card.collect(out)? {
                // A host that is behind never reaches `wait`, so read the count of drops here.
                return card.bus.count(&mut card.counts);
            }
            card.wait()?;
            card.collect(out).map(drop)
        })
    }

    /// As [`poll`](Self::poll), and also appends the frames that only wait for the next marker, as
    /// if none will come. This is for an input that has gone silent. It may go on afterwards, and no
    /// record is repeated. Gateware that [lacks](Capabilities::missing) this keeps those frames.
    pub fn release(&mut self, out: &mut F::Output) -> Result<(), Error> {
        if !self.capabilities.has(capabilities::RELEASE) {
            return self.poll(out);
        }
        self.attempt(|card| {
            if card.options.source == Source::Ring {
                card.collect_until(out, Self::is_settled)?;
            }
            card.releases += 1;
            card.waited = Duration::ZERO;
            card.bus.set(register::RELEASE, release::TOGGLE.put(card.releases))?;
            let words = loop {
                let answer = card.bus.get(register::RELEASED)?.into();
                if released::TOGGLE.get(answer) == card.releases % 2 {
                    break released::OUTPUT_WORDS.get(answer) as u32;
                }
                card.collect(out)?;
                card.wait()?;
            };
            // The line may have brought more records since, so the ring's head can be past the count.
            let end = words * WORD as u32;
            card.waited = Duration::ZERO;
            card.collect_until(out, |card| advance(card.output.head, end) as i32 <= 0)
        })
    }

    /// What the gateware can do.
    pub fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    /// Ends the input, appends the last records, and stops the card.
    pub fn finish(&mut self, out: &mut F::Output) -> Result<(), Error> {
        self.attempt(|card| {
            card.bus.set(register::CONTROL, control::RUN.mask() | control::END.mask())?;
            card.state = State::Ending;
            card.collect_until(out, |card| report::DONE.is_set(card.report))?;
            card.bus.count(&mut card.counts)?;
            card.stop()
        })
    }

    /// The card's counts: final after [`finish`](Self::finish), and otherwise as of a recent call.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The bus, for what it offers besides [`Bus`].
    pub fn bus_mut(&mut self) -> &mut B {
        &mut self.bus
    }

    fn set_up(&mut self) -> Result<(), Error> {
        let Self { bus, address, input, output, .. } = self;
        let at = |offset: usize| *address + offset as u64;
        // The card moves about a byte a clock in each lane, so it reports four times in a ring's worth.
        let ring_cycles = input.size.min(output.size) / self.capabilities.lanes();
        let interval = (ring_cycles / 4).min(MAX_REPORT_INTERVAL);
        let source = mode::SOURCE.put(self.options.source as u64);
        bus.set(register::MODE, self.format.mode() | source)?;
        bus.set(register::CODING, self.format.coding())?;
        for (register, value) in self.format.options() {
            bus.set(register, value)?;
        }
        if self.capabilities.has(capabilities::RELEASE) {
            bus.set(register::RELEASE, 0)?;
        }
        bus.set(register::REPORT_INTERVAL, interval as u64)?;
        bus.set_address([register::REPORT_LOW, register::REPORT_HIGH], at(REPORT_OFFSET))?;
        bus.set_address([register::INPUT_LOW, register::INPUT_HIGH], at(input.offset))?;
        bus.set(register::INPUT_MASK, input.size as u64 - 1)?;
        bus.set(register::INPUT_HEAD, 0)?;
        bus.set_address([register::OUTPUT_LOW, register::OUTPUT_HIGH], at(output.offset))?;
        bus.set(register::OUTPUT_MASK, output.size as u64 - 1)?;
        bus.set(register::OUTPUT_LIMIT, output.size as u64)?;
        bus.set(register::CONTROL, control::RUN.mask())
    }

    /// Does `work` unless the run is over, and stops the card if it fails.
    fn attempt(&mut self, work: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        if self.state == State::Stopped {
            return Ok(());
        }
        // The first error is the cause, so one from stopping adds nothing.
        work(self).inspect_err(|_| drop(self.stop()))
    }

    fn stop(&mut self) -> Result<(), Error> {
        if std::mem::replace(&mut self.state, State::Stopped) == State::Stopped {
            return Ok(());
        }
        self.bus.stop(self.options.patience)
    }

    /// Whether the card has nothing to do until there is more input.
    fn is_settled(&self) -> bool {
        self.input.used() == 0 && report::QUIET.is_set(self.report)
    }

    fn collect_until(
        &mut self,
        out: &mut F::Output,
        done: impl Fn(&Self) -> bool,
    ) -> Result<(), Error> {
        self.collect(out)?;
        while !done(self) {
            self.wait()?;
            self.collect(out)?;
        }
        Ok(())
    }

    /// Waits for an interrupt, and fails if the card has stalled. Each wait counts as `WAIT` however
    /// long it took, so that neither a storm of interrupts nor a suspended process misleads it.
    fn wait(&mut self) -> Result<(), Error> {
        if self.waited >= self.options.patience {
            return Err(Error::Stalled(self.options.patience));
        }
        self.waited += WAIT;
        self.bus.wait(WAIT)?;
        // An interrupt can overtake its report, but the answer to a read cannot.
        self.bus.count(&mut self.counts)
    }

    /// Reads the report and the new records, gives credit for them, and says whether it changed.
    fn collect(&mut self, out: &mut F::Output) -> Result<bool, Error> {
        let report = self.bus.load(REPORT_OFFSET);
        if report == self.report {
            return Ok(false);
        }
        self.accept(report)?;

        let len = self.format.record_len().next_multiple_of(WORD) as u64;
        let input_bytes = (self.options.source == Source::Ring).then_some(self.input.tail);
        let tail = self.output.tail;
        while self.output.used() >= len {
            let slot = Slot { bus: &mut self.bus, ring: &self.output, input_bytes };
            self.format.read(slot, out)?;
            self.output.tail += len;
        }
        if self.output.tail != tail {
            self.bus.set(register::OUTPUT_LIMIT, self.output.tail + self.output.size as u64)?;
        }

        if report::FAULT.is_set(report) {
            return Err(Error::Dma);
        }
        let all_read = self.input.used() == 0 && self.output.used() == 0;
        if report::DONE.is_set(report) && !(all_read && self.state == State::Ending) {
            return Err(Error::Wild("that it was done before the end".into()));
        }
        Ok(true)
    }

    /// Moves the rings on to the counts in `report`, if they can be true.
    fn accept(&mut self, report: u64) -> Result<(), Error> {
        let taken = advance(self.counts.input_bytes, report::INPUT_BYTES.get(report) as u32);
        let words = report::OUTPUT_WORDS.get(report) as u32;
        let written = advance(self.output.head, words * WORD as u32);
        if written > self.output.free() {
            let free = self.output.free();
            return Err(Error::Wild(format!("{written} bytes written with credit for {free}")));
        }
        if self.options.source == Source::Ring {
            if taken > self.input.used() {
                let given = self.input.used();
                return Err(Error::Wild(format!("{taken} bytes read of the {given} given")));
            }
            self.input.tail += taken;
        }
        self.output.head += written;
        self.counts.input_bytes += taken;
        self.report = report;
        if taken + written > 0 {
            self.waited = Duration::ZERO;
        }
        Ok(())
    }
}

impl<B: Bus, F: Format> Drop for Card<B, F> {
    fn drop(&mut self) {
        // If the card will not stop, the bus still cuts it off from memory.
        drop(self.stop());
    }
}
