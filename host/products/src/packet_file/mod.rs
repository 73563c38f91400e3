//! Files of space packets, end to end: writing them, reading them, and telling them from others.

mod candidate;
mod compression;
mod frames;
mod input;
mod kind;
mod reader;
mod spacing;
#[cfg(test)]
mod tests;
mod writer;

pub use compression::Compression;
pub use input::Input;
pub use kind::Kind;
pub use reader::{Damage, PacketReader};
pub use writer::PacketFiles;
