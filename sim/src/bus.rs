//! The model as a bus for the driver.

use std::io;
use std::time::Duration;

use framelock_abi::CLOCK_HZ;
use framelock_driver::Bus;

use crate::error::Unavailable;
use crate::line::Line;
use crate::model::Model;
use crate::ports::Memory;

/// Where the card sees the memory: just under a multiple of 4 GiB, so that addresses must carry.
const ADDRESS: u64 = 0x1234_5678_FFFF_D000;

#[derive(Debug, Default)]
struct Ram {
    bytes: Vec<u8>,
    /// The first address outside the memory that the card tried.
    stray: Option<u64>,
}

impl Ram {
    fn reach(&mut self, address: u64, len: usize) -> Option<&mut [u8]> {
        let offset = usize::try_from(address.wrapping_sub(ADDRESS)).ok();
        let found = offset.and_then(|offset| self.bytes.get_mut(offset..)?.get_mut(..len));
        if found.is_none() {
            self.stray.get_or_insert(address);
        }
        found
    }
}

impl Memory for Ram {
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> bool {
        self.reach(address, bytes.len()).map(|ram| bytes.copy_from_slice(ram)).is_some()
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> bool {
        self.reach(address, bytes.len()).map(|ram| ram.copy_from_slice(bytes)).is_some()
    }
}

/// The gateware in a host whose memory answers in 1 µs. A wait runs the core's clock for that long,
/// and a burst that breaks a rule fails the next call.
#[derive(Debug)]
pub struct Sim(Model<Ram>);

impl Sim {
    /// A card that has just been reset.
    pub fn new() -> Result<Self, Unavailable> {
        Model::new(Ram::default()).map(Self)
    }

    /// Makes each memory port stall at random, in a way that `seed` decides.
    #[must_use]
    pub fn with_stalls(mut self, seed: u64) -> Self {
        self.0.stall(seed);
        self
    }

    /// Starts a demodulator on the line input.
    pub fn connect(&mut self, line: Line) {
        *self.0.line_mut() = Some(line);
    }

    /// Whether the demodulator has bits left to send.
    pub fn is_receiving(&mut self) -> bool {
        self.0.line_mut().is_some()
    }

    /// Lets `time` pass while the host does nothing.
    pub fn pause(&mut self, time: Duration) {
        (0..cycles(time)).for_each(|_| self.0.clock());
    }

    fn check(&mut self) -> io::Result<()> {
        if let Some(address) = self.0.memory_mut().stray {
            let text = format!("the gateware went outside its memory, to {address:#x}");
            return Err(io::Error::other(text));
        }
        match self.0.violation() {
            Some(rule) => Err(io::Error::other(format!("the gateware broke a rule: {rule}"))),
            None => Ok(()),
        }
    }
}

fn cycles(time: Duration) -> u64 {
    (time.as_secs_f64() * CLOCK_HZ as f64).ceil() as u64
}

impl Bus for Sim {
    fn read_register(&mut self, offset: u32) -> io::Result<u32> {
        let value = self.0.read_register(offset);
        self.check().map(|()| value)
    }

    fn write_register(&mut self, offset: u32, value: u32) -> io::Result<()> {
        self.0.write_register(offset, value);
        self.check()
    }

    fn map(&mut self, len: usize) -> io::Result<u64> {
        self.0.memory_mut().bytes = vec![0; len];
        Ok(ADDRESS)
    }

    fn load(&mut self, offset: usize) -> u64 {
        let mut word = [0; 8];
        self.read_memory(offset, &mut word);
        u64::from_le_bytes(word)
    }

    fn read_memory(&mut self, offset: usize, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.0.memory_mut().bytes[offset..][..bytes.len()]);
    }

    fn write_memory(&mut self, offset: usize, bytes: &[u8]) {
        self.0.memory_mut().bytes[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    fn wait(&mut self, timeout: Duration) -> io::Result<()> {
        self.0.run(cycles(timeout));
        self.check()
    }
}
