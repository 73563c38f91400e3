//! Aqua's packets: where each APID goes, and its secondary header (figures 5.1.7-1 and 5.2.1-1).

use std::collections::HashMap;

use framelock_ccsds::packet::{COUNT_MODULUS, HEADER_LEN};

use super::bus::Joiner;
use super::checksum::Checksum;
use super::controller::{CONTROLLERS, Controller};
use super::device::{Device, HSB_APID};
use super::memory::LoadAssembler;
use super::surom;
use super::words::{bytes_of, words_of};
use crate::plan::entry::Entry;
use crate::plan::framed::{self, Payload};
use crate::plan::reading::{PacketSummary, Parsed};
use crate::plan::source::Result;

pub(super) const SPACECRAFT_CHANNEL: u8 = 0;
pub(super) const INSTRUMENT_CHANNEL: u8 = 1;

pub(super) const MAX_COMMANDS: usize = 30;
pub(super) const MAX_COMMAND_BYTES: usize = 120;

const RESERVED: [u16; 9] = [451, 452, 455, 456, 459, 460, 466, 468, 470];
const CHECKSUM_AT: usize = HEADER_LEN + 1;

/// Where the packets of one APID go, and their sizes: a row of table 5.1.7.1-1.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    Commands(&'static Controller),
    Load(&'static Controller),
    Surom,
    Device(&'static Device),
}

impl Destination {
    pub(super) fn at(apid: u16) -> Parsed<Self> {
        let controller = |apid| CONTROLLERS.into_iter().find(|controller| controller.apid == apid);
        (controller(apid).map(Self::Commands))
            .or(controller(apid.wrapping_sub(1)).map(Self::Load))
            .or((apid == surom::APID).then_some(Self::Surom))
            .or(Device::at(apid).map(Self::Device))
            .ok_or_else(|| {
                let state = if RESERVED.contains(&apid) { "reserved" } else { "not assigned" };
                format!("APID {apid} is {state} on Aqua's uplink")
            })
    }

    fn apid(self) -> u16 {
        match self {
            Self::Commands(controller) => controller.apid,
            Self::Load(controller) => controller.apid + 1,
            Self::Surom => surom::APID,
            Self::Device(device) => device.apid,
        }
    }

    fn channel(self) -> u8 {
        match self {
            Self::Device(device) if device.is_instrument() => INSTRUMENT_CHANNEL,
            _ => SPACECRAFT_CHANNEL,
        }
    }

    pub(super) fn has_checksum(self) -> bool {
        self.channel() == INSTRUMENT_CHANNEL && self.apid() != HSB_APID
    }
}

/// Builds and reads packets.
pub(super) struct Packets {
    pub(super) load_checksum: Checksum,
    pub(super) surom_checksum: Checksum,
    pub(super) instrument_checksum: Checksum,
    /// The first byte of a packet that the instrument checksum covers.
    checksum_from: usize,
    first_count: u16,
    counts: HashMap<u16, u16>,
    messages: HashMap<u16, Joiner>,
    loads: HashMap<u16, LoadAssembler>,
}

impl Packets {
    pub(super) fn open(settings: &mut Entry<'_>) -> Result<Self> {
        let spans = [("packet", 0), ("data", CHECKSUM_AT + 1)];
        Ok(Self {
            load_checksum: Checksum::open(settings, "load_checksum")?,
            surom_checksum: Checksum::open(settings, "surom_checksum")?,
            instrument_checksum: Checksum::open(settings, "instrument_checksum")?,
            checksum_from: settings.choice_or_first("instrument_checksum_over", &spans)?,
            first_count: settings.integer_or("first_packet_count", 0..=COUNT_MODULUS - 1, 0)?,
            counts: HashMap::new(),
            messages: HashMap::new(),
            loads: HashMap::new(),
        })
    }

    /// The next packet to a destination. `tag` is a command count, or a load's sequence flags.
    pub(super) fn build(&mut self, to: Destination, tag: u8, words: &[u16]) -> Payload {
        let next = self.counts.entry(to.apid()).or_insert(self.first_count);
        let count = std::mem::replace(next, next.wrapping_add(1));
        let mut data = match to {
            Destination::Surom => framed::packet(to.apid(), 0, false, &bytes_of(words)),
            _ => framed::packet(to.apid(), count, true, &[vec![0, tag], bytes_of(words)].concat()),
        };
        if to.has_checksum() {
            data[CHECKSUM_AT] = self.checksum(&data);
        }
        let spacing = if let Destination::Device(device) = to { device.spacing } else { None };
        Payload { channel: to.channel(), data, spacing }
    }

    fn checksum(&self, packet: &[u8]) -> u8 {
        let mut packet = packet.to_vec();
        packet[CHECKSUM_AT] = 0;
        self.instrument_checksum.of(&packet[self.checksum_from..]) as u8
    }

    pub(super) fn read(
        &mut self,
        channel: u8,
        bytes: &[u8],
        summary: &mut Option<PacketSummary>,
    ) -> Parsed {
        let packet = framed::whole_packet(bytes, summary)?;
        let (apid, data) = (packet.apid().get(), packet.data());
        let to = Destination::at(apid)?;
        if channel != to.channel() {
            return Err(format!("APID {apid} belongs on virtual channel {}", to.channel()));
        }
        if packet.header().secondary_header == matches!(to, Destination::Surom) {
            return Err(format!("the secondary header flag is wrong for APID {apid}"));
        }
        if !data.len().is_multiple_of(2) {
            return Err("the packet is not whole 16-bit words".into());
        }
        let command = match (to, data) {
            (Destination::Surom, _) => surom::read(&words_of(data), self.surom_checksum)?,
            (Destination::Commands(controller), [0, count, commands @ ..]) => {
                return self.read_commands(controller, *count, commands);
            }
            (Destination::Load(controller), [0, flags, piece @ ..]) => {
                let assembler = self.loads.entry(apid).or_default();
                assembler.push(*flags, &words_of(piece), controller, self.load_checksum)?
            }
            (Destination::Device(device), [0, tag, field @ ..])
                if *tag == 0 || device.is_instrument() =>
            {
                if to.has_checksum() {
                    self.instrument_checksum.compare((*tag).into(), self.checksum(bytes).into())?;
                }
                device.read(&words_of(field))?
            }
            _ => return Err("unused bits of the secondary header are set".into()),
        };
        Ok(vec![command])
    }

    fn read_commands(&mut self, controller: &Controller, count: u8, mut bytes: &[u8]) -> Parsed {
        if !(1..=MAX_COMMANDS).contains(&count.into()) || bytes.len() > MAX_COMMAND_BYTES {
            return Err(format!(
                "a packet holds 1 to {MAX_COMMANDS} commands, in {MAX_COMMAND_BYTES} bytes"
            ));
        }
        let mut joiner = self.messages.remove(&controller.apid).unwrap_or_default();
        let (mut commands, mut found) = (Vec::new(), 0);
        while !bytes.is_empty() {
            let (command, rest) = controller.read(bytes)?;
            commands.extend(joiner.push(command)?);
            (bytes, found) = (rest, found + 1);
        }
        if found != count {
            return Err(format!("the command count is {count}, but the packet has {found}"));
        }
        commands.extend(joiner.unfinished());
        self.messages.insert(controller.apid, joiner);
        Ok(commands.into_iter().map(|command| controller.label(command)).collect())
    }
}
