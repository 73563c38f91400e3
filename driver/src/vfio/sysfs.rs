//! Finding cards in sysfs, and seeing there what keeps one from being used.

use std::fs;
use std::path::{Path, PathBuf};

use framelock_abi::{PCI_DEVICE, PCI_VENDOR};
use nix::errno::Errno;
use nix::unistd::{AccessFlags, access};

use super::error::{VfioError, failed};

/// Drivers that do no DMA of their own, and so leave a group viable.
const HARMLESS_DRIVERS: [&str; 3] = ["vfio-pci", "pci-stub", "pcieport"];

/// A card on the PCI bus.
#[derive(Debug)]
#[non_exhaustive]
pub struct Found {
    /// Its address, such as `0000:03:00.0`.
    pub address: String,
    /// The kernel driver that it is bound to.
    pub driver: Option<String>,
    /// Its IOMMU group.
    pub iommu_group: Option<u32>,
    /// The speed and width that its link trained to.
    pub link: Option<String>,
    /// What keeps this user from opening it; `None` if it is ready.
    pub fault: Option<VfioError>,
}

/// The folder that holds `sys` and `dev`.
pub(super) struct Machine<'a>(pub(super) &'a Path);

impl Machine<'_> {
    /// Every card, in order of address.
    pub(super) fn list(&self) -> Result<Vec<Found>, VfioError> {
        Ok(self.cards()?.into_iter().map(|address| self.describe(address)).collect())
    }

    /// The full address of the card that `wanted` names, or of the only card.
    pub(super) fn choose(&self, wanted: Option<&str>) -> Result<String, VfioError> {
        let Some(wanted) = wanted else {
            let mut cards = self.cards()?;
            if cards.len() > 1 {
                return Err(VfioError::SeveralCards(cards));
            }
            return cards.pop().ok_or(VfioError::NoCard);
        };
        let address = full_address(wanted).ok_or_else(|| VfioError::BadAddress(wanted.into()))?;
        if !self.device(&address).exists() {
            Err(VfioError::NoDevice(address))
        } else if !self.is_card(&address) {
            // Opening a device resets it, so no other kind is ever opened.
            Err(VfioError::NotACard(address))
        } else {
            Ok(address)
        }
    }

    /// The IOMMU group of a card that is bound to vfio-pci.
    pub(super) fn bound_group(&self, address: &str) -> Result<u32, VfioError> {
        let group = self.group(address).ok_or_else(|| VfioError::NoIommu(address.into()))?;
        match self.driver(address) {
            Some(driver) if driver == "vfio-pci" && self.has_only_iommufd(address, group) => {
                Err(VfioError::IommufdOnly)
            }
            Some(driver) if driver == "vfio-pci" => Ok(group),
            driver => Err(VfioError::NotBound { address: address.into(), driver }),
        }
    }

    /// The devices of a group that a kernel driver holds, each with that driver.
    pub(super) fn held_devices(&self, group: u32) -> Vec<String> {
        let folder = self.0.join(format!("sys/kernel/iommu_groups/{group}/devices"));
        let held = |address: String| {
            let driver = self.driver(&address)?;
            (!HARMLESS_DRIVERS.contains(&driver.as_str())).then(|| format!("{address} ({driver})"))
        };
        names(&folder).unwrap_or_default().into_iter().filter_map(held).collect()
    }

    /// A file of `/dev/vfio`: a group's number, or `vfio` for the container.
    pub(super) fn node(&self, name: impl ToString) -> PathBuf {
        self.0.join("dev/vfio").join(name.to_string())
    }

    fn cards(&self) -> Result<Vec<String>, VfioError> {
        let mut addresses = match names(&self.device("")) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Vec::new(),
            names => names.map_err(failed("list the PCI devices"))?,
        };
        addresses.retain(|address| self.is_card(address));
        Ok(addresses)
    }

    fn describe(&self, address: String) -> Found {
        let speed = self.attribute(&address, "current_link_speed");
        let width = self.attribute(&address, "current_link_width").filter(|width| width != "0");
        Found {
            driver: self.driver(&address),
            iommu_group: self.group(&address),
            link: speed.zip(width).map(|(speed, width)| format!("{speed} x{width}")),
            fault: self.check(&address).err(),
            address,
        }
    }

    /// Looks for faults without opening anything, so that a running decoder is not disturbed.
    fn check(&self, address: &str) -> Result<(), VfioError> {
        let group = self.bound_group(address)?;
        let others = self.held_devices(group);
        if !others.is_empty() {
            return Err(VfioError::NotViable { group, others });
        }
        for node in [self.node("vfio"), self.node(group)] {
            access(&node, AccessFlags::R_OK | AccessFlags::W_OK)
                .map_err(|errno| node_fault(node, errno))?;
        }
        Ok(())
    }

    /// Whether the card has a node of its own for iommufd, and no group or container beside it.
    fn has_only_iommufd(&self, address: &str, group: u32) -> bool {
        let own = names(&self.device(address).join("vfio-dev")).unwrap_or_default();
        own.iter().any(|name| self.node("devices").join(name).exists())
            && !(self.node(group).exists() && self.node("vfio").exists())
    }

    fn is_card(&self, address: &str) -> bool {
        let has = |name, id: u16| self.attribute(address, name) == Some(format!("{id:#06x}"));
        has("vendor", PCI_VENDOR) && has("device", PCI_DEVICE)
    }

    fn driver(&self, address: &str) -> Option<String> {
        link_name(&self.device(address).join("driver"))
    }

    fn group(&self, address: &str) -> Option<u32> {
        let link = self.device(address).join("iommu_group");
        // VFIO's no-IOMMU mode makes up groups that protect nothing.
        let name = fs::read_to_string(link.join("name")).unwrap_or_default();
        link_name(&link).filter(|_| name.trim() != "vfio-noiommu")?.parse().ok()
    }

    fn attribute(&self, address: &str, name: &str) -> Option<String> {
        Some(fs::read_to_string(self.device(address).join(name)).ok()?.trim().to_owned())
    }

    fn device(&self, address: &str) -> PathBuf {
        self.0.join("sys/bus/pci/devices").join(address)
    }
}

/// What it means that a file of `/dev/vfio` cannot be opened.
pub(super) fn node_fault(node: PathBuf, errno: Errno) -> VfioError {
    match errno {
        Errno::EACCES | Errno::EPERM => VfioError::NoPermission(node),
        Errno::ENOENT | Errno::ENODEV => VfioError::NoNode(node),
        Errno::EBUSY => VfioError::Busy(node),
        _ => failed("open /dev/vfio")(errno),
    }
}

/// `[DOMAIN:]BUS:DEVICE.FUNCTION` as sysfs spells it. `lspci` leaves the domain out.
fn full_address(text: &str) -> Option<String> {
    let field = |digits: &str, max: u32| {
        let plain = digits.bytes().all(|digit| digit.is_ascii_hexdigit());
        u32::from_str_radix(digits, 16).ok().filter(|&value| plain && value <= max)
    };
    let (rest, function) = text.trim().split_once('.')?;
    let (rest, device) = rest.rsplit_once(':')?;
    let (domain, bus) = rest.split_once(':').unwrap_or(("0", rest));
    let (domain, bus) = (field(domain, u32::MAX)?, field(bus, 0xff)?);
    Some(format!("{domain:04x}:{bus:02x}:{:02x}.{}", field(device, 0x1f)?, field(function, 7)?))
}

fn names(folder: &Path) -> std::io::Result<Vec<String>> {
    let entries = fs::read_dir(folder)?.flatten();
    let mut names: Vec<_> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    Ok(names)
}

fn link_name(link: &Path) -> Option<String> {
    Some(fs::read_link(link).ok()?.file_name()?.to_str()?.to_owned())
}
