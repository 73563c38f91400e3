//! `decode` and `inspect`.

mod campaign;
mod cases;
mod channel_files;
mod demo;
mod errors;
mod forms;
mod hostile;
mod inspect;
mod links;
mod odd_frames;
pub(crate) mod real;
mod signal;
mod symbols;
mod sync;
