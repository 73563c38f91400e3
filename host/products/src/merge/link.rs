//! What a merge must know of a link.

use framelock_ccsds::catalog::Catalog;

/// A link whose packets may be merged.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// Its name, as `summary.json` gives it.
    pub name: String,
    /// Its spacecraft ID.
    pub spacecraft: u16,
    /// The time codes and the level-0 groups of its packets.
    pub catalog: Catalog,
}

impl Link {
    /// The link of this name.
    pub fn new(name: impl Into<String>, spacecraft: u16, catalog: Catalog) -> Self {
        Self { name: name.into(), spacecraft, catalog }
    }
}
