//! What a spacecraft sends.

use std::ops::RangeInclusive;
use std::sync::Arc;

use framelock_ccsds::Coding;
use framelock_ccsds::catalog::{Catalog, TimeCode};
use framelock_ccsds::frame::FrameFormat;
use framelock_ccsds::packet::Apid;

/// What a spacecraft sends: its coding, the format of its frames, and what is known of its packets.
///
/// Take one of the [built-in ones](Self::built_in), or read one [from TOML](Self::from_toml).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Downlink {
    pub(super) name: String,
    pub(super) coding: Coding,
    pub(super) format: FrameFormat,
    pub(super) catalog: Catalog,
    pub(super) is_built_in: bool,
}

impl Downlink {
    /// A built-in name, the name that it was read under, or `spacecraft-N` for one that was detected.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its coding as it leaves the spacecraft.
    pub fn coding(&self) -> Coding {
        self.coding
    }

    /// The type and layout of its frames.
    pub fn format(&self) -> FrameFormat {
        self.format
    }

    /// The spacecraft ID in its frames.
    pub fn spacecraft_id(&self) -> u16 {
        self.format.spacecraft_id()
    }

    /// Its mission, and the time codes, names and groups of its packets.
    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    /// Whether it is one of the built-in links.
    pub fn is_built_in(&self) -> bool {
        self.is_built_in
    }

    /// Whether both describe the same frames of the same spacecraft.
    pub(crate) fn is_same_link(&self, other: &Self) -> bool {
        let identity =
            |link: &Self| (link.format.frame_type(), link.spacecraft_id(), link.format.frame_len());
        identity(self) == identity(other)
    }

    /// This link, with these APIDs named and given no time code.
    pub(crate) fn with_guests(
        self: &Arc<Self>,
        guests: &[(RangeInclusive<Apid>, String)],
    ) -> Arc<Self> {
        let mut link = Arc::clone(self);
        for (apids, name) in guests {
            let catalog = &mut Arc::make_mut(&mut link).catalog;
            catalog.name_apids(apids.clone(), name);
            catalog.set_time_code(apids.clone(), TimeCode::None);
        }
        link
    }
}

/// A link of AOS frames with Reed-Solomon, of which nothing more is known.
impl From<framelock_ccsds::Link> for Downlink {
    fn from(link: framelock_ccsds::Link) -> Self {
        Self::unnamed(link.format(), link.coding())
    }
}

impl Downlink {
    /// A link with an empty catalog, named after its spacecraft ID.
    pub(super) fn unnamed(format: FrameFormat, coding: Coding) -> Self {
        let name = format!("spacecraft-{}", format.spacecraft_id());
        Self { name, coding, format, catalog: Catalog::default(), is_built_in: false }
    }
}
