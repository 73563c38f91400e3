//! Links as data: one description, the TOML form that users write, and the built-in links in that form.

mod built_in;
mod description;
mod error;
mod file;
mod open;
mod packets;
mod print;
mod words;

pub use self::description::Downlink;
pub use self::error::LinkError;
