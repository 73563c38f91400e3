//! Aqua's telecommands. Section numbers are those of its space-to-ground interface document.
//!
//! The TIE is the transponder interface electronics, which receives the uplink. The CTC is the
//! command and telemetry controller. GIRD and GIIS are the two instrument interface standards,
//! each with its own clock.

mod bus;
mod checksum;
mod clock;
mod controller;
mod device;
mod fields;
mod memory;
mod packet;
mod stored;
mod surom;
mod words;

use bus::Terminal;
use controller::{CTC, Controller};
use device::{AMSR_E_APID, DEVICES, Device, TIE_APID, TIE_SPACING, spacing};
use framelock_ccsds::tc::bch::Mode;
use framelock_ccsds::tc::cltu::TAIL;
use framelock_ccsds::tc::farm::Window;
use framelock_ccsds::tc::session::Spacing;
use framelock_ccsds::tc::{Content, Frame};
use packet::{
    Destination, INSTRUMENT_CHANNEL, MAX_COMMAND_BYTES, MAX_COMMANDS, Packets, SPACECRAFT_CHANNEL,
};
use words::{bytes_of, words_of};

use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::framed::{Application, CONTROL_COMMANDS, Framed, Payload};
use crate::plan::profile::Profile;
use crate::plan::reading::{PacketSummary, Parsed};
use crate::plan::set::CommandSet;
use crate::plan::source::Result;

const SPACECRAFT: u16 = 0x9A;
/// The virtual channel of each TIE's critical commands.
const TIES: [(&str, u8); 2] = [("a", 16), ("b", 17)];
/// The one critical command that the document prints (figure 5.1.1.2-1).
const NOP: [u8; 2] = [0xC0, 0x00];
/// The uplink's bit rates (table 3.2.1-1).
const BIT_RATES: [u32; 5] = [125, 250, 500, 1000, 2000];
/// AMSR-E's relays need this spacing (5.6.2). The document does not say which relays those are,
/// so every relay command gets it.
const RELAY_SPACING: Option<Spacing> = spacing("relays", 126);

struct Aqua {
    packets: Packets,
    fill_amsr_e: bool,
}

pub(crate) fn open(settings: &mut Entry<'_>) -> Result<Box<dyn CommandSet>> {
    let spacecraft = settings.integer_or("spacecraft_id", 0..=0x3FF, SPACECRAFT)?;
    if spacecraft != SPACECRAFT {
        settings.warn(format!("Aqua's spacecraft_id is {SPACECRAFT:#X}, not {spacecraft:#X}"));
    }
    let bit_rate = settings.integer_or("bit_rate", 125..=2000, 2000)?;
    if !BIT_RATES.contains(&bit_rate) {
        return Err(settings.error("bit_rate", format!("`bit_rate` must be one of {BIT_RATES:?}")));
    }
    let channel = settings.choice_or_first("tie", &TIES)?;
    let profile = Profile {
        spacecraft: Some(spacecraft),
        bit_rate,
        acquisition_len: 128 / 8,
        lock_frame: Frame { spacecraft, channel, sequence: 0, content: Content::Expedited(&NOP) }
            .emit(),
        tail: TAIL,
        bch: Mode::Correct,
        window: Window { positive: 50, negative: 50 },
        farm_channels: &[SPACECRAFT_CHANNEL, INSTRUMENT_CHANNEL],
        direct_channels: &[TIES[0].1, TIES[1].1],
        unnumbered_bypass: false,
        reports_faults: true,
    };
    let aqua = Aqua {
        packets: Packets::open(settings)?,
        fill_amsr_e: settings.flag_or("amsr_e_fill", true)?,
    };
    Framed::open(settings, profile, aqua)
}

fn names() -> impl Iterator<Item = &'static str> + Clone {
    (CONTROL_COMMANDS.into_iter().chain(["TIE_NOP", "TIE_CRITICAL", "PACKET"]))
        .chain(controller::names())
        .chain(memory::NAMES)
        .chain(clock::NAMES)
        .chain(surom::FORMATS.iter().map(|format| format.name))
        .chain(DEVICES.iter().map(|device| device.format.name))
}

impl Application for Aqua {
    fn names(&self) -> Vec<&str> {
        names().chain(stored::names()).collect()
    }

    fn build(&mut self, entry: &mut Entry<'_>) -> Result<Vec<Payload>> {
        let ("name", value) = entry.one_of(&["name", "apid"])? else { return self.raw(entry) };
        let name = value.text()?;
        if let Some(device) = DEVICES.iter().find(|device| device.format.name == name) {
            let fields = device.build(entry, device.apid != AMSR_E_APID || self.fill_amsr_e)?;
            return Ok(self.device_packets(entry, device, &fields));
        }
        match name {
            "TIE_NOP" | "TIE_CRITICAL" => critical(name, entry),
            _ if !names().any(|known| known == name) => Err(value.unknown(names())),
            _ if memory::NAMES.contains(&name) => {
                let controller = Controller::named(entry)?;
                let buffers = memory::build(name, entry, controller, self.packets.load_checksum)?;
                Ok(buffers.iter().flat_map(|buffer| self.load(controller, buffer)).collect())
            }
            _ if clock::NAMES.contains(&name) => self.clock(name, entry),
            _ if name.starts_with("SUROM_") => self.surom(entry),
            _ => self.spacecraft(name, entry),
        }
    }

    fn read(&mut self, channel: u8, data: &[u8], summary: &mut Option<PacketSummary>) -> Parsed {
        let Some((tie, _)) = TIES.iter().find(|tie| tie.1 == channel) else {
            return self.packets.read(channel, data, summary);
        };
        let to_tie = |name| Command::new(name).with("tie", Argument::Text((*tie).into()));
        let word = data.iter().fold(0, |word, &byte| word << 8 | i64::from(byte));
        Ok(vec![if data == NOP {
            to_tie("TIE_NOP")
        } else {
            to_tie("TIE_CRITICAL").with("word", Argument::Hex(word))
        }])
    }
}

fn critical(name: &str, entry: &mut Entry<'_>) -> Result<Vec<Payload>> {
    let channel = entry.need("tie")?.choice(&TIES)?;
    let data = match name {
        "TIE_NOP" => NOP,
        _ => entry.need("word")?.integer(0..=u16::MAX)?.to_be_bytes(),
    };
    Ok(vec![Payload { channel, data: data.to_vec(), spacing: TIE_SPACING }])
}

impl Aqua {
    /// A command given as `apid` and raw words. Like any other, it is checked when it is decoded.
    fn raw(&mut self, entry: &mut Entry<'_>) -> Result<Vec<Payload>> {
        let apid = entry.need("apid")?.integer(0..=0x7FF)?;
        Ok(match Destination::at(apid).map_err(|reason| entry.error("apid", reason))? {
            Destination::Commands(controller) => {
                let bytes = bytes_of(&entry.words(1..=MAX_COMMAND_BYTES / 2)?);
                let (mut commands, mut rest) = (Vec::new(), &bytes[..]);
                while !rest.is_empty() {
                    let (_, after) =
                        controller.read(rest).map_err(|reason| entry.error("", reason))?;
                    commands.push(rest[..rest.len() - after.len()].to_vec());
                    rest = after;
                }
                vec![self.commands(controller, &commands)]
            }
            Destination::Load(controller) => {
                self.load(controller, &entry.words(memory::BUFFER_WORDS)?)
            }
            to @ Destination::Surom => {
                vec![self.packets.build(to, 0, &entry.words(1..=surom::MAX_WORDS)?)]
            }
            Destination::Device(device) => {
                let field = entry.words(1..=121)?;
                self.device_packets(entry, device, &[field])
            }
        })
    }

    fn device_packets(
        &mut self,
        entry: &Entry<'_>,
        device: &'static Device,
        fields: &[Vec<u16>],
    ) -> Vec<Payload> {
        let to = Destination::Device(device);
        if to.has_checksum() {
            self.packets.instrument_checksum.warn(entry);
        }
        fields.iter().map(|field| self.packets.build(to, 0, field)).collect()
    }

    fn load(&mut self, controller: &'static Controller, buffer: &[u16]) -> Vec<Payload> {
        let packet =
            |(flags, piece)| self.packets.build(Destination::Load(controller), flags, piece);
        memory::pieces(buffer).into_iter().map(packet).collect()
    }

    /// One packet of spacecraft commands.
    fn commands(&mut self, controller: &'static Controller, commands: &[Vec<u8>]) -> Payload {
        let is_relay =
            |bytes: &Vec<u8>| controller.read(bytes).is_ok_and(|read| read.0.name() == "RELAY");
        let spacing = RELAY_SPACING.filter(|_| commands.iter().any(is_relay));
        let to = Destination::Commands(controller);
        Payload {
            spacing,
            ..self.packets.build(to, commands.len() as u8, &words_of(&commands.concat()))
        }
    }

    /// A message of 30 words or more takes two packets.
    fn message(&mut self, message: &[[u16; 2]]) -> Vec<Payload> {
        let commands: Vec<_> = message.iter().map(|command| bytes_of(command)).collect();
        commands.chunks(MAX_COMMANDS).map(|commands| self.commands(CTC, commands)).collect()
    }

    fn spacecraft(&mut self, name: &str, entry: &mut Entry<'_>) -> Result<Vec<Payload>> {
        let controller = Controller::named(entry)?;
        let build = |entry: &mut Entry<'_>| match entry.name()?.as_deref() {
            Some("GIRD_TIME_ADJUST") => Err(entry.error("name", stored::UNTIMED_ADJUSTMENT)),
            _ => controller.build(entry),
        };
        let mut commands = Vec::new();
        if name == "PACKET" {
            let list = entry.need("commands")?;
            for mut inner in entry.tables("commands")? {
                commands.extend(build(&mut inner)?);
                inner.finish()?;
            }
            list.check_count(commands.len(), 1..=MAX_COMMANDS, "commands")?;
            list.check_count(commands.concat().len(), 4..=MAX_COMMAND_BYTES, "bytes")?;
        } else {
            commands = build(entry)?;
        }
        Ok(commands
            .chunks(MAX_COMMANDS)
            .map(|commands| self.commands(controller, commands))
            .collect())
    }

    /// Initialization goes over the bus (5.1.9.2). A leap second may go to the online TIE's APID.
    fn clock(&mut self, name: &str, entry: &mut Entry<'_>) -> Result<Vec<Payload>> {
        let directives = clock::build(name, entry)?;
        if let (Some(tie), None, "GIIS_LEAP_SECOND") = (Device::at(TIE_APID), entry.get("rt"), name)
        {
            return Ok(self.device_packets(entry, tie, &directives));
        }
        let terminal = Terminal::primary(entry)?;
        let spacing = match name {
            "GIIS_CLOCK_MILLISECONDS" => spacing("TIE", clock::FAST_FORWARD_MS.into()),
            _ => TIE_SPACING,
        };
        let messages = directives.iter().map(|words| terminal.message(clock::SUBADDRESS, words));
        let payloads = messages.flat_map(|message| self.message(&message));
        Ok(payloads.map(|payload| Payload { spacing, ..payload }).collect())
    }

    fn surom(&mut self, entry: &mut Entry<'_>) -> Result<Vec<Payload>> {
        let checksum = self.packets.surom_checksum;
        if entry.get("rt").is_some() {
            let messages = surom::messages(entry, checksum)?;
            return Ok(messages.iter().flat_map(|message| self.message(message)).collect());
        }
        let packets = surom::packets(entry, checksum)?;
        Ok(packets.iter().map(|words| self.packets.build(Destination::Surom, 0, words)).collect())
    }
}
