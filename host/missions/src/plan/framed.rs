//! The frame and packet layers, for missions whose commands travel in CLTUs (Aqua and HESSI).

use std::collections::VecDeque;
use std::time::Duration;

use framelock_ccsds::packet::{Apid, Grouping, Header, Packet};
use framelock_ccsds::tc::session::Spacing;
use framelock_ccsds::tc::{Content, Frame};

use super::command::{Argument, Command};
use super::entry::Entry;
use super::profile::Profile;
use super::reading::{FrameSummary, PacketSummary, Parsed, Reading};
use super::set::{CommandSet, Unit};
use super::source::Result;

/// The COP-1 control commands, which every mission that uses CLTUs has.
pub(crate) const CONTROL_COMMANDS: [&str; 2] = ["UNLOCK", "SET_VR"];

/// The longest `wait`, in seconds.
const MAX_WAIT: f64 = 3600.0;
/// How many Type-AD frames are kept to recognize a retransmission. It is more than any FARM
/// window, and fewer than the 256 sequence numbers.
const REMEMBERED_FRAMES: usize = 128;

/// A mission's layers above the frame.
pub(crate) trait Application {
    /// The name of every command, including those that only go inside another.
    fn names(&self) -> Vec<&str>;

    /// The frames' data for one `[[command]]`.
    fn build(&mut self, command: &mut Entry<'_>) -> Result<Vec<Payload>>;

    /// Decodes a valid frame's data into commands, and reports the header of its packet, if any.
    fn read(&mut self, channel: u8, data: &[u8], packet: &mut Option<PacketSummary>) -> Parsed;
}

/// The data of one frame.
pub(crate) struct Payload {
    pub(crate) channel: u8,
    pub(crate) data: Vec<u8>,
    pub(crate) spacing: Option<Spacing>,
}

/// The command set of an [`Application`].
pub(crate) struct Framed<A> {
    profile: Profile,
    application: A,
    /// The next frame sequence number, V(S), of each virtual channel.
    sequences: [u8; 64],
    /// Recent Type-AD frames. A retransmission reuses the earlier reading, because decoding part
    /// of a memory load twice would corrupt the load.
    recent: VecDeque<(Vec<u8>, Reading)>,
}

impl<A: Application + 'static> Framed<A> {
    pub(crate) fn open(
        settings: &mut Entry<'_>,
        profile: Profile,
        application: A,
    ) -> Result<Box<dyn CommandSet>> {
        let sequences = [settings.integer_or("first_sequence", 0..=u8::MAX, 0)?; 64];
        Ok(Box::new(Self { profile, application, sequences, recent: VecDeque::new() }))
    }

    fn frame(&mut self, command: &Entry<'_>, channel: u8, content: Content<'_>) -> Result<Vec<u8>> {
        let next = &mut self.sequences[usize::from(channel)];
        let sequence = if matches!(content, Content::Sequenced(_)) { *next } else { 0 };
        match content {
            Content::Sequenced(_) => *next = next.wrapping_add(1),
            Content::SetVr(expected) => *next = expected,
            Content::Expedited(_) | Content::Unlock => {}
        }
        let spacecraft = self.profile.spacecraft.unwrap_or_default();
        let frame = Frame { spacecraft, channel, sequence, content }.emit();
        frame.ok_or_else(|| command.error("", "the command does not fit in a frame"))
    }

    fn control(&mut self, command: &mut Entry<'_>, content: Content<'_>) -> Result<Vec<Unit>> {
        let channel = match *self.profile.farm_channels {
            [only] => command.integer_or("channel", only..=only, only)?,
            [first, .., last] => command.need("channel")?.integer(first..=last)?,
            [] => 0,
        };
        Ok(vec![self.frame(command, channel, content)?.into()])
    }

    fn data(&mut self, command: &mut Entry<'_>) -> Result<Vec<Unit>> {
        let mut units = Vec::new();
        for Payload { channel, data, spacing } in self.application.build(command)? {
            let direct = self.profile.direct_channels.contains(&channel);
            let bypass = direct || command.flag_or("bypass", false)?;
            let content =
                if bypass { Content::Expedited(&data) } else { Content::Sequenced(&data) };
            units.push(Unit { spacing, ..self.frame(command, channel, content)?.into() });
        }
        Ok(units)
    }

    fn read(&mut self, frame: &Frame<'_>) -> Reading {
        let mut reading = Reading { frame: Some(FrameSummary::of(frame)), ..Reading::default() };
        let commands = match frame.content {
            Content::Sequenced(data) | Content::Expedited(data) => {
                self.application.read(frame.channel, data, &mut reading.packet)
            }
            Content::Unlock => Ok(vec![Command::new("UNLOCK")]),
            Content::SetVr(next) => {
                self.recent.clear();
                Ok(vec![Command::new("SET_VR").with("value", Argument::Integer(next.into()))])
            }
        };
        match commands {
            Ok(commands) => Reading { commands, ..reading },
            Err(reason) => Reading { rejection: Some(reason), ..reading },
        }
    }
}

impl<A: Application + 'static> CommandSet for Framed<A> {
    fn names(&self) -> Vec<&str> {
        [&CONTROL_COMMANDS[..], &self.application.names()].concat()
    }

    fn build(&mut self, command: &mut Entry<'_>) -> Result<Vec<Unit>> {
        let wait = command.get("wait").map_or(Ok(0.0), |wait| wait.real(0.0..=MAX_WAIT))?;
        let mut units = match command.name()?.as_deref() {
            Some("UNLOCK") => self.control(command, Content::Unlock)?,
            Some("SET_VR") => {
                let next = command.need("value")?.integer(0..=u8::MAX)?;
                self.control(command, Content::SetVr(next))?
            }
            _ => self.data(command)?,
        };
        if let Some(first) = units.first_mut() {
            first.wait = Duration::from_secs_f64(wait);
        }
        Ok(units)
    }

    fn parse(&mut self, bytes: &[u8]) -> Option<(usize, Reading)> {
        let reading = match self.profile.validate(bytes) {
            Err(invalid) => {
                let frame = Frame::parse(bytes).ok().map(|frame| FrameSummary::of(&frame));
                Reading { frame, ..Reading::rejected(invalid.reason) }
            }
            Ok(frame @ Frame { content: Content::Sequenced(_), .. }) => {
                if let Some((_, earlier)) = self.recent.iter().find(|(seen, _)| seen == bytes) {
                    let frame = earlier.frame.map(|f| FrameSummary { retransmission: true, ..f });
                    return Some((bytes.len(), Reading { frame, ..earlier.clone() }));
                }
                let reading = self.read(&frame);
                self.recent.truncate(REMEMBERED_FRAMES - 1);
                self.recent.push_front((bytes.to_vec(), reading.clone()));
                reading
            }
            Ok(frame) => self.read(&frame),
        };
        Some((bytes.len(), reading))
    }

    fn profile(&self) -> Option<&Profile> {
        Some(&self.profile)
    }
}

/// An unsegmented telecommand packet. `data` is never empty, nor longer than a frame.
pub(crate) fn packet(apid: u16, count: u16, secondary_header: bool, data: &[u8]) -> Vec<u8> {
    let (apid, grouping) = (Apid::new(apid).unwrap_or(Apid::IDLE), Grouping::Standalone);
    let header = Header { telecommand: true, secondary_header, apid, grouping, count };
    header.emit(data).unwrap_or_default()
}

/// Checks that `bytes` is exactly one telecommand packet, and fills in `summary`.
pub(crate) fn whole_packet<'a>(
    bytes: &'a [u8],
    summary: &mut Option<PacketSummary>,
) -> Parsed<Packet<'a>> {
    let length = bytes.len();
    let packet = match Packet::declared_len(bytes) {
        None => Err(format!("{length} bytes are too few for a packet")),
        Some(declared) if declared != length => {
            Err(format!("the packet's length is given as {declared} bytes, but it has {length}"))
        }
        Some(_) => Packet::parse(bytes).ok_or("the packet's version is not 0".into()),
    }?;
    *summary = Some(PacketSummary { apid: packet.apid().get(), count: packet.count(), length });
    match packet.header() {
        Header { telecommand: false, .. } => Err("the packet's type is telemetry".into()),
        Header { grouping: Grouping::Standalone, .. } => Ok(packet),
        _ => Err("the packet's sequence flags are not 11".into()),
    }
}
