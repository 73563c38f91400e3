//! AMSR-E's engineering packets (6.4.3.1).

use framelock_ccsds::packet::Packet;

use super::time::instrument_data;

const MINOR_FRAMES: usize = 8;
const MINOR_FRAME_LEN: usize = 14;

/// What the analog bytes of a packet's first minor frames measure. In the others they are fill.
const ACTIVE_ANALOG: &[&str] = &[
    "ADE A motor current",
    "ADE A speed",
    "ADE B motor current",
    "ADE B speed",
    "MWA motor current",
    "MWA speed",
];
const PASSIVE_ANALOG: &[&str] = &["SPC A temperature", "SPC B temperature"];

/// The top 8 bits of a 12-bit measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Analog {
    /// What it measures.
    pub name: &'static str,
    /// Its raw value.
    pub counts: u8,
}

/// One of the 32 minor frames of the engineering cycle (figure 6.4.3.1.5-1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MinorFrame {
    /// From 1 to 32.
    pub number: usize,
    /// The serial digital telemetry: zeros if there was none.
    pub serial: [u8; 10],
    /// Holds the power status of SPC A and SPC B.
    pub active_bilevel: u8,
    /// The low 8 bits of the passive bilevel value.
    pub passive_bilevel: u8,
    /// A motor's current or speed.
    pub active_analog: Option<Analog>,
    /// A temperature.
    pub passive_analog: Option<Analog>,
}

/// The eight minor frames of a packet that has the right length and says which eight they are.
pub fn minor_frames(packet: Packet<'_>) -> Option<[MinorFrame; MINOR_FRAMES]> {
    let quarter = usize::from(packet.data()[0] & 0x3F).checked_sub(1).filter(|&n| n < 4)?;
    let (frames, []) = instrument_data(packet).as_chunks::<MINOR_FRAME_LEN>() else { return None };
    let frames: &[_; MINOR_FRAMES] = frames.try_into().ok()?;
    Some(std::array::from_fn(|n| {
        let [serial @ .., active_bilevel, passive_bilevel, active, passive] = frames[n];
        let analog = |names: &[_], counts| names.get(n).map(|&name| Analog { name, counts });
        MinorFrame {
            number: quarter * MINOR_FRAMES + n + 1,
            serial,
            active_bilevel,
            passive_bilevel,
            active_analog: analog(ACTIVE_ANALOG, active),
            passive_analog: analog(PASSIVE_ANALOG, passive),
        }
    }))
}
