//! The output folder.
//!
//! A [`Destination`] says where a run writes, which kinds of [`Output`] it writes, and what it
//! reads. From that it makes an [`OutputDir`], which holds a file `UNFINISHED` until all the others
//! are on the disk. A run replaces only the kinds of file that it writes, and never its own input.

mod destination;
mod earlier;
mod file;
mod folder;
mod input;
mod listing;
mod mark;
mod names;
#[cfg(test)]
mod tests;

pub use destination::Destination;
pub use file::OutputFile;
pub use folder::OutputDir;
pub use input::refuse_if_input;
pub use names::{Output, packet_file_name};
