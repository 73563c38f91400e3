//! Whether the first header pointers of some frames lead to packets.
//!
//! That shows frames whose counters cannot, because frames were lost or a counter stands still. It
//! also shows that they are read from the right byte, and under the right randomizer.

use framelock_ccsds::frame::{DataField, FrameFormat, FrameId, FrameType, Pointer, TransferFrame};
use framelock_ccsds::packet::{HEADER_LEN, Packet};

use super::headers::Spacecraft;

/// This many different pointers must lead to packets. Records of one length have only one.
const FEWEST: usize = 3;

/// How many more frames may speak against packets than for them, before the rest go unread.
const PATIENCE: usize = 6;

/// The first bytes of a packet, which hold its version, type and APID.
type PacketId = [u8; 2];

/// What one frame's pointer leads to.
enum Target {
    /// Nothing that speaks for packets or against them.
    Unclear,
    NoPacket,
    /// A packet's header, and whether a second one stands where its length says.
    Packet {
        at: usize,
        id: PacketId,
        is_followed: bool,
    },
}

/// Whether the pointers of `frames` lead to packets, if the frames have no insert zone. They may
/// have any bytes after their packet zone.
pub(super) fn lead_to_packets<'a>(
    frames: impl IntoIterator<Item = &'a [u8]>,
    spacecraft: Spacecraft,
) -> bool {
    let (mut packets, mut against, mut previous) = (Vec::new(), 0, None);
    for bytes in frames {
        let format = FrameFormat::new(spacecraft.frame_type, spacecraft.id, bytes.len());
        let Ok(format) = format.map(|it| it.with_header_error_control_of([bytes])) else {
            return false;
        };
        let Some(frame) = TransferFrame::parse(bytes, &format) else { continue };
        match target(frame, &format, previous.replace(frame.id())) {
            Target::Unclear => {}
            Target::NoPacket => against += 1,
            Target::Packet { at, id, is_followed } => packets.push((at, id, is_followed)),
        }
        if against > packets.len() + PATIENCE {
            return false;
        }
    }
    // One header in 11 is there by chance. It takes a second, after it or at another pointer.
    let sure = packets.iter().filter(|&&(at, id, is_followed)| {
        is_followed || packets.iter().any(|other| other.1 == id && other.0 != at)
    });
    let mut pointers = Vec::from_iter(sure.map(|&(at, ..)| at));
    pointers.sort_unstable();
    pointers.dedup();
    pointers.len() >= FEWEST && packets.len() >= 3 * against
}

fn target(frame: TransferFrame<'_>, format: &FrameFormat, previous: Option<FrameId>) -> Target {
    let DataField::Packets { zone, pointer } = frame.data() else { return Target::Unclear };
    let at = match pointer {
        Pointer::At(at) if is_well_formed(frame, format, previous) => at,
        Pointer::At(_) | Pointer::Invalid => return Target::NoPacket,
        Pointer::NoHeader | Pointer::Idle => return Target::Unclear,
    };
    let Some(header) = zone[at..].first_chunk::<HEADER_LEN>() else { return Target::Unclear };
    if starts_packet(header) {
        let next = Packet::declared_len(header).and_then(|len| zone.get(at + len..)?.first_chunk());
        let is_followed = next.is_some_and(starts_packet);
        Target::Packet { at, id: [header[0], header[1]], is_followed }
    } else if matches!(header[0] >> 5, 0 | 7) && *header != [header[0]; HEADER_LEN] {
        // The middle of a group of packets, or an encapsulation packet.
        Target::Unclear
    } else {
        Target::NoPacket
    }
}

/// Whether this is the header of a space packet, with a sequence flag that small numbers lack.
fn starts_packet(header: &[u8; HEADER_LEN]) -> bool {
    header[0] >> 5 == 0 && header[2] >> 6 != 0
}

/// Whether the bits beside the pointer are as the standards have them.
pub(super) fn is_well_formed(
    frame: TransferFrame<'_>,
    format: &FrameFormat,
    previous: Option<FrameId>,
) -> bool {
    let (bytes, id) = (frame.bytes(), frame.id());
    match id.frame_type {
        FrameType::Aos => bytes[6 + 2 * usize::from(format.header_error_control())] >> 3 == 0,
        // Some links leave the segment length ID at 0. So does an AOS frame that is read two bytes
        // late, but then the channel's counter stands still.
        FrameType::Tm => {
            bytes[4] & 0x38 == 0x18 || previous.is_none_or(|it| it.counter != id.counter)
        }
        _ => true,
    }
}
