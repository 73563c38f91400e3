//! The ways to get a link.

use framelock_ccsds::frame::{FrameFormat, FrameType};
use framelock_ccsds::{Code, Coding};

use super::built_in::{ALIASES, LINKS};
use super::description::Downlink;
use super::file::{self, LinkError};

/// Whether two names differ only in case, spaces and punctuation.
fn is_same_name(one: &str, other: &str) -> bool {
    let letters = |name: &str| -> String {
        name.chars().filter(|c| !" -_".contains(*c)).map(|c| c.to_ascii_lowercase()).collect()
    };
    letters(one) == letters(other)
}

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

    /// Reads the text of a link file, of 2 MiB at most. `name` is what messages will call the link.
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
    pub(crate) fn known(spacecraft_id: u16, code: Code) -> Option<&'static Self> {
        LINKS
            .iter()
            .find(|link| (link.spacecraft_id(), link.coding().code()) == (spacecraft_id, code))
    }

    /// The link of frames that were found: a built-in one, or else one with a plain layout.
    pub(crate) fn found(spacecraft_id: u16, coding: Coding) -> Option<Self> {
        let code = coding.code();
        Self::known(spacecraft_id, code).cloned().or_else(|| {
            let format = FrameFormat::new(FrameType::Aos, spacecraft_id, code.frame_len()).ok()?;
            Some(Self::unnamed(format, Coding::new(code)))
        })
    }
}
