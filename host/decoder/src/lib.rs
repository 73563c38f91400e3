//! A decoder for CCSDS downlinks. Bits, soft symbols or frames go in, and typed events come out.
//!
//! ```text
//!          ┌────────────────────────── Decoder ───────────────────────────┐
//! bytes ──►│ detect ─► engine ─► rescue ─► judge ─► channels ─► packets   │──► events
//!          │    ▲                            │                            │
//!          │    └──── good frames stop ──────┘                            │
//!          └──────────────────────────────────────────────────────────────┘
//! ```
//!
//! A [`Decoder`] opens no file or socket, reads no clock and has no global state, so a program may
//! run several. With the default [`Settings`] it finds the spacecraft's [`Downlink`], and the
//! [`Form`] in which the signal was saved, and it finds them again whenever good frames stop.
//! Each [`Event`] names the link that it belongs to, and [`Decoder::statistics`] has the counts.
//!
//! ```
//! use framelock_decoder::{Decoder, Event, Settings};
//! # use framelock_decoder::ccsds::{Code, MARKER, frame::Header, packet, randomize, rs::Encoder};
//! # let mut recording = Vec::new();
//! # for counter in 0..4 {
//! #     let mut block = Header { spacecraft_id: 157, channel: 6, counter }.emit().to_vec();
//! #     let header = packet::Header::telemetry(packet::Apid::new(11).unwrap(), counter as u16);
//! #     block.extend([0, 0]);
//! #     block.extend(header.emit(&Vec::from_iter((0..878).map(|n| n as u8))).unwrap());
//! #     block.resize(1020, 0);
//! #     Encoder::new(Code::new(4, 0)?).encode(&mut block);
//! #     randomize(&mut block);
//! #     recording.extend([&MARKER[..], &block].concat());
//! # }
//!
//! let mut lines = Vec::new();
//! let mut on_event = |event: Event<'_>| match event {
//!     Event::LinkFound { downlink, .. } => lines.push(format!("link {}", downlink.name())),
//!     Event::Packet { packet, .. } => lines.push(format!("APID {}", packet.apid())),
//!     _ => {}
//! };
//! let mut decoder = Decoder::new(Settings::default())?;
//! for chunk in recording.chunks(1000) {
//!     decoder.push(chunk, &mut on_event)?;
//! }
//! decoder.finish(&mut on_event)?;
//! assert_eq!(lines, ["link snpp", "APID 11", "APID 11", "APID 11", "APID 11"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! All input goes in as bytes: a demodulator's `i8` or `f32` symbols as they lie in memory. Their
//! [`Packing`] is detected too. To give that or the link, change the default settings:
//!
//! ```
//! use framelock_decoder::{Downlink, Packing, Settings};
//!
//! let mut settings = Settings::default();
//! settings.link = Downlink::built_in("snpp").cloned();
//! settings.form.packing = Some(Packing::Soft);
//! ```
//!
//! With a live input, set [`Settings::live`], and tell the decoder how the time passes:
//!
//! | When | Call |
//! |---|---|
//! | After each wait for input | [`Decoder::waited`] |
//! | Then, if bytes came | [`Decoder::push`] |
//! | Or if none came | [`Decoder::poll`] |
//! | Once in each silence, after about a quarter of a second | [`Decoder::pause`] |
//! | A few times a second | [`Decoder::release_quiet`] |
//!
//! The [`engine`] does frame sync and error correction, in software by default. The features `card`
//! and `sim` add the gateware, on a PCIe card and in Verilator.

#![forbid(unsafe_code)]

mod budget;
mod decoder;
mod detect;
pub mod engine;
mod error;
mod event;
mod follow;
mod form;
mod hunt;
mod kept;
mod link;
mod links;
mod lock;
mod notice;
mod packing;
mod quality;
mod rescue;
mod settings;
mod sorter;
mod statistics;
mod stream;
mod stretch;
mod unpack;

pub use framelock_ccsds as ccsds;

pub use self::decoder::Decoder;
pub use self::detect::Diagnosis;
pub use self::error::Error;
pub use self::event::{Event, LinkId};
pub use self::form::{Form, FormHints};
pub use self::link::{Downlink, LinkError};
pub use self::notice::Notice;
pub use self::packing::{Combining, Packing, WordOrder};
pub use self::quality::Quality;
pub use self::settings::{Effort, Settings};
pub use self::statistics::{FirstFrame, Progress, Statistics};
