//! Telecommands (section 6), and their place in plans.

use framelock_ccsds::packet::Packet;

use super::itf::{Frame, FrameError, MAX_COMMAND_DATA, SYNC};
use super::packet::{APIDS, to_instrument};
use super::telemetry::TIME_AND_STATUS;
use crate::plan::command::{Argument, Command};
use crate::plan::entry::Entry;
use crate::plan::format::{Field, Format};
use crate::plan::reading::Reading;
use crate::plan::set::{CommandSet, Unit};
use crate::plan::source;

/// The APID of every command in the dictionary.
const APID: u16 = 0x280;

/// The most bytes after a command's flags.
const MAX_DATA: usize = 244;

/// The most bytes in one `Upload`.
const MAX_UPLOAD: usize = 4 << 20;

/// The function codes whose commands end with a checksum, and what that is XORed with.
const CHECKED: [u8; 2] = [0x01, 0x02];
const CHECKSUM_KEY: u16 = 0xBEEF;

/// A name that only plans have. It expands to an UploadStart and its UploadData commands.
const UPLOAD: &str = "Upload";
const UPLOAD_START: u8 = 0x80;
const UPLOAD_DATA: u8 = 0x8D;

const fn code(code: u8) -> Field {
    Field::fixed(8, code as i64)
}

const ZERO: Field = Field::fixed(8, 0);
const FLAGS: Field = Field::hex("flags", 8).or(0);
const ADDRESS: Field = Field::hex("address", 32);
const LENGTH: Field = Field::number("length", 32);
const BOOT: Field = Field::choice("boot", 8, &[("normal", 0), ("ahbrom", 1), ("alternate", 2)]);
const OPERATION: Field =
    Field::choice("operation", 8, &[("write", 0), ("or", 1), ("xor", 2), ("and", 3)]);
const PACKETS: Field =
    Field::choice("type", 8, &[("none", 0), ("uncompressed", 1), ("compressed", 2), ("both", 3)]);

/// Tables 18 to 29, from the function code on. The instrument does not implement Jump.
const DICTIONARY: &[Format] = &[
    Format::new("NOP", &[code(0x00), ZERO]),
    Format::new("Reset", &[code(0x01), BOOT.or(0)]),
    Format::new("WriteEnable", &[code(0x02), FLAGS]),
    Format::new("Peek", &[code(0x03), ZERO, ADDRESS]),
    Format::new("Poke", &[code(0x04), OPERATION.or(0), ADDRESS, Field::hex("value", 32)]),
    Format::new("MagPacketType", &[code(0x20), PACKETS]),
    Format::new("UploadAbort", &[code(0x7C), FLAGS]),
    Format::new("UploadData", &[code(UPLOAD_DATA), ZERO]),
    Format::new("UploadStart", &[code(UPLOAD_START), ZERO, ADDRESS, LENGTH]),
    Format::new("MemoryDump", &[code(UPLOAD_START), FLAGS, ADDRESS, LENGTH]),
    Format::new(
        "WavesDump",
        &[code(0x81), Field::number("type", 8).range(0, 63).or(0), ADDRESS, LENGTH],
    ),
    Format::new("EnableWavesInterrupt", &[code(0x83), Field::hex("mask", 8).range(0, 15)]),
];

/// The fields of the Time and Status message (table 16) after its time, in raw counts.
const STATUS_MESSAGE: Format = Format::new(
    "TimeAndStatus",
    &[
        Field::flag("thrusters_armed").or(0),
        Field::flag("shutdown_warning").or(0),
        Field::flag("eclipse").or(0),
        Field::flag("cdh_reset").or(0),
        Field::flag("spin_period_valid").or(0),
        Field::flag("spin_phase_valid").or(0),
        Field::ignored(10, 0),
        Field::number("spin_period", 16).or(0),
        Field::number("spin_phase", 16).or(0),
        Field::number("ect_ssr", 8).or(0),
        Field::number("efw_ssr", 8).or(0),
        Field::number("emfisis_survey_ssr", 8).or(0),
        Field::number("emfisis_burst_ssr", 8).or(0),
        Field::number("rbspice_ssr", 8).or(0),
        Field::number("rps_ssr", 8).or(0),
        Field::hex("ect_shared", 48).or(0),
        Field::hex("efw_shared", 32).or(0),
        Field::hex("emfisis_shared", 32).or(0),
        Field::hex("rbspice_shared", 16).or(0),
        Field::ignored(16, 0),
    ],
);

/// Why a packet is not a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CommandError {
    /// The header is not that of a command to the instrument.
    #[error("the packet is not a telecommand to EMFISIS with a secondary header")]
    Header,
    /// There are too few or too many bytes.
    #[error("the command has the wrong length")]
    Length,
    /// The flags or the length do not suit the function code.
    #[error("function code {0:#04X} has the wrong flags or too few bytes")]
    Arguments(u8),
    /// The checksum does not match.
    #[error("the command's checksum is wrong")]
    Checksum,
}

/// Decodes a telecommand, or a time and status message.
pub fn parse(packet: Packet<'_>) -> Result<Command, CommandError> {
    let header = packet.header();
    let apid = header.apid.get();
    let ours = APIDS.contains(&apid) || apid == TIME_AND_STATUS.apid;
    if !(ours && header.telecommand && header.secondary_header) {
        return Err(CommandError::Header);
    }
    let (met, body) = packet.data().split_first_chunk().ok_or(CommandError::Length)?;
    let command = match STATUS_MESSAGE.parse(body) {
        _ if apid != TIME_AND_STATUS.apid => parse_body(apid, body)?,
        Some((message, [])) => message,
        _ => return Err(CommandError::Length),
    };
    let command = command.with("met", Argument::Integer(u32::from_be_bytes(*met).into()));
    Ok(command.with("count", Argument::Integer(header.count.into())))
}

fn parse_body(apid: u16, body: &[u8]) -> Result<Command, CommandError> {
    let [code, flags, ref data @ ..] = *body else { return Err(CommandError::Length) };
    if data.len() > MAX_DATA || data.len() % 2 != 0 {
        return Err(CommandError::Length);
    }
    let listed = Format::identify(DICTIONARY, &[code, 0, 0, 0, 0, 0, 0, 0, 0, 0]).is_some();
    if !listed || apid != APID {
        return Ok(Command::new("Unlisted")
            .with("apid", Argument::Hex(apid.into()))
            .with("opcode", Argument::Hex(code.into()))
            .with("flags", Argument::Hex(flags.into()))
            .with("data", Argument::Bytes(data.to_vec())));
    }
    let (command, rest) =
        Format::identify(DICTIONARY, body).ok_or(CommandError::Arguments(code))?;
    match (code, rest.len()) {
        (_, 2) if CHECKED.contains(&code) => {
            if rest == checksum(code, flags) {
                Ok(command)
            } else {
                Err(CommandError::Checksum)
            }
        }
        (UPLOAD_DATA, len) if len > 0 && len % 4 == 0 => {
            Ok(command.with("data", Argument::Bytes(rest.to_vec())))
        }
        (UPLOAD_START, 0) if flags == 0 => {
            Ok(command.with("same_bytes_as", Argument::Text("MemoryDump".into())))
        }
        (_, 0) if code != UPLOAD_DATA && !CHECKED.contains(&code) => Ok(command),
        _ => Err(CommandError::Length),
    }
}

fn checksum(code: u8, flags: u8) -> [u8; 2] {
    (u16::from_be_bytes([code, flags]) ^ CHECKSUM_KEY).to_be_bytes()
}

/// The next sequence counts of real-time commands, time-tagged commands and status messages.
struct Commands([u16; 3]);

pub(crate) fn open(settings: &mut Entry<'_>) -> source::Result<Box<dyn CommandSet>> {
    Ok(Box::new(Commands([settings.integer_or("first_count", 0..=0x3FFF, 0)?; 3])))
}

fn names() -> impl Iterator<Item = &'static str> + Clone {
    DICTIONARY.iter().map(|format| format.name).chain([UPLOAD, STATUS_MESSAGE.name])
}

impl CommandSet for Commands {
    fn names(&self) -> Vec<&str> {
        names().collect()
    }

    fn build(&mut self, command: &mut Entry<'_>) -> source::Result<Vec<Unit>> {
        let met = command.integer_or("met", 0..=u32::MAX, 0)?;
        let (apid, bodies) = bodies(command)?;
        let count =
            &mut self.0[if apid == TIME_AND_STATUS.apid { 2 } else { usize::from(met != 0) }];
        let framed = |body: Vec<u8>| {
            if apid == APID && body[0] == UPLOAD_START {
                command.warn(
                    "the EMFISIS document gives function code 0x80 to both UploadStart and \
                     MemoryDump: check it against the flight software",
                );
            }
            let data = to_instrument(apid, *count, met, &body);
            *count = count.wrapping_add(1);
            let frame = data.and_then(|data| {
                Frame { first_header: Some(0), data: &data, ..Frame::default() }.emit()
            });
            frame
                .map(Unit::from)
                .ok_or_else(|| command.error("data", "`data` must be whole 16-bit words"))
        };
        bodies.into_iter().map(framed).collect()
    }

    fn parse(&mut self, bytes: &[u8]) -> Option<(usize, Reading)> {
        let fault = match Frame::parse(bytes) {
            Ok(frame) => {
                return Some((
                    frame.wire_len(),
                    commands(&frame).map_or_else(Reading::rejected, Reading::of),
                ));
            }
            Err(FrameError::Sync) if SYNC.starts_with(bytes) => return None,
            Err(FrameError::Truncated) if bytes.len() < MAX_COMMAND_DATA + 10 => return None,
            Err(FrameError::Truncated) => TOO_LONG.to_owned(),
            Err(error) => format!("not a transfer frame: {error}"),
        };
        let starts_a_frame =
            |&at: &usize| SYNC.starts_with(&bytes[at..bytes.len().min(at + SYNC.len())]);
        Some((
            (1..bytes.len()).find(starts_a_frame).unwrap_or(bytes.len()),
            Reading::rejected(fault),
        ))
    }
}

const TOO_LONG: &str = "the transfer frame's length is past 506, the limit for commands";

fn commands(frame: &Frame<'_>) -> Result<Vec<Command>, String> {
    if frame.data.len() > MAX_COMMAND_DATA {
        return Err(TOO_LONG.into());
    }
    let starts_with_a_packet = frame.first_header == Some(0) || frame.data.is_empty();
    if frame.aliveness || frame.power_down_request || !starts_with_a_packet {
        return Err("a command frame's status bits and first header index must be 0".into());
    }
    let (mut commands, mut rest) = (Vec::new(), frame.data);
    while !rest.is_empty() {
        let packet = Packet::parse(rest).ok_or("the transfer frame ends inside a packet")?;
        commands.push(parse(packet).map_err(|error| error.to_string())?);
        rest = &rest[packet.bytes().len()..];
    }
    Ok(commands)
}

/// The APID of a plan's command, and the bytes after the time in each of its packets.
fn bodies(command: &mut Entry<'_>) -> source::Result<(u16, Vec<Vec<u8>>)> {
    if command.has("opcode") {
        let mut body = vec![
            command.need("opcode")?.integer(0..=u8::MAX)?,
            command.integer_or("flags", 0..=u8::MAX, 0)?,
        ];
        if command.has("data") || command.has("file") {
            body.extend(command.bytes(0..=MAX_DATA)?);
        }
        return Ok((command.integer_or("apid", APIDS, APID)?, vec![body]));
    }
    let name = command.need("name")?;
    if name.text() == Ok(UPLOAD) {
        return Ok((APID, upload(command)?));
    } else if name.text() == Ok(STATUS_MESSAGE.name) {
        return Ok((TIME_AND_STATUS.apid, vec![STATUS_MESSAGE.build(command)?]));
    }
    let mut body =
        Format::named(DICTIONARY, command).map_err(|_| name.unknown(names()))?.build(command)?;
    if CHECKED.contains(&body[0]) {
        body.extend(checksum(body[0], body[1]));
    } else if body[0] == UPLOAD_DATA {
        body.extend(words(command, MAX_DATA)?);
    }
    Ok((APID, vec![body]))
}

/// An UploadStart, and as many UploadData as the data needs.
fn upload(command: &mut Entry<'_>) -> source::Result<Vec<Vec<u8>>> {
    let (address, data) =
        (command.need("address")?.integer(0..=u32::MAX)?, words(command, MAX_UPLOAD)?);
    if address.checked_add(data.len() as u32 - 1).is_none() {
        return Err(command.error("address", "the upload runs past address 0xFFFFFFFF"));
    }
    let length = (data.len() as u32 / 4).to_be_bytes();
    let start = [&[UPLOAD_START, 0][..], &address.to_be_bytes(), &length].concat();
    let parts = data.chunks(MAX_DATA).map(|part| [&[UPLOAD_DATA, 0], part].concat());
    Ok([start].into_iter().chain(parts).collect())
}

fn words(command: &mut Entry<'_>, max_bytes: usize) -> source::Result<Vec<u8>> {
    match command.bytes(4..=max_bytes)? {
        bytes if bytes.len() % 4 == 0 => Ok(bytes),
        bytes => {
            Err(command.error("data", format!("{} bytes are not whole 32-bit words", bytes.len())))
        }
    }
}
