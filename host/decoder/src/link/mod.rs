//! Links as data: one description, the TOML form that users write, and the built-in links in that form.

mod built_in;
mod description;
mod file;
mod open;

pub use self::description::Downlink;
pub use self::file::LinkError;
