//! The card's identity, its clock, and the sizes that its DMA keeps to.

/// What the [`IDENTITY`](crate::register::IDENTITY) register holds: "FLCK".
pub const IDENTITY: u32 = u32::from_be_bytes(*b"FLCK");

/// What the [`VERSION`](crate::register::VERSION) register holds. It rises with every change that
/// an older driver would misread.
pub const VERSION: u32 = 1;

/// The PCI vendor id: that of Xilinx, whose PCIe block the card uses.
pub const PCI_VENDOR: u16 = 0x10EE;

/// The PCI device id.
pub const PCI_DEVICE: u16 = 0xF10C;

/// The PCI class code: a signal processing controller of no listed kind.
pub const PCI_CLASS: u32 = 0x11_80_00;

/// Bytes of registers at the start of BAR 0.
pub const REGISTER_SPACE: usize = 4096;

/// The core's clock, in hertz.
pub const CLOCK_HZ: u64 = 125_000_000;

/// Bytes in a word of the memory ports. The first byte is the lowest.
pub const WORD: usize = 8;

/// No burst crosses a multiple of this many bytes. It is the least that PCIe allows as a maximum
/// payload or read request size, so the bursts suit every link.
pub const BURST: usize = 128;

/// The alignment of every address that the card is given, and the size of the smallest ring.
pub const PAGE: usize = 4096;

/// The size of the largest ring, in bytes.
pub const MAX_RING: usize = 1 << 30;
