//! What framelock knows about particular missions: their telemetry formats and their commands.
//! It does no I/O.
//!
//! | Module | Telemetry | Commands |
//! |---|---|---|
//! | [`aqua`] | APIDs, time codes, MODIS, AMSR-E, housekeeping | Spacecraft and instruments |
//! | [`emfisis`] | The Van Allen Probes' magnetometer and Waves packets | Its dictionary |
//! | [`ace`] | ACE MAG's major frames, spectra and snapshots | Its 40-bit words |
//! | HESSI | | Defined by each plan |
//!
//! Commands are reached through [`uplink`], which builds them from a *plan*, a TOML list of
//! commands, and decodes them again. Telemetry of fixed layout is described by tables of
//! [`layout::Field`].
//!
//! ```
//! use framelock_ccsds::packet::Packet;
//! use framelock_missions::emfisis::mag::Block;
//! use framelock_missions::uplink::Plan;
//!
//! // Decode an EMFISIS packet that holds one magnetometer vector.
//! let bytes = hex::decode("0a93c0050011000001004e1f0000e00000000001ffff8000")?;
//! let block = Block::parse(Packet::parse(&bytes).ok_or("not a packet")?)?;
//! assert_eq!(block.vectors, [[1, -1, -32_768]]);
//!
//! // Build a command for Aqua. The closure would supply any file that the plan names.
//! let text = "mission = 'aqua'\n[[command]]\nname = 'TIE_NOP'\ntie = 'a'";
//! let plan = Plan::parse(text, &|name| Err(format!("no file {name}")))?;
//! assert_eq!(plan.steps[0].bytes, [0x20, 0x9A, 0x40, 0x06, 0x00, 0xC0, 0x00]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

pub mod ace;
pub mod aqua;
pub mod emfisis;
mod hessi;
pub mod layout;
mod plan;
pub mod uplink;
