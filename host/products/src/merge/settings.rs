//! What to merge, and how.

use std::path::PathBuf;

use super::link::Link;

/// Tells the link of a file of frames from its start.
pub type Identify = fn(&[u8]) -> Option<Link>;

/// What to merge, and how.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Files of packets or of frames, or folders that hold them.
    pub inputs: Vec<PathBuf>,
    /// The link of the packets. Without it, the inputs say which it is.
    pub link: Option<Link>,
    /// The links that an input may name.
    pub known: Vec<Link>,
    /// For frames that are of none of those links.
    pub identify: Option<Identify>,
    /// Whether to write production data sets too.
    pub pds: bool,
}
