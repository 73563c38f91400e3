//! The PCI function: its registers, its right to master the bus, and its interrupt.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use framelock_abi::REGISTER_SPACE;
use memmap2::{MmapOptions, MmapRaw};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use vfio_bindings::bindings::vfio::{VFIO_PCI_BAR0_REGION_INDEX, VFIO_PCI_CONFIG_REGION_INDEX};

use super::error::{VfioError, failed};
use super::ioctl;

/// The command register of configuration space, and its Bus Master Enable bit.
const COMMAND: u64 = 4;
const BUS_MASTER: u16 = 1 << 2;

/// An open card. Dropping it stops its DMA.
pub(super) struct Device {
    bar: MmapRaw,
    file: File,
    /// Where configuration space starts in `file`.
    config: u64,
    interrupt: EventFd,
}

impl Device {
    /// The kernel has just reset the card, where its slot allows that, and left it unable to master
    /// the bus. A second reset would only keep it deaf for longer.
    pub(super) fn new(file: File) -> Result<Self, VfioError> {
        let region = |index| ioctl::region(&file, index).map_err(failed("find the card's regions"));
        let config = region(VFIO_PCI_CONFIG_REGION_INDEX)?.offset;
        let bar = region(VFIO_PCI_BAR0_REGION_INDEX)?;
        if bar.size < REGISTER_SPACE as u64 {
            return Err(VfioError::SmallBar(bar.size));
        }
        let bar = MmapOptions::new().offset(bar.offset).len(REGISTER_SPACE).map_raw(&file);
        let bar = bar.map_err(failed("map the card's registers"))?;

        let interrupt = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK);
        let interrupt = interrupt.map_err(failed("make an eventfd"))?;
        ioctl::route_msi(&file, interrupt.as_fd()).map_err(failed("enable the card's MSI"))?;
        Ok(Self { bar, file, config, interrupt })
    }

    pub(super) fn read(&self, offset: u32) -> io::Result<u32> {
        let register = self.register(offset)?;
        // SAFETY: `register` is aligned, and inside the mapped BAR.
        Ok(u32::from_le(unsafe { register.read_volatile() }))
    }

    pub(super) fn write(&self, offset: u32, value: u32) -> io::Result<()> {
        let register = self.register(offset)?;
        // SAFETY: as in `read`.
        unsafe { register.write_volatile(value.to_le()) };
        Ok(())
    }

    pub(super) fn set_bus_master(&self, on: bool) -> io::Result<()> {
        let command = self.command()? & !BUS_MASTER | if on { BUS_MASTER } else { 0 };
        self.file.write_all_at(&command.to_le_bytes(), self.config + COMMAND)?;
        // The answer to a read cannot overtake the card's writes, so after it none is on its way.
        self.command().map(drop)
    }

    pub(super) fn wait(&self, timeout: Duration) -> io::Result<()> {
        let milliseconds = timeout.as_micros().div_ceil(1000);
        let timeout = PollTimeout::try_from(milliseconds).unwrap_or(PollTimeout::MAX);
        let ready = poll(&mut [PollFd::new(self.interrupt.as_fd(), PollFlags::POLLIN)], timeout);
        match ready.and_then(|_| self.interrupt.read()) {
            Ok(_) | Err(Errno::EAGAIN | Errno::EINTR) => Ok(()),
            Err(errno) => Err(errno.into()),
        }
    }

    fn command(&self) -> io::Result<u16> {
        let mut bytes = [0; 2];
        self.file.read_exact_at(&mut bytes, self.config + COMMAND)?;
        Ok(u16::from_le_bytes(bytes))
    }

    fn register(&self, offset: u32) -> io::Result<*mut u32> {
        if !offset.is_multiple_of(4) || offset as usize >= self.bar.len() {
            let message = format!("the card has no register at {offset:#x}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        Ok(self.bar.as_mut_ptr().wrapping_add(offset as usize).cast())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // Should this fail, the kernel does the same when the file closes.
        let _ = self.set_bus_master(false);
    }
}
