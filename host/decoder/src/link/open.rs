//! The ways to get a link.

use framelock_ccsds::demux::Trust;
use framelock_ccsds::frame::{Crc, FrameFormat, FrameId, FrameType};
use framelock_ccsds::{Code, Coding};

use super::built_in::{ALIASES, LINKS};
use super::description::Downlink;
use super::error::LinkError;
use super::file;
use super::words::is_same_name;

/// The most frames that are tested for a CRC. Among many, two pass by chance.
const CRC_SAMPLE: usize = 64;

impl Downlink {
    /// The built-in links.
    pub fn all() -> &'static [Self] {
        &LINKS
    }

    /// The built-in link of this name, such as `aqua-x`, `NOAA 20` or `npp`.
    pub fn built_in(name: &str) -> Option<&'static Self> {
        let alias = ALIASES.iter().find(|(alias, _)| is_same_name(alias, name));
        let name = alias.map_or(name, |(_, name)| name);
        LINKS.iter().find(|link| is_same_name(link.name(), name))
    }

    /// Reads the text of a link file, of 1 MiB at most. `name` is what messages will call the link.
    ///
    /// ```
    /// use framelock_decoder::Downlink;
    ///
    /// let link = Downlink::from_toml("mine", "spacecraft_id = 42\ninterleave = 5")?;
    /// assert_eq!(link.format().frame_len(), 1115);
    /// # Ok::<(), framelock_decoder::LinkError>(())
    /// ```
    pub fn from_toml(name: &str, text: &str) -> Result<Self, LinkError> {
        file::parse(name, text, &LINKS)
    }

    /// The built-in link of this spacecraft and code, if there is one.
    pub(crate) fn known(
        frame_type: FrameType,
        spacecraft_id: u16,
        code: Code,
    ) -> Option<&'static Self> {
        LINKS
            .iter()
            .find(|link| link.is_of(frame_type, spacecraft_id) && link.coding.code() == code)
    }

    /// The link of one spacecraft's frames, which came in `coding`: the one that was given, a
    /// built-in one, or else a new one. It has the CRC and header error control that they show.
    pub(crate) fn identify(frames: &[&[u8]], coding: Coding, given: Option<&Self>) -> Option<Self> {
        let code = coding.code();
        let given = given.filter(|given| given.coding.code() == code);
        let ids = Vec::from_iter(frames.iter().filter_map(|frame| FrameId::read(frame)));
        let Some(&FrameId { frame_type, spacecraft_id, .. }) = ids.first() else {
            return given.cloned();
        };
        let is_recognized = |link: &&Self| {
            let has_its_channel =
                ids.iter().any(|id| link.catalog.channel_name(id.channel).is_some());
            link.is_of(frame_type, spacecraft_id)
                && link.coding.code() == code
                && (!link.has_common_id()
                    || link.coding == coding
                    || has_its_channel && !coding.randomized())
        };
        let given = given.filter(|given| given.is_of(frame_type, spacecraft_id));
        let mut link =
            given.or_else(|| LINKS.iter().find(is_recognized)).cloned().or_else(|| {
                let format = FrameFormat::new(frame_type, spacecraft_id, code.frame_len()).ok()?;
                Some(Self::unnamed(format, coding))
            })?;
        let sample = frames.iter().copied().take(CRC_SAMPLE);
        if !link.states_crc {
            // With no code, it was the CRC that showed a lone frame's length.
            let is_lone = code.strength().is_none() && sample.clone().all(|f| Crc::Crc16.holds(f));
            let with_crc = link.format.with_crc(Crc::Crc16).ok();
            let lone = with_crc.filter(|_| is_lone && link.trust == Trust::Unknown);
            link.format = lone.unwrap_or(link.format).with_crc_of(sample.clone());
        }
        if link.trust != Trust::Given && link.format.insert_zone() == 0 {
            link.format = link.format.with_header_error_control_of(sample);
        }
        Some(link)
    }
}
