//! Command plans: building the commands of any mission from TOML, and decoding them again.
//!
//! ```text
//! TOML ──► Plan::parse ──► a Step for each frame ──► bytes ──► Reader::read ──► Reading
//! ```
//!
//! Each step is decoded from the bytes that were built, so a listing shows what will be sent.
//! A *unit* is what is sent as one piece: a transfer frame, or one of ACE's command words.

use std::time::Duration;

pub use framelock_ccsds::tc::session::Spacing;

pub use crate::plan::command::Command;
use crate::plan::entry::Entry;
pub use crate::plan::profile::{Invalid, Profile};
pub use crate::plan::reading::{FrameSummary, PacketSummary, Reading};
use crate::plan::set::{CommandSet, Unit};
pub use crate::plan::source::{Files, PlanError};
use crate::plan::source::{Result, Source};

/// Makes a mission's command set from the settings at the top of a plan.
type Open = fn(&mut Entry<'_>) -> Result<Box<dyn CommandSet>>;

const MISSIONS: &[(&str, Open)] = &[
    ("aqua", crate::aqua::command::open),
    ("hessi", crate::hessi::open),
    ("emfisis", crate::emfisis::command::open),
    ("ace-mag", crate::ace::command::open),
];

/// The most units that one plan may make.
const MAX_STEPS: usize = 100_000;

/// One unit of a plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The line of its `[[command]]`.
    pub line: usize,
    /// The `name` that the plan gave there.
    pub name: Option<String>,
    /// The bytes of the frame or command word.
    pub bytes: Vec<u8>,
    /// How long the plan asks to wait before it.
    pub wait: Duration,
    /// The least time that the mission allows before the next command to the same destination.
    pub spacing: Option<Spacing>,
    /// What its bytes decode to.
    pub reading: Reading,
}

/// A plan whose commands have all been checked and built.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The mission's name.
    pub mission: &'static str,
    /// The uplink's parameters, if the steps are transfer frames.
    pub profile: Option<Profile>,
    /// What to send, in order.
    pub steps: Vec<Step>,
    /// What a reviewer should know, each with its line.
    pub warnings: Vec<String>,
}

impl Plan {
    /// Checks and builds a plan.
    pub fn parse(text: &str, files: Files<'_>) -> Result<Self> {
        let source = Source::new(text, files)?;
        let table = source.parse()?;
        let mut root = Entry::root(&source, &table);
        let (Reader { mission, mut set }, commands) = Reader::open(&mut root)?;
        let profile = set.profile().cloned();
        if profile.as_ref().is_some_and(|profile| profile.spacecraft.is_none()) {
            root.need("spacecraft_id")?;
        }
        if commands.is_empty() {
            return Err(root.error("", "the plan has no [[command]]"));
        }
        let mut steps = Vec::new();
        source.set_command_names(&set.names());
        for mut command in commands {
            let units = set.build(&mut command)?;
            command.finish()?;
            if steps.len() + units.len() > MAX_STEPS {
                return Err(
                    command.error("", format!("a plan may make at most {MAX_STEPS} frames"))
                );
            }
            let (line, name) = (command.line(), command.name()?);
            for Unit { bytes, wait, spacing } in units {
                let reading = set.parse(&bytes).unwrap_or_default().1;
                if let Some(reason) = reading.rejection {
                    return Err(command.error("", reason));
                }
                steps.push(Step { line, name: name.clone(), bytes, wait, spacing, reading });
            }
        }
        Ok(Self { mission, profile, steps, warnings: source.warnings() })
    }
}

/// Reads a mission's commands back from their bytes.
pub struct Reader {
    mission: &'static str,
    set: Box<dyn CommandSet>,
}

impl Reader {
    /// The names of the missions.
    pub fn missions() -> impl Iterator<Item = &'static str> {
        MISSIONS.iter().map(|(name, _)| *name)
    }

    /// A reader with the mission, settings and definitions of a plan. Its commands are not built.
    pub fn new(plan: &str) -> Result<Self> {
        let source = Source::new(plan, &|_| Err("settings name no file".into()))?;
        let table = source.parse()?;
        Ok(Self::open(&mut Entry::root(&source, &table))?.0)
    }

    fn open<'a>(root: &mut Entry<'a>) -> Result<(Self, Vec<Entry<'a>>)> {
        let rows: Vec<_> = MISSIONS.iter().map(|row| (row.0, *row)).collect();
        let (mission, open) = root.need("mission")?.choice(&rows)?;
        let reader = Self { mission, set: open(root)? };
        let commands = root.tables("command")?;
        root.finish()?;
        Ok((reader, commands))
    }

    /// The mission's name.
    pub fn mission(&self) -> &'static str {
        self.mission
    }

    /// The uplink's parameters, if the mission's commands travel in CLTUs.
    pub fn profile(&self) -> Option<&Profile> {
        self.set.profile()
    }

    /// Decodes one unit, and returns how many bytes it took.
    ///
    /// For a mission with a [`Profile`], `bytes` is the data of one CLTU. For the others it is a
    /// stream, and `None` means that more bytes are needed.
    pub fn read(&mut self, bytes: &[u8]) -> Option<(usize, Reading)> {
        self.set.parse(bytes)
    }
}
