//! A real card, reached from user space through Linux's VFIO.
//!
//! ```text
//! sysfs ──► group ──► container ──► memory, at an address that the IOMMU allows
//!             └─────► device ─────► registers, bus mastering, MSI
//! ```
//!
//! The IOMMU confines the card to that one piece of memory, whatever its gateware does.

#![allow(unsafe_code, reason = "ioctls, mapped registers and DMA memory")]

mod container;
mod device;
mod error;
mod ioctl;
mod iova;
mod sysfs;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;
use std::sync::atomic::{Ordering, fence};
use std::time::Duration;

use memmap2::MmapRaw;

use self::container::Container;
use self::device::Device;
pub use self::error::VfioError;
pub use self::sysfs::Found;
use self::sysfs::Machine;
use crate::bus::Bus;

/// Every card of this machine, in order of address. None is opened.
pub fn list() -> Result<Vec<Found>, VfioError> {
    Machine(Path::new("/")).list()
}

/// Opens the card at a PCI address such as `03:00.0`, or else the only card.
pub fn open(address: Option<&str>) -> Result<Vfio, VfioError> {
    Vfio::open_in(&Machine(Path::new("/")), address)
}

/// An open card.
pub struct Vfio {
    // Fields drop in this order: DMA stops, then the IOMMU unmaps, then the memory goes.
    // The kernel keeps the same order for a process that is killed.
    device: Device,
    container: Container,
    memory: Option<MmapRaw>,
}

impl Vfio {
    fn open_in(machine: &Machine, address: Option<&str>) -> Result<Self, VfioError> {
        let address = machine.choose(address)?;
        let container = Container::open(machine, machine.bound_group(&address)?)?;
        let device = Device::new(container.open_device(&address)?)?;
        Ok(Self { device, container, memory: None })
    }

    /// The start of `len` bytes of the memory.
    fn bytes(&self, offset: usize, len: usize) -> *mut u8 {
        let memory = self.memory.as_ref().expect("the memory is mapped before it is used");
        assert!(
            offset <= memory.len() && len <= memory.len() - offset,
            "outside the card's memory"
        );
        memory.as_mut_ptr().wrapping_add(offset)
    }
}

impl Bus for Vfio {
    fn read_register(&mut self, offset: u32) -> io::Result<u32> {
        self.device.read(offset).inspect(|_| barrier())
    }

    fn write_register(&mut self, offset: u32, value: u32) -> io::Result<()> {
        barrier();
        self.device.write(offset, value)
    }

    fn map(&mut self, len: usize) -> io::Result<u64> {
        if self.memory.is_some() {
            return Err(io::Error::other("the card's memory is mapped already"));
        }
        let (memory, iova) = self.container.map(len).map_err(io::Error::other)?;
        self.memory = Some(memory);
        self.device.set_bus_master(true)?;
        Ok(iova)
    }

    fn load(&mut self, offset: usize) -> u64 {
        let word = self.bytes(offset, size_of::<u64>()).cast::<u64>();
        assert!(word.is_aligned(), "a word of the card's memory is aligned");
        // SAFETY: `word` is aligned, and `bytes` checked its bounds.
        let value = unsafe { word.read_volatile() };
        barrier();
        u64::from_le(value)
    }

    fn read_memory(&mut self, offset: usize, bytes: &mut [u8]) {
        let source = self.bytes(offset, bytes.len());
        // SAFETY: the bounds are checked, and no reference points into the memory. A faulty card
        // may write meanwhile; the copy then holds some bytes, and only the copy is ever parsed.
        unsafe { source.copy_to_nonoverlapping(bytes.as_mut_ptr(), bytes.len()) };
    }

    fn write_memory(&mut self, offset: usize, bytes: &[u8]) {
        let target = self.bytes(offset, bytes.len());
        // SAFETY: the bounds are checked, and no reference points into the memory.
        unsafe { target.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) };
    }

    fn wait(&mut self, timeout: Duration) -> io::Result<()> {
        self.device.wait(timeout)
    }
}

/// Keeps accesses in order as the card sees them.
fn barrier() {
    fence(Ordering::SeqCst);
    // Arm's ordinary fence orders processors only; devices are in the outer shareable domain.
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a barrier changes no register and no memory.
    unsafe {
        std::arch::asm!("dmb osh", options(nostack, preserves_flags));
    }
}
