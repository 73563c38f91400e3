//! The container and the group: an address space of the card's own, and the right to use it.

use std::ffi::CString;
use std::fs::File;
use std::io;
use std::path::PathBuf;

use memmap2::{Advice, MmapOptions, MmapRaw};
use nix::errno::Errno;
use nix::sys::resource::{Resource, getrlimit};

use super::error::{VfioError, failed};
use super::ioctl;
use super::iova::Iovas;
use super::sysfs::{Machine, node_fault};

/// An IOMMU domain with one group in it. Closing it unmaps everything.
pub(super) struct Container {
    group: File,
    file: File,
}

impl Container {
    pub(super) fn open(machine: &Machine, number: u32) -> Result<Self, VfioError> {
        let file = open_node(machine.node("vfio"))?;
        let group = open_node(machine.node(number))?;
        if !ioctl::speaks_our_api(&file).map_err(failed("read VFIO's version"))? {
            return Err(failed("use this version of VFIO")(io::ErrorKind::Unsupported));
        }
        if !ioctl::is_viable(&group).map_err(failed("read the IOMMU group's status"))? {
            return Err(VfioError::NotViable {
                group: number,
                others: machine.held_devices(number),
            });
        }
        ioctl::set_container(&group, &file).map_err(failed("claim the IOMMU group"))?;
        match ioctl::set_iommu(&file) {
            Ok(()) => Ok(Self { group, file }),
            Err(Errno::ENODEV) => Err(VfioError::NoIommuDriver),
            Err(Errno::EPERM) => Err(VfioError::NoInterruptRemapping),
            Err(errno) => Err(failed("set up the IOMMU")(errno)),
        }
    }

    pub(super) fn open_device(&self, address: &str) -> Result<File, VfioError> {
        let name = CString::new(address).map_err(|_| VfioError::BadAddress(address.into()))?;
        ioctl::open_device(&self.group, &name).map_err(failed("open the card"))
    }

    /// At least `len` zeroed bytes that the card can reach, and the address at which it sees them.
    pub(super) fn map(&self, len: usize) -> Result<(MmapRaw, u64), VfioError> {
        let info = ioctl::iommu_info(&self.file).map_err(failed("read the IOMMU's ranges"))?;
        let iovas = Iovas::parse(&info);
        let size = (len as u64).next_multiple_of(iovas.page());
        let iova = iovas.place(size).ok_or(VfioError::NoAddresses(size))?;

        let memory = MmapOptions::new().len(size as usize).map_anon();
        let memory = MmapRaw::from(memory.map_err(failed("allocate the card's buffers"))?);
        // After a fork, a write would move this process to a copy that the card does not see.
        memory.advise(Advice::DontFork).map_err(failed("allocate the card's buffers"))?;

        // SAFETY: the memory is new, and an `MmapRaw` gives out no references.
        match unsafe { ioctl::map_dma(&self.file, memory.as_mut_ptr(), iova, size) } {
            Ok(()) => Ok((memory, iova)),
            Err(errno) => Err(match getrlimit(Resource::RLIMIT_MEMLOCK) {
                Ok((limit, _)) if errno == Errno::ENOMEM && size > limit => {
                    VfioError::MemoryLimit { needed: size, limit }
                }
                _ => failed("lock the card's buffers in memory")(errno),
            }),
        }
    }
}

fn open_node(node: PathBuf) -> Result<File, VfioError> {
    let file = File::options().read(true).write(true).open(&node);
    file.map_err(|error| node_fault(node, error.try_into().unwrap_or(Errno::UnknownErrno)))
}
