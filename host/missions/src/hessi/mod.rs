//! HESSI's telecommands. Section numbers are those of its Telecommand Format Specification.

mod definition;
mod dictionary;
mod load;
mod types;

use std::collections::HashMap;

use definition::{Definition, Layout};
use dictionary::{Dictionary, HARDWARE, Id};
use framelock_ccsds::tc::bch::Mode;
use framelock_ccsds::tc::cltu::ALTERNATING_TAIL;
use framelock_ccsds::tc::farm::Window;
use load::Partial;

use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::framed::{Application, Framed, Payload};
use crate::plan::profile::Profile;
use crate::plan::reading::{PacketSummary, Parsed};
use crate::plan::set::CommandSet;
use crate::plan::source::Result;

const HARDWARE_CHANNEL: u8 = 0;
const PACKET_CHANNEL: u8 = 1;
/// The segment header: sequence flags 11 (not segmented) and MAP ID 1 (5.1.1).
const SEGMENT_HEADER: u8 = 0xC1;

struct Hessi {
    dictionary: Dictionary,
    buffers: HashMap<Id, Partial>,
}

pub(crate) fn open(settings: &mut Entry<'_>) -> Result<Box<dyn CommandSet>> {
    let profile = Profile {
        spacecraft: settings.get("spacecraft_id").map(|id| id.integer(0..=0x3FF)).transpose()?,
        bit_rate: 2000,
        acquisition_len: 144 / 8,
        lock_frame: None,
        tail: ALTERNATING_TAIL,
        bch: Mode::Detect,
        window: Window { positive: 127 - 63, negative: 63 },
        farm_channels: &[PACKET_CHANNEL],
        direct_channels: &[HARDWARE_CHANNEL],
        unnumbered_bypass: true,
        reports_faults: false,
    };
    let hessi = Hessi { dictionary: Dictionary::open(settings)?, buffers: HashMap::new() };
    Framed::open(settings, profile, hessi)
}

impl Application for Hessi {
    fn names(&self) -> Vec<&str> {
        self.dictionary.names()
    }

    fn build(&mut self, command: &mut Entry<'_>) -> Result<Vec<Payload>> {
        if command.name()?.as_deref() == Some(HARDWARE) {
            let data = command.bytes(2..=2)?;
            return Ok(vec![Payload { channel: HARDWARE_CHANNEL, data, spacing: None }]);
        }
        let (id, layout) = self.dictionary.find(command)?;
        let pieces = match layout {
            Some(Layout::Load(load)) => load.build(command, &self.dictionary)?,
            _ => vec![Dictionary::data(command, layout)?],
        };
        let segment = |data: &Vec<u8>| Payload {
            channel: PACKET_CHANNEL,
            data: [vec![SEGMENT_HEADER], self.dictionary.packet(id, data, true)].concat(),
            spacing: None,
        };
        Ok(pieces.iter().map(segment).collect())
    }

    fn read(&mut self, channel: u8, data: &[u8], summary: &mut Option<PacketSummary>) -> Parsed {
        if channel == HARDWARE_CHANNEL {
            return Ok(vec![Command::new(HARDWARE).with("data", Argument::Bytes(data.to_vec()))]);
        }
        let [SEGMENT_HEADER, packet @ ..] = data else {
            return Err(format!("the segment header is not {SEGMENT_HEADER:02X}"));
        };
        let (id, data) = self.dictionary.unpack(packet, true, summary)?;
        Ok(vec![match self.dictionary.get(id) {
            Some(Definition { name, layout: Layout::Load(load) }) => {
                let partial = self.buffers.entry(id).or_default();
                load.read(Command::new(name), &data, partial, &self.dictionary)?
            }
            _ => self.dictionary.read(id, &data)?,
        }])
    }
}
