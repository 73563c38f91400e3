//! What a spacecraft sends.

use std::ops::RangeInclusive;
use std::sync::Arc;

use framelock_ccsds::Coding;
use framelock_ccsds::catalog::{Catalog, TimeCode};
use framelock_ccsds::demux::{FrameDemux, Trust};
use framelock_ccsds::frame::{FrameFormat, FrameType};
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
    /// How far the layout in `format` is to be believed.
    pub(super) trust: Trust,
    /// Whether the user has said which CRC there is, if only that there is none.
    pub(super) states_crc: bool,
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

    pub(super) fn is_of(&self, frame_type: FrameType, spacecraft_id: u16) -> bool {
        (self.format.frame_type(), self.spacecraft_id()) == (frame_type, spacecraft_id)
    }

    /// Whether so many other links use its spacecraft ID that the ID alone does not show this one.
    pub(crate) fn has_common_id(&self) -> bool {
        matches!(self.spacecraft_id(), 0 | 42)
    }

    /// A demultiplexer that finds or checks this link's layout.
    pub(crate) fn demultiplexer(&self) -> FrameDemux {
        FrameDemux::with_survey(self.format, self.trust).with_crc_search(!self.states_crc)
    }

    /// Whether its layout was known before its frames came.
    pub(crate) fn expects_layout(&self) -> bool {
        self.trust != Trust::Unknown
    }

    /// This link, with what a demultiplexer has learned of its layout.
    pub(crate) fn as_seen_by(self: &Arc<Self>, demux: &FrameDemux) -> Arc<Self> {
        let format = demux.format().copied().unwrap_or(self.format);
        let is_learned = self.trust == Trust::Unknown && demux.has_fitted();
        let trust = if is_learned { Trust::Expected } else { self.trust };
        if (format, trust) == (self.format, self.trust) {
            return Arc::clone(self);
        }
        Arc::new(Self { format, trust, ..Self::clone(self) })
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
        Self { trust: Trust::Given, ..Self::unnamed(link.format(), link.coding()) }
    }
}

impl Downlink {
    /// A link with an empty catalog and an unknown layout, named after its spacecraft ID.
    pub(super) fn unnamed(format: FrameFormat, coding: Coding) -> Self {
        let name = format!("spacecraft-{}", format.spacecraft_id());
        let (catalog, trust) = (Catalog::default(), Trust::Unknown);
        Self { name, coding, format, catalog, is_built_in: false, trust, states_crc: false }
    }
}
