//! Packet captures in pcap and pcapng, of UDP or TCP.
//!
//! records ──► network packets ──► segments ──► the chosen flow ──► its bytes in order

mod choice;
mod copies;
mod flow;
mod flows;
mod network;
mod reader;
mod records;
mod tcp;

pub use self::flow::FlowChoice;
pub(super) use self::reader::Capture;
