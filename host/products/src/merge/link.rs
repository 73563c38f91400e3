//! What a merge must know of a link, and how it tells which link its inputs are of.

use std::path::Path;

use framelock_ccsds::catalog::Catalog;
use framelock_ccsds::frame::FrameFormat;

use crate::error::{Result, bail};
use crate::origin::Origin;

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
    /// The layout of its frames, if that is known.
    pub format: Option<FrameFormat>,
}

impl Link {
    /// The link of this name.
    pub fn new(name: impl Into<String>, format: FrameFormat, catalog: Catalog) -> Self {
        Self {
            name: name.into(),
            spacecraft: format.spacecraft_id(),
            catalog,
            format: Some(format),
        }
    }

    /// The one of `known` that `origin` names, or else one of which only the spacecraft is known.
    pub(super) fn of(origin: &Origin, known: &[Self]) -> Option<Self> {
        let by_name = known.iter().find(|link| origin.link.as_ref() == Some(&link.name));
        let by_id = || known.iter().find(|link| origin.spacecraft == Some(link.spacecraft));
        by_name.or_else(by_id).cloned().or_else(|| {
            let (spacecraft, catalog) = (origin.spacecraft?, Catalog::default());
            let name = origin.link.clone().unwrap_or_else(|| format!("spacecraft-{spacecraft}"));
            Some(Self { name, spacecraft, catalog, format: None })
        })
    }
}

/// The link of the inputs that have one, unless they are of two spacecraft.
pub(super) fn common<'a>(
    mut links: impl Iterator<Item = (&'a Path, &'a Link)>,
) -> Result<Option<&'a Link>> {
    let Some((path, first)) = links.next() else { return Ok(None) };
    if let Some((other_path, other)) = links.find(|(_, link)| link.spacecraft != first.spacecraft) {
        bail!(
            "the inputs are of two spacecraft: {} is {}, and {} is {}\n  merge each on its own",
            path.display(),
            first.name,
            other_path.display(),
            other.name
        );
    }
    Ok(Some(first))
}
