//! Set-up faults, on a made-up sysfs. `tests/vfio-guest` meets them on a real kernel.

use std::fs;
use std::os::unix::fs::symlink;

use nix::errno::Errno;
use tempfile::TempDir;

use super::sysfs::node_fault;
use super::*;

const CARD: &str = "0000:03:00.0";
const OURS: [&str; 2] = ["0x10ee", "0xf10c"];
const OTHER: [&str; 2] = ["0x10ee", "0x7024"];

struct Tree(TempDir);

impl Tree {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn device(
        self,
        address: &str,
        ids: [&str; 2],
        driver: Option<&str>,
        group: Option<u32>,
    ) -> Self {
        let folder = format!("sys/bus/pci/devices/{address}");
        self.file(&format!("{folder}/vendor"), ids[0]);
        self.file(&format!("{folder}/device"), ids[1]);
        let link = |target: String, name| symlink(target, self.0.path().join(&folder).join(name));
        if let Some(driver) = driver {
            link(format!("../../drivers/{driver}"), "driver").unwrap();
        }
        if let Some(group) = group {
            self.file(&format!("sys/kernel/iommu_groups/{group}/devices/{address}"), "");
            link(format!("../../../../kernel/iommu_groups/{group}"), "iommu_group").unwrap();
        }
        self
    }

    fn ready() -> Self {
        let tree = Self::new().device(CARD, OURS, Some("vfio-pci"), Some(7));
        tree.file("dev/vfio/vfio", "");
        tree.file("dev/vfio/7", "");
        tree
    }

    fn file(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("{text}\n")).unwrap();
    }

    fn machine(&self) -> Machine<'_> {
        Machine(self.0.path())
    }

    fn refusal(&self, address: Option<&str>) -> String {
        Vfio::open_in(&self.machine(), address).err().expect("no real card is here").to_string()
    }

    fn listed_fault(&self) -> String {
        self.machine().list().unwrap().remove(0).fault.expect("a fault").to_string()
    }
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in:\n{message}");
    }
}

#[test]
fn the_list_has_cards_alone_with_their_state() {
    let tree = Tree::ready().device("0000:00:01.0", OTHER, Some("pcieport"), Some(7));
    tree.file("sys/bus/pci/devices/0000:03:00.0/current_link_speed", "5.0 GT/s PCIe");
    tree.file("sys/bus/pci/devices/0000:03:00.0/current_link_width", "2");
    let [card] = &tree.machine().list().unwrap()[..] else { panic!("not one card") };
    assert_eq!(card.address, CARD);
    assert_eq!((card.driver.as_deref(), card.iommu_group), (Some("vfio-pci"), Some(7)));
    assert_eq!(card.link.as_deref(), Some("5.0 GT/s PCIe x2"));
    assert!(card.fault.is_none());
}

#[test]
fn a_kernel_with_iommufd_alone_is_named_as_such() {
    let tree = Tree::new().device(CARD, OURS, Some("vfio-pci"), Some(7));
    tree.file("sys/bus/pci/devices/0000:03:00.0/vfio-dev/vfio0/dev", "511:0");
    tree.file("dev/vfio/devices/vfio0", "");
    assert_says(&tree.refusal(None), &["only through iommufd", "CONFIG_VFIO_GROUP"]);
    assert_says(&tree.listed_fault(), &["only through iommufd"]);
    tree.file("dev/vfio/vfio", "");
    tree.file("dev/vfio/7", "");
    assert!(tree.machine().list().unwrap()[0].fault.is_none());
}

#[test]
fn a_machine_without_pci_has_no_card() {
    let tree = Tree::new();
    assert!(tree.machine().list().unwrap().is_empty());
    assert_says(&tree.refusal(None), &["no framelock card", "--engine sim"]);
}

#[test]
fn of_several_cards_one_must_be_named() {
    let tree = Tree::ready().device("0000:0a:00.0", OURS, None, None);
    assert_says(&tree.refusal(None), &["0000:03:00.0, 0000:0a:00.0", "--device 0000:03:00.0"]);
    for spelling in ["0000:0a:00.0", "0a:00.0", "0A:00.0", "a:0.0", " 0a:00.0\n"] {
        assert_eq!(tree.machine().choose(Some(spelling)).unwrap(), "0000:0a:00.0");
    }
}

#[test]
fn only_the_address_of_a_card_is_taken() {
    let tree = Tree::ready().device("0000:04:00.0", OTHER, Some("vfio-pci"), Some(8));
    assert_says(&tree.refusal(Some("04:00.0")), &["0000:04:00.0 is not a framelock card"]);
    assert_says(&tree.refusal(Some("05:00.0")), &["no PCI device at 0000:05:00.0"]);
    for text in
        ["", "3", "03:00", "03:20.0", "03:00.8", "+3:00.0", "0:0:3:0.0", "../03:00.0", "é:é.é"]
    {
        assert_says(&tree.refusal(Some(text)), &["is not a PCI address", "card list"]);
    }
}

#[test]
fn a_card_without_an_iommu_names_the_boot_option() {
    let pretended = Tree::ready();
    pretended.file("sys/kernel/iommu_groups/7/name", "vfio-noiommu");
    for tree in [Tree::new().device(CARD, OURS, None, None), pretended] {
        assert_says(&tree.refusal(None), &["not behind an IOMMU", "intel_iommu=on"]);
        assert_eq!(tree.listed_fault(), tree.refusal(None));
    }
}

#[test]
fn an_unbound_card_gives_the_commands_that_bind_it() {
    let bind = "echo vfio-pci > /sys/bus/pci/devices/0000:03:00.0/driver_override";
    let free = Tree::new().device(CARD, OURS, None, Some(7)).refusal(None);
    assert_says(&free, &["no driver", "modprobe vfio-pci", bind, "drivers_probe"]);
    assert!(!free.contains("unbind"));
    let held = Tree::new().device(CARD, OURS, Some("litepcie"), Some(7)).refusal(None);
    assert_says(&held, &["but to litepcie", bind, "0000:03:00.0/driver/unbind"]);
}

#[test]
fn a_shared_group_names_the_devices_that_spoil_it() {
    let tree = Tree::ready().device("0000:02:00.0", OTHER, Some("nvme"), Some(7));
    let tree = tree.device("0000:02:00.1", OTHER, None, Some(7));
    assert_says(&tree.listed_fault(), &["group 7 is not viable", "with 0000:02:00.0 (nvme)\n"]);
}

#[test]
fn a_file_that_will_not_open_is_named_with_its_remedy() {
    let tree = Tree::new().device(CARD, OURS, Some("vfio-pci"), Some(7));
    assert_says(&tree.refusal(None), &["dev/vfio/vfio is missing", "modprobe"]);
    let fault = |errno| node_fault("/dev/vfio/7".into(), errno).to_string();
    assert_says(&fault(Errno::EACCES), &["no permission to open /dev/vfio/7", "chown"]);
    assert_says(&fault(Errno::EBUSY), &["another program", "fuser -v /dev/vfio/7"]);
}

#[test]
fn a_low_memory_limit_names_one_that_is_enough() {
    let fault = VfioError::MemoryLimit { needed: (16 << 20) + 4096, limit: 8 << 20 };
    assert_says(&fault.to_string(), &["need 16388 KiB", "limit is 8192 KiB", "ulimit -l 24576"]);
}
