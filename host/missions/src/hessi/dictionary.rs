//! The commands that a plan defines. The specification assigns no APID and no opcode.

use std::collections::HashMap;

use super::definition::{Definition, Layout, MAX_DATA_LEN};
use super::types;
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::framed::{self, CONTROL_COMMANDS};
use crate::plan::reading::{PacketSummary, Parsed};
use crate::plan::source::Result;

/// The name of a command on virtual channel 0.
pub(super) const HARDWARE: &str = "HARDWARE";
const MASK: [u8; 2] = [0xA5, 0x5A];
const MAX_DEFINITIONS: usize = 4096;

/// An APID and an opcode, which together identify a command (6.2.1).
pub(super) type Id = (u16, u8);

pub(super) struct Dictionary {
    ids: HashMap<String, Id>,
    definitions: HashMap<Id, Definition>,
    checksum_high_first: bool,
}

fn built_in() -> impl Iterator<Item = &'static str> + Clone {
    CONTROL_COMMANDS.into_iter().chain([HARDWARE])
}

fn id(entry: &mut Entry<'_>) -> Result<Id> {
    Ok((entry.need("apid")?.integer(0..=0x7FF)?, entry.need("opcode")?.integer(0..=u8::MAX)?))
}

impl Dictionary {
    pub(super) fn open(settings: &mut Entry<'_>) -> Result<Self> {
        let orders = [("low-first", false), ("high-first", true)];
        let checksum_high_first = settings.choice_or_first("checksum_order", &orders)?;
        let mut dictionary =
            Self { ids: HashMap::new(), definitions: HashMap::new(), checksum_high_first };
        settings.tables("define")?.into_iter().try_for_each(|entry| dictionary.define(entry))?;
        Ok(dictionary)
    }

    fn define(&mut self, mut entry: Entry<'_>) -> Result<()> {
        let name = types::identifier(&mut entry, &built_in().collect::<Vec<_>>())?;
        let id = id(&mut entry)?;
        let layout = Layout::define(&mut entry)?;
        entry.finish()?;
        let fault = if self.ids.insert(name.clone(), id).is_some() {
            format!("{name} is defined twice")
        } else if let Some(other) = self.definitions.insert(id, Definition { name, layout }) {
            format!("{} has this APID and opcode already", other.name)
        } else if self.ids.len() > MAX_DEFINITIONS {
            format!("a plan may define at most {MAX_DEFINITIONS} commands")
        } else {
            return Ok(());
        };
        Err(entry.error("", fault))
    }

    pub(super) fn get(&self, id: Id) -> Option<&Definition> {
        self.definitions.get(&id)
    }

    /// The defined names in order, and then the built-in ones.
    pub(super) fn names(&self) -> Vec<&str> {
        let mut names: Vec<_> = self.ids.keys().map(String::as_str).collect();
        names.sort_unstable();
        names.extend(built_in().map(|name| -> &str { name }));
        names
    }

    /// The APID and opcode of a plan's command, and its layout if it is given by name.
    pub(super) fn find(&self, entry: &mut Entry<'_>) -> Result<(Id, Option<&Layout>)> {
        let Some(name) = entry.get("name") else { return Ok((id(entry)?, None)) };
        let Some(&id) = self.ids.get(name.text()?) else {
            return Err(name.unknown(self.names().into_iter()));
        };
        Ok((id, self.get(id).map(|definition| &definition.layout)))
    }

    /// The application data of a command that is not a load.
    pub(super) fn data(entry: &mut Entry<'_>, layout: Option<&Layout>) -> Result<Vec<u8>> {
        if let Some(Layout::Arguments(parameters)) = layout {
            let parts = parameters.iter().map(|parameter| parameter.build(entry));
            return Ok(parts.collect::<Result<Vec<_>>>()?.concat());
        }
        payload(entry, 0, MAX_DATA_LEN)
    }

    /// Builds the packet with its checksum. If `masked`, it is XORed with A55A (6.2.2).
    pub(super) fn packet(&self, (apid, opcode): Id, data: &[u8], masked: bool) -> Vec<u8> {
        let mut field = [&[0, opcode], data].concat();
        field.extend(self.checksum(&field));
        framed::packet(apid, 0, true, &mask(&field, masked))
    }

    /// Checks a packet, and gives its application data without the checksum.
    pub(super) fn unpack(
        &self,
        bytes: &[u8],
        masked: bool,
        summary: &mut Option<PacketSummary>,
    ) -> Parsed<(Id, Vec<u8>)> {
        let packet = framed::whole_packet(bytes, summary)?;
        let field = mask(packet.data(), masked);
        let Some((summed @ [spare, opcode, data @ ..], found)) = field.split_last_chunk() else {
            return Err("the packet has no room for an opcode and a checksum".into());
        };
        let right = self.checksum(summed);
        if !packet.header().secondary_header || packet.count() != 0 {
            Err("the packet must have a secondary header, and sequence count 0".into())
        } else if *found != right {
            let [found, right] = [*found, right].map(hex::encode_upper);
            Err(format!("the packet's checksum is {found}, but should be {right}"))
        } else if *spare != 0 {
            Err(format!("the secondary header starts with {spare:02X}, not 00"))
        } else {
            Ok(((packet.apid().get(), *opcode), data.to_vec()))
        }
    }

    /// Reads a command that is not a load.
    pub(super) fn read(&self, id: Id, mut data: &[u8]) -> Parsed<Command> {
        let Some(Definition { name, layout }) = self.get(id) else {
            return Ok(Command::new("COMMAND")
                .with("apid", Argument::Integer(id.0.into()))
                .with("opcode", Argument::Integer(id.1.into()))
                .with("data", Argument::Bytes(data.to_vec())));
        };
        let Layout::Arguments(parameters) = layout else {
            return Err(format!("{name} is a load, which cannot be stored"));
        };
        let length: usize = parameters.iter().map(|parameter| parameter.of.len).sum();
        if data.len() != length {
            return Err(format!("{name} takes {length} bytes of data, but has {}", data.len()));
        }
        parameters.iter().try_fold(Command::new(name), |command, parameter| {
            Ok(command.with(&parameter.name, parameter.read(&mut data)?))
        })
    }

    fn checksum(&self, bytes: &[u8]) -> [u8; 2] {
        let sum = bytes.iter().fold(0_u16, |sum, &byte| sum.wrapping_add(byte.into()));
        if self.checksum_high_first { sum.to_be_bytes() } else { sum.to_le_bytes() }
    }
}

/// From `least` to `most` bytes: `data`, `file`, or typed `values`.
pub(super) fn payload(entry: &mut Entry<'_>, least: usize, most: usize) -> Result<Vec<u8>> {
    let keys = ["data", "file", "values"];
    if least == 0 && keys.iter().all(|key| entry.get(key).is_none()) {
        return Ok(Vec::new());
    }
    let ("values", list) = entry.one_of(&keys)? else { return entry.bytes(least..=most) };
    let bytes = types::values(list)?;
    entry.need("values")?.check_count(bytes.len(), least..=most, "bytes")?;
    Ok(bytes)
}

fn mask(field: &[u8], masked: bool) -> Vec<u8> {
    let mask = if masked { MASK } else { [0; 2] };
    field.iter().zip(mask.iter().cycle()).map(|(byte, mask)| byte ^ mask).collect()
}
