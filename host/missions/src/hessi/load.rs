//! Memory and table loads (7.2.3, 7.2.4), and the stored commands that tables carry (7.2.5):
//! absolute time sequences (ATS) and relative time sequences (RTS).

use framelock_ccsds::packet::Packet;

use super::definition::{Buffer, Layout, Load};
use super::dictionary::{Dictionary, payload};
use super::types::{RTIME20, RTIME40, TIME40, Type, U2I, U4321, UB};
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::reading::Parsed;
use crate::plan::source::Result;

const MAX_PIECE: usize = 200;
const MEMORIES: [(&str, u8); 2] = [("eeprom", 1), ("ram", 2)];
const STAMP_LEN: usize = 4;

/// The received bytes of a buffer that do not yet make a whole stored command.
#[derive(Default)]
pub(super) struct Partial {
    bytes: Vec<u8>,
    next_offset: usize,
}

impl Load {
    /// The application data of each packet.
    pub(super) fn build(
        self,
        entry: &mut Entry<'_>,
        dictionary: &Dictionary,
    ) -> Result<Vec<Vec<u8>>> {
        let (start, selector, image) = match self {
            Self::Memory => {
                let start = entry.need("address")?.integer(0..=u32::MAX)?;
                let memory = entry.need("memory")?.choice(&MEMORIES)?;
                (start, U2I.emit(memory.into()), payload(entry, 1, usize::MAX)?)
            }
            Self::Table => {
                (0, vec![0], [stamp(entry, TIME40)?, payload(entry, 0, usize::MAX)?].concat())
            }
            Self::Stored(buffer) => (0, vec![0], buffer.build(entry, dictionary)?),
        };
        if u64::from(start) + image.len() as u64 > 1 << 32 {
            return Err(entry.error("address", "the load runs past address 0xFFFFFFFF"));
        }
        let size = entry.integer_or("packet_bytes", STAMP_LEN..=MAX_PIECE, MAX_PIECE)?;
        let packet = |(index, piece): (usize, &[u8])| {
            let place = U4321.emit(f64::from(start) + (index * size) as f64);
            [&place[..], &selector, &[piece.len() as u8], piece].concat()
        };
        Ok(image.chunks(size).enumerate().map(packet).collect())
    }

    /// Reads one packet's application data into `command`.
    pub(super) fn read(
        self,
        command: Command,
        mut data: &[u8],
        partial: &mut Partial,
        dictionary: &Dictionary,
    ) -> Parsed<Command> {
        let selector = if matches!(self, Self::Memory) { U2I } else { UB };
        let header = [U4321, selector, UB].map(|of| of.read(&mut data));
        let [Some(place), Some(selector), Some(size)] = header.map(|n| n.map(|n| n as usize))
        else {
            return Err("the load's header is cut short".into());
        };
        let Some(mut piece) = data.get(..size).filter(|_| data.len() <= MAX_PIECE) else {
            return Err(format!("the load's size is {size}, with {} bytes of data", data.len()));
        };
        if let Self::Memory = self {
            let memory = MEMORIES.iter().find(|row| usize::from(row.1) == selector);
            let memory =
                memory.ok_or(format!("memory type {selector} is neither EEPROM nor RAM"))?;
            return Ok(command
                .with("address", Argument::Hex(place as i64))
                .with("memory", Argument::Text(memory.0.into()))
                .with("data", Argument::Bytes(piece.to_vec())));
        }
        let mut command = command.with("offset", Argument::Integer(place as i64));
        if place == 0 {
            let of = if matches!(self, Self::Table) { TIME40 } else { RTIME40 };
            let generated = of.read(&mut piece).ok_or("the table's time stamp is cut short")?;
            command = command.with("generated", Argument::Integer(generated as i64));
            *partial = Partial::default();
        }
        match self {
            Self::Stored(buffer) if place + size > buffer.capacity() => {
                Err(format!("the load runs past the buffer's {} bytes", buffer.capacity()))
            }
            Self::Stored(buffer) if place == partial.next_offset => {
                partial.bytes.extend(piece);
                let commands = buffer.read(&mut partial.bytes, dictionary)?;
                partial.next_offset += size;
                Ok(command.with("commands", Argument::Commands(commands)))
            }
            _ => Ok(command.with("data", Argument::Bytes(piece.to_vec()))),
        }
    }
}

fn stamp(entry: &mut Entry<'_>, of: Type) -> Result<Vec<u8>> {
    Ok(of.emit(of.take(&entry.need("generated")?, of.limits())?))
}

impl Buffer {
    /// The buffer's size in bytes, including its time stamp.
    fn capacity(self) -> usize {
        if self.number.is_some() { 35_004 } else { 304 }
    }

    /// The fields that precede each stored packet.
    fn tags(self) -> Vec<(&'static str, Type)> {
        match self.number {
            Some(number) => vec![("number", number), ("time", RTIME40)],
            None => vec![("delay", RTIME20)],
        }
    }

    fn build(self, entry: &mut Entry<'_>, dictionary: &Dictionary) -> Result<Vec<u8>> {
        let mut image = stamp(entry, RTIME40)?;
        let mut latest = 0.0;
        entry.need("commands")?;
        for mut stored in entry.tables("commands")? {
            for (key, of) in self.tags() {
                let tag = of.take(&stored.need(key)?, of.limits())?;
                if key == "time" && tag < std::mem::replace(&mut latest, tag) {
                    return Err(stored.error(key, "the commands must be in time order"));
                }
                image.extend(of.emit(tag));
            }
            let (id, layout) = dictionary.find(&mut stored)?;
            if let Some(Layout::Load(_)) = layout {
                return Err(stored.error("name", "a load cannot be stored"));
            }
            let data = Dictionary::data(&mut stored, layout)?;
            dictionary.read(id, &data).map_err(|reason| stored.error("", reason))?;
            image.extend(dictionary.packet(id, &data, self.masked));
            stored.finish()?;
            let (used, capacity) = (image.len(), self.capacity());
            if used > capacity {
                return Err(stored.error(
                    "",
                    format!("this makes {used} bytes, but the buffer holds {capacity}"),
                ));
            }
        }
        Ok(image)
    }

    /// Takes the whole stored commands from the front of `bytes`.
    fn read(self, bytes: &mut Vec<u8>, dictionary: &Dictionary) -> Parsed {
        let mut commands = Vec::new();
        let tags_len: usize = self.tags().iter().map(|(_, of)| of.len).sum();
        while let Some(packet_len) = bytes.get(tags_len..).and_then(Packet::declared_len)
            && let Some(stored) = bytes.get(..tags_len + packet_len)
        {
            let (mut tags, packet) = stored.split_at(tags_len);
            let command = (dictionary.unpack(packet, self.masked, &mut None))
                .and_then(|(id, data)| dictionary.read(id, &data))
                .map_err(|reason| format!("in a stored command, {reason}"))?;
            commands.push(self.tags().into_iter().fold(command, |command, (key, of)| {
                command.with(key, Argument::Integer(of.read(&mut tags).unwrap_or_default() as i64))
            }));
            bytes.drain(..tags_len + packet_len);
        }
        Ok(commands)
    }
}
