//! What framelock makes of frames and packets.
//!
//! A [`Product`] takes frames and packets in order, writes files to an [`output::OutputDir`], and
//! ends with its [`Findings`]: figures, pictures and warnings. It does not know where its packets
//! come from, and it prints nothing.
//!
//! | Module | What it has |
//! |---|---|
//! | [`output`] | The output folder, and the rules for replacing what is in it |
//! | [`packet_file`] | A file of packets for each APID, and a reader that gets past damage |
//! | [`pds`] | Level-0 production data sets, as NASA's processors take them |
//! | [`instrument`] | Tables and pictures for Aqua, RBSP EMFISIS and ACE MAG |
//! | [`merge`] | One set of packet files from overlapping passes |
//! | [`text`] | Text files in the encodings that people save them in |
//!
//! ```
//! use framelock_ccsds::packet::{Apid, Header, Packet};
//! use framelock_products::output::{Destination, Output};
//! use framelock_products::packet_file::PacketFiles;
//! use framelock_products::{Arrival, Product};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path();
//! let out = Destination::new(path).writes([Output::Packets]).create()?;
//! let mut files: Box<dyn Product> = Box::new(PacketFiles::new(&out, false)?);
//!
//! let bytes = Header::telemetry(Apid::new(64).unwrap(), 0).emit(b"science").unwrap();
//! files.packet(Packet::parse(&bytes).unwrap(), &Arrival::default())?;
//! files.finish()?;
//! out.finish()?;
//!
//! assert_eq!(std::fs::read(path.join("packets/apid-0064.pkts"))?, bytes);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod cdf;
mod error;
mod file_pool;
pub mod instrument;
pub mod merge;
mod origin;
pub mod output;
pub mod packet_file;
pub mod pds;
mod product;
mod sheet;
mod table;
mod tally;
pub mod text;

pub use error::{Error, Result};
#[doc(hidden)]
pub use file_pool::{FileId, FilePool};
pub use product::{Arrival, Findings, Picture, Product};
