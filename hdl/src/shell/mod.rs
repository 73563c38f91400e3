//! Everything around the datapath: registers, DMA both ways, and the line input.

mod coding;
pub(crate) mod datapath;
mod downlink;
mod fields;
mod fifo;
pub(crate) mod intake;
mod line;
pub(crate) mod packer;
mod reader;
mod register;
pub(crate) mod registers;
pub(crate) mod release;
pub(crate) mod reporter;
pub(crate) mod run;
pub(crate) mod setup;
pub(crate) mod writer;
