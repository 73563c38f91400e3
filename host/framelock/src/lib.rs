//! A ground-station decoder for CCSDS spacecraft links.

#![forbid(unsafe_code)]

mod card;
mod cli;
mod decode;
mod demo;
mod detect;
pub mod engine;
mod file_pool;
mod input;
mod inspect;
mod instrument;
mod links;
mod live;
mod merge;
mod output;
mod pds;
mod report;
mod sink;
mod status;
mod stop;
mod synth;
mod uplink;

pub use cli::main;
use framelock_products::{packet_file, text};
