//! What can stand between a program and a card, each with its remedy.

use std::io;
use std::path::PathBuf;

/// Why a card cannot be used. The message names the cause, then what to do.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant and fields mean")]
pub enum VfioError {
    #[error(
        "no framelock card is on this machine's PCI bus\n  \
         a card is found only if its gateware was loaded before the machine started\n  \
         try: a warm reboot, or --engine sim, which needs no card"
    )]
    NoCard,

    #[error("there are several cards: {}\n  try: --device {}", .0.join(", "), .0[0])]
    SeveralCards(Vec<String>),

    #[error("{0:?} is not a PCI address such as 0000:03:00.0\n  try: framelock card list")]
    BadAddress(String),

    #[error("there is no PCI device at {0}\n  try: framelock card list")]
    NoDevice(String),

    #[error("the device at {0} is not a framelock card\n  try: framelock card list")]
    NotACard(String),

    #[error(
        "card {0} is not behind an IOMMU\n  \
         try: enable VT-d or AMD-Vi in the firmware, and on Intel boot with intel_iommu=on"
    )]
    NoIommu(String),

    #[error(
        "card {address} is not bound to vfio-pci, but to {}\n  try, as root:\n    \
         modprobe vfio-pci\n{}",
        .driver.as_deref().unwrap_or("no driver"),
        bind_commands(.address, .driver.is_some())
    )]
    NotBound { address: String, driver: Option<String> },

    #[error(
        "IOMMU group {group} is not viable: the card shares it with {}\n  \
         try: move the card to another slot, or unbind those devices from their drivers",
        if .others.is_empty() { "devices in use".to_owned() } else { .others.join(", ") }
    )]
    NotViable { group: u32, others: Vec<String> },

    #[error(
        "no permission to open {path}\n  \
         try, as root: chown {user} {path} (a udev rule makes that last)",
        path = .0.display(),
        user = user_name()
    )]
    NoPermission(PathBuf),

    #[error(
        "{} is missing\n  try: modprobe vfio-pci, or in a container pass /dev/vfio in",
        .0.display()
    )]
    NoNode(PathBuf),

    #[error(
        "this kernel offers the card only through iommufd, which framelock does not support\n  \
         try: a kernel built with CONFIG_VFIO_GROUP, and CONFIG_VFIO_CONTAINER or \
         CONFIG_IOMMUFD_VFIO_CONTAINER"
    )]
    IommufdOnly,

    #[error(
        "another program is using the card\n  try: fuser -v {}",
        .0.display()
    )]
    Busy(PathBuf),

    #[error(
        "the IOMMU does not remap interrupts, so the kernel refuses VFIO\n  \
         try: enable interrupt remapping in the firmware; or, if you trust the card, boot with \
         vfio_iommu_type1.allow_unsafe_interrupts=1"
    )]
    NoInterruptRemapping,

    #[error("VFIO's IOMMU driver is not loaded\n  try, as root: modprobe vfio_iommu_type1")]
    NoIommuDriver,

    #[error(
        "the card's buffers need {kib} KiB of locked memory, and the limit is {} KiB\n  \
         try: ulimit -l {wish}, or LimitMEMLOCK={wish}K in a systemd unit",
        .limit / 1024,
        kib = .needed.div_ceil(1024),
        wish = .needed.div_ceil(1024).next_multiple_of(8192)
    )]
    MemoryLimit { needed: u64, limit: u64 },

    #[error("the IOMMU has no room for a buffer of {0} bytes\n  try: a smaller ring")]
    NoAddresses(u64),

    #[error("the card's BAR 0 has only {0} bytes\n  try: load the gateware again, and reboot")]
    SmallBar(u64),

    #[error("cannot {step}: {cause}\n  try: dmesg, for the kernel's reason")]
    System { step: &'static str, cause: io::Error },
}

/// Names the step that a system call belongs to, for `map_err`.
pub(super) fn failed<E: Into<io::Error>>(step: &'static str) -> impl Fn(E) -> VfioError {
    move |cause| VfioError::System { step, cause: cause.into() }
}

fn bind_commands(address: &str, has_driver: bool) -> String {
    let device = format!("/sys/bus/pci/devices/{address}");
    let mut commands = format!("    echo vfio-pci > {device}/driver_override\n");
    if has_driver {
        commands += &format!("    echo {address} > {device}/driver/unbind\n");
    }
    commands + &format!("    echo {address} > /sys/bus/pci/drivers_probe")
}

fn user_name() -> String {
    let uid = nix::unistd::geteuid();
    nix::unistd::User::from_uid(uid).ok().flatten().map_or(uid.to_string(), |user| user.name)
}
