//! Whose packets these are. Aqua's names and time codes are wrong for any other spacecraft's.

use framelock_ccsds::packet::Apid;
use framelock_missions::aqua::{self, Assignment, modis};

use crate::packet_file::{Input, PacketReader};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sender {
    Aqua,
    /// Only its MODIS packets are like Aqua's.
    Terra,
    Other,
}

impl Sender {
    /// The sender of frames of a link whose mission is Aqua or Terra.
    pub(super) fn of_frames(spacecraft: u16) -> Self {
        if spacecraft == u16::from(aqua::TERRA_SPACECRAFT) { Self::Terra } else { Self::Aqua }
    }

    /// By the file's name or its folder's summary, or else by its first packets.
    pub(super) fn of_file(input: &Input) -> Self {
        let origin = input.origin();
        let has_link_file = origin.link.as_ref().is_some_and(|name| name.ends_with(".toml"));
        match origin.spacecraft.map(u8::try_from) {
            Some(Ok(aqua::SPACECRAFT)) => return Self::Aqua,
            Some(Ok(aqua::TERRA_SPACECRAFT)) => return Self::Terra,
            Some(_) if !has_link_file => return Self::Other,
            _ => {}
        }
        let (mut reader, mut listed, mut like_aquas) = (PacketReader::new(input.head()), 0, 0);
        while let Ok(Some(packet)) = reader.next_packet() {
            listed += u32::from(aqua::assignment(packet.apid()).is_some());
            like_aquas += u32::from(aqua::could_be_aquas(packet));
        }
        if like_aquas > 0 && 2 * like_aquas >= listed { Self::Aqua } else { Self::Other }
    }

    /// Whether Aqua's tables and time codes hold for this APID.
    pub(super) fn follows_aqua(self, apid: Apid) -> bool {
        self == Self::Aqua || (self == Self::Terra && apid.get() == modis::APID)
    }

    pub(super) fn assignment(self, apid: Apid) -> Option<&'static Assignment> {
        aqua::assignment(apid).filter(|_| self.follows_aqua(apid))
    }

    pub(super) fn channel_name(self, channel: u8) -> Option<&'static str> {
        match (self, channel) {
            (Self::Aqua, _) | (_, framelock_ccsds::frame::FILL_CHANNEL) => {
                aqua::channel_name(channel)
            }
            (Self::Terra, modis::TERRA_CHANNEL) => Some("MODIS"),
            _ => None,
        }
    }
}
