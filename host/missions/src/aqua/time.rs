//! The three secondary headers.
//!
//! | Header | Bytes | Section |
//! |---|---|---|
//! | spacecraft | P-field, leap seconds, CUC (6) | 6.3.1 |
//! | GIRD instrument | flags, P-field, leap seconds, CUC (6) | 6.4.1 |
//! | GIIS instrument | CDS (8), flags | 6.4.7 |

use framelock_ccsds::catalog::{Catalog, TimeCode};
use framelock_ccsds::packet::{Apid, Packet};
use framelock_ccsds::time::Utc;

use super::apids::{Content, assignment};

/// The time in a packet's secondary header, if it has a valid one.
///
/// For an APID that the ICD does not list, the place of the P-field tells the header's form.
#[inline]
pub fn packet_time(packet: Packet<'_>) -> Option<Utc> {
    time_code(packet.apid()).read(packet)
}

/// Whether the ICD lists the packet's APID, and the packet has the P-field if that APID sends one.
#[doc(hidden)]
pub fn could_be_aquas(packet: Packet<'_>) -> bool {
    let code = time_code(packet.apid());
    assignment(packet.apid()).is_some_and(|listed| match code {
        TimeCode::Cds | TimeCode::None => true,
        // Only the first packet of a group need have a time.
        _ if !packet.header().secondary_header => {
            !matches!(listed.content, Content::Bus | Content::Gbad)
        }
        _ => code.read(packet).is_some(),
    })
}

/// A catalog with the mission's name and the time code of each APID.
#[doc(hidden)]
pub fn catalog() -> Catalog {
    let mut catalog = Catalog::default();
    catalog.set_mission("aqua");
    for apid in (0..).map_while(Apid::new) {
        catalog.set_time_code(apid..=apid, time_code(apid));
    }
    catalog
}

#[inline]
fn time_code(apid: Apid) -> TimeCode {
    match assignment(apid).map(|assignment| assignment.content) {
        Some(Content::Modis | Content::Ceres) => TimeCode::Cds,
        Some(Content::Bus | Content::Gbad) => TimeCode::EosCuc,
        Some(Content::Surom | Content::Tie) => TimeCode::None,
        Some(_) => TimeCode::EosFlaggedCuc,
        None => TimeCode::EosAnyCuc,
    }
}

/// What follows an instrument's secondary header, which has 9 bytes in either form.
pub(super) fn instrument_data(packet: Packet<'_>) -> &[u8] {
    packet.data().get(9..).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use framelock_ccsds::packet::Header;

    use super::*;

    fn time(apid: u16, data: &str) -> Option<String> {
        let header = Header::telemetry(Apid::new(apid).unwrap(), 0);
        let bytes = header.emit(&hex::decode(data).unwrap()).unwrap();
        packet_time(Packet::parse(&bytes).unwrap()).map(|time| time.to_string())
    }

    #[test]
    fn each_header_gives_utc() {
        // 1970 starts on day 0x111F, which is second 0x16925E80; 37 more make 0x16925EA5.
        let expected = Some("1970-01-01T00:00:00.500000Z".to_owned());
        assert_eq!(time(64, "111F000001F4000000"), expected);
        assert_eq!(time(141, "111F000001F4000000"), expected);
        assert_eq!(time(404, "00AE2516925EA58000"), expected);
        assert_eq!(time(114, "809E2516925EA58000"), expected);
        assert_eq!(time(957, "AE2516925EA58000"), expected);
        assert_eq!(time(1500, "AE2516925EA58000"), expected);
        assert_eq!(time(403, "00AE2516925EA58000"), expected);
    }

    #[test]
    fn a_short_or_foreign_header_gives_no_time() {
        assert_eq!(time(404, "00"), None);
        assert_eq!(time(64, "111F000001F400"), None);
        assert_eq!(time(957, "2E2516925EA58000"), None);
        assert_eq!(time(1148, "AE2516925EA58000"), None);
    }
}
