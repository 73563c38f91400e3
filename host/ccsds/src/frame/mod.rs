//! Transfer frames: TM (CCSDS 132.0-B), AOS (732.0-B) and USLP (732.1-B).
//!
//! [`FrameId::read`] tells whose frame some bytes are, with nothing else known. A [`FrameFormat`]
//! adds what the frames do not say of themselves, and with it a [`TransferFrame`] finds each field.
//! [`Link`], [`Frame`] and [`Header`] are the short form for AOS with Reed-Solomon.
//!
//! ```
//! use framelock_ccsds::frame::{DataField, FrameFormat, FrameId, Pointer, TransferFrame};
//!
//! let mut bytes = vec![0; 1113];
//! bytes[..6].copy_from_slice(&[0x0B, 0x53, 0x7B, 0xB7, 0x18, 0x33]);
//! let id = FrameId::read(&bytes).unwrap();
//! let format = FrameFormat::new(id.frame_type, id.spacecraft_id, bytes.len())?;
//! let frame = TransferFrame::parse(&bytes, &format).unwrap();
//! assert_eq!((id.spacecraft_id, id.channel), (181, 1));
//! assert!(matches!(frame.data(), DataField::Packets { pointer: Pointer::At(51), .. }));
//! # Ok::<(), framelock_ccsds::frame::FormatError>(())
//! ```

mod aos;
mod check;
mod format;
mod id;
mod link;
mod transfer;

pub use self::aos::{COUNTER_MODULUS, Frame, Header};
pub(crate) use self::check::correct_header;
pub use self::check::{Crc, header_parity};
pub use self::format::{Content, FormatError, FrameFormat};
pub use self::id::{CHANNELS, FILL_CHANNEL, FrameId, FrameType};
pub use self::link::{LayoutError, Link};
pub use self::transfer::{DataField, Pointer, TransferFrame};
