//! The requests of `linux/vfio.h`, as safe functions.
//!
//! Each is `_IO(VFIO_TYPE, VFIO_BASE + n)`, with no size or direction bits: an argument
//! states its own size in `argsz`, and the kernel touches no more than that.

use std::ffi::CStr;
use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd};

use nix::Result;
use vfio_bindings::bindings::vfio::*;

#[allow(unreachable_pub, reason = "nix's macros make their functions public")]
mod raw {
    use nix::{ioctl_none_bad, ioctl_readwrite_bad, ioctl_write_int_bad, ioctl_write_ptr_bad};
    use vfio_bindings::bindings::vfio::*;

    const fn request(n: u32) -> nix::sys::ioctl::ioctl_num_type {
        nix::request_code_none!(VFIO_TYPE, VFIO_BASE + n)
    }

    ioctl_none_bad!(get_api_version, request(0));
    ioctl_write_int_bad!(set_iommu, request(2));
    ioctl_readwrite_bad!(group_get_status, request(3), vfio_group_status);
    ioctl_write_ptr_bad!(group_set_container, request(4), i32);
    ioctl_write_ptr_bad!(group_get_device_fd, request(6), std::ffi::c_char);
    ioctl_readwrite_bad!(device_get_region_info, request(8), vfio_region_info);
    ioctl_write_ptr_bad!(device_set_irqs, request(10), u32);
    ioctl_readwrite_bad!(iommu_get_info, request(12), u8);
    ioctl_write_ptr_bad!(iommu_map_dma, request(13), vfio_iommu_type1_dma_map);
}

/// An argument with its `argsz` set, and zero in the fields that are not named.
macro_rules! argument {
    ($name:ident { $($field:ident),* }) => {
        $name { argsz: size_of::<$name>() as u32, $($field,)* ..Default::default() }
    };
}

pub(super) fn speaks_our_api(container: &File) -> Result<bool> {
    // SAFETY: the request has no argument.
    Ok(unsafe { raw::get_api_version(container.as_raw_fd()) }? == VFIO_API_VERSION as i32)
}

pub(super) fn is_viable(group: &File) -> Result<bool> {
    let mut status = argument!(vfio_group_status {});
    // SAFETY: `status` is as large as it says.
    unsafe { raw::group_get_status(group.as_raw_fd(), &mut status) }?;
    Ok(status.flags & VFIO_GROUP_FLAGS_VIABLE != 0)
}

pub(super) fn set_container(group: &File, container: &File) -> Result<()> {
    // SAFETY: the kernel reads one descriptor.
    unsafe { raw::group_set_container(group.as_raw_fd(), &container.as_raw_fd()) }.map(drop)
}

pub(super) fn set_iommu(container: &File) -> Result<()> {
    // SAFETY: the argument is a number.
    unsafe { raw::set_iommu(container.as_raw_fd(), VFIO_TYPE1v2_IOMMU as i32) }.map(drop)
}

/// A `vfio_iommu_type1_info`, followed by its chain of capabilities.
pub(super) fn iommu_info(container: &File) -> Result<Vec<u8>> {
    let mut size = size_of::<vfio_iommu_type1_info>() as u32;
    loop {
        let mut info = vec![0; size as usize];
        info[..4].copy_from_slice(&size.to_ne_bytes());
        // SAFETY: `info` is as large as it says.
        unsafe { raw::iommu_get_info(container.as_raw_fd(), info.as_mut_ptr()) }?;
        match u32::from_ne_bytes([info[0], info[1], info[2], info[3]]) {
            needed if needed > size => size = needed,
            _ => return Ok(info),
        }
    }
}

/// Lets the container's devices read and write `size` bytes at `memory`, which they know as `iova`.
///
/// # Safety
///
/// Until that memory is unmapped from the process, it may change at any time.
pub(super) unsafe fn map_dma(
    container: &File,
    memory: *mut u8,
    iova: u64,
    size: u64,
) -> Result<()> {
    let (flags, vaddr) = (VFIO_DMA_MAP_FLAG_READ | VFIO_DMA_MAP_FLAG_WRITE, memory as u64);
    let map = vfio_iommu_type1_dma_map {
        argsz: size_of::<vfio_iommu_type1_dma_map>() as u32,
        flags,
        vaddr,
        iova,
        size,
    };
    // SAFETY: `map` is as large as it says, and the caller answers for the memory.
    unsafe { raw::iommu_map_dma(container.as_raw_fd(), &map) }.map(drop)
}

pub(super) fn open_device(group: &File, address: &CStr) -> Result<File> {
    // SAFETY: the kernel reads one C string.
    let descriptor = unsafe { raw::group_get_device_fd(group.as_raw_fd(), address.as_ptr()) }?;
    // SAFETY: the descriptor is new, so nothing else owns it.
    Ok(unsafe { File::from_raw_fd(descriptor) })
}

pub(super) fn region(device: &File, index: u32) -> Result<vfio_region_info> {
    let mut info = argument!(vfio_region_info { index });
    // SAFETY: `info` is as large as it says.
    unsafe { raw::device_get_region_info(device.as_raw_fd(), &mut info) }?;
    Ok(info)
}

/// Enables the first MSI vector, and has it signal `event`.
pub(super) fn route_msi(device: &File, event: BorrowedFd) -> Result<()> {
    let size = (size_of::<vfio_irq_set>() + size_of::<i32>()) as u32;
    let flags = VFIO_IRQ_SET_DATA_EVENTFD | VFIO_IRQ_SET_ACTION_TRIGGER;
    let (start, count) = (0, 1);
    let set = [size, flags, VFIO_PCI_MSI_IRQ_INDEX, start, count, event.as_raw_fd() as u32];
    // SAFETY: `set` is a `vfio_irq_set` and one descriptor, as large as it says.
    unsafe { raw::device_set_irqs(device.as_raw_fd(), set.as_ptr()) }.map(drop)
}
